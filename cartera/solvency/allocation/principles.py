"""The principles of allocation. Each gives the units' capital, or None where it would divide by zero."""

import math
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.solvency.allocation.portfolio import Portfolio, memberships


class Sampled(NamedTuple):
    capital: Floats
    std_errors: Floats


def in_proportion(portfolio: Portfolio, keys: Floats) -> Floats | None:
    if abs(keys.sum()) <= portfolio.rounding:
        return None
    return portfolio.total * (keys / keys.sum())


def by_covariance(portfolio: Portfolio) -> Floats | None:
    betas = portfolio.betas()
    if betas is None:
        return None
    means = portfolio.means * portfolio.counts_mean
    return means + (portfolio.total - means.sum()) * betas


def exact_shapley(coalitions: Floats) -> Floats:
    """From the capital of every coalition, in the order of `memberships`."""
    units = len(coalitions).bit_length() - 1
    members = memberships(units)
    sizes = members.sum(axis=1).astype(int)
    weights = np.array([1 / (units * math.comb(units - 1, size)) for size in range(units)])
    capital = np.empty(units)
    for unit in range(units):
        others = np.flatnonzero(members[:, unit] == 0)
        capital[unit] = weights[sizes[others]] @ (coalitions[others + 2**unit] - coalitions[others])
    return capital


def sampled_shapley(
    portfolio: Portfolio, pairs: int, generator: np.random.Generator, context: Context
) -> Sampled:
    """From random orderings and their reverses. A pair is one observation: its halves are not independent."""
    units = len(portfolio.standalone)
    increments = np.zeros((pairs, units))
    for pair in range(pairs):
        order = generator.permutation(units)
        for way in (order, order[::-1]):
            increments[pair, way] += np.diff(portfolio.along(way), prepend=0.0) / 2
        context.progress((pair + 1) / pairs)
    return Sampled(increments.mean(axis=0), increments.std(axis=0, ddof=1) / math.sqrt(pairs))


def worst_coalition(capital: Floats, coalitions: Floats) -> tuple[list[int], float]:
    """The coalition, short of the whole, that pays most beyond its own capital; and that excess."""
    members = memberships(len(capital))[1:-1]
    excesses = members @ capital - coalitions[1:-1]
    worst = int(excesses.argmax())
    return np.flatnonzero(members[worst]).tolist(), float(excesses[worst])
