"""Value at risk, tail value at risk and each risk's part in them, from the batches' binned sums."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Booleans, Floats
from cartera.core.parts import Payload
from cartera.core.simulation import jackknife_errors
from cartera.solvency.simulation.pilot import rounding

_Z = 1.959963984540054
_FINEST_ERROR = 1e-5
"""The bins and the tables resolve a tail probability to about this share of itself."""


class Measured(NamedTuple):
    estimate: Floats
    std_error: Floats


def batch_mean(by_batch: Floats) -> Measured:
    """The mean of figures along the first axis, a batch in each place."""
    return Measured(by_batch.mean(axis=0), jackknife_errors(-by_batch / (len(by_batch) - 1)))


class Cut(NamedTuple):
    """Where a tail of some probability begins."""

    probability: float
    bin: int
    total: float
    share: float
    """Of that bin's weight, the part that lies in the tail."""


class Bins:
    """The batches merged, in their order. Weights are probabilities, and sums are about the risks' means."""

    def __init__(self, outputs: Sequence[Payload], batch_size: int, mean: float) -> None:
        self._mean, self._batch_size = mean, batch_size
        self._batch_sums: list[Floats] = [output["sums"] for output in outputs]
        self.batch_weights = np.array([output["weights"] for output in outputs]) / batch_size
        self.weights = self.batch_weights.mean(axis=0)
        self.sums = sum(self._batch_sums[1:], self._batch_sums[0]) / (batch_size * len(outputs))
        self.least = np.min([output["least"] for output in outputs], axis=0)
        self.greatest = np.max([output["greatest"] for output in outputs], axis=0)
        self._above = np.append(np.cumsum(self.weights[:0:-1])[::-1], 0.0)

    def cut(self, probability: float) -> Cut:
        """The least total that is exceeded with at most this probability."""
        place = int(np.argmax((self._above <= max(probability, 0.0) + 1e-12) & (self.weights > 0)))
        share = float(np.clip((probability - self._above[place]) / self.weights[place], 0, 1))
        total = self.greatest[place] - share * (self.greatest[place] - self.least[place])
        return Cut(probability, place, float(total), share)

    def is_outer(self, cut: Cut) -> bool:
        return cut.bin in (0, self.weights.size - 1)

    def probability_beyond(self, cut: Cut) -> Floats:
        """By batch."""
        return self.batch_weights[:, cut.bin + 1 :].sum(axis=1) + cut.share * self.batch_weights[:, cut.bin]

    def sums_beyond(self, cut: Cut) -> Floats:
        """By batch and risk."""
        beyond = [sums[cut.bin + 1 :].sum(axis=0) + cut.share * sums[cut.bin] for sums in self._batch_sums]
        return np.array(beyond) / self._batch_size

    def conditional_means(self, cut: Cut, width: float) -> Measured:
        """E[risk − its mean | the total is at the cut], with the error that it has if the cut is known."""
        taken = self._window(cut, width)
        used: Booleans = taken > 0
        weights, sums, taken = self.weights[used], self.sums[used], taken[used]
        excess, batches = cut.total - self._mean, len(self._batch_sums)
        left_out = [
            _regress(
                taken * (weights - batch_weights[used] / batches),
                taken[:, None] * (sums - batch_sums[used] / (self._batch_size * batches)),
                excess,
            )
            for batch_weights, batch_sums in zip(self.batch_weights, self._batch_sums, strict=True)
        ]
        return Measured(_regress(taken * weights, taken[:, None] * sums, excess), jackknife_errors(left_out))

    def _window(self, cut: Cut, width: float) -> Floats:
        """The share of each bin that tells of the cut: tail probabilities within `width` of its own."""
        taken = np.zeros(self.weights.size)
        if not self._is_atom(cut):
            rarer, commoner = cut.probability * (1 - width), cut.probability * (1 + width)
            overlap = np.minimum(self._above + self.weights, commoner) - np.maximum(self._above, rarer)
            # Totals across a gap, as when a catastrophe strikes or does not, are of another kind.
            reach = 4 * min(self.cut(rarer).total - cut.total, cut.total - self.cut(commoner).total)
            near = (overlap > 0) & (self.greatest <= cut.total + reach) & (self.least >= cut.total - reach)
            taken[near] = overlap[near] / self.weights[near]
            taken[0] = 0.0
        taken[cut.bin] = taken[cut.bin] or 1.0
        return taken

    def _is_atom(self, cut: Cut) -> bool:
        """One total, met often enough for its scenarios alone to give the conditional means."""
        place = cut.bin
        return bool(
            self.greatest[place] - self.least[place] <= 2 * rounding(self.greatest[place])
            and self.weights[place] >= 0.01 * cut.probability
            and np.count_nonzero(self.batch_weights[:, place]) >= 8
        )


def _regress(weights: Floats, sums: Floats, excess: float) -> Floats:
    """Each risk's least-squares line on the total, over the bins' means, where the total is `excess`."""
    filled = weights > 1e-9 * weights.max()  # Leaving a batch out may empty a bin, but for rounding.
    if not filled.any():
        return np.full(sums.shape[1], np.nan)
    weights, sums = weights[filled], sums[filled]
    centre = sums.sum(axis=0) / weights.sum()
    deviations = sums / weights[:, None] - centre
    totals = deviations.sum(axis=1)
    if weights.size == 1 or not totals.any():
        slopes = np.abs(centre) / (np.abs(centre).sum() or 1.0)  # Only to make the parts add up.
    else:
        leverage = weights * (totals / np.abs(totals).max())
        slopes = leverage @ deviations / (leverage @ totals)
    return centre + slopes * (excess - centre.sum())


class Quantile(NamedTuple):
    """The value at risk, between the ends of its 95% confidence interval (Woodruff, 1952)."""

    cut: Cut
    low: Cut
    high: Cut

    @classmethod
    def of(cls, bins: Bins, tail: float, least_error: float) -> "Quantile":
        cut = bins.cut(tail)
        error = max(
            float(batch_mean(bins.probability_beyond(cut)).std_error), least_error, _FINEST_ERROR * tail
        )
        return cls(cut, bins.cut(tail + _Z * error), bins.cut(tail - _Z * error))

    @property
    def far(self) -> Cut:
        return max(self.low, self.high, key=lambda end: abs(end.total - self.cut.total))

    @property
    def std_error(self) -> float:
        near, far = sorted((self.cut.total - self.low.total, self.high.total - self.cut.total))
        # A lopsided interval spans a step of the distribution, and the truth may lie across it.
        return (far if far > 3 * near else (near + far) / 2) / _Z


def contributions_at(bins: Bins, quantile: Quantile) -> Measured:
    """E[risk | total = value at risk], less the risk's mean."""
    cut, far = quantile.cut, quantile.far
    # The window narrows as the run grows more precise, so that the line's bias stays below its error.
    precision = (quantile.low.probability / cut.probability - 1) / _Z
    width = min(4 * precision**0.5, 0.5)
    here = bins.conditional_means(cut, width)
    if far.total == cut.total:
        return here
    slopes = (bins.conditional_means(far, width).estimate - here.estimate) / (far.total - cut.total)
    return Measured(here.estimate, np.hypot(here.std_error, slopes * quantile.std_error))


def contributions_beyond(bins: Bins, cut: Cut, at_cut: Floats) -> Floats:
    """By batch: E[risk | tail], less the risk's mean. A batch's tail is made up to its size at the cut."""
    shortfall = cut.probability - bins.probability_beyond(cut)
    return (bins.sums_beyond(cut) + shortfall[:, None] * at_cut) / cut.probability
