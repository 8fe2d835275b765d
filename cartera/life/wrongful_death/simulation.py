"""The cost of the losses along random paths of wages and rates. Survival stays a weight."""

import math
from dataclasses import asdict, replace

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.display import level as as_percent
from cartera.core.errors import listed
from cartera.core.parts import Parts, Payload, Plan
from cartera.core.risk_measures import Tail
from cartera.core.simulation import BATCHES, stream
from cartera.life.wrongful_death.economy import Economy
from cartera.life.wrongful_death.losses import Losses
from cartera.life.wrongful_death.request import WrongfulDeathRequest
from cartera.life.wrongful_death.result import CostQuantile, SimulatedCost

PERCENTILES = [percent / 100 for percent in range(1, 100)]
_USUAL_BATCH = 2**14
_FEWEST_BEYOND = 10
_MOST_STANDARD_ERRORS = 4
_ROUNDING = 1e-11
"""A cost this close to the lump sum equals it, so that an award under no risk never falls short."""


class PathBatches(Parts):
    """A batch gives the cost of each of its paths, in net wages."""

    def compute(self, index: int, context: Context) -> Payload:
        shared = self.shared
        economy, generator = Economy(**shared["economy"]), stream(shared["seed"], index)
        paths = len(range(index, shared["paths"], shared["batches"]))
        gaps = np.full(paths, economy.initial_rate - economy.long_term_rate)
        logs, costs = np.zeros(paths), np.zeros(paths)
        lengths = np.diff(shared["times"], prepend=0).tolist()
        steps = {years: economy.step(years) for years in set(lengths)}
        for date, (years, weight) in enumerate(zip(lengths, shared["weights"], strict=True)):
            steps[years].advance(gaps, logs, generator)
            costs += weight * np.exp(logs)
            context.progress(date / len(lengths))
        return {"costs": costs}


def simulate(
    request: WrongfulDeathRequest, losses: Losses, economy: Economy, context: Context
) -> SimulatedCost:
    paths = request.simulations

    def plan() -> Plan:
        batches = min(BATCHES, math.ceil(paths / _USUAL_BATCH))
        weights = losses.weights * np.exp(economy.log_curve(losses.times))
        shared = {"economy": asdict(replace(economy, curve=None)), "times": losses.times, "weights": weights}
        shared |= {"paths": paths, "batches": batches, "seed": request.seed}
        return Plan(shared, batches, worth_splitting=paths * len(losses.times) > 5e7)

    outputs = context.spread(PathBatches, plan).outputs
    costs = request.net_wage * np.concatenate([output["costs"] for output in outputs])
    lump_sum = request.net_wage * losses.factor(economy)
    mean, deviation, deviation_error = _moments(costs)
    shortfall = float(np.mean(costs > lump_sum * (1 + _ROUNDING)))
    ranked = Tail(costs, None, 0)
    result = SimulatedCost(
        paths=paths,
        seed=request.seed,
        mean=mean,
        standard_error=deviation / math.sqrt(paths),
        standard_deviation=deviation,
        standard_deviation_std_error=deviation_error,
        shortfall_probability=shortfall,
        shortfall_standard_error=math.sqrt(shortfall * (1 - shortfall) / paths),
        quantiles=[_quantile(ranked, level, paths) for level in request.levels],
        percentiles=[ranked.value_at_risk(level) for level in PERCENTILES],
    )
    if thin := [as_percent(each.level) for each in result.quantiles if each.value_std_error is None]:
        context.warn(
            "few_simulations",
            f"Fewer than {_FEWEST_BEYOND} paths lie beyond the quantile at {listed(thin)}, so it is rough "
            "and has no standard error. Raise simulations.",
        )
    if abs(mean - lump_sum) > _MOST_STANDARD_ERRORS * deviation / math.sqrt(paths) + _ROUNDING * lump_sum:
        context.warn(
            "simulation_misses_mean",
            f"The simulated mean is over {_MOST_STANDARD_ERRORS} standard errors from the lump sum, which is "
            "exact. Paths too rare to be drawn carry much of the cost, so do not rely on the simulated mean "
            "or standard deviation. Check the volatilities, or raise simulations.",
        )
    return result


def _moments(costs: Floats) -> tuple[float, float, float]:
    """The mean, the standard deviation, and the latter's standard error by the delta method."""
    if len(costs) == 1:
        return float(costs[0]), math.nan, math.nan
    offsets = costs - costs[0]  # So that equal costs have a deviation of exactly 0.
    mean, deviation = float(costs[0] + offsets.mean()), float(offsets.std(ddof=1))
    if deviation == 0:
        return mean, 0, 0
    squares = ((costs - mean) / deviation) ** 2
    return mean, deviation, deviation * float(squares.std()) / (2 * math.sqrt(len(costs)))


def _quantile(ranked: Tail, level: float, paths: int) -> CostQuantile:
    """The error is a quarter of the gap between the ranks two binomial deviations to either side."""
    error = None
    if round(paths * min(level, 1 - level), 6) >= _FEWEST_BEYOND:
        reach = 2 * math.sqrt(level * (1 - level) / paths)
        error = (ranked.value_at_risk(level + reach) - ranked.value_at_risk(level - reach)) / 4
    return CostQuantile(level=level, value=ranked.value_at_risk(level), value_std_error=error)
