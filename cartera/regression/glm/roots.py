"""The root of a falling score, sought outwards from a good guess."""

import math
from collections.abc import Callable

from scipy import optimize


def falling_root(
    score: Callable[[float], float],
    near: float,
    bounds: tuple[float, float],
    *,
    width: float,
    growth: float,
    tolerance: float,
) -> float:
    """Infinite, with the sign of its side, if it lies beyond the bounds.

    The first bracket has this `width`, and each further one is `growth` times as wide.
    """
    sign, end = (1.0, bounds[1]) if score(near) > 0 else (-1.0, bounds[0])
    while near != end:
        far = end if width >= abs(end - near) else near + sign * width
        if sign * score(far) <= 0:
            return float(optimize.brentq(score, near, far, xtol=tolerance))
        near, width = far, growth * width
    return sign * math.inf
