"""The frequencies of a Hofmann law of shape a < 1: a stable law of index b = 1 - a, tempered.

Density and sampler rest on Zolotarev's function of an angle in (0, π), here scaled to be 1 at 0:

    B = (sinc bφ / sinc φ)^(b/a) · sinc aφ / sinc φ

With y = a·cluster_rate·(Λ/mean)^(-b/a), the density of ln(Λ/mean) is
exp(-rate_function)·b/(aπ)·∫ y·B·exp(-y·(B - 1)) dφ, in which nothing cancels however narrow the law is.
"""

import math

import numpy as np
from scipy import special

from cartera.core.arrays import Floats, Integers
from cartera.distributions.counts.hofmann.tweedie import Tweedie
from cartera.distributions.counts.kernels import polynomial
from cartera.distributions.counts.nodes import DEPTH, Mixing
from cartera.distributions.counts.quadrature import (
    NEGLIGIBLE,
    check_terms,
    first_beyond,
    log_trapezoid,
    solve_increasing,
)

_STEP = 0.25
_LARGEST_PLACE = 300.0
_ORDERS = np.arange(1, 13)
_LOG_SINC_SERIES = special.zeta(2.0 * _ORDERS) / _ORDERS / np.pi ** (2 * _ORDERS)
_SERIES_BELOW = 0.6


def _log_sinc_ratio(share: float, rest: float, angle: Floats, supplement: Floats) -> tuple[Floats, Floats]:
    """ln(sinc(share·angle)/sinc angle) and its derivative; rest = 1 - share and supplement = π - angle."""
    log_share = math.log1p(-rest) if rest < 0.5 else math.log(share)
    sine = np.sin(np.minimum(angle, supplement))
    sin_share = np.sin(np.minimum(share * angle, supplement + rest * angle))
    if rest < 0.5:
        sin_rest = np.sin(rest * angle)
        value = np.log1p(-2 * np.sin(rest * angle / 2) ** 2 - sin_rest * np.cos(angle) / sine) - log_share
        slope = (sin_rest / sine - rest * np.cos(share * angle)) / sin_share
    else:
        value = np.log(sin_share / (share * sine))
        slope = share * np.cos(share * angle) / sin_share - np.cos(angle) / sine
    series = -_LOG_SINC_SERIES * np.expm1(2 * _ORDERS * log_share)
    small = angle < _SERIES_BELOW
    value[small] = angle[small] ** 2 * polynomial(angle[small] ** 2, tuple(series))
    slope[small] = angle[small] * polynomial(angle[small] ** 2, tuple(2 * _ORDERS * series))
    return value, slope


def _log_zolotarev(shape: float, angle: Floats, supplement: Floats) -> tuple[Floats, Floats]:
    """ln B and its derivative."""
    index = 1 - shape
    first, first_slope = _log_sinc_ratio(index, shape, angle, supplement)
    second, second_slope = _log_sinc_ratio(shape, index, angle, supplement)
    return index / shape * first + second, index / shape * first_slope + second_slope


def _log_measure(shape: float, levels: Floats) -> Floats:
    """ln(B·dφ/d level) where ln(B - 1) = level. In this variable the integrand has no narrow peak."""

    def level_at(log_odds: Floats) -> tuple[Floats, Floats, Floats]:
        angle, supplement = np.pi * special.expit(log_odds), np.pi * special.expit(-log_odds)
        value, slope = _log_zolotarev(shape, angle, supplement)
        share = -np.expm1(-value)
        return value + np.log(share), slope / share, angle * supplement / np.pi

    def miss(rows: Integers, log_odds: Floats) -> tuple[Floats, Floats]:
        level, slope, stretch = level_at(log_odds)
        return level - levels[rows], slope * stretch

    table = np.sinh(np.linspace(-6.3, 6.8, 1000))
    log_odds = solve_increasing(miss, np.interp(levels, level_at(table)[0], table), table[0], table[-1])
    return np.logaddexp(0, levels) - np.log(level_at(log_odds)[1])


def log_density_of_log(law: Tweedie, places: Floats) -> Floats:
    """Of ln(Λ/mean)."""
    shape, index = law.shape, 1 - law.shape
    # Where these caps bite, the rate function is above 1e90 and hides the integral.
    log_y = math.log(shape * law.cluster_rate) - index / shape * np.minimum(places, _LARGEST_PLACE)
    log_y = np.minimum(log_y, _LARGEST_PLACE)
    # The integrand falls from its cliff at rate b or faster, and at rate 1/2 once the angle is small.
    reach = (NEGLIGIBLE + 2 * np.log1p(np.abs(log_y)) - math.log(index)) / index
    bottom = np.minimum(-log_y, math.log(index)) - 2 * NEGLIGIBLE
    first = np.floor(np.where(-log_y > reach, -log_y - reach, bottom) / _STEP)
    last = np.ceil((4 - log_y) / _STEP)
    lattice = _union_of_ranges(first, last)
    measure = _log_measure(shape, lattice * _STEP)
    starts = np.searchsorted(lattice, first) - first

    def log_integrand(rows: Integers, nodes: Floats) -> Floats:
        return measure[(starts[rows] + nodes).astype(np.intp)] - np.exp(log_y[rows] + nodes * _STEP)

    integral = log_trapezoid(log_integrand, first, last, np.ones(places.size))
    return integral + log_y + math.log(_STEP * index / (shape * np.pi)) - law.rate_function(places)


