"""The distribution of the defaults over the horizon, simulated with the same draws under every scenario."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.risk_measures import Tail
from cartera.core.simulation import stream

BATCHES = 20
_BINS, _CELLS_AT_ONCE = 60, 500_000


class RateLaw(NamedTuple):
    """The logit of the default rate at each step is mean + loadings @ z."""

    mean: Floats
    loadings: Floats


def simulate_defaults(
    laws: Sequence[RateLaw],
    rate_periods: float,
    obligors: int | None,
    simulations: int,
    seed: int,
    context: Context,
) -> Floats:
    """By scenario and simulation, the defaulted share of the balance, summed over the steps."""
    width = laws[0].loadings.shape[1]
    at_once, economy = max(1, _CELLS_AT_ONCE // width), stream(seed, 0)
    # Each scenario starts the same stream, so that its figures do not depend on which others are asked for.
    borrowers = [stream(seed, 1) for _ in laws]
    defaults = np.empty((len(laws), simulations))
    for done in range(0, simulations, at_once):
        shocks = economy.standard_normal((min(at_once, simulations - done), width))
        for law, generator, row in zip(laws, borrowers, defaults, strict=True):
            context.progress(done / simulations)
            rates = special.expit(law.mean + shocks @ law.loadings.T) / rate_periods
            drawn = generator.binomial(obligors, rates).sum(axis=1) / obligors if obligors else rates.sum(1)
            row[done : done + at_once] = drawn
    return defaults


def tail_figures(losses: Floats, levels: Sequence[float]) -> tuple[Floats, Floats]:
    """Value at risk and expected shortfall by level, and their standard errors from batches."""

    def measure(sample: Floats) -> list[tuple[float, float]]:
        tail = Tail(sample, None, min(levels))
        return [(tail.value_at_risk(level), tail.tail_value_at_risk(level)) for level in levels]

    batches = np.array([measure(batch) for batch in np.array_split(losses, BATCHES)])
    # Measured from the first, so that a figure that never moves has an error of exactly 0.
    return np.array(measure(losses)), (batches - batches[0]).std(axis=0, ddof=1) / math.sqrt(BATCHES)


def common_edges(defaults: Floats, obligors: int | None) -> Floats:
    """Equal bins that hold every simulation of every scenario."""
    low, high = float(defaults.min()), float(defaults.max())
    if obligors is None:
        return np.linspace(low, max(high, low * (1 + 1e-6), 1e-12), _BINS + 1)
    # Each bin holds as many whole numbers of defaults as the next, or the histogram would be a comb.
    first, last = round(low * obligors), round(high * obligors)
    step = math.ceil((last - first + 1) / _BINS)
    return (np.arange(first, last + step + 1, step) - 0.5) / obligors
