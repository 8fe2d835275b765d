"""The law of a pair of counts: a finite mixture of bivariate Poissons.

Within a component y1 = N1 + N3 and y2 = N2 + N3, for independent Poisson counts N. Zero inflation is a
component whose three rates are 0.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from cartera.core.arrays import Booleans, Floats

MOST_COUNT = 10_000

NIL = -1e30
"""The logarithm of a rate or share of exactly 0. It is finite, so that a count of 0 times it is 0."""

_NEGLIGIBLE = -600.0
"""The logarithm of a term over the largest in its sum. Smaller ones change nothing, and underflow slowly."""


class Split(NamedTuple):
    """By row: the probability of a pair under one component, and what the pair says of N3."""

    log_probability: Floats
    common_mean: Floats
    common_variance: Floats


class Pairs:
    """Observed pairs, with every way to split them into N1, N2 and N3 laid end to end."""

    def __init__(self, counts: Floats) -> None:
        self.counts = counts
        self._log_factorials = special.gammaln(counts + 1).sum(axis=0)
        # Most policies lack a claim on one cover or both, and so have N3 = 0 and nothing to sum.
        self._both = np.flatnonzero(counts.min(axis=0) > 0)
        self._ways = counts[:, self._both].min(axis=0).astype(np.int64) + 1
        self._first = np.cumsum(self._ways) - self._ways
        common = np.arange(self._ways.sum()) - self._spread(self._first)
        self._parts = np.vstack([self._spread(counts[:, self._both]) - common, common])
        self._log_part_factorials = special.gammaln(self._parts + 1).sum(axis=0)

    def split(self, log_rates: Floats) -> Split:
        """`log_rates` has a line for each of N1, N2 and N3."""
        logs = (self.counts * log_rates[:2]).sum(axis=0) - self._log_factorials
        mean, variance = np.zeros((2, len(logs)))
        terms = -self._log_part_factorials
        for part, log_rate in zip(self._parts, log_rates, strict=True):
            terms += part * self._spread(log_rate[self._both])
        peaks = np.maximum.reduceat(terms, self._first)
        terms = np.exp(np.maximum(terms - self._spread(peaks), _NEGLIGIBLE))
        totals = np.add.reduceat(terms, self._first)
        logs[self._both] = peaks + np.log(totals)
        mean[self._both] = np.add.reduceat(terms * self._parts[2], self._first) / totals
        squares = (self._parts[2] - self._spread(mean[self._both])) ** 2
        variance[self._both] = np.add.reduceat(terms * squares, self._first) / totals
        return Split(logs - np.exp(log_rates).sum(axis=0), mean, variance)

    def _spread(self, values: np.ndarray) -> np.ndarray:
        return np.repeat(values, self._ways, axis=-1)


class Posterior(NamedTuple):
    log_probability: Floats
    """Of each row's pair."""
    memberships: Floats
    """By component and row, given the pair."""
    splits: list[Split]

    @property
    def is_possible(self) -> Booleans:
        """False for a pair that could only arise from a rate of 0."""
        return self.log_probability > NIL / 2


class Moments(NamedTuple):
    mean_1: Floats
    mean_2: Floats
    variance_1: Floats
    variance_2: Floats
    covariance: Floats


class JointLaw:
    """A law for each row. `log_rates` is by component, N1 to N3, and row; `logits` by component and row."""

    def __init__(self, log_rates: Floats, logits: Floats) -> None:
        self.log_rates = log_rates
        log_total, self.shares = _normalised(logits)
        self._log_shares = logits - log_total

    @cached_property
    def rates(self) -> Floats:
        return np.exp(self.log_rates)

    @property
    def component_means(self) -> Floats:
        """By component, cover and row."""
        return self.rates[:, :2] + self.rates[:, 2:]

    def posterior(self, pairs: Pairs) -> Posterior:
        splits = [pairs.split(log_rates) for log_rates in self.log_rates]
        joint = self._log_shares + [split.log_probability for split in splits]
        return Posterior(*_normalised(joint), splits)

    def moments(self) -> Moments:
        """Variances are summed about the mean, so that no digits cancel."""
        within = self.component_means.swapaxes(0, 1)
        mean_1, mean_2 = map(self._average, within)
        gap_1, gap_2 = within[0] - mean_1, within[1] - mean_2
        return Moments(
            mean_1,
            mean_2,
            variance_1=mean_1 + self._average(gap_1 * gap_1),
            variance_2=mean_2 + self._average(gap_2 * gap_2),
            covariance=self._average(self.rates[:, 2] + gap_1 * gap_2),
        )

    def probability_no_claim(self) -> Floats:
        return self._average(np.exp(-self.rates.sum(axis=1)))

    def expected_table(self, weights: Floats, last: int) -> Floats:
        """The expected number of rows with each pair of counts, where `last` means that many or more."""
        table = np.zeros((last + 1, last + 1))
        for share, rates in zip(self.shares, self.rates, strict=True):
            (exact_1, tail_1), (exact_2, tail_2), (exact_3, tail_3) = (_poisson(rate, last) for rate in rates)
            for common, chance in enumerate([*exact_3, tail_3[last]]):
                first = np.vstack([exact_1[: last - common], tail_1[last - common]])
                second = np.vstack([exact_2[: last - common], tail_2[last - common]])
                table[common:, common:] += (first * (weights * share * chance)) @ second.T
        return table

    def _average(self, by_component: Floats) -> Floats:
        average: Floats = (self.shares * by_component).sum(axis=0)
        return average


def cost_moments(
    counts: Moments, costs: tuple[float, float], cvs: tuple[float, float]
) -> tuple[Floats, Floats]:
    """The mean and variance of a policy's total cost, for claim amounts independent of all else."""
    (cost_1, cost_2), (cv_1, cv_2) = costs, cvs
    variance = (
        cost_1**2 * (counts.variance_1 + cv_1**2 * counts.mean_1)
        + cost_2**2 * (counts.variance_2 + cv_2**2 * counts.mean_2)
        + 2 * cost_1 * cost_2 * counts.covariance
    )
    return cost_1 * counts.mean_1 + cost_2 * counts.mean_2, variance


def _normalised(logs: Floats) -> tuple[Floats, Floats]:
    """The logarithm of the sum of exponentials along the first axis, and each one's share of it."""
    peak = logs.max(axis=0)
    terms = np.exp(logs - peak)
    total = terms.sum(axis=0)
    return peak + np.log(total), terms / total


def _poisson(rate: Floats, last: int) -> tuple[Floats, Floats]:
    """P(N = k) for k below `last`, and P(N >= k) for k up to it."""
    exact = np.cumprod([np.exp(-rate), *(rate / count for count in range(1, last))], axis=0)
    return exact, np.cumsum([special.pdtrc(last - 1, rate), *exact[::-1]], axis=0)[::-1]
