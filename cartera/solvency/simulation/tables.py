"""Quantile functions as tables of cubics in a latent variable, checked cell by cell.

A draw that falls outside its table, or in a cell that failed the check, goes to the exact function.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats

TOLERANCE = 1e-7
"""The error allowed in a cell, as a share of the distance from the law's centre plus its spread."""

_RAREST = 1e-9
"""A table reaches to this probability in either tail."""
_CELLS_A_SIDE = 384


class Tails(NamedTuple):
    """A probability and its complement, each to full precision where it is small."""

    lower: Floats
    upper: Floats

    def reflected(self) -> "Tails":
        return Tails(self.upper, self.lower)

    def invert(
        self, quantile: Callable[[Floats], Floats], inverse_survival: Callable[[Floats], Floats]
    ) -> Floats:
        values, low = np.empty(self.lower.shape), self.lower <= self.upper
        for part, inverse, tail in ((low, quantile, self.lower), (~low, inverse_survival, self.upper)):
            if part.any():
                values[part] = inverse(np.maximum(tail[part], 1e-30))  # At 0 the loss would be infinite.
        return values


Latent = Callable[[Floats], Tails]
"""The distribution function of a latent variable that needs the finest cells near 0."""
Exact = Callable[[Tails], Floats]


def symmetric_tails(latent: Floats, smaller: Floats) -> Tails:
    return Tails(np.where(latent < 0, smaller, 1 - smaller), np.where(latent < 0, 1 - smaller, smaller))


class Grid:
    """Cells that widen away from 0: 2^bits of them between each power of 2 of 1 + |y| and the next.

    So the leading bits of the float 1 + |y| are the cell's number, and the others the place within it.
    """

    def __init__(self, latent: Latent) -> None:
        distances = 2.0 ** np.arange(0, 64, 0.125) - 1
        octaves = [
            max(int(np.sum(tail > _RAREST)), 1) / 8
            for tail in (latent(-distances).lower, latent(distances).upper)
        ]
        self.bits = min(max(int(math.log2(_CELLS_A_SIDE / max(octaves))), 5), 7)
        below, above = (self._points(math.ceil(count * 2**self.bits)) for count in octaves)
        self.origin = below.size // 4 + 1
        """The first cell above 0. An empty cell at either end takes all that is out of reach."""
        self.tails = latent(np.concatenate([-below[:0:-1], above]))
        """At the ends and the quarter points of every cell, in rising order."""

    def _points(self, cells: int) -> Floats:
        octave, within = np.divmod(np.arange(4 * cells + 1) / 2 ** (self.bits + 2), 1)
        return 2**octave * (1 + within) - 1

    def cubics(self, exact: Exact, *, centre: float, spread: float, breaks: Floats | None = None) -> Floats:
        """Each cell's coefficients: NaN where the cubic fails, or spans one of the sorted `breaks`."""
        points = np.lib.stride_tricks.sliding_window_view(exact(self.tails), 5)[::4].copy()
        points[: self.origin - 1] = points[: self.origin - 1, ::-1]  # Every cell runs away from 0.
        start = points[:, 0]
        # From differences, so that a flat stretch (an atom of the law) comes back to the last bit.
        first, middle, third, end = (points[:, 1:] - start[:, None]).T
        linear = 8 * first - 8 / 3 * third + end
        square = (40 * third - 56 * first - 16 * end) / 3
        cube = end - linear - square
        error = np.abs(linear / 2 + square / 4 + cube / 8 - middle)  # A cubic through these is worst there.
        rounding = 8 * np.spacing(np.abs(start))
        holds = error <= TOLERANCE * (np.abs(start - centre) + spread) + rounding
        if breaks is not None:
            least, greatest = points.min(axis=1), points.max(axis=1)
            unbroken = np.searchsorted(breaks, least, "left") == np.searchsorted(breaks, greatest, "right")
            holds &= unbroken | (least == greatest)
        table = np.full((len(points) + 2, 4), np.nan)
        table[1:-1][holds] = np.column_stack([start, linear, square, cube])[holds]
        return table


@dataclass(frozen=True)
class Tables:
    """Several functions on one grid."""

    latent: Latent
    exact: Sequence[Exact]
    cubics: Floats
    origin: int
    bits: int

    def __call__(self, draws: Floats) -> Floats:
        """Each row of latent draws through its own function."""
        from cartera.solvency.simulation.kernels import interpolate

        values = np.empty_like(draws)
        for row in interpolate(draws, self.cubics, self.origin, self.bits, values).nonzero()[0].tolist():
            missed = np.isnan(values[row]).nonzero()[0]
            values[row, missed] = self.exact[row](self.latent(draws[row, missed]))
        return values


def of_uniforms(exact: Exact, *, spread: float) -> Callable[[Floats], Floats]:
    """A quantile function whose values lie around 0, made fast for arrays of uniform draws."""

    def odds_tails(odds: Floats) -> Tails:
        return symmetric_tails(odds, 0.5 / (1 + np.abs(odds)))

    grid = Grid(odds_tails)
    cubics = grid.cubics(exact, centre=0.0, spread=spread)
    table = Tables(odds_tails, [exact], cubics[None], grid.origin, grid.bits)

    def quantiles(uniforms: Floats) -> Floats:
        odds = (uniforms - 0.5) / np.minimum(uniforms, 1 - uniforms)
        return table(odds.reshape(1, -1)).reshape(uniforms.shape)

    return quantiles
