"""Importance sampling for an elliptical copula: a mixture of the copula itself and tilted copies of it.

A total is large because many risks are high together, or because one is very high. One shift serves the first
way, and a shift for each risk the second. With the first alone, the second way is met seldom and at a great
weight, and the standard errors come out too small.
"""

import math
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.solvency.simulation.dependence import Elliptical, Shocks

UNTILTED = 1 / 8
"""The share of scenarios drawn from the copula itself. No weight exceeds its inverse."""
_ALONE = 1 / 4
"""The share in which one risk is raised. A fifth of it is spread evenly, for risks that a pilot overlooks."""


class Tilt(NamedTuple):
    shifts: Floats
    """A row for each tilted component, added to the normal variables."""
    shares: Floats
    """Of the scenarios, for each component."""
    scale: float
    """Multiplies the chi-square variable in all of them."""

    @classmethod
    def towards(cls, copula: Elliptical, shocks: Shocks, excesses: Floats, weights: Floats) -> "Tilt":
        """From scenarios of the tail: their shocks, each risk's loss over its mean, and their weights."""
        weights, risks = weights / weights.sum(), len(excesses)
        directions = np.eye(risks) if copula.factor is None else copula.factor
        leaders = excesses.argmax(axis=0)
        heights = np.einsum("sk,ks->s", directions[leaders], shocks.normals)
        leads, prior = np.bincount(leaders, weights, risks), 1 / weights.size
        jumps = (np.bincount(leaders, weights * heights, risks) + prior * (weights @ heights)) / (
            leads + prior
        )
        return cls(
            np.vstack([jumps[:, None] * directions, shocks.normals @ weights]),
            np.append(_ALONE * (0.8 * leads + 0.2 / risks), 1 - UNTILTED - _ALONE),
            float(shocks.mixing @ weights),
        )


class Mixture:
    """A tilt dealt out over `count` scenarios: each component takes a block, after the untilted one."""

    def __init__(self, tilt: Tilt, count: int, df: float | None) -> None:
        self._starts = np.rint(count * np.cumsum([UNTILTED, *tilt.shares])).astype(int)
        sizes = np.diff(self._starts)
        self._starts = np.append(self._starts[:-1][sizes > 0], count)
        self._shifts, self._scale, self._df = tilt.shifts[sizes > 0], tilt.scale, df
        self._untilted = self._starts[0] / count
        self._factors = sizes[sizes > 0] / count * np.exp(-np.square(self._shifts).sum(axis=1) / 2)

    def apply(self, shocks: Shocks, done: int) -> Floats:
        """Tilt the shocks of the scenarios that follow the first `done`. Returns their weights."""
        starts = np.clip(self._starts - done, 0, shocks.mixing.size)
        for block in np.diff(starts).nonzero()[0]:
            shocks.normals[:, starts[block] : starts[block + 1]] += self._shifts[block, :, None]
        shocks.mixing[starts[0] :] *= self._scale
        logs = self._shifts @ shocks.normals
        ratios = self._factors @ np.exp(logs, out=logs)
        if self._df is not None:
            ratios *= np.exp(-self._df / 2 * (math.log(self._scale) + shocks.mixing * (1 / self._scale - 1)))
        return 1 / (self._untilted + ratios)
