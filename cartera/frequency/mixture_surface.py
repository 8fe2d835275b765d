"""The log-likelihood of a finite Poisson mixture, with its derivatives and its EM step.

Means are in units of the portfolio's frequency. Weights need not add up to 1: the log-likelihood is less
n·(Σ weights − 1), which makes them do so at the maximum, and leaves only the bounds weight ≥ 0 and mean ≥ 0.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaln

from cartera.core.arrays import Floats
from cartera.frequency.portfolio import Portfolio

_LARGEST_EXPONENT = 200.0
_BLOCK = 250_000


class Mixture(NamedTuple):
    weights: Floats
    means: Floats

    @classmethod
    def at(cls, point: Floats) -> "Mixture":
        return cls(point[: point.size // 2], point[point.size // 2 :])

    @property
    def point(self) -> Floats:
        return np.concatenate(self)


class Surface:
    def __init__(self, portfolio: Portfolio) -> None:
        self.portfolio = portfolio
        self.expected_claims = portfolio.mean * portfolio.exposures
        self.rates = portfolio.claims / self.expected_claims
        # Derivatives of a Poisson probability are differences of those of one and two claims fewer.
        self._counts = portfolio.claims - np.arange(3.0)[:, None]
        self._constants = self._counts * np.log(self.expected_claims) - gammaln(
            np.maximum(self._counts + 1, 0)
        )

    @property
    def highest_mean(self) -> float:
        """No component gains by going beyond it; past an open cell, that is where the cell is certain."""
        return float(2 * self.rates.max() + 50 / self.expected_claims.max())

    def log_likelihood(self, point: Floats) -> float:
        mixture = Mixture.at(point)
        mixed = _log_mixed(mixture.weights, self._logs(mixture.means))
        penalty = self.portfolio.policies * (mixture.weights.sum() - 1)
        return float(np.sum(self.portfolio.weights * mixed) - penalty)

    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        (weights, means), policies, size = Mixture.at(point), self.portfolio.weights, point.size // 2
        logs = [self._logs(means, fewer) for fewer in range(3)]
        own, one, two = np.exp(np.minimum(logs - _log_mixed(weights, logs[0]), _LARGEST_EXPONENT))
        slopes = (one - own) * self.expected_claims
        bends = (two - 2 * one + own) * self.expected_claims**2
        scores = np.vstack([own, weights[:, None] * slopes])
        gradient, hessian = scores @ policies, -(scores * policies) @ scores.T
        gradient[:size] -= self.portfolio.policies
        crossed = np.diag(slopes @ policies)
        hessian[:size, size:] += crossed
        hessian[size:, :size] += crossed
        hessian[size:, size:] += np.diag(weights * (bends @ policies))
        return gradient, hessian

    def em_step(self, mixture: Mixture) -> Mixture:
        """An open cell counts at its lowest value, which is near enough for a start."""
        logs = self._logs(mixture.means) + np.log(mixture.weights)[:, None]
        shares = np.exp(logs - logs.max(axis=0))
        shares *= self.portfolio.weights / shares.sum(axis=0)
        means = shares @ self.portfolio.claims / np.maximum(shares @ self.expected_claims, 1e-300)
        return Mixture(shares.sum(axis=1) / self.portfolio.policies, means)

    def log_gains(self, mixture: Mixture, candidates: Floats) -> Floats:
        """ln(1 + D/n), where D is the slope of the log-likelihood as weight moves to each candidate mean."""
        mixed = _log_mixed(mixture.weights, self._logs(mixture.means))
        shares = self.portfolio.weights / self.portfolio.policies
        blocks = np.array_split(candidates, min(1 + candidates.size * mixed.size // _BLOCK, candidates.size))
        return np.concatenate([_log_mixed(shares, (self._logs(block) - mixed).T) for block in blocks])

    def _logs(self, means: Floats, fewer: int = 0) -> Floats:
        """ln P(claims − fewer): a row for each mean, a column for each pair."""
        means, counts = np.maximum(means, 1e-300)[:, None], self._counts[fewer]
        logs = np.log(means) * counts - means * self.expected_claims + self._constants[fewer]
        if self.portfolio.is_censored:
            tail = gammainc(counts[-1], means[:, 0] * self.expected_claims[-1]) if counts[-1] > 0 else 1.0
            logs[:, -1] = np.maximum(np.log(tail), logs[:, -1])  # Its first term, if the tail underflows.
        return logs


def _log_mixed(weights: Floats, logs: Floats) -> Floats:
    """ln Σ weight·exp(log) down the rows. SciPy's `logsumexp` takes many times longer on small arrays."""
    terms = logs + np.log(weights)[:, None]
    top = terms.max(axis=0)
    return top + np.log(np.exp(terms - top).sum(axis=0))
