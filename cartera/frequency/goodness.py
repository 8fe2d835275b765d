"""The policies that a law expects with each number of claims, and Pearson's test of the observed ones."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, logsumexp

from cartera.core.arrays import Floats, Integers
from cartera.core.errors import LimitError
from cartera.distributions.counts import CountLaw
from cartera.frequency.condensing import exposure_rule
from cartera.frequency.portfolio import Portfolio

MAX_PROBABILITIES = 50_000_000
"""Counts times exposures."""
_MOST_IN_FULL = 1_000_000
"""With more probabilities than this, most counts above `_DENSE` are interpolated."""
_DENSE = 64
_BLOCK = 250_000


class Pearson(NamedTuple):
    cell_starts: list[int]
    observed: Floats
    expected: Floats
    statistic: float
    degrees_of_freedom: int
    p_value: float | None


def expected_policies(
    law: CountLaw, portfolio: Portfolio, last: int, checkpoint: Callable[[], None]
) -> Floats:
    """Policies with 0, 1, … `last` claims and, as one more item, with more than that."""
    exposures, weights = exposure_rule(portfolio, last)
    counts = np.arange(last + 1)
    is_thinned = last > _DENSE and exposures.size > 1 and counts.size * exposures.size > _MOST_IN_FULL
    computed = _thinned(last) if is_thinned else counts
    if computed.size * exposures.size > MAX_PROBABILITIES:
        raise LimitError(
            f"Counts up to {last:,} at {exposures.size:,} exposures need more than {MAX_PROBABILITIES:,} "
            "probabilities. Round the exposures to fewer values, or leave out the largest rows."
        )
    logs, beyond = np.full(computed.size, -np.inf), 0.0
    rows = max(1, _BLOCK // computed.size)
    for first in range(0, exposures.size, rows):
        checkpoint()
        block = slice(first, first + rows)
        terms = law.log_probability(computed, exposures[block, None]) + np.log(weights[block, None])
        logs = np.logaddexp(logs, logsumexp(terms, axis=0))
        beyond += float(weights[block] @ np.exp(law.log_at_least(last + 1, exposures[block])))
    if is_thinned:
        from scipy.interpolate import make_interp_spline  # Slow to load, and seldom needed.

        # From half way along the dense counts, so that a spike at zero cannot make the spline ring.
        smooth = make_interp_spline(np.sqrt(computed[_DENSE // 2 :]), logs[_DENSE // 2 :], k=7)
        logs = np.append(logs[:_DENSE], smooth(np.sqrt(counts[_DENSE:])))
    return np.append(np.exp(logs), beyond)


def _thinned(last: int) -> Integers:
    """Six counts to a Poisson standard deviation, within which no Poisson mixture can change abruptly."""
    first_root, last_root = math.sqrt(_DENSE), math.sqrt(last)
    roots = np.linspace(first_root, last_root, 2 + int(12 * (last_root - first_root)))
    return np.union1d(np.arange(_DENSE), np.rint(roots**2).astype(np.int64))


def expected_to_last_cell(
    law: CountLaw,
    portfolio: Portfolio,
    min_expected: float,
    pool_from: int | None,
    checkpoint: Callable[[], None],
) -> tuple[Floats, int]:
    """Expected policies, at least as far as the largest count, and the first count of the last cell."""
    last = max(portfolio.largest, pool_from or 0)
    expected = expected_policies(law, portfolio, last, checkpoint)
    if pool_from is not None or min_expected == 0:
        return expected, last if pool_from is None else pool_from
    # A heavy tail may fill cells without end. All of them are empty, and the test is valid with fewer.
    farthest = last if portfolio.open_from is not None else max(2 * last, 1_000)
    while expected[-1] >= min_expected and last < farthest:
        last = min(last + max(8, last // 2), farthest)
        expected = expected_policies(law, portfolio, last, checkpoint)
    tails = np.cumsum(expected[::-1])[::-1]
    return expected, int(np.count_nonzero(tails[1:-1] >= min_expected))


def pearson(
    observed: Floats, expected: Floats, last_cell: int, min_expected: float, free_parameters: int
) -> Pearson:
    """Pool upwards on the expected numbers. The last cell takes the whole tail, and any unfinished cell."""
    starts, filled = [0], 0.0
    for count, policies in enumerate(expected[:last_cell].tolist()):
        filled += policies
        if filled >= min_expected:
            starts.append(count + 1)
            filled = 0.0
    seen = np.add.reduceat(np.pad(observed, (0, expected.size - observed.size)), starts)
    due = np.add.reduceat(expected, starts)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        statistic = float(np.sum(np.where(seen == 0, due, (seen - due) ** 2 / due)))
    freedom = max(len(starts) - 1 - free_parameters, 0)
    return Pearson(starts, seen, due, statistic, freedom, chdtrc(freedom, statistic) if freedom else None)
