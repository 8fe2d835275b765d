"""The law of a compound sum on one grid of equally spaced amounts."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cartera.aggregate.count import Count
from cartera.aggregate.distribution.compound import Compound, compound_moments
from cartera.aggregate.distribution.curve import NUDGE, Curve
from cartera.aggregate.distribution.panjer import panjer_survival
from cartera.aggregate.fourier import compound_survival
from cartera.aggregate.ramp import Ramp
from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.limits import check_grid
from cartera.distributions.law import Moments

_LOG_NOTHING = math.log(1e-20)


@dataclass(frozen=True)
class Lattice:
    """`survival[j]` is P(S > (first + j)·step) when each claim is spread over the two nearest multiples."""

    total: Compound
    step: float
    first: int
    claim_survival: Floats
    claim_excess: float
    """The mean of the part of a claim beyond `claim_survival`."""
    survival: Floats
    is_exact: bool
    """Whether every claim is a multiple of the step already."""

    @property
    def size(self) -> int:
        return self.survival.size

    @property
    def start(self) -> float:
        return self.first * self.step

    @property
    def end(self) -> float:
        """One step past the last point."""
        return (self.first + self.size) * self.step

    @property
    def mass_off(self) -> float:
        return float(self.survival[-1])

    @cached_property
    def curve(self) -> Curve:
        edges: Floats = self.step * np.arange(self.first, self.first + self.size + 1, dtype=float)
        survival = self.survival
        if self.first:
            edges, survival = np.append(0.0, edges), np.append(1.0, survival)
        return Curve(edges, survival, self._mean - self.start - self.step * float(self.survival.sum()))

    def survival_at(self, amounts: Floats, *, inclusive: bool = False) -> Floats:
        """P(S > amount), or P(S >= amount) if `inclusive`, for amounts before the end.

        A step holds the average of the true survival function, so a line is drawn through its middle. It has
        the gentler of the slopes on either side, which leaves the jumps at atoms as they are.
        """
        places = amounts / self.step * (1 - NUDGE if inclusive else 1 + NUDGE) - self.first
        steps = np.floor(places).clip(0, self.size - 1).astype(np.int64)
        survival = self.survival[steps]
        if not self.is_exact:
            inner = steps.clip(1, self.size - 2)
            before, middle, after = (self.survival[inner + shift] for shift in (-1, 0, 1))
            survival = survival + np.minimum(before - middle, middle - after) * (steps + 0.5 - places)
        return np.where(places < 0, 1.0, survival.clip(0, 1))

    def excess_moments(self) -> Floats:
        """E (S - end)+^k for k = 1, 2, 3: what the lattice law's moments have beyond those on the grid."""
        mean, variance, third = compound_moments(self.total.count.moments(), self._claim_moments())
        curve, gap = self.curve, self.end - mean
        deviations = curve.edges - mean
        second = variance - curve.masses @ deviations**2 - 2 * gap * curve.excess
        cubes = third - curve.masses @ deviations**3 - 3 * gap * (second + gap * curve.excess)
        return np.where(np.isfinite([mean, variance, third]), np.array([curve.excess, second, cubes]), np.inf)

    @property
    def _mean(self) -> float:
        """The exact mean but for the error of integration, which thus cancels in a stop-loss premium."""
        if self.total.is_nil:
            return 0.0
        return self.total.count.mean * (self.step * float(self.claim_survival.sum()) + self.claim_excess)

    def _claim_moments(self) -> Moments:
        length, lows = self.size * self.step, np.arange(self.size, dtype=float)
        mean, variance, third = self.total.payment.through(Ramp.layer(length, None)).moments()
        square, cube = variance + mean**2, third + 3 * mean * variance + mean**3
        first = self.step * self.claim_survival.sum() + mean
        second = self.step**2 * (self.claim_survival @ (2 * lows + 1)) + 2 * length * mean + square
        cubes = self.step**3 * (self.claim_survival @ (3 * lows * (lows + 1) + 1))
        cubes += 3 * length * (length * mean + square) + cube
        return Moments(first, second - first**2, cubes - 3 * first * second + 2 * first**3)


@dataclass(frozen=True)
class Solver:
    """Puts one compound sum on lattices."""

    total: Compound
    context: Context
    unit: float
    """The greatest amount that all the claim's atoms are multiples of; 0 if there is none."""
    is_recursive: bool = False
    from_zero: bool = False

    def solve(self, step: float, size: int) -> Lattice:
        check_grid(size)
        payment = self.total.payment
        return self._solve(
            step, payment.lattice_survival(step, size), float(payment.stop_loss([step * size])[0])
        )

    def coarsen(self, lattice: Lattice) -> Lattice:
        """With twice the step."""
        claims, odd = np.split(lattice.claim_survival, [lattice.size // 2 * 2])
        excess = lattice.claim_excess + lattice.step * float(odd.sum())
        return self._solve(2 * lattice.step, (claims[::2] + claims[1::2]) / 2, excess)

    def _solve(self, step: float, claim_survival: Floats, claim_excess: float) -> Lattice:
        total, first = self.total, 0
        if total.is_nil:
            survival = np.zeros_like(claim_survival)
        elif self.is_recursive:
            survival = panjer_survival(total.count, claim_survival, self.context)
        else:
            if not self.from_zero and total.log_zero < _LOG_NOTHING:
                first = _steps_surely_reached(total.count, claim_survival)
            survival = compound_survival(total.count, claim_survival, self.context, first)
        survival = np.minimum.accumulate(survival.clip(0, 1))
        steps = self.unit / step
        holds_atoms = steps > 0.5 and abs(steps - round(steps)) < NUDGE * steps
        is_exact = total.is_nil or (total.payment.law.is_discrete and holds_atoms)
        return Lattice(total, step, first, claim_survival, claim_excess, survival, is_exact)


def _steps_surely_reached(count: Count, claim_survival: Floats) -> int:
    """By Chernoff's bound, the lattice total falls short of this with a probability under 1e-20.

    So does the total less any one claim, so that a claim too large for the grid takes the total off it.
    """
    # Blocks of steps stand at their centres of mass, which by Jensen's inequality keeps the bound valid.
    cuts = np.unique(np.geomspace(1, claim_survival.size, 500).astype(np.int64) - 1)
    weights = np.add.reduceat(claim_survival, cuts)
    moments = np.add.reduceat(claim_survival * np.arange(claim_survival.size), cuts)
    centres, weights = moments[weights > 0] / weights[weights > 0], weights[weights > 0]
    rates = np.geomspace(1e-9, 10, 120)
    offsets = np.expm1(-rates) * (np.exp(-np.outer(rates, centres)) @ weights)
    rates, offsets = rates[offsets > -0.99], offsets[offsets > -0.99]
    logs = count.log_generating(offsets).real - np.log1p(offsets)
    return int(((_LOG_NOTHING - logs) / rates).max(initial=0))
