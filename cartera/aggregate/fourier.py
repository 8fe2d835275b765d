"""Power series through the fast Fourier transform, and with them the law of a compound sum on a lattice."""

from functools import lru_cache

import numpy as np
from scipy import fft

from cartera.aggregate.count import Count
from cartera.core.arrays import Complexes, Floats
from cartera.core.context import Context

_TILT = 20.0
"""Terms that wrap round are damped by e^-20, and rounding at the last term kept is magnified by e^10."""
_NEGLIGIBLE = -40.0
_CHUNK = 2**13
_MOST_REMEMBERED = 2**17


class Circle:
    """The points z_k = exp(-(20 + 2πik)/(2·size)), k = 0 to size: enough for `size` terms of a series."""

    def __init__(self, size: int) -> None:
        self.size = size
        decay = _TILT / (2 * size)
        self._damping = np.exp(-decay * np.arange(size))
        sines = np.sin(np.pi / (2 * size) * np.arange(size + 1))  # Of half the angle; reversed, the cosines.
        self.z_minus_one = np.empty(size + 1, dtype=complex)
        self.z_minus_one.real = np.expm1(-decay) - 2 * np.exp(-decay) * sines**2
        self.z_minus_one.imag = -2 * np.exp(-decay) * sines * sines[::-1]

    def transform(self, terms: Floats) -> Complexes:
        """Σ terms_j·z^j at each point, for `size` terms."""
        padded = np.zeros(2 * self.size)
        np.multiply(terms, self._damping, out=padded[: self.size])
        return fft.rfft(padded)

    def invert(self, values: Complexes) -> Floats:
        """The first `size` terms of the series with these values."""
        return fft.irfft(values, 2 * self.size)[: self.size] / self._damping

    def log_power(self, exponent: int) -> Complexes:
        """ln z^exponent, with the angle reduced in whole numbers."""
        length = 2 * self.size
        turns = np.arange(self.size + 1) * (exponent % length) % length
        return -_TILT * exponent / length - 2j * np.pi / length * turns


_remembered_circle = lru_cache(maxsize=8)(Circle)


def compound_survival(count: Count, claim_survival: Floats, context: Context, first: int = 0) -> Floats:
    """P(S > j steps) from j = `first` on, for as many j as the claim has in its `lattice_survival`.

    S must be all but sure to reach `first`. The survival function is inverted, not the masses, so what wraps
    round is under 3e-9 of each figure, however small. Rounding leaves noise of about 1e-12, of either sign.
    """
    size = claim_survival.size
    circle = _remembered_circle(size) if size <= _MOST_REMEMBERED else Circle(size)
    values = circle.transform(claim_survival)
    shift = circle.log_power(first) if first else None
    for start in range(0, values.size, _CHUNK):
        part = slice(start, start + _CHUNK)
        logs = count.log_generating(circle.z_minus_one[part] * values[part])
        if shift is not None:
            logs -= shift[part]
        values[part] = np.expm1(logs, out=np.full_like(logs, -1), where=logs.real > _NEGLIGIBLE)
        values[part] /= circle.z_minus_one[part]
        context.checkpoint()
    return circle.invert(values)
