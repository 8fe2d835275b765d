"""The stable law of scale 1 and location 0, on flat arrays."""

import math

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.distributions.losses.logs import LOG_ROOT_TWO_PI
from cartera.distributions.losses.stable.angles import Side
from cartera.distributions.losses.stable.table import tabulated

NEAR_ONE = 0.1
"""Within this of α = 1, no one lattice suits every point, and the mode is far from the S1 origin."""

_STORED_NODES = 6000
"""On each side. The few beyond them are computed each time."""
_LARGEST = 1e307


class Standard:
    """Points are in S1 if `is_s1`, and else in S0. The integral keeps the given one exact."""

    def __init__(self, alpha: float, skew: float, *, is_s1: bool = False) -> None:
        self._is_normal, self._is_s1 = alpha == 2, is_s1
        self._sides = Side.of(alpha, skew), Side.of(alpha, -skew)
        distance = abs(alpha - 1)
        self._step = 0.25 / max(2, max(alpha, 1) / distance) if distance >= NEAR_ONE else 0.0
        self._lattices = np.zeros((2, _STORED_NODES if self._step else 0, 5))

    def log_density(self, points: Floats) -> Floats:
        if self._is_normal:
            return -(points**2) / 4 - (LOG_ROOT_TWO_PI + math.log(2) / 2)
        return tabulated(self._exact_log_density, points.clip(-_LARGEST, _LARGEST))

    def log_odds(self, points: Floats) -> Floats:
        """ln(F/S), from which either tail follows with all its digits."""
        if self._is_normal:
            return special.log_ndtr(points / math.sqrt(2)) - special.log_ndtr(-points / math.sqrt(2))
        return tabulated(lambda nodes: self._integrate(nodes)[2], points.clip(-_LARGEST, _LARGEST))

    def lifted_log_density(self, points: Floats) -> Floats:
        """ln f without the exponent by which a light tail falls, for a caller who has that in closed form."""
        return self._integrate(points.clip(-_LARGEST, _LARGEST))[1]

    def sample(self, generator: np.random.Generator, size: int) -> Floats:
        if self._is_normal:
            return generator.normal(0, math.sqrt(2), size)
        from cartera.distributions.losses.stable.kernel import draw

        draws = generator.standard_exponential(size)
        draw(self._sides, self._is_s1, generator.random(size), generator.logistic(size=size), draws)
        return draws

    def _exact_log_density(self, points: Floats) -> Floats:
        floors, lifted, _ = self._integrate(points)
        return lifted - floors

    def _integrate(self, points: Floats) -> Floats:
        from cartera.distributions.losses.stable.kernel import evaluate

        origin, figures = self._sides[0].origin, np.empty((3, points.size))
        in_s0, in_s1 = (points - origin, points) if self._is_s1 else (points, points + origin)
        evaluate(self._sides, in_s0, in_s1, self._step, self._lattices, figures)
        return figures
