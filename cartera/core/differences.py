"""Derivatives by central differences, for log-likelihoods that have no analytic ones."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from cartera.core.arrays import Floats

# The second difference aimed at, relative to the function: it balances rounding against truncation.
_BEND = float(np.sqrt(np.finfo(float).eps))
_MOST_RESIZINGS = 8


def jacobian(function: Callable[[Floats], Floats], point: Floats, steps: Floats) -> Floats:
    """A row for each value of the function and a column for each parameter. A step of 0 gives zeros."""
    columns = [
        (function(point + shift) - function(point - shift)) / (2 * step) if step else 0 * function(point)
        for shift, step in zip(np.diag(steps), steps, strict=True)
    ]
    return np.column_stack(columns)


class Differences:
    """The gradient and Hessian of a function, which is never called outside its bounds.

    Each parameter's step follows the curvature along it, and is carried from one call to the next.
    """

    def __init__(
        self,
        function: Callable[[Floats], float],
        gradient: Callable[[Floats], Floats] | None,
        lower: Floats,
        upper: Floats,
    ) -> None:
        self._function, self._gradient = function, gradient
        self._lower, self._upper = lower, upper
        self._moving = lower < upper
        self._steps = np.where(self._moving, np.minimum(1e-4, (upper - lower) / 4), 0.0)

    def __call__(self, point: Floats) -> tuple[Floats, Floats]:
        for _ in range(_MOST_RESIZINGS):
            steps = self._steps
            centre = np.clip(point, self._lower + steps, self._upper - steps)
            middle = self._at(centre)
            ahead, behind = self._along_axes(centre, steps, middle)
            bends = ahead + behind - 2 * middle
            self._steps = self._resized(steps, bends, centre, middle)
            if np.all((self._steps <= 8 * steps) & (steps <= 8 * self._steps)):
                break
        if self._gradient is not None:
            hessian = jacobian(self._gradient, centre, steps / 16)
            return self._gradient(point), (hessian + hessian.T) / 2
        widths = np.where(self._moving, steps, np.inf)
        hessian = self._cross_bends(centre, steps, bends, middle) / np.outer(widths, widths)
        # Richardson's extrapolation: the bias of a plain difference would move the maximum of a large sample.
        near_ahead, near_behind = self._along_axes(centre, steps / 2, middle)
        gradient = (8 * (near_ahead - near_behind) - (ahead - behind)) / (6 * widths)
        return gradient + hessian @ (point - centre), hessian

    def _at(self, point: Floats) -> float:
        return self._function(np.clip(point, self._lower, self._upper))

    def _along_axes(self, centre: Floats, steps: Floats, middle: float) -> Floats:
        shifts = np.diag(steps)
        return np.array(
            [[self._at(centre + sign * row) if row.any() else middle for row in shifts] for sign in (1, -1)]
        )

    def _resized(self, steps: Floats, bends: Floats, centre: Floats, middle: float) -> Floats:
        factors = np.sqrt(_BEND * max(abs(middle), 1.0) / np.abs(bends))
        factors = np.where(np.isfinite(bends), np.clip(factors, 1e-2, 1e2), 0.1)
        longest = np.minimum(np.maximum(1e-2, 1e-3 * np.abs(centre)), (self._upper - self._lower) / 4)
        return np.where(self._moving, np.minimum(steps * factors, longest), 0.0)

    def _cross_bends(self, centre: Floats, steps: Floats, bends: Floats, middle: float) -> Floats:
        shifts, crossed = np.diag(steps), np.diag(bends)
        for i, j in combinations(np.flatnonzero(self._moving), 2):
            shift = shifts[i] + shifts[j]
            both = self._at(centre + shift) + self._at(centre - shift) - 2 * middle
            crossed[i, j] = crossed[j, i] = (both - bends[i] - bends[j]) / 2
        return crossed
