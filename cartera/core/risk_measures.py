"""Value at risk and tail value at risk of scenarios that may be weighted and tied. Losses are positive."""

import math

import numpy as np

from cartera.core.arrays import Floats

_SLACK = 1e-12
"""Cumulated probabilities this close are equal: 1 - 0.9 is not quite 0.1 in binary."""

_LEAST_STRIDE = 16
_MOST_SAMPLED = 4096


class Tail:
    """The scenarios beyond a quantile. Only they are sorted, and they answer for `level` and any above it.

    `probabilities` are positive and add up to 1; None stands for equal ones.
    """

    def __init__(self, losses: Floats, probabilities: Floats | None, level: float) -> None:
        self._count = len(losses)
        self._floor, rows = _select(losses, probabilities, 1 - level + 2 * _SLACK)
        self._probabilities: Floats | None = None
        if probabilities is None:
            self._losses = np.sort(losses[rows])[::-1]
        else:
            rows = rows[np.argsort(losses[rows])[::-1]]
            self._losses, self._probabilities = losses[rows], probabilities[rows]
            # In doubles, a running sum of a million terms drifts by more than the slack.
            self._cumulated = np.cumsum(self._probabilities, dtype=np.longdouble)

    def value_at_risk(self, level: float) -> float:
        """The least loss x with P(loss <= x) >= level. It is one of the scenarios, never an interpolation."""
        return self._loss_at(self._rank(level))

    def tail_value_at_risk(self, level: float) -> float:
        """VaR + E(loss - VaR)+ / (1 - level): the mean of the worst outcomes, however many tie at VaR."""
        rank = self._rank(level)
        threshold = self._loss_at(rank)
        excesses = self._losses[:rank] - threshold
        if self._probabilities is None:
            return threshold + float(excesses.sum()) / self._count / (1 - level)
        return threshold + float(excesses @ self._probabilities[:rank]) / (1 - level)

    def _rank(self, level: float) -> int:
        """How many of the worst scenarios fit whole into the probability 1 - level."""
        if self._probabilities is None:
            return int(self._count * (1 - level + _SLACK))
        return int(self._cumulated.searchsorted(np.longdouble(1 - level + _SLACK), side="right"))

    def _loss_at(self, rank: int) -> float:
        return float(self._losses[rank]) if rank < len(self._losses) else self._floor


def _select(losses: Floats, probabilities: Floats | None, wanted: float) -> tuple[float, np.ndarray]:
    """A loss that is reached with more than the `wanted` probability, and the rows strictly above it.

    A sample proposes it and all the rows confirm it, so that their order affects the time alone.
    """

    def probability(rows: np.ndarray) -> float:
        return len(rows) / len(losses) if probabilities is None else float(probabilities[rows].sum())

    sample = np.sort(losses[:: max(_LEAST_STRIDE, len(losses) // _MOST_SAMPLED)])
    expected = wanted * len(sample)
    rank = int(expected + 3 * math.sqrt(expected)) + 3
    while rank <= len(sample):
        floor = float(sample[-rank])
        rows = (losses > floor).nonzero()[0]
        above = probability(rows)
        if above > wanted or above + probability((losses == floor).nonzero()[0]) > wanted:
            return floor, rows
        rank *= 3
    floor = float(losses.min())
    return floor, (losses > floor).nonzero()[0]
