"""The beta-binomial law by its mean rate and its contagion r: Beta(mean·s, (1 - mean)·s), s = 1/r - 1."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from cartera.core.arrays import Floats
from cartera.core.likelihood import as_good, maximise
from cartera.distributions.counts.kernels import log_binomial_term

_LOGIT_BOUND = float(-logit(1e-9))
_SCAN = np.linspace(-_LOGIT_BOUND, 3, 25)
_BLOCK = 2**15
_NEGLIGIBLE = -90.0
"""A log probability that adds nothing to the least tail, 1e-16, even over a thousand million counts."""
_TIE = 1e-11


class Fitted(NamedTuple):
    mean: float
    contagion: float
    log_likelihood: float
    converged: bool


@np.errstate(all="ignore")
def log_probability(lapses: Floats, policies: Floats | float, mean: float, contagion: float) -> Floats:
    """At any real counts. A contagion of 0 is the binomial."""
    stays, excess = policies - lapses, lapses - policies * mean
    if contagion == 0:
        return _log_binomial(lapses, stays, mean, 1 - mean, excess)
    # Bayes' rule at the posterior mean: likelihood × prior / posterior. Each is a binomial term near its
    # mode, so nothing cancels, whereas log-gammas of 1/r lose six digits or more.
    size = (1 - contagion) / contagion
    a, b, total = np.full_like(lapses, mean * size), np.full_like(lapses, (1 - mean) * size), size + policies
    rate, rest, shift = (a + lapses) / total, (b + stays) / total, excess * size / total
    likelihood, prior, posterior = _log_binomial(
        np.array([lapses, a, a + lapses]),
        np.array([stays, b, b + stays]),
        rate,
        rest,
        np.array([shift, -shift, 0 * shift]),
    )
    return likelihood + prior - posterior + np.log(a * (1 - mean) / (rate * (b + stays)))


def _log_binomial(
    hits: Floats, misses: Floats, p: Floats | float, q: Floats | float, excess: Floats
) -> Floats:
    inner = log_binomial_term(hits, misses, p, q, excess)
    if hits.all() and misses.all():
        return inner
    log_p, log_q = np.where(q < 0.5, np.log1p(-q), np.log(p)), np.where(p < 0.5, np.log1p(-p), np.log(q))
    return np.where(hits == 0, misses * log_q, np.where(misses == 0, hits * log_p, inner))


def fit(
    lapses: Floats, policies: Floats, mean: float, contagion: float, checkpoint: Callable[[], None]
) -> Fitted:
    """By maximum likelihood, from the moment estimates. Some policies must have lapsed, and some stayed."""

    def log_likelihood(point: Floats) -> float:
        return float(log_probability(lapses, policies, *expit(point)).sum())

    starts = [logit([mean, np.clip(contagion, 1e-9, 0.9)])]
    # The surface is flat near r = 0, and periods of very different sizes can give it a second summit.
    scanned = max((np.array([starts[0][0], value]) for value in _SCAN), key=log_likelihood)
    if abs(scanned[1] - starts[0][1]) > 1:
        starts.append(scanned)
    bound = np.array([np.inf, _LOGIT_BOUND])
    best = maximise(log_likelihood, starts, lower=-bound, upper=bound, checkpoint=checkpoint)
    pooled = float(lapses.sum() / policies.sum())
    binomial = float(log_probability(lapses, policies, pooled, 0).sum())
    if as_good(binomial, best.log_likelihood):
        return Fitted(pooled, 0.0, binomial, converged=True)
    mean, contagion = map(float, expit(best.point))
    return Fitted(mean, contagion, best.log_likelihood, best.converged)


def quantiles(
    policies: int, mean: float, contagion: float, level: float, progress: Callable[[float], None]
) -> tuple[int, int]:
    """The least counts whose distribution function reaches 1 - level, and level.

    The counts are taken in blocks, so memory does not grow with the portfolio. Each tail is added up from
    its own end, which keeps its digits at any level.
    """
    firsts = np.arange(0, policies + 1, _BLOCK, dtype=float)
    lasts = np.minimum(firsts + _BLOCK - 1, policies)
    opening, closing = (log_probability(ends, policies, mean, contagion) for ends in (firsts, lasts))
    odds = contagion / (1 - contagion)

    def block(index: int) -> Floats:
        counts = np.arange(firsts[index], lasts[index])
        others = policies - counts - 1
        steps = (others + 1) * (mean + counts * odds) / ((counts + 1) * (1 - mean + others * odds))
        return np.exp(opening[index] + np.append(0.0, np.log(steps).cumsum()))

    # With one peak at most, a block with negligible ends holds either nothing or all, and then the mean.
    matters = np.maximum(opening, closing) > _NEGLIGIBLE
    matters[math.floor(policies * mean) // _BLOCK] = True
    masses, wanted = np.zeros(len(firsts)), np.flatnonzero(matters)
    for done, index in enumerate(wanted):
        progress(done / len(wanted))
        masses[index] = block(int(index)).sum()
    tail = (1 - level) * masses.sum()

    low, left = _reaching(masses, tail * (1 - _TIE))
    down = low * _BLOCK + _reaching(block(low), left)[0]
    from_top, left = _reaching(masses[::-1], tail * (1 + _TIE))
    high = len(masses) - 1 - from_top
    return down, int(lasts[high]) - _reaching(block(high)[::-1], left)[0]


def _reaching(masses: Floats, target: float) -> tuple[int, float]:
    """The first place at which the running sum reaches the target, and what was still lacking before it."""
    sums = masses.cumsum()
    place = min(int(np.searchsorted(sums, target)), len(sums) - 1)
    return place, target - (sums[place - 1] if place else 0.0)
