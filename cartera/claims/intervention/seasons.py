"""Classical seasonal adjustment, by the ratio or difference to a centred moving average."""

from dataclasses import dataclass

import numpy as np

from cartera.core.arrays import Floats


@dataclass(frozen=True)
class Adjustment:
    """A series is its adjusted values times `factors`, plus `shifts`."""

    indices: Floats | None = None
    factors: Floats | float = 1.0
    shifts: Floats | float = 0.0

    def remove(self, series: Floats) -> Floats:
        return (series - self.shifts) / self.factors

    def restore(self, adjusted: Floats) -> Floats:
        return adjusted * self.factors + self.shifts


def classical_adjustment(series: Floats, length: int, *, multiplicative: bool) -> Adjustment:
    """Of at least two full seasons. The first index belongs to the first period."""
    weights = np.ones(length) if length % 2 else np.r_[0.5, np.ones(length - 1), 0.5]
    average = np.convolve(series, weights / length, mode="valid")
    rows = length // 2 + np.arange(len(average))
    departures = series[rows] / average if multiplicative else series[rows] - average
    means = np.bincount(rows % length, departures) / np.bincount(rows % length)
    indices = means / means.mean() if multiplicative else means - means.mean()
    by_period = np.resize(indices, len(series))
    return Adjustment(indices, factors=by_period) if multiplicative else Adjustment(indices, shifts=by_period)
