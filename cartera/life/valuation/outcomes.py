"""A present value as a function of the time of death: its moments, quantiles and order."""

import bisect
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cartera.core.arrays import Floats
from cartera.life.valuation.cells import Cells, certain

_ROUNDING = 1e-12
_HALVINGS = 56


@dataclass(frozen=True, eq=False)
class Outcomes:
    """For one life: `start + slope·h` by year and cell, and `final` if it survives them all."""

    cells: Cells
    start: Floats
    slope: Floats
    final: float

    def less(self, other: "Outcomes", times: float) -> "Outcomes":
        start, slope = self.start - times * other.start, self.slope - times * other.slope
        return Outcomes(self.cells, start, slope, self.final - times * other.final)

    def _from_issue(self, given_year: Floats) -> Floats:
        return self.cells.survival[0, :, None] * given_year[0]

    @cached_property
    def _deaths(self) -> Floats:
        return self._from_issue(self.cells.deaths)

    @cached_property
    def probabilities(self) -> Floats:
        """Of each cell in order of time, and last of surviving them all."""
        return np.append(self._deaths, self.cells.survival[0, -1] * self.cells.alive[0, -1, -1])

    @cached_property
    def _end(self) -> Floats:
        return self.start + self.slope * certain(self.cells.cell_forces[0], self.cells.widths[0])

    @cached_property
    def means(self) -> Floats:
        """The mean within each cell, beside `probabilities`."""
        if not self.slope.any():
            return np.append(self.start, self.final)
        deaths = self.cells.deaths[0]
        lived = np.divide(self.cells.moments[0][0], deaths, out=np.zeros_like(deaths), where=deaths > 0)
        lived = np.clip(lived, 0, certain(self.cells.cell_forces[0], self.cells.widths[0]))
        return np.append(self.start + self.slope * lived, self.final)

    def standard_deviation(self) -> float:
        mean = self.probabilities @ self.means
        variance = self.probabilities @ (np.append(self.start, self.final) - mean) ** 2
        if self.slope.any():
            first, second = map(self._from_issue, self.cells.moments)
            variance += (self.slope * (2 * (self.start - mean) * first + self.slope * second)).sum()
        return float(np.sqrt(np.maximum(variance, 0)))

    @cached_property
    def _path(self) -> Floats:
        """The value at both ends of every cell that can happen, in order of time."""
        ends = np.column_stack([np.append(self.start, self.final), np.append(self._end, self.final)])
        return ends[self.probabilities > 0].ravel()

    def never_rises(self) -> bool:
        return bool((np.diff(self._path) <= _ROUNDING * np.abs(self._path).max()).all())

    def never_falls(self) -> bool:
        return bool((np.diff(self._path) >= -_ROUNDING * np.abs(self._path).max()).all())

    def _exceedance(self, value: float) -> float:
        low, high = np.minimum(self.start, self._end), np.maximum(self.start, self._end)
        whole = self._deaths[low > value].sum() + self.probabilities[-1] * (self.final > value)
        year, cell = np.nonzero((low <= value) & (value < high))
        if len(year) == 0:
            return float(whole)
        slope, force, cuts = (
            self.slope[year, cell],
            self.cells.cell_forces[0, year, cell],
            self.cells.cuts[0, 0],
        )
        lived = (value - self.start[year, cell]) / slope
        into = np.where(force == 0, lived, -np.log1p(-force * lived) / force)
        crossing = cuts[cell] + np.fmin(into, cuts[cell + 1] - cuts[cell])
        times = np.where(slope > 0, [crossing, cuts[cell + 1]], [cuts[cell], crossing])
        times += year
        earlier, later = np.exp(self.cells.log_survival(times))[0]
        return float(whole + (earlier - later).sum())

    def quantile(self, level: float) -> float:
        """The smallest value that is not exceeded with probability `level`."""

        def is_enough(value: float) -> bool:
            return self._exceedance(value) <= (1 - level) * (1 + _ROUNDING)

        values = np.unique(self._path)
        place = min(bisect.bisect_left(values, True, key=is_enough), len(values) - 1)
        low, high = float(values[max(place - 1, 0)]), float(values[place])
        for _ in range(_HALVINGS if self.slope.any() else 0):
            middle = (low + high) / 2
            low, high = (low, middle) if is_enough(middle) else (middle, high)
        return high
