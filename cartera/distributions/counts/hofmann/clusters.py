"""Hofmann laws of shape above 1: Λ is a Poisson number of gamma variables, so all is a sum over that number.

Only the terms round the peak are taken, and of a wide peak only every so many, so the work is bounded.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from cartera.core.arrays import Floats, Integers
from cartera.distributions.counts.base import MixingNodes
from cartera.distributions.counts.hofmann.tweedie import Tweedie
from cartera.distributions.counts.kernels import (
    draw_poisson,
    exp_remainder,
    log_gamma_of_log,
    log_negative_binomial_term,
    log_poisson_term,
)
from cartera.distributions.counts.nodes import DEPTH, Mixing, discrete_nodes
from cartera.distributions.counts.quadrature import first_beyond, log_concave_integral, solve_increasing
from cartera.distributions.counts.tails import log_negative_binomial_tail

_SMOOTH_FROM = 7.0
"""From this standard deviation a sum over whole numbers equals the integral."""
_LARGEST_PLACE = 300.0
_NODES_PER_SPREAD = 24
SEPARATE_FROM = 5000.0
"""Past this shape each cluster is so narrow that one grid for all of them would be mostly gaps."""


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
    size, rate = law.shape - 1, law.cluster_rate
    # Far out the density is its leading exponential, and the number of clusters would overflow.
    held = np.minimum(places, _LARGEST_PLACE)

    def log_term(rows: Integers, clusters: Floats, excess: Floats) -> Floats:
        share = np.where(clusters > rate / 2, np.log1p(excess / rate), np.log(clusters / rate))
        return log_gamma_of_log(held[rows] - share, clusters * size)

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


def nodes_by_cluster(law: Tweedie) -> MixingNodes:
    """A short Gauss rule for each number of clusters; for every so many, if their Poisson law is wide."""
    size, rate = law.shape - 1, law.cluster_rate
    spread = math.sqrt(rate)
    if spread < 2 * _NODES_PER_SPREAD:
        clusters = np.arange(max(math.floor(rate - 14 * spread), 1), rate + 14 * spread + 60)
        excess, order = clusters - rate, 8 if rate < 50 else 3
    else:
        excess = np.arange(-14 * _NODES_PER_SPREAD, 14 * _NODES_PER_SPREAD + 1) * spread / _NODES_PER_SPREAD
        clusters, order = rate + excess, 3
    # A gamma variable of so large a shape is a point, to the last bit.
    normal, shares = hermegauss(order if size < 1e40 else 1)
    shapes = size * clusters[:, None]
    places = normal / np.sqrt(shapes)
    shares = shares * np.exp(normal**2 / 2 - shapes * exp_remainder(places))
    chances = np.exp(log_poisson_term(clusters, rate, excess))
    weights = shares * (chances / shares.sum(axis=1) * -math.expm1(-rate) / chances.sum())[:, None]
    frequencies = law.mean / rate * clusters[:, None] * np.exp(places)
    return discrete_nodes(np.append(0.0, frequencies), np.append(math.exp(-rate), weights))


def sample(law: Tweedie, generator: np.random.Generator, size: int) -> Floats:
    clusters = draw_poisson(generator, np.full(size, law.cluster_rate))
    return generator.gamma(clusters * (law.shape - 1), law.scale)
