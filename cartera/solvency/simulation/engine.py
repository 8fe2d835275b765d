"""Capital for the sum of any risks under a copula, with the error of every simulated figure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.parts import Payload, Spread
from cartera.core.simulation import BATCHES, Estimate
from cartera.distributions.losses import LossLaw
from cartera.solvency.copulas import ClaytonCopula, Copula, FrankCopula
from cartera.solvency.simulation import pilot
from cartera.solvency.simulation.batches import HISTOGRAM_STEPS, CapitalBatches
from cartera.solvency.simulation.options import SimulationOptions
from cartera.solvency.simulation.planning import as_plan, plan_run
from cartera.solvency.simulation.tail import (
    Bins,
    Quantile,
    batch_mean,
    contributions_at,
    contributions_beyond,
)

_FEW_TAIL_SCENARIOS = 1000


@dataclass(frozen=True, kw_only=True)
class Capital:
    """Figures by risk are in the order of the laws."""

    simulations: int
    mean: float
    sd: Estimate | None
    """None if a risk has no finite variance."""
    value_at_risk: Estimate
    tail_value_at_risk: Estimate
    scr: Estimate
    capital_level: Estimate | None
    means: Floats
    standalone_scrs: Floats
    scr_contributions: list[Estimate]
    tail_contributions: list[Estimate]
    correlation: Floats | None
    repair_distance: float | None
    losses: Floats
    """Totals in equal steps, across the distribution."""
    exceedance: Floats
    """The probability of a total above each of `losses`."""


def simulate_capital(
    laws: Sequence[LossLaw], copula: Copula, options: SimulationOptions, context: Context
) -> Capital:
    """Every law needs a finite mean, and the request must have passed `options.check_model`.

    The progress fills the current stage. The calculation must list `CapitalBatches` in its `parts`.
    """
    with context.stage(0, 0.98):
        run = context.spread(CapitalBatches, lambda: plan_run(laws, copula, options, context))
    bins, quantile = _locate(run, options)
    if any(map(bins.is_outer, quantile)):
        # The same scenarios again, so this time the bins are sure to hold them all.
        edges = pilot.widened(run.shared["edges"], bins.least.min(), bins.greatest.max())
        wider = as_plan(run.shared | {"edges": edges})
        with context.stage(0.98, 1):
            run = context.spread(CapitalBatches, lambda: wider)
        bins, quantile = _locate(run, options)
    _warn(copula, options, run.shared, context)
    return _figures(run, bins, quantile, context)


def _locate(run: Spread, options: SimulationOptions) -> tuple[Bins, Quantile]:
    bins = Bins(run.outputs, options.batch_size, run.shared["mean"])
    # Sobol batches may all agree, yet no count is known better than to one scenario.
    least_error = 0.0 if options.importance_sampling else 1 / (BATCHES * options.batch_size)
    return bins, Quantile.of(bins, 1 - options.level, least_error)


def _estimate(figure: Floats | float, error: Floats | float) -> Estimate:
    return Estimate(estimate=float(figure), std_error=float(error) if math.isfinite(error) else None)


def _by_batch(run: Spread, name: str) -> Floats:
    return np.array([output[name] for output in run.outputs]) / run.shared["batch_size"]


def _figures(run: Spread, bins: Bins, quantile: Quantile, context: Context) -> Capital:
    plan, value_at_risk = run.shared, quantile.cut.total
    at_cut = contributions_at(bins, quantile)
    by_batch = contributions_beyond(bins, quantile.cut, at_cut.estimate)
    beyond, whole_tail = batch_mean(by_batch), batch_mean(by_batch.sum(axis=1))
    # The tail's mean cannot lie below its start, but for rounding.
    tail_mean = max(plan["mean"] + whole_tail.estimate, value_at_risk)
    start, step = plan["histogram"]
    return Capital(
        simulations=BATCHES * plan["batch_size"],
        mean=plan["mean"],
        sd=_standard_deviation(run),
        value_at_risk=_estimate(value_at_risk, quantile.std_error),
        tail_value_at_risk=_estimate(tail_mean, whole_tail.std_error),
        scr=_estimate(value_at_risk - plan["mean"], quantile.std_error),
        capital_level=_capital_level(run, context),
        means=plan["means"],
        standalone_scrs=plan["standalone"],
        scr_contributions=list(map(_estimate, *at_cut)),
        tail_contributions=list(map(_estimate, plan["means"] + beyond.estimate, beyond.std_error)),
        correlation=plan["correlation"],
        repair_distance=plan["repair_distance"],
        losses=start + step * np.arange(HISTOGRAM_STEPS + 1),
        exceedance=np.minimum(np.cumsum(_by_batch(run, "histogram").mean(axis=0)[:0:-1])[::-1], 1),
    )


def _standard_deviation(run: Spread) -> Estimate | None:
    if not np.isfinite(run.shared["variances"]).all():
        return None
    variance = batch_mean(_by_batch(run, "squares"))
    sd = math.sqrt(variance.estimate)
    return _estimate(sd, variance.std_error / (2 * sd) if sd else 0.0)


def _capital_level(run: Spread, context: Context) -> Estimate | None:
    if run.shared["capital"] is None:
        return None
    ruin = batch_mean(_by_batch(run, "beyond_capital"))
    if 0 < ruin.estimate < 1:
        return _estimate(1 - ruin.estimate, ruin.std_error)
    context.warn(
        "capital_out_of_range",
        f"The capital {'almost never suffices' if ruin.estimate else 'sufficed in every scenario'}, so "
        "capital_level is only what this run saw and has no standard error.",
    )
    return Estimate(estimate=0.0 if ruin.estimate else 1.0, std_error=None)


def _warn(copula: Copula, options: SimulationOptions, plan: Payload, context: Context) -> None:
    if plan["repair_distance"]:
        context.warn(
            "correlation_repaired",
            "No risks can have the given correlations together, so the nearest valid matrix was used, at "
            f"a distance of {plan['repair_distance']:.3g}. It is in correlation.",
        )
    if options.tail_scenarios < _FEW_TAIL_SCENARIOS and not options.importance_sampling:
        context.warn(
            "few_tail_scenarios",
            f"Only about {options.tail_scenarios:.0f} scenarios lie beyond the value at risk, so the figures "
            "and their standard errors are rough. Ask for more simulations.",
        )
    if isinstance(copula, FrankCopula) or (isinstance(copula, ClaytonCopula) and not copula.survival):
        context.warn(
            "no_tail_dependence",
            f"Under this {copula.family} copula extreme losses are all but independent, which may "
            "understate the capital. A gumbel, a student_t or a survival clayton copula joins them.",
        )
