"""Hofmann laws of shape above 1: Λ is a Poisson number of gamma variables, so all is a sum over that number.

Only the terms round the peak are taken, and of a wide peak only every so many, so the work is bounded.
"""

import math
from collections.abc import Callable

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.distributions.counts.hofmann.tweedie import Tweedie
from cartera.distributions.counts.kernels import (
    draw_poisson,
    exp_remainder,
    log_negative_binomial_term,
    log_poisson_term,
)
from cartera.distributions.counts.nodes import DEPTH, Mixing
from cartera.distributions.counts.quadrature import first_beyond, log_concave_integral, solve_increasing
from cartera.distributions.counts.tails import log_negative_binomial_tail

_SMOOTH_FROM = 7.0
"""From this standard deviation a sum over whole numbers equals the integral."""
_LARGEST_PLACE = 300.0


def log_probability(law: Tweedie, counts: Floats, exposure: Floats) -> Floats:
    """For counts > 0."""
    size, scale = law.shape - 1, law.scale * exposure

    def log_term(rows: Integers, clusters: Floats, _: Floats) -> Floats:
        return log_negative_binomial_term(counts[rows], clusters * size, scale[rows])

    peak = _peak(law, counts, scale)
    return _log_sum(law, log_term, peak, _sharpness(law, counts, peak), cost=3)


def log_at_least(law: Tweedie, counts: Floats, exposure: Floats) -> Floats:
    size, scale = law.shape - 1, law.scale * exposure

    def log_term(rows: Integers, clusters: Floats, _: Floats) -> Floats:
        return log_negative_binomial_tail(counts[rows], clusters * size, scale[rows])

    peak = np.maximum(_peak(law, counts, scale), 0.0)
    return _log_sum(law, log_term, peak, _sharpness(law, counts, peak), cost=10)


def log_density_of_log(law: Tweedie, places: Floats) -> Floats:
    """Of ln(Λ/mean)."""
    size, total = law.shape - 1, law.mean / law.scale
    # Far out the density is its leading exponential, and the number of clusters would overflow.
    held = np.minimum(places, _LARGEST_PLACE)
    scaled, surplus = total * np.exp(held), total * np.expm1(held)

    def log_term(rows: Integers, clusters: Floats, excess: Floats) -> Floats:
        shape = clusters * size
        term = log_poisson_term(shape, scaled[rows], excess * size - surplus[rows])
        return np.log(shape) + np.where(held[rows] > -_LARGEST_PLACE, term, log_tiny(shape, rows))

    def log_tiny(shape: Floats, rows: Integers) -> Floats:
        return log_poisson_term(shape, shape, 0.0) - shape * exp_remainder(held[rows] + np.log(total / shape))

    values = _log_sum(law, log_term, held * size / law.shape, np.full(places.size, size), cost=3)
    return np.where(places > held, -law.rate_function(places), values)


def _peak(law: Tweedie, counts: Floats, scale: Floats) -> Floats:
    """ln(clusters/cluster_rate) at the number of clusters that best explains the counts."""
    size = law.shape - 1
    per_shape, log_base = counts * law.scale / law.mean, np.log1p(scale)

    def slope(rows: Integers, place: Floats) -> tuple[Floats, Floats]:
        ratio = per_shape[rows] * np.exp(-place)
        return place + size * (log_base[rows] - np.log1p(ratio)), 1 + size * ratio / (1 + ratio)

    matching = np.log(per_shape / scale)
    return solve_increasing(slope, matching / 2, np.minimum(matching, 0), np.maximum(matching, 0))


def _sharpness(law: Tweedie, counts: Floats, peak: Floats) -> Floats:
    """The curvature that the counts add to the log Poisson weights, as a multiple of their own."""
    size = law.shape - 1
    return size * counts / (law.cluster_rate * np.exp(peak) * size + counts)


def _log_sum(
    law: Tweedie,
    log_term: Callable[[Integers, Floats, Floats], Floats],
    peak: Floats,
    sharpness: Floats,
    cost: int,
) -> Floats:
    """ln Σ Poisson(clusters)·term over clusters >= 1. A term also gets clusters - cluster_rate, exactly."""
    rate = law.cluster_rate
    centre = rate * np.exp(peak)
    spread = np.sqrt(centre / (1 + sharpness))
    smooth = spread > _SMOOTH_FROM
    centre = np.where(smooth, centre, np.maximum(np.rint(centre), 1.0))
    excess = np.where(smooth, rate * np.expm1(peak), centre - rate)

    def log_integrand(rows: Integers, shift: Floats) -> Floats:
        clusters, beyond = centre[rows] + shift, excess[rows] + shift
        some = np.maximum(clusters, 1.0)
        logs = log_poisson_term(some, rate, beyond) + log_term(rows, some, beyond)
        return np.where(clusters >= 1, logs, -np.inf)

    return log_concave_integral(log_integrand, np.where(smooth, spread / 2, 1.0), cost=cost)


def mixing(law: Tweedie) -> Mixing:
    size, rate = law.shape - 1, law.cluster_rate
    low, high = first_beyond(law.rate_function, DEPTH)
    # However unlikely a cluster is, there is room for one, and nothing lies below the least that one gives.
    one_low, one_high = first_beyond(lambda places: size * exp_remainder(places), DEPTH)
    low, high = max(low, one_low - math.log(rate)), max(high, one_high - math.log(rate) if rate < 1 else 0)
    # Each number of clusters is a bump of its own until the gamma variables blur them together.
    fewest, most = rate * math.exp(low), min(rate * math.exp(high), 3 * size)
    longest_step = 0.7 / math.sqrt(most * size) if fewest < 3 * size else math.inf
    return Mixing(
        lambda places: log_density_of_log(law, places),
        law.mean,
        low,
        high,
        law.variation,
        longest_step=longest_step,
        zero_mass=math.exp(-rate),
    )


def sample(law: Tweedie, generator: np.random.Generator, size: int) -> Floats:
    clusters = draw_poisson(generator, np.full(size, law.cluster_rate))
    return generator.gamma(clusters * (law.shape - 1), law.scale)
