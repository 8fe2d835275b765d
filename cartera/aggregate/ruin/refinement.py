"""Halve a lattice's step until its figures settle, and share lattices between capitals of like size."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats, Integers

MOST_POINTS = 2**22
_GROUP_RATIO = 8.0


class Estimates(NamedTuple):
    values: Floats
    errors: Floats
    """How far each value moved at the last halving of the step."""


def extrapolate(levels: Iterable[Floats], tolerance: Callable[[Floats], Floats | float]) -> Estimates:
    """The limit of figures from three or more lattices, each with half the step of the one before.

    Their errors go with the square of the step, which Richardson's rule takes out. NaN stays NaN.
    """
    remaining = iter(levels)
    coarse = next(remaining)
    values, errors = np.full_like(coarse, np.inf), np.full_like(coarse, np.inf)
    for level, fine in enumerate(remaining):
        improved = fine + (fine - coarse) / 3
        coarse, values, errors = fine, improved, np.abs(improved - values)
        if level and not (errors > tolerance(values)).any():
            break
    return Estimates(values, errors)


def in_groups(reaches: Floats, solve: Callable[[Integers], tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """Two figures for each row, from `solve` on rows whose positive reaches are within a factor of 8.

    `solve` may leave NaN for rows that need a shorter lattice. The farthest row is never tried again.
    """
    first, second = np.full((2, reaches.size), np.nan)
    pending = np.ones(reaches.size, dtype=bool)
    while pending.any():
        farthest = reaches[pending].max()
        rows = np.flatnonzero(pending & (reaches >= farthest / _GROUP_RATIO))
        first[rows], second[rows] = solve(rows)
        pending[rows] = np.isnan(first[rows] + second[rows]) & (reaches[rows] < farthest)
    return first, second
