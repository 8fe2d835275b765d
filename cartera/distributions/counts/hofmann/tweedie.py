"""What all Hofmann laws share: the Laplace transform, and the probabilities of small counts."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from cartera.core.arrays import Complexes, Floats, Integers
from cartera.distributions.counts.kernels import LOG_FACTORIALS, Numbers, exp_remainder
from cartera.distributions.counts.quadrature import CHUNK


class Tweedie(NamedTuple):
    """E exp(-sΛ) = exp(-θ(s)), with θ(s) = mean·((1 + scale·s)^(1-shape) - 1)/(scale·(1 - shape))."""

    mean: float
    scale: float
    shape: float

    @property
    def cluster_rate(self) -> float:
        """mean/(scale·|1 - shape|). Above shape 1, Λ is a sum of this many gamma variables on average."""
        return self.mean / (self.scale * abs(1 - self.shape))

    def exponent(self, log_base: Numbers) -> Floats:
        """θ(s), given ln(1 + scale·s)."""
        return self.mean / self.scale * log_base * special.exprel((1 - self.shape) * log_base)

    def complex_exponent(self, log_base: Complexes) -> Complexes:
        power = 1 - self.shape
        return self.mean / self.scale * (special.expm1(power * log_base) / power if power else log_base)

    def rate_function(self, places: Floats) -> Floats:
        """The exponent of Chernoff's bound on Λ beyond mean·e^places."""
        ratio = (self.shape - 1) / self.shape
        if ratio > 0.5:
            # Written otherwise, the two terms below would cancel as the shape grows.
            slow = places / self.shape
            terms = np.exp(ratio * places) * ratio * exp_remainder(slow)
            terms += np.exp(ratio * places) * exp_remainder(-ratio * places) / self.shape
            return self.mean / self.scale * terms / ratio
        bend = exp_remainder(ratio * places) / ratio if ratio else 0.0
        return self.mean / self.scale * (exp_remainder(places) - bend)

    def log_small_counts(self, counts: Floats, exposure: Floats) -> Floats:
        """ln P(N = counts), up to `SMALL_COUNT`.

        P(k)/P(0) is a polynomial of degree k whose positive coefficients depend on the shape alone. So one
        triangle of them serves every exposure, and a count k costs k terms, not the usual recursion's k².
        """
        log_base = np.log1p(self.scale * exposure)
        values = -self.exponent(log_base)
        claims = np.flatnonzero(counts)
        whole, exposure, log_base = counts[claims].astype(np.int64), exposure[claims], log_base[claims]
        # The weights of a claim that opens a cluster and of one that joins a cluster.
        opening = np.log(self.mean * exposure) - self.shape * log_base
        values[claims] += opening
        if (several := np.flatnonzero(whole > 1)).size:
            joining = np.log(self.scale * (1 + self.shape) * exposure[several]) - log_base[several]
            values[claims[several]] += self._log_further_claims(whole[several], opening[several], joining)
        return values

    def _log_further_claims(self, counts: Integers, opening: Floats, joining: Floats) -> Floats:
        triangle = self._triangle(int(counts.max()))
        values = (counts - 1) * np.maximum(opening, joining) - LOG_FACTORIALS[counts]
        gap = opening - joining
        order = np.argsort(-counts)
        start = 0
        while start < order.size:
            widest = counts[order[start]]
            rows = order[start : start + CHUNK // widest]
            # Powers are taken from the end with the larger weight, so that none exceeds 1.
            lead = np.where(gap[rows] > 0, counts[rows] - 1, 0)
            powers = np.minimum((np.arange(widest) - lead[:, None]) * gap[rows, None], 0.0)
            values[rows] += np.log((triangle[counts[rows] - 1, :widest] * np.exp(powers)).sum(axis=1))
            start += rows.size
        return values

    def _triangle(self, most: int) -> Floats:
        """Generalised Stirling numbers: [k - 1, j - 1] weighs the ways for k claims to form j clusters."""
        claims, clusters = np.arange(1, most + 1)[:, None], np.arange(1, most + 1)
        joins = (self.shape * clusters + (claims - clusters)) / (1 + self.shape)
        triangle = np.eye(most)
        for row in range(1, most):
            np.multiply(triangle[row - 1], joins[row - 1], out=triangle[row])
            triangle[row, 1:] += triangle[row - 1, :-1]
        return triangle

    @property
    def variation(self) -> float:
        """The coefficient of variation of Λ."""
        return math.sqrt(self.shape * self.scale / self.mean)
