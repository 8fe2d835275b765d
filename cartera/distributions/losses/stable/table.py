"""A costly smooth function at many points, by Chebyshev interpolation in z = asinh x.

Runs of neighbouring points are halved until a polynomial fits each, or until so few points are left that
computing them is as cheap. All the runs of one generation are handled together.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from cartera.core.arrays import Booleans, Floats, Integers

Function = Callable[[Floats], Floats]

_NODES = chebyshev.chebpts1(16)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _NODES.size - 1))
_SHORT_RUN = 2 * _NODES.size
_WIDEST_RUN = 2.0
_UNDERFLOW = 1500
"""A logarithm beyond this is of no probability that a double holds, so only its relative error counts."""


def tabulated(function: Function, points: Floats, tolerance: float = 1e-11) -> Floats:
    """The function, which gives logarithms, at finite points in any order."""
    if points.size <= _SHORT_RUN:
        return function(points)
    if (points[1:] > points[:-1]).all():
        return _of_rising(function, points, tolerance)
    distinct, places = np.unique(points, return_inverse=True)
    return _of_rising(function, distinct, tolerance)[places]


def _of_rising(function: Function, points: Floats, tolerance: float) -> Floats:
    z = np.arcsinh(points)
    starts, stops = np.array([0]), np.array([z.size])
    fitted: list[tuple[Integers, Integers, Floats]] = []
    while (long := stops - starts > _SHORT_RUN).any():
        starts, stops = starts[long], stops[long]
        middles, radii = _spans(z, starts, stops)
        open_ = np.ones(starts.size, dtype=bool)
        if (narrow := np.flatnonzero(2 * radii <= _WIDEST_RUN)).size:
            coefficients, holds = _fit(function, middles[narrow], radii[narrow], tolerance)
            done = narrow[holds]
            fitted.append((starts[done], stops[done], coefficients[:, holds]))
            open_[done] = False
        cuts = np.minimum(np.maximum(z.searchsorted(middles), starts + 1), stops - 1)[open_]
        starts, stops = np.concatenate([starts[open_], cuts]), np.concatenate([cuts, stops[open_]])

    values = np.full(z.size, np.nan)
    if fitted:
        starts, stops, coefficients = (np.concatenate(part, axis=-1) for part in zip(*fitted, strict=True))
        _interpolate(z, starts, stops, coefficients, values)
    left = np.isnan(values)
    values[left] = function(points[left])
    return values


def _spans(z: Floats, starts: Integers, stops: Integers) -> tuple[Floats, Floats]:
    first, last = z[starts], z[stops - 1]
    return (first + last) / 2, np.maximum((last - first) / 2, 5e-324)


def _fit(function: Function, middles: Floats, radii: Floats, tolerance: float) -> tuple[Floats, Booleans]:
    """A column of coefficients for each run, and whether its last three are negligible."""
    values = function(np.sinh(middles + radii * _NODES[:, None]).ravel()).reshape(_NODES.size, -1)
    coefficients = _TO_COEFFICIENTS @ (values - values[0])
    coefficients[0] += values[0]
    sizes = np.abs(values).min(axis=0)
    allowed = tolerance * np.where(sizes > _UNDERFLOW, sizes, 1.0)
    return coefficients, np.isfinite(values).all(axis=0) & (np.abs(coefficients[-3:]).max(axis=0) < allowed)


def _interpolate(z: Floats, starts: Integers, stops: Integers, coefficients: Floats, out: Floats) -> None:
    """Clenshaw's recurrence, on every run at once."""
    counts = stops - starts
    places = np.arange(counts.sum()) + (stops - counts.cumsum()).repeat(counts)
    middles, radii = _spans(z, starts, stops)
    twice = 2 * (z[places] - middles.repeat(counts)) / radii.repeat(counts)
    last, before = np.zeros((2, places.size))
    for row in coefficients[:0:-1]:
        last, before = row.repeat(counts) + twice * last - before, last
    out[places] = coefficients[0].repeat(counts) + twice / 2 * last - before
