"""ln P(N >= count), for counts >= 1, of the Poisson, binomial and negative binomial laws.

SciPy's incomplete gamma and beta functions serve the body. In the far tail, where they underflow or stop
short, the tail is the first probability times a continued fraction.
"""

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.core.errors import NumericalError
from cartera.distributions.counts.kernels import Numbers, log_negative_binomial_term, log_poisson_term

_UNDERFLOW = 1e-200
_MOST_STEPS = 1000
_SHORT_SUM = 40


def log_poisson_tail(counts: Floats, mean: Floats) -> Floats:
    counts, mean = np.broadcast_arrays(counts, mean)
    tail = special.gammainc(counts, mean)
    values = np.log(tail)
    # Beyond 4.5 standard deviations SciPy sums a series that it cuts off too early for large counts.
    if (far := (tail < _UNDERFLOW) | (counts - mean > 4 * np.sqrt(counts))).any():
        counts, mean = counts[far], mean[far]
        values[far] = log_poisson_term(counts, mean, counts - mean) + _log_fraction(counts, mean, 0.0)
    return values


def log_negative_binomial_tail(counts: Floats, size: Numbers, scale: Numbers) -> Floats:
    """The mean is size·scale."""
    counts, sizes, scales = np.broadcast_arrays(counts, size, scale)
    values = np.empty(counts.shape)
    if (poisson := (sizes > 1e25 * counts) & (scales < 1e-20)).any():
        values[poisson] = log_poisson_tail(counts[poisson], (sizes * scales)[poisson])
    counts, sizes, scales = counts[~poisson], sizes[~poisson], scales[~poisson]
    stop = 1 / (1 + scales)
    log_first = log_negative_binomial_term(counts, sizes, scales)
    values[~poisson] = log_incomplete_beta(counts, sizes, scales * stop, stop, log_first)
    return values


def log_incomplete_beta(a: Floats, b: Floats, x: Floats, rest: Floats, log_first: Floats) -> Floats:
    """ln I_x(a, b), given rest = 1 - x and log_first = ln(x^a·rest^b/(a·B(a, b)))."""
    tail = np.empty(a.shape)
    # The complementary function is much slower, and needed only where the rounding of x would show.
    low = (x < 0.5) | ((a < 1e3) & (rest > 1e-3))
    tail[low] = special.betainc(a[low], b[low], x[low])
    tail[~low] = special.betaincc(b[~low], a[~low], rest[~low])
    values = np.log(tail)
    # Here SciPy may raise a rounded 1 - x to the power b, which costs b·1e-16. The complement is a short sum.
    if (short := (a <= _SHORT_SUM) & (b > 1e3) & ((a + b) * x > a)).any():
        values[short] = np.log1p(-_head(a[short], b[short], x[short], log_first[short]))
    if (far := ~(tail > _UNDERFLOW)).any():
        values[far] = log_first[far] + _log_fraction(a[far], (b * x)[far], x[far])
    return values


def _head(a: Floats, b: Floats, x: Floats, log_first: Floats) -> Floats:
    """1 - I_x(a, b) for a whole a: the negative binomial terms below a, each from the one above it."""
    total, logs = np.zeros_like(a), log_first.copy()
    for count in range(int(a.max()), 0, -1):
        rows = a >= count
        logs[rows] += np.log(count / ((b[rows] + count - 1) * x[rows]))
        total[rows] += np.exp(logs[rows])
    return total


def _log_fraction(a: Floats, bx: Floats, x: Numbers) -> Floats:
    """The continued fraction of I_x(a, b), by Lentz's method. With x = 0 it is the incomplete gamma's."""
    upper = np.ones_like(a)
    lower = 1 / (1 - (a * x + bx) / (a + 1))
    fraction = lower.copy()
    unsettled = np.ones(a.shape, dtype=bool)
    for step in range(1, _MOST_STEPS):
        even = step * (bx - step * x) / ((a + 2 * step - 1) * (a + 2 * step))
        odd = -(a + step) * ((a + step) * x + bx) / ((a + 2 * step) * (a + 2 * step + 1))
        for term in even, odd:
            lower = 1 / (1 + term * lower)
            upper = 1 + term / upper
            change = np.where(unsettled, upper * lower, 1.0)
            fraction *= change
        # The odd step cancels as far as the fraction is large, and so cannot settle any closer.
        unsettled &= np.abs(change - 1) > 1e-15 * np.maximum(fraction, 1)
        if not unsettled.any():
            return np.log(fraction)
    raise NumericalError("A tail probability did not converge at parameters this extreme.")
