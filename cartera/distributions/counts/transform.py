"""The generating function of a mixed Poisson law that has it only as an integral."""

from collections.abc import Callable

import numpy as np

from cartera.core.arrays import Complexes, Floats
from cartera.distributions.counts.interpolation import over_pairs

_NOTHING = 1e-250


def log_generating_by_parts(
    offset: Complexes,
    exposure: float,
    log_probability: Callable[[Floats, Floats], Floats],
    log_laplace: Callable[[Complexes], Complexes],
) -> Complexes:
    """ln E exp(exposure·offset·Λ). `log_laplace` gives ln E exp(-wΛ) off the real axis.

    On the real axis it is the probability of no claim, which keeps its digits however small it is.
    """
    points = -exposure * (np.minimum(offset.real, 0.0) + 1j * offset.imag)
    values = np.zeros_like(points)
    some = np.abs(points) > _NOTHING
    if (real := some & (points.imag == 0)).any():
        values[real] = over_pairs(log_probability, np.zeros(np.count_nonzero(real)), points.real[real])
    if (rest := some & ~real).any():
        values[rest] = log_laplace(points[rest])
    return values