def _union_of_ranges(first: Floats, last: Floats) -> Floats:
    """The whole numbers that lie in any of the closed ranges, ascending."""
    order = np.argsort(first)
    ends = np.maximum.accumulate(last[order]) + 1
    starts = np.maximum(first[order], np.append(-np.inf, ends[:-1]))
    lengths = (ends - starts).astype(np.int64)
    check_terms(50 * lengths.sum())
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())


def mixing(law: Tweedie) -> Mixing:
    low, high = first_beyond(law.rate_function, DEPTH)
    # At a small shape the density starts with a cliff of this width, and has a long tail.
    cliff = law.shape / (1 - law.shape)
    centre = cliff * min(math.log(law.shape * law.cluster_rate), 0.0) if cliff < 0.5 else 0.0
    width = min(law.variation, cliff)
    return Mixing(lambda places: log_density_of_log(law, places), law.mean, low, high, width, centre)


def sample(law: Tweedie, generator: np.random.Generator, size: int) -> Floats:
    """Exact draws by rejection, at a cost that is bounded over all parameters."""
    propose = _propose_stable if law.cluster_rate < 2 else _propose_tempered
    places = np.empty(size)
    done = 0
    while done < size:
        proposed, log_chance = propose(law, generator, min(2 * (size - done) + 100, 2**16))
        kept = proposed[generator.standard_exponential(proposed.size) > -log_chance][: size - done]
        places[done : done + kept.size] = kept
        done += kept.size
    return law.mean * np.exp(places)


def _propose_stable(law: Tweedie, generator: np.random.Generator, size: int) -> tuple[Floats, Floats]:
    """Kanter's (1975) stable draws, with the log chance of keeping each."""
    angle = generator.uniform(0, np.pi, size)
    log_b = _log_zolotarev(law.shape, angle, np.pi - angle)[0]
    log_y = np.log(generator.standard_exponential(size)) - log_b
    places = law.shape / (1 - law.shape) * (math.log(law.shape * law.cluster_rate) - log_y)
    return places, -law.mean / law.scale * np.exp(places)


def _propose_tempered(law: Tweedie, generator: np.random.Generator, size: int) -> tuple[Floats, Floats]:
    """With H = B^a, the angle and s = ln(Λ/(mean·H)) are nearly independent (after Devroye, 2009).

    Their joint density is H·exp(-cluster_rate·(H - 1) - s·b/a - H·rate_function(s)), and ln H >= abφ²/2.
    """
    shape, index, rate = law.shape, 1 - law.shape, law.cluster_rate
    precision = (rate - 1) * shape * index
    sharp = precision > 0.2
    angle = np.abs(generator.normal(0, precision**-0.5, size)) if sharp else generator.uniform(0, np.pi, size)
    angle = angle[angle < np.pi]
    log_h = shape * _log_zolotarev(shape, angle, np.pi - angle)[0]
    shifts, log_chance = _propose_shift(law, generator, angle.size)
    log_chance += log_h - np.expm1(log_h) * (rate + law.rate_function(shifts))
    return log_h + shifts, log_chance + sharp * precision * angle**2 / 2


def _propose_shift(law: Tweedie, generator: np.random.Generator, size: int) -> tuple[Floats, Floats]:
    """For the log-concave density exp(-s·b/a - rate_function(s)): a flat top with exponential tails."""
    ratio, total = (1 - law.shape) / law.shape, law.mean / law.scale

    def depth(shifts: Floats) -> Floats:
        return ratio * shifts + law.rate_function(shifts)

    def slope(_: Integers, shifts: Floats) -> tuple[Floats, Floats]:
        value = ratio + total * (np.expm1(shifts) - np.expm1(-ratio * shifts))
        return value, total * (np.exp(shifts) + ratio * np.exp(-ratio * shifts))

    lowest = -math.log(2 + ratio / total) / ratio
    mode = solve_increasing(slope, np.zeros(1), lowest, 0.0, tolerance=1e-6 * min(law.variation, 1 / ratio))
    left, right = first_beyond(lambda gaps: depth(mode + gaps) - depth(mode), 1.0)
    # In units of the distance to either point, the density is below 1 up to 1 and below e^-x beyond.
    in_tail = generator.random(size) * (1 + math.e) < 1
    distance = np.where(in_tail, 1 + generator.standard_exponential(size), generator.random(size))
    shifts = mode + distance * np.where(generator.random(size) * (right - left) < right, right, left)
    return shifts, depth(mode) - depth(shifts) + in_tail * distance
