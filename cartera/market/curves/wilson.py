"""Products with Wilson's kernel, H(t, u) = α·min - exp(-α·max)·sinh(α·min), without forming it.

On either side of t = u it is a sum of products of a function of t and one of u. So running sums over the
dates do the work of a matrix of times by dates.
"""

import numpy as np
from scipy.linalg.lapack import dtbtrs

from cartera.core.arrays import Floats


def damped_sinh(low: Floats, high: Floats | float) -> Floats:
    """exp(-high)·sinh(low), without overflow."""
    return -np.exp(low - high) * np.expm1(-2 * low) / 2


def wilson_product(speed: float, times: Floats, dates: Floats, amounts: Floats) -> Floats:
    """Σ H(time, date)·amount, for each time and each row of `amounts`. The dates rise."""
    at, on = speed * times, speed * dates
    # Dates with no amount at 0 and at infinity put every time between two.
    edges, padded = np.concatenate([[0], on, [np.inf]]), np.pad(amounts, ((0, 0), (1, 1)))
    decays, last = np.exp(-np.diff(edges)), on.searchsorted(at, side="right")

    earlier, back = padded[:, :-1], edges[:-1]
    plain = (earlier * back).cumsum(axis=1)[:, last]
    faded = _fading_sums(earlier * damped_sinh(back, back), decays[:-1])[:, last]
    total = plain - np.exp(edges[last] - at) * faded

    later, first = padded[:, :0:-1], len(dates) - last
    plain, faded = later.cumsum(axis=1)[:, first], _fading_sums(later, decays[:0:-1])[:, first]
    return total + (at * plain - damped_sinh(at, edges[last + 1]) * faded)


def _fading_sums(terms: Floats, decays: Floats) -> Floats:
    """Along each row, s[i] = terms[i] + decays[i - 1]·s[i - 1]. It is a bidiagonal system."""
    band = np.array([np.ones(len(decays) + 1), np.append(-decays, 0)])
    return dtbtrs(band, terms.T, uplo="L", diag="U")[0].T
