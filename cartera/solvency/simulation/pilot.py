"""A short run that aims the importance sampling and places the bins in which the batches keep the tail."""

import math
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.solvency.simulation.dependence import Elliptical, Shocks
from cartera.solvency.simulation.importance import UNTILTED, Tilt
from cartera.solvency.simulation.scenarios import Scenarios
from cartera.solvency.simulation.sources import Source

_KEPT = 2**14
_FEWEST_IN_TAIL, _MOST_IN_TAIL = 60, 300
_AIMING_SCENARIOS = 2**13
_AIMING_STEP = 0.05
"""Each round of aiming goes this much further into the tail, so that it always has many scenarios there."""
_BINS = 512


def rounding(totals: Floats) -> Floats:
    """Totals this close are one amount, reached by different sums."""
    return 16 * np.spacing(np.abs(totals))


class Sample(NamedTuple):
    """The greatest totals of a run, from the top down."""

    totals: Floats
    reached: Floats
    """The probability of each total and all before it."""

    @classmethod
    def of(cls, totals: Floats, probabilities: Floats) -> "Sample":
        order = np.argsort(-totals)
        return cls(totals[order], np.cumsum(probabilities[order]))

    def exceeded_with(self, probability: Floats | float) -> Floats:
        return self.totals[np.minimum(np.searchsorted(self.reached, probability), self.totals.size - 1)]


class Survey(NamedTuple):
    edges: Floats
    """Of the bins around the value at risk."""
    extent: tuple[float, float]
    """Of the histogram of the whole distribution."""


def aim(scenarios: Scenarios, source: Source, means: Floats, tail: float, context: Context) -> Tilt:
    """Towards the shocks beyond the value at risk, in rounds as in the cross-entropy method."""
    copula = scenarios.dependence
    assert isinstance(copula, Elliptical)
    tilt = Tilt(np.zeros((1, copula.own)), np.array([1 - UNTILTED]), 1.0)
    for done in range(math.ceil(math.log(tail) / math.log(_AIMING_STEP)) + 1):
        context.checkpoint()
        chunks = [
            (chunk.losses, chunk.totals, chunk.weights, *(chunk.shocks or ()))
            for chunk in scenarios.chunks(source, _AIMING_SCENARIOS, tilt)
        ]
        losses, totals, weights, normals, mixing = map(np.hstack, zip(*chunks, strict=True))
        sample = Sample.of(totals, weights / _AIMING_SCENARIOS)
        threshold = sample.exceeded_with(max(tail, _AIMING_STEP ** (done + 1)))
        # An atom at the threshold may hold most scenarios, and counts only if next to none lie beyond.
        chosen = totals > threshold if np.sum(totals > threshold) >= 20 else totals >= threshold
        shocks = Shocks(normals[:, chosen], mixing[chosen])
        tilt = Tilt.towards(copula, shocks, losses[:, chosen] - means[:, None], weights[chosen])
    return tilt


def survey(
    scenarios: Scenarios, source: Source, tail: float, most: int, tilt: Tilt | None, context: Context
) -> Survey:
    """A pilot for a run of `most` scenarios. It keeps only its greatest totals."""
    wish = min(max(most / 8, _FEWEST_IN_TAIL / tail), _MOST_IN_TAIL / tail)
    count = _KEPT if tilt else min(max(_KEPT, math.ceil(wish)), most)
    totals: list[Floats] = []
    weights: list[Floats] = []
    held, floor, start = 0, -np.inf, None
    for chunk in scenarios.chunks(source, count, tilt):
        context.checkpoint()
        if start is None:  # The first scenarios are never tilted.
            start = float(np.quantile(chunk.totals[: int(UNTILTED * count)], 0.001))
        wanted = chunk.totals > floor
        totals.append(chunk.totals[wanted])
        weights.append(chunk.weights[wanted])
        held += totals[-1].size
        if held > 2 * _KEPT:  # Only a pilot without weights is this long.
            totals, weights = [np.sort(np.concatenate(totals))[-_KEPT:]], [np.ones(_KEPT)]
            held, floor = _KEPT, totals[0][0]
    sample = Sample.of(np.concatenate(totals), np.concatenate(weights) / count)
    assert start is not None
    return Survey(_edges(sample, tail), (start, float(sample.exceeded_with(tail / 10))))


def _edges(sample: Sample, tail: float) -> Floats:
    """Both equal steps and the pilot's quantiles, so that no bin is wide or heavy. An atom gets its own."""
    marks = np.unique(sample.exceeded_with(np.geomspace(tail / 3, min(3 * tail, 0.9), _BINS)))
    below, above = marks - rounding(marks), marks + rounding(marks)
    rising = sample.totals[::-1]
    repeated = np.searchsorted(rising, above) - np.searchsorted(rising, below) > 1
    return np.unique(np.concatenate([np.linspace(below[0], above[-1], _BINS), below, above[repeated]]))


def widened(edges: Floats, least: float, greatest: float) -> Floats:
    """With further bins, fine near the old ones, out to the extremes of a run that the pilot misjudged."""
    steps = np.append(np.geomspace(1e-9, 1, _BINS // 2), np.linspace(0, 1, _BINS // 2))
    down, up = min(least - edges[0], 0.0), max(greatest - edges[-1], 0.0)
    ends = [np.nextafter(min(least, edges[0]), -np.inf), np.nextafter(max(greatest, edges[-1]), np.inf)]
    return np.unique(np.concatenate([edges, edges[0] + down * steps, edges[-1] + up * steps, ends]))
