"""Many values of a costly analytic function from a few.

Where points crowd into a cell, the function is computed at fixed anchors and a polynomial gives the rest.
Each polynomial is checked. Where it is not right to about 1e-12, smaller cells are tried, and then the
points are computed directly.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from cartera.core.arrays import Complexes, Floats, Integers
from cartera.distributions.counts.kernels import SMALL_COUNT
from cartera.distributions.counts.quadrature import CHUNK

_TOLERANCE = 1e-12
_DEGREE = 20
_ANCHORS = chebyshev.chebpts1(_DEGREE + 1)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_ANCHORS, _DEGREE))
_CROWD = 2 * _ANCHORS.size
_OCTAVE_PARTS = (1, 4, 16, 64, 1024)
_SQUARE_SIDES = np.pi / 8 / 4.0 ** np.arange(4)


def over_pairs(
    function: Callable[[Floats, Floats], Floats], counts: Floats, exposure: Floats, *, floor: float = 0.0
) -> Floats:
    """function(counts, exposure), interpolated along exposures and then along large counts.

    Errors are relative to the value or to `floor`, whichever is larger.
    """
    if counts.size < _CROWD:
        return function(counts, exposure)

    def along_counts(counts: Floats, exposure: Floats) -> Floats:
        values = np.empty(counts.size)
        large = counts > SMALL_COUNT
        if not large.all():
            values[~large] = function(counts[~large], exposure[~large])
        if large.any():
            shared = exposure[large]
            labels = np.unique(shared, return_inverse=True)[1]
            values[large] = _by_octave(
                lambda rows, k: function(k, shared[rows]), labels, counts[large], floor
            )
        return values

    return _by_octave(lambda rows, t: along_counts(counts[rows], t), counts.astype(np.int64), exposure, floor)


def _by_octave(
    function: Callable[[Integers, Floats], Floats], labels: Integers, points: Floats, floor: float
) -> Floats:
    """function(row, point) for each row. Rows with one label have the same function; points are > 0."""
    values = np.full(points.size, np.nan)
    rest = np.arange(points.size)
    for parts in _OCTAVE_PARTS:
        guesses = _by_interval(function, rest, labels[rest], points[rest], parts, floor)
        if guesses is None:
            break
        values[rest] = guesses
        rest = rest[~np.isfinite(guesses)]
        if not rest.size:
            return values
    values[rest] = function(rest, points[rest])
    return values


def _by_interval(
    function: Callable[[Integers, Floats], Floats],
    rows: Integers,
    labels: Integers,
    points: Floats,
    parts: int,
    floor: float,
) -> Floats | None:
    """Interpolate in each crowded part of an octave. NaN where that fails, and None if no part is crowded."""
    mantissas, octaves = np.frexp(points)
    local, part = np.modf((2 * mantissas - 1) * parts)
    interval = (octaves - octaves.min()) * parts + part.astype(np.int64)
    cells, members, crowded = _crowds(labels * (interval.max() + 1) + interval, _CROWD)
    if not members.size:
        return None
    anchors = np.ldexp(1 + (part[members, None] + (_ANCHORS + 1) / 2) / parts, octaves[members, None] - 1)
    exact = function(np.repeat(rows[members], _ANCHORS.size), anchors.ravel()).reshape(anchors.shape)
    coefficients = _TO_CHEBYSHEV @ exact.T
    errors = np.abs(coefficients[-3:]).max(axis=0) + 1e-15 * np.abs(coefficients[0])
    values = np.full(points.size, np.nan)
    for start in range(0, crowded.size, CHUNK // 2):
        some = crowded[start : start + CHUNK // 2]
        cell = cells[some]
        guess = chebyshev.chebval(2 * local[some] - 1, coefficients.take(cell, axis=1), tensor=False)
        values[some] = np.where(errors[cell] <= _TOLERANCE * np.maximum(np.abs(guess), floor), guess, np.nan)
    return values


def _crowds(keys: Integers, least: int) -> tuple[Integers, Integers, Integers]:
    """Number the cells with `least` rows or more. Gives each row's cell, a row of each, and their rows."""
    if keys.max() > 4 * keys.size:
        keys = np.unique(keys, return_inverse=True)[1]
    is_crowded = np.bincount(keys) >= least
    cells = (np.cumsum(is_crowded) - 1)[keys]
    crowded = np.flatnonzero(is_crowded[keys])
    members = np.empty(np.count_nonzero(is_crowded), dtype=np.int64)
    members[cells[crowded]] = crowded
    return cells, members, crowded


def over_half_plane(function: Callable[[Complexes], Complexes], points: Complexes) -> Complexes:
    """function(ln points), for points off 0 with real parts >= 0; it must be real on the real axis.

    `function` is only asked for imaginary parts from 0 to π/2.
    """
    angles = np.angle(points)
    logs = np.log(np.abs(points)) + 1j * np.minimum(np.abs(angles), np.pi / 2 - 1e-15)
    values = np.full(points.size, np.nan, dtype=complex)
    rest = np.arange(points.size)
    for side in _SQUARE_SIDES:
        if rest.size:
            values[rest] = _by_square(function, logs[rest], side)
            rest = rest[np.isnan(values[rest])]
    if rest.size:
        values[rest] = function(logs[rest])
    return np.where(angles < 0, values.conj(), values)


def _by_square(function: Callable[[Complexes], Complexes], points: Complexes, side: float) -> Complexes:
    """Interpolate from the edge of each crowded square, where the error is largest. NaN where that fails."""
    edge, to_powers = _square_edge()
    across, up = np.floor(points.real / side), np.floor(points.imag / side)
    keys = (across - across.min()) * (up.max() + 1) + up
    cells, members, crowded = _crowds(keys.astype(np.int64), 2 * edge.size)
    values = np.full(points.size, np.nan, dtype=complex)
    if not members.size:
        return values
    centres = (across[members] + 0.5 + 1j * (up[members] + 0.5)) * side
    exact = function((centres[:, None] + edge * side / 2).ravel()).reshape(members.size, edge.size)
    coefficients = to_powers @ exact.T
    errors = np.abs(polynomial.polyval(edge, coefficients) - exact).max(axis=1)
    crowded = crowded[(errors <= _TOLERANCE * np.abs(exact).min(axis=1))[cells[crowded]]]
    for start in range(0, crowded.size, CHUNK // 4):
        rows = crowded[start : start + CHUNK // 4]
        local = (points[rows] - centres[cells[rows]]) * (2 / side)
        values[rows] = polynomial.polyval(local, coefficients.take(cells[rows], axis=1), tensor=False)
    return values


@cache
def _square_edge() -> tuple[Complexes, Complexes]:
    """Anchors round the square with corners ±1 ± i, and the map from values there to a fitted polynomial."""
    edge = np.outer([1, 1j, -1, -1j], 1 + 1j * np.linspace(-1, 1, 10, endpoint=False)).ravel()
    return edge, np.linalg.pinv(np.vander(edge, _DEGREE, increasing=True))
