"""Claim counts as distinct (claims, exposure) pairs with weights: what every calculation here works on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from cartera.core.arrays import Floats, Integers
from cartera.distributions.counts import CountLaw
from cartera.distributions.law import Moments

_ROUNDING = 16 * float(np.finfo(float).eps)


@dataclass(frozen=True)
class Portfolio:
    """Pairs ascend by claims, then by exposure. Every weight is positive."""

    claims: Integers
    exposures: Floats
    weights: Floats
    open_from: int | None = None
    """The count, if any, that stands for "this many or more"."""

    @classmethod
    def of_counts(cls, counts: Floats, *, last_is_open: bool = False) -> Self:
        claims = np.flatnonzero(counts)
        return cls(claims, np.ones(claims.size), counts[claims], counts.size - 1 if last_is_open else None)

    @classmethod
    def of_rows(cls, claims: Floats, exposures: Floats, weights: Floats) -> Self:
        rows = pl.DataFrame({"claims": claims.astype(np.int64), "exposure": exposures, "weight": weights})
        pairs = rows.group_by("claims", "exposure").sum().filter(pl.col("weight") > 0)
        pairs = pairs.sort("claims", "exposure")
        return cls(pairs["claims"].to_numpy(), pairs["exposure"].to_numpy(), pairs["weight"].to_numpy())

    @cached_property
    def policies(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def total_claims(self) -> float:
        return float(self.weights @ self.claims)

    @cached_property
    def total_exposure(self) -> float:
        return float(np.sum(self.weights * self.exposures))

    @property
    def mean(self) -> float:
        """Claims for one unit of exposure."""
        return self.total_claims / self.total_exposure

    @property
    def largest(self) -> int:
        return int(self.claims[-1]) if self.open_from is None else self.open_from

    @cached_property
    def observed(self) -> Floats:
        """Policies with 0, 1, … `largest` claims."""
        return np.bincount(self.claims, self.weights, self.largest + 1).astype(float)

    @cached_property
    def has_equal_exposures(self) -> bool:
        return bool(self.exposures.min() == self.exposures.max())

    @property
    def is_censored(self) -> bool:
        """Whether there are policies in an open cell. They are then the last pair."""
        return bool(self.claims[-1] == self.open_from)

    def frequency_moments(self, order: int) -> Floats:
        """Estimates of E[(Λ / mean)^j] for j = 0 … order, from the factorial moments of the counts."""
        longest = self.exposures.max()
        falling, powers, moments = self.weights, self.weights, [1.0]
        for j in range(order):
            falling = falling * (self.claims - j) / (self.mean * longest)
            powers = powers * self.exposures / longest
            moments.append(falling.sum() / powers.sum())
        return np.array(moments)

    @cached_property
    def mixing_moments(self) -> Moments:
        """The cumulants of Λ. Its variance is negative for counts that vary less than Poisson ones."""
        _, _, second, third = self.frequency_moments(3).tolist()
        spread = _sum(second, -1)
        return Moments(self.mean, self.mean**2 * spread, self.mean**3 * _sum(third, -3 * second, 2))

    @property
    def moments(self) -> Moments:
        """Of the count for one unit of exposure."""
        mean, variance, third = self.mixing_moments
        if np.all(self.exposures == 1):  # The same figures, without the cancellation.
            deviations = self.claims - mean
            return Moments(mean, *(float(self.weights @ deviations**j) / self.policies for j in (2, 3)))
        return Moments(mean, _sum(mean, variance), mean + 3 * variance + third)

    def log_likelihoods(self, law: CountLaw) -> Floats:
        """Of one policy of each pair."""
        terms = law.log_probability(self.claims, self.exposures)
        if self.is_censored:
            terms = np.append(terms[:-1], law.log_at_least(self.claims[-1:], self.exposures[-1:]))
        return terms

    def log_likelihood(self, law: CountLaw) -> float:
        return float(np.sum(self.weights * self.log_likelihoods(law)))


def _sum(*terms: float) -> float:
    """Zero where only rounding is left, because its sign would decide between families."""
    total = sum(terms)
    return total if abs(total) > _ROUNDING * max(map(abs, terms)) else 0.0
