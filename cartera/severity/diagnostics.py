"""The empirical curves of a sample, and a fitted law's beside them. All are of reported claims."""

from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.distributions.losses import LossLaw
from cartera.severity.sample import Sample, Tally

MOST_POINTS = 200


class Curves(NamedTuple):
    survival: Floats
    quantile: Floats
    limited_expected_value: Floats


class Empirical:
    """The product-limit estimate with delayed entry; for bands, the ogive. NaN marks what is not known."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        amounts, survival = self._of_bands() if sample.is_grouped else self._of_claims()
        before = np.append(1.0, survival[:-1])
        areas = np.diff(amounts, prepend=sample.floor)
        areas *= (before + survival) / 2 if sample.is_grouped else before
        self._amounts, self._survival = np.append(sample.floor, amounts), np.append(1.0, survival)
        self._limited = sample.floor + np.append(0.0, np.cumsum(areas))
        shown = _ranks(amounts.size)
        self.amount, self.survival = amounts[shown], survival[shown]
        self.limited_expected_value = self._limited[1:][shown]
        # A quantile plot needs the middle of each step, or the largest claim would face infinity.
        self._levels = self.survival if sample.is_grouped else (before[shown] + self.survival) / 2
        beyond = np.append(np.cumsum(areas[:0:-1])[::-1], 0.0)
        if sample.is_grouped:
            self.mean_excess = beyond[shown] / self.survival * (np.nan if survival[-1] else 1)
            self.hill = np.full(shown.size, np.nan)
        else:
            self.mean_excess = np.where(self.amount < amounts[-1], beyond[shown] / self.survival, np.nan)
            self.hill = self._hill()

    def beside(self, law: LossLaw, start: float) -> Curves:
        """The law takes over from the data at `start`: the lowest deductible, or the threshold of a tail."""
        reached = 1.0
        if start > self._sample.floor:
            reached = self._survival[np.searchsorted(self._amounts, start, side="right") - 1]
        factor, known = reached / law.survival(start), self.amount >= start
        layers = law.layer_mean(start, np.maximum(self.amount - start, 0))
        levels = self._levels / factor
        has_quantile = known & (levels > 0) & (levels <= 1)
        return Curves(
            np.where(known, factor * law.survival(self.amount), np.nan),
            np.where(has_quantile, law.inverse_survival(np.where(has_quantile, levels, 0.5)), np.nan),
            np.where(known, np.interp(start, self._amounts, self._limited) + factor * layers, np.nan),
        )

    def _of_claims(self) -> tuple[Floats, Floats]:
        sample = self._sample
        amounts, counts = sample.amounts
        deductibles = sample.deductibles
        waiting = deductibles.counts.sum() - deductibles.count_up_to(amounts)
        at_risk = np.cumsum(counts[::-1])[::-1] - waiting
        ended = np.zeros_like(counts)
        ended[np.searchsorted(amounts, sample.exact.values)] = sample.exact.counts
        return amounts, np.cumprod(np.maximum(1 - ended / at_risk, 0))

    def _of_bands(self) -> tuple[Floats, Floats]:
        _, upper, counts = self._sample.bands
        above = np.append(np.cumsum(counts[:0:-1])[::-1], 0.0)
        return upper[upper < np.inf], above[upper < np.inf] / counts.sum()

    def _hill(self) -> Floats:
        """One over the Pareto estimate above each amount, which allows for deductibles and limits."""

        def log_excesses(tally: Tally) -> Floats:
            tails = (tally.above(amount) for amount in self.amount)
            pairs = zip(tails, self.amount, strict=True)
            return np.array([tail.counts @ np.log(tail.values / amount) for tail, amount in pairs])

        sample = self._sample
        seen = np.array([sample.exact.above(amount).counts.sum() for amount in self.amount])
        return (log_excesses(sample.amounts) - log_excesses(sample.deductibles)) / seen


def _ranks(size: int) -> Integers:
    """Half are evenly spaced, and half crowd into the tail."""
    if size <= MOST_POINTS:
        return np.arange(size)
    even, tail = np.linspace(0, size - 1, MOST_POINTS // 2), size - np.geomspace(1, size, MOST_POINTS // 2)
    return np.unique(np.append(even, tail).round().astype(np.int64))
