"""Cumulant functions ln E e^(tY) of a payment and ln E e^(tS) of a compound sum, with two derivatives.

Whether one is infinite is decided from the laws' tails. A figure that overflows a double is infinite too.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize

from cartera.aggregate.count import Count
from cartera.aggregate.payment import Payment
from cartera.aggregate.tilted_integrals import log_tilted_integrals
from cartera.distributions.counts.tilting import INFINITE, Tilted, mix_tilted

_AT_THE_POLE = 1e-13
"""So close to the end of its domain, relatively, a cumulant function is decided by the rounding of t."""
_LOG_HALF = math.log(0.5)


@np.errstate(all="ignore")
def payment_cumulants(payment: Payment, t: float) -> Tilted:
    """ln E e^(tY), and the mean and variance of Y weighted by e^(tY). So E Y·e^(tY) is e^value·mean."""
    least, greatest = payment.support
    if t == 0:
        return Tilted(0.0, *payment.moments()[:2])
    if least == greatest:
        return Tilted(t * least, least, 0.0)
    if t >= payment.exponential_order * (1 - _AT_THE_POLE):
        return INFINITE
    if payment.law.is_discrete:
        losses, probabilities = payment.law.atoms()
        amounts = payment.ramp(losses)
        return mix_tilted(probabilities, t * amounts, amounts)
    excess = _from_survival(payment, t)
    if not excess.value > _LOG_HALF:
        excess = _from_cdf(payment, t)
    return Tilted(t * least + excess.value, least + excess.mean, excess.variance)


def compound_cumulants(count: Count, payment: Payment, t: float) -> Tilted:
    """C(t) = ln E e^(tS), C′(t) and C″(t)."""
    if t > 0 and payment.support[1] > 0 and count.law.exponential_order(count.exposure) == 0:
        return INFINITE
    claim = payment_cumulants(payment, t)
    one_policy = count.law.cumulant_function(claim.value, count.exposure).of(claim)
    return Tilted(*(count.policies * part for part in one_policy))


def compound_exponential_order(count: Count, payment: Payment) -> float:
    """The supremum of the t for which C(t) is finite: 0 if the count or the payment has a heavy tail."""
    if payment.mean == 0:
        return math.inf
    pole, most = payment.exponential_order, count.law.exponential_order(count.exposure)
    if pole == 0 or most == 0:
        return 0.0
    if most == math.inf:
        return pole
    # By Jensen's inequality the payment's cumulant function reaches `most` by most/mean.
    return rising_root(lambda t: payment_cumulants(payment, t).value - most, min(most / payment.mean, pole))


def rising_root(function: Callable[[float], float], high: float) -> float:
    """The root in (0, high] of a rising function that is negative near 0, and may be infinite further up.

    It is `high` if the function is not positive there.
    """
    if function(high) <= 0:
        return high
    low = high / 2
    while low > 0 and function(low) > 0:
        low, high = low / 4, low
    return float(optimize.brentq(lambda t: math.atan(function(t)), low, high, xtol=1e-300, rtol=1e-14))


def _from_survival(payment: Payment, t: float) -> Tilted:
    """Of Y less its least value, by E g(Y) = g(0) + ∫ g′·S. It keeps the digits of a small t."""
    logs = log_tilted_integrals(payment, t, payment.law.log_survival)
    value = np.logaddexp(0.0, logs[0] + math.log(t)) if t > 0 else np.log1p(t * np.exp(logs[0]))
    if value == math.inf:
        return INFINITE
    plain, first, second = np.exp(logs - value)
    return _tilted(value, plain + t * first, 2 * first + t * second)


def _from_cdf(payment: Payment, t: float) -> Tilted:
    """The same for t < 0, by E g(Y) = g(top) - ∫ g′·F. It keeps the digits of a small E e^(tY)."""
    logs = log_tilted_integrals(payment, t, payment.law.log_cdf)
    top = min(payment.support[1] - payment.support[0], 1e100)
    value = np.logaddexp(t * top, logs[0] + math.log(-t))
    plain, first, second = np.exp(logs - value)
    at_top = np.exp(t * top - value) * top
    return _tilted(value, at_top - plain - t * first, at_top * top - 2 * first - t * second)


def _tilted(value: float, mean: float, mean_square: float) -> Tilted:
    return Tilted(float(value), max(float(mean), 0.0), max(float(mean_square - mean * mean), 0.0))
