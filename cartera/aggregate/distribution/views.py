"""The figures of one view, from a ladder of lattices or from simulated years."""

import math
from typing import Any

import numpy as np

from cartera.aggregate.distribution.compound import Compound
from cartera.aggregate.distribution.curve import NUDGE, Curve
from cartera.aggregate.distribution.ladder import Ladder
from cartera.aggregate.distribution.premiums import sampled_premium, tabulated_premium
from cartera.aggregate.distribution.request import DistributionRequest
from cartera.aggregate.distribution.result import Figures, GridUsed, View
from cartera.aggregate.ramp import Ramp
from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.simulation import BATCHES, jackknife_errors
from cartera.distributions.law import Moments
from cartera.distributions.losses import Discrete

_Table = dict[str, Any]
"""The fields of `Figures`, as numbers and arrays."""


def tabulated_view(request: DistributionRequest, ladder: Ladder, yearly: Ramp, context: Context) -> View:
    """Of yearly(S)."""
    curve = ladder.curve if yearly == Ramp.line() else ladder.curve.through(yearly)
    moments, points, main = ladder.moments(yearly), np.array(request.points), ladder.main
    amounts = yearly.inverse(points * (1 + NUDGE))
    if (unpaid := float(yearly.inverse(0.0))) == 0:
        zero = math.exp(ladder.total.log_zero)
    else:
        zero = 1 - float(ladder.survival_at(np.array([unpaid]))[0])
    premiums = [
        tabulated_premium(rule, ladder, yearly, moments, context) for rule in request.premium_principles
    ]
    table: _Table = _common_figures(request, curve, moments, ladder.survival_at(amounts)) | {
        "probability_of_zero": zero,
        "stop_loss": np.where(amounts < ladder.curve.end, curve.stop_loss(points), ladder.beyond(amounts)),
        "premiums": np.array(premiums),
    }
    if yearly.is_line:
        table["tail_value_at_risk"] += yearly.final_slope * ladder.tail_corrections
    grid = GridUsed(
        start=main.start,
        step=main.step,
        size=main.size,
        mass_off_grid=main.mass_off,
        discretisation_error=ladder.error,
    )
    law = _discrete(*curve.pooled(moments.mean, zero))
    return View(**_plain(table), method=request.method, grid=grid, distribution=law)


def simulated_view(
    request: DistributionRequest,
    years: Floats,
    batches: Integers,
    envelope: Compound,
    exact_mean: float | None,
    context: Context,
) -> View:
    """Of simulated totals that have the tail of `envelope`."""
    order = years.argsort()
    rising, batches = years[order], batches[order]
    sample = Curve.of_sample(rising)
    table = _sampled_figures(request, sample, envelope, exact_mean)
    without = []
    for batch in range(BATCHES):
        without.append(
            _sampled_figures(request, Curve.of_sample(rising[batches != batch]), envelope, exact_mean)
        )
        context.checkpoint()
    errors = {key: jackknife_errors([each[key] for each in without]) for key in table}
    law = _discrete(*sample.pooled(sample.mean, table["probability_of_zero"]))
    return View(**_plain(table), method="simulation", std_errors=Figures(**_plain(errors)), distribution=law)


def mean_only_view(request: DistributionRequest, mean: float | None) -> View:
    lengths = dict.fromkeys(("cdf", "survival", "stop_loss"), len(request.points))
    lengths |= dict.fromkeys(
        ("value_at_risk", "tail_value_at_risk", "capital", "safety_loading"), len(request.probabilities)
    )
    lengths["premiums"] = len(request.premium_principles)
    table: _Table = {key: [None] * lengths[key] if key in lengths else None for key in Figures.model_fields}
    return View(**(table | {"mean": mean}), method="simulation")


def _sampled_figures(
    request: DistributionRequest, sample: Curve, envelope: Compound, exact_mean: float | None
) -> _Table:
    points, years = np.array(request.points), sample.edges[1:-1]
    mean = float(years[0] + (years - years[0]).mean())
    squares = (years - mean) ** 2
    found = (
        mean if exact_mean is None else exact_mean,
        squares.mean(),
        squares @ (years - mean) / years.size,
    )
    moments = Moments(*np.where(np.isfinite(envelope.moments), np.array(found), np.inf).tolist())
    curve = sample if moments.mean < math.inf else Curve(sample.edges, sample.survival, math.inf)
    table = _common_figures(request, curve, moments, curve.survival_at(points))
    unseen = (1 - np.array(request.probabilities)) * request.simulations < 1
    for key in ("value_at_risk", "tail_value_at_risk", "capital", "safety_loading"):
        table[key][unseen] = math.nan
    premiums = [sampled_premium(rule, sample, moments, envelope) for rule in request.premium_principles]
    return table | {
        "probability_of_zero": years.searchsorted(0.0, side="right") / years.size,
        "stop_loss": curve.stop_loss(points),
        "premiums": np.array(premiums),
    }


def _common_figures(request: DistributionRequest, curve: Curve, moments: Moments, survival: Floats) -> _Table:
    probabilities = np.array(request.probabilities)
    thresholds = curve.value_at_risk(probabilities)
    mean = moments.mean if moments.mean < math.inf else math.nan
    return {
        "mean": moments.mean,
        "variance": moments.variance,
        "sd": math.sqrt(moments.variance),
        "skewness": math.nan if moments.skewness is None else moments.skewness,
        "value_at_risk": thresholds,
        "tail_value_at_risk": curve.tail_value_at_risk(probabilities),
        "capital": thresholds - mean,
        "safety_loading": thresholds / mean - 1,
        "cdf": 1 - survival,
        "survival": survival,
    }


def _plain(table: _Table) -> _Table:
    return {key: np.asarray(figures).tolist() for key, figures in table.items()}


def _discrete(values: Floats, probabilities: Floats) -> Discrete:
    return Discrete(values=values.tolist(), probabilities=probabilities.tolist())
