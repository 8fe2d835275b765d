"""Ruin at one of the first year ends, with the full law of the count and independent years."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from cartera.aggregate.count import Count
from cartera.aggregate.distribution.steps import common_unit
from cartera.aggregate.fourier import compound_survival
from cartera.aggregate.payment import Payment
from cartera.aggregate.ruin.refinement import MOST_POINTS, Estimates, extrapolate, in_groups
from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.limits import check_grid

NOISE = 1e-10
"""Rounding in the convolutions decides a probability below this, which is given as 0."""
_TOLERANCE = 1e-5
_FIRST_POINTS = 2**13
_MOST_UNITS = 2**18
"""The most multiples of a common unit of the atoms that a lattice follows."""
_MOST_LEVELS = 60
_MOST_WORK = 2**26
"""Lattice points times years."""
_LOG_NEGLIGIBLE = math.log(1e-20)
_ON_THE_LATTICE = 1e-7
"""In steps: how far rounding may leave an amount short of the lattice point that it means."""


@dataclass(frozen=True)
class YearEnds:
    """Ruin is a total of claims above the capital and the premiums so far, at any of `years` year ends."""

    count: Count
    payment: Payment
    premium: float
    years: int
    context: Context

    def probabilities(self, capitals: Floats) -> Estimates:
        """With absolute errors."""
        reaches = capitals + self.years * abs(self.premium)
        reaches[reaches == 0] = self.payment.mean
        values, errors = in_groups(reaches, lambda rows: self._solve(capitals[rows], reaches[rows].max()))
        return Estimates(np.where(values < NOISE, 0.0, np.minimum(values, 1.0)), errors)

    def _solve(self, capitals: Floats, reach: float) -> Estimates:
        atoms, least = self.payment.atoms(), reach / _MOST_UNITS
        unit = _usable_unit(atoms, least) if self.payment.law.is_discrete else None
        if unit and (exact := self._on_the_atoms(capitals, unit)) is not None:
            return Estimates(exact, np.zeros_like(exact))
        # Atoms stay atoms, and meet the premium where they should, if the step divides them all.
        premium = np.abs([self.premium])
        unit = _usable_unit(np.append(atoms, premium), 4 * least) or _usable_unit(premium, 4 * least) or reach
        step = unit / 2 ** max(math.ceil(math.log2(_FIRST_POINTS * unit / reach)), 1)
        return extrapolate(self._levels(capitals, step), lambda values: _TOLERANCE * values + NOISE)

    def _on_the_atoms(self, capitals: Floats, unit: float) -> Floats | None:
        """Totals are multiples of `unit`, so only the whole units of each year's funds count: no error."""
        funds = (capitals[:, None] + self.premium * np.arange(self.years + 1)) / unit
        cells = np.floor(funds + _ON_THE_LATTICE).astype(np.int64)
        patterns, members = np.unique(np.diff(cells), axis=0, return_inverse=True)
        size = fft.next_fast_len(int(cells.max()) + 2, real=True)
        if size * patterns.size > _MOST_WORK:
            return None
        survival = compound_survival(self.count, self.payment.lattice_survival(unit, size), self.context)
        values = np.empty(capitals.size)
        for index, gains in enumerate(patterns.tolist()):
            values[members == index] = self._recurse(survival, gains)[cells[members == index, 0]]
        return values

    def _levels(self, capitals: Floats, step: float) -> Iterator[Floats]:
        """The probabilities from ever finer lattices.

        A finer lattice has less spread. So it can start at the total that a year's claims were sure to reach
        on the one before, and end soon after the surplus that was safe there.
        """
        least_claims, safe_surplus = 0.0, math.inf
        for level in range(_MOST_LEVELS):
            first = round(least_claims / step)
            gain = self.premium / step - first
            to_mean = self.count.mean * self.payment.mean / step - first if first else 0.0
            size = self._size(capitals.max() / step, safe_surplus / step, gain, to_mean)
            if level >= 3 and (size > MOST_POINTS or size * self.years > _MOST_WORK):
                return
            check_grid(min(size, MOST_POINTS))  # The first levels may overshoot it.
            claim = self.payment.lattice_survival(step, size)
            ruin = self._recurse(
                compound_survival(self.count, claim, self.context, first), [gain] * self.years
            )
            yield _read(ruin, np.minimum(capitals / step, size - 2))
            least_claims = max(least_claims, step * self._sure_steps(claim))
            if (safe := np.flatnonzero(ruin < NOISE / 10)).size:
                safe_surplus = step * (safe[0] + 1)
            step /= 2

    def _size(self, capital: float, safe_surplus: float, gain: float, to_mean: float) -> int:
        """All in steps. Short of the mean, the transform would magnify what lies under the start."""
        gain = max(gain, 0)
        span = max(min(capital + self.years * gain, 1.5 * safe_surplus + gain), to_mean, 64)
        return fft.next_fast_len(math.ceil(span) + self.years + 3, real=True)

    def _sure_steps(self, claim_survival: Floats) -> int:
        """A total that the lattice's claims miss with a chance under 1e-20, by Chernoff's bound."""
        if self.count.mean < -_LOG_NEGLIGIBLE:
            return 0
        rates = 20 / claim_survival.size * 2.0 ** np.arange(12)
        kept = (claim_survival[: int(40 / rate) + 1] for rate in rates)
        sums = [part @ np.exp(-rate * np.arange(part.size)) for rate, part in zip(rates, kept, strict=True)]
        logs = self.count.log_generating(np.expm1(-rates) * sums).real
        return int(np.max((_LOG_NEGLIGIBLE - logs) / rates, initial=0, where=np.isfinite(logs)))

    def _recurse(self, survival: Floats, gains: Sequence[float]) -> Floats:
        """ψ(j) = P(S > j + gain) + Σ P(S = s)·ψ(j + gain - s), from the last year back to the first."""
        size, cells = survival.size, np.arange(survival.size)
        masses = fft.rfft(-np.diff(survival, prepend=1.0), 2 * size)
        ruin = np.zeros(size)
        for gain in reversed(gains):
            with_funds = survival + fft.irfft(masses * fft.rfft(ruin, 2 * size), 2 * size)[:size]
            ruin = np.interp(cells + gain, np.arange(-1, size), np.append(1.0, with_funds))
            self.context.checkpoint()
        return ruin


def _read(ruin: Floats, places: Floats) -> Floats:
    """Each value stands for the middle of its cell. Reading from the right respects a jump at its start."""
    cells = np.floor(places + _ON_THE_LATTICE).astype(np.intp)
    return ruin[cells] + (places - cells - 0.5) * (ruin[cells + 1] - ruin[cells])


def _usable_unit(amounts: Floats, least: float) -> float | None:
    unit = common_unit(np.unique(amounts[amounts > 0]))
    return unit if unit >= least else None
