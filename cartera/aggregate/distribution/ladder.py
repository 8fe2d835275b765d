"""The law of a compound sum on a main grid, with shorter and longer ones for the amounts that need them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cartera.aggregate.distribution.compound import Compound
from cartera.aggregate.distribution.curve import Curve
from cartera.aggregate.distribution.lattice import Lattice
from cartera.aggregate.ramp import Ramp
from cartera.core.arrays import Floats
from cartera.distributions.law import Moments


@dataclass(frozen=True)
class Ladder:
    """Each amount is read from the shortest lattice that reaches it."""

    lattices: Sequence[Lattice]
    """From the shortest to the longest."""
    main: Lattice
    error: float
    """The discretisation error of the VaRs and TVaRs."""
    tail_corrections: Floats | float
    """To add to the curve's TVaR at each requested probability, for the variance that the lattice adds."""
    is_complete: bool
    """Whether what lies beyond the longest lattice can be neglected."""

    @property
    def total(self) -> Compound:
        return self.main.total

    @cached_property
    def curve(self) -> Curve:
        if len(self.lattices) == 1:
            return self.main.curve
        edges, survival, reached = [np.zeros(1)], [], 0.0
        for lattice in self.lattices:
            first = lattice.curve.edges[1:].searchsorted(reached, side="right")
            edges.append(lattice.curve.edges[first + 1 :])
            survival.append(lattice.curve.survival[first:])
            reached = max(reached, lattice.end)
        falling = np.minimum.accumulate(np.concatenate(survival))
        return Curve(np.concatenate(edges), falling, self.lattices[-1].curve.excess)

    def survival_at(self, amounts: Floats, *, inclusive: bool = False) -> Floats:
        survival = self.beyond(amounts)
        for lattice in reversed(self.lattices):
            held = amounts < lattice.end
            survival[held] = lattice.survival_at(amounts[held], inclusive=inclusive)
        return np.where(amounts == 0, 1.0 if inclusive else self.total.positive_chance, survival)

    def beyond(self, amounts: Floats) -> Floats:
        """The survival or stop-loss at amounts off the ladder: 0, or NaN where it is not known."""
        return np.where(np.isinf(amounts) | self.is_complete, 0.0, np.nan)

    def jumps_near(self, amounts: Floats) -> Floats:
        """How much probability the lattice may have moved across each amount by spreading atoms."""
        jumps = np.zeros_like(amounts)
        for lattice in reversed(self.lattices):
            held = (amounts > 0) & (amounts < lattice.end)
            near = amounts[held] + lattice.step * np.array([[-1.5], [1.5]])
            below, above = lattice.curve.survival_at(near.clip(min=0))
            jumps[held] = 0.0 if lattice.is_exact else below - above
        return jumps

    def moments(self, ramp: Ramp) -> Moments:
        """Of ramp(S): a sum over the grids, and beyond them the moments of the line that the ramp ends on."""
        exact = np.array(self.total.moments)
        if ramp.is_line:
            return Moments(*(exact * ramp.final_slope ** np.arange(1, 4)).tolist())
        curve, slope = self.curve.through(ramp), ramp.slope_at(self.curve.end)
        mean = max(curve.mean, 0.0)
        deviations, gap = curve.edges - mean, curve.end - mean
        moments = np.array([mean, curve.masses @ deviations**2, curve.masses @ deviations**3])
        if slope and not (self.is_complete and not self.total.is_heavy):
            first, second, third = self.lattices[-1].excess_moments() * slope ** np.arange(1, 4)
            moments[1:] += second + 2 * gap * first, third + 3 * gap * (second + gap * first)
        if ramp.final_slope:
            moments[np.isinf(exact)] = math.inf
        elif ramp.top > curve.end:
            moments[np.isinf(exact)] = math.nan  # Finite, but decided by amounts between the end and the top.
        return Moments(mean, float(np.maximum(moments[1], 0.0)), float(moments[2]))
