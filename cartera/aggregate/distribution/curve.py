"""A law as a survival function in steps. Lattices, ladders of lattices and samples all take this form."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cartera.aggregate.ramp import Ramp
from cartera.core.arrays import Floats, Integers

NUDGE = 1e-12
"""An amount this close to an atom, relatively, is that atom: 0.9 times 300 is not quite 270 in binary."""

_POOL_TAILS = special.expit(-np.linspace(-10, 14, 2000))


@dataclass(frozen=True)
class Curve:
    """P(S > x) is `survival[j]` from `edges[j]` up to `edges[j + 1]`. Edges start at 0, and may repeat."""

    edges: Floats
    survival: Floats
    excess: float = 0.0
    """E (S - end)+."""

    @classmethod
    def of_sample(cls, rising: Floats) -> "Curve":
        edges = np.concatenate([[0.0], rising, rising[-1:]])
        return cls(edges, np.arange(rising.size, -1, -1) / rising.size)

    @property
    def end(self) -> float:
        return float(self.edges[-1])

    @property
    def mass_off(self) -> float:
        return float(self.survival[-1])

    @property
    def mean(self) -> float:
        return float(self._areas_above[0]) + self.excess

    @cached_property
    def masses(self) -> Floats:
        """The probability of each edge. The last one stands for all that lies beyond."""
        return -np.diff(self.survival, prepend=1.0, append=0.0)

    def through(self, ramp: Ramp) -> "Curve":
        """The law of ramp(S). Beyond the end, the ramp is taken to go straight on."""
        slope = ramp.slope_at(self.end)
        return Curve(ramp(self.edges), self.survival, slope * self.excess if slope else 0.0)

    def rank(self, tails: ArrayLike) -> Integers:
        """The first step whose survival is at most `tails`, give or take rounding."""
        reached = np.asarray(tails) * (1 + 1e-9)
        return self.survival.size - self.survival[::-1].searchsorted(reached, side="right")

    def value_at_risk(self, probabilities: Floats) -> Floats:
        return self.edges[self.rank(1 - probabilities)]

    def tail_value_at_risk(self, probabilities: Floats) -> Floats:
        thresholds = self.value_at_risk(probabilities)
        return thresholds + self.stop_loss(thresholds) / (1 - probabilities)

    def survival_at(self, amounts: Floats) -> Floats:
        return self.survival[self._step_of(amounts * (1 + NUDGE))]

    def stop_loss(self, retentions: Floats) -> Floats:
        """E (S - retention)+, up to the end."""
        return np.maximum(self._area_above(retentions) + self.excess, 0.0)

    def layer_mean(self, attachments: Floats, limit: float) -> Floats:
        """E min((S - attachment)+, limit), less any part beyond the end."""
        return np.maximum(self._area_above(attachments) - self._area_above(attachments + limit), 0.0)

    def pooled(self, mean: float, zero_chance: float) -> tuple[Floats, Floats]:
        """About 2,000 values with their probabilities: each is the mean of a pool of neighbouring edges."""
        atoms = np.flatnonzero(np.append(self.edges[1:] != self.edges[:-1], True))
        values, masses = self.edges, self.masses
        if atoms.size < values.size:  # Edges repeat where a yearly term is flat.
            values, masses = values[atoms], np.add.reduceat(masses, np.append(0, atoms[:-1] + 1))
        # Both sides of a large atom are cut, so that it stays where it is.
        holders, levels = np.unique(atoms.searchsorted(self.rank(_POOL_TAILS)), return_counts=True)
        cuts = np.unique(np.concatenate([[0, 1], holders + 1, holders[levels > 1]]))
        cuts = cuts[cuts < values.size]
        weights = np.add.reduceat(masses, cuts)
        floors = np.repeat(values[cuts], np.diff(cuts, append=values.size))
        rises = np.add.reduceat(masses * (values - floors), cuts)
        held = weights > 0
        means, weights = values[cuts][held] + rises[held] / weights[held], weights[held]
        if means[0] == 0 and means.size > 1 and (surplus := weights[0] - zero_chance) > 1e-11:
            # A lattice rounds some small totals down to 0. They belong to the next pool.
            means[1] *= weights[1] / (weights[1] + surplus)
            weights[:2] = zero_chance, weights[1] + surplus
        if math.isfinite(mean) and abs(missing := mean - means @ weights) > 1e-10 * mean:
            means[-1] = max(means[-1] + missing / weights[-1], values[cuts[held][-1]])
            means *= mean / (means @ weights or 1.0)  # In case the last pool could not take it all.
        return means[weights > 0], weights[weights > 0]

    def _step_of(self, amounts: Floats) -> Integers:
        return np.minimum(self.edges.searchsorted(amounts, side="right"), self.survival.size) - 1

    def _area_above(self, amounts: Floats) -> Floats:
        amounts = np.minimum(amounts, self.end)
        steps = self._step_of(amounts)
        return self._areas_above[steps + 1] + self.survival[steps] * (self.edges[steps + 1] - amounts)

    @cached_property
    def _areas_above(self) -> Floats:
        """Summed from the top, so that the tail keeps its digits."""
        areas = np.zeros_like(self.edges)
        np.cumsum((self.survival * np.diff(self.edges))[::-1], out=areas[-2::-1])
        return areas
