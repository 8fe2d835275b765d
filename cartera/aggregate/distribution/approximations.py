"""Classical approximations to the law of a compound sum. NaN stands for a figure that is undefined."""

import math

import numpy as np
from scipy import special

from cartera.aggregate.cumulants import compound_cumulants, compound_exponential_order
from cartera.aggregate.distribution.compound import Compound
from cartera.aggregate.distribution.result import Approximation, Approximations, CdfApproximation
from cartera.core.arrays import Floats
from cartera.core.context import Context

_MOST_STEPS = 80


def approximate(total: Compound, probabilities: Floats, points: Floats, context: Context) -> Approximations:
    mean, sd = total.moments.mean, total.sd if 0 < total.sd < math.inf else math.nan
    skewness = total.moments.skewness
    skewness = math.nan if skewness is None else skewness
    scores = (points - mean) / sd

    def in_money(cdf: Floats, quantile_scores: Floats) -> Approximation:
        return Approximation(cdf=cdf.tolist(), value_at_risk=(mean + sd * quantile_scores).tolist())

    return Approximations(
        normal=in_money(special.ndtr(scores), special.ndtri(probabilities)),
        normal_power=in_money(*normal_power(scores, probabilities, skewness)),
        shifted_gamma=in_money(*shifted_gamma(scores, probabilities, skewness)),
        edgeworth=CdfApproximation(cdf=edgeworth(scores, skewness).tolist()),
        esscher=CdfApproximation(cdf=list(esscher(total, points, context))),
    )


def normal_power(scores: Floats, probabilities: Floats, skewness: float) -> tuple[Floats, Floats]:
    """The cdf and the quantiles of z = y + g(y² - 1)/6, on the branch where z rises with the normal y."""
    root = np.sqrt(1 + skewness * (skewness + 6 * scores) / 9)
    normal = special.ndtri(probabilities)
    quantiles = np.where(skewness * normal > -3, normal + skewness * (normal**2 - 1) / 6, np.nan)
    return special.ndtr((2 * scores + skewness / 3) / (1 + root)), quantiles


def shifted_gamma(scores: Floats, probabilities: Floats, skewness: float) -> tuple[Floats, Floats]:
    root = 2 / skewness if skewness > 1e-8 else math.nan
    cdf = special.gammainc(root**2, np.maximum(root * (root + scores), 0))
    return cdf, special.gammaincinv(root**2, probabilities) / root - root


def edgeworth(scores: Floats, skewness: float) -> Floats:
    density = np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)
    return special.ndtr(scores) - skewness * (scores**2 - 1) * density / 6


def esscher(total: Compound, points: Floats, context: Context) -> list[float]:
    if not (points.size and 0 < total.sd < math.inf):
        return [math.nan] * points.size
    order = compound_exponential_order(total.count, total.payment)
    return [_esscher_cdf(total, point, order, context) for point in points.tolist()]


def _esscher_cdf(total: Compound, point: float, order: float, context: Context) -> float:
    """Newton's method on ln C′(t) = ln(point), kept within a bracket."""
    mean, variance, _ = total.moments
    low, high = (-math.inf, 0.0) if point < mean else (0.0, order)
    if point == mean or point == 0 or low == high:
        return 0.5 if point == mean else math.nan
    t = value = 0.0
    for _ in range(_MOST_STEPS):
        context.checkpoint()
        usable = 0 < mean < math.inf and 0 < variance < math.inf
        t = t + math.log(point / mean) * mean / variance if usable else math.nan
        if not low < t < high:
            t = (low + high) / 2
        if not abs(t) * total.payment.mean < 1e12:
            break
        value, mean, variance = compound_cumulants(total.count, total.payment, t)
        if variance < math.inf and abs(mean - point) < 1e-8 * math.sqrt(variance) + 1e-14 * point:
            tail = math.exp(min(value - t * point, 0.0)) * special.erfcx(abs(t) * math.sqrt(variance / 2)) / 2
            return float(tail if t < 0 else 1 - tail)
        low, high = (t, high) if mean < point else (low, t)
    return math.nan
