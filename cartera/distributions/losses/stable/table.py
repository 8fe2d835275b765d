"""A costly smooth function at many points, by Chebyshev interpolation in z = asinh x.

Runs of neighbouring points are halved until a polynomial fits each, or until so few points are left that
computing them is as cheap. All the runs of one generation are handled together.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from cartera.core.arrays import Booleans, Floats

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
    from cartera.distributions.losses.stable.kernel import interpolate

    z, values = np.arcsinh(points), np.full(points.size, np.nan)
    starts, stops = np.array([0]), np.array([z.size])
    while (long := stops - starts > _SHORT_RUN).any():
        starts, stops = starts[long], stops[long]
        first, last = z[starts], z[stops - 1]
        middles, radii = (first + last) / 2, np.maximum((last - first) / 2, 5e-324)
        open_ = np.ones(starts.size, dtype=bool)
        if (narrow := np.flatnonzero(2 * radii <= _WIDEST_RUN)).size:
            coefficients, holds = _fit(function, middles[narrow], radii[narrow], tolerance)
            done = narrow[holds]
            interpolate(z, starts[done], stops[done], middles[done], radii[done], coefficients[holds], values)
            open_[done] = False
        cuts = np.minimum(np.maximum(z.searchsorted(middles), starts + 1), stops - 1)[open_]
        starts, stops = np.concatenate([starts[open_], cuts]), np.concatenate([cuts, stops[open_]])
    left = np.isnan(values)
    values[left] = function(points[left])
    return values


@np.errstate(invalid="ignore", over="ignore")
def _fit(function: Function, middles: Floats, radii: Floats, tolerance: float) -> tuple[Floats, Booleans]:
    """A row of coefficients for each run, and whether its last three are negligible."""
    nodes = np.sinh(middles[:, None] + radii[:, None] * _NODES)
    values = function(nodes.ravel()).reshape(nodes.shape)
    coefficients = (values - values[:, :1]) @ _TO_COEFFICIENTS.T
    coefficients[:, 0] += values[:, 0]
    sizes = np.abs(values).min(axis=1)
    allowed = tolerance * np.where(sizes > _UNDERFLOW, sizes, 1.0)
    return coefficients, np.isfinite(values).all(axis=1) & (
        np.abs(coefficients[:, -3:]).max(axis=1) < allowed
    )
