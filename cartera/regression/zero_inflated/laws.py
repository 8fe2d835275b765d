"""The law of each row's count: a Poisson or negative binomial, whose zeros are inflated or replaced."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count as whole_numbers
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.distributions.counts.kernels import log_negative_binomial, log_poisson, log_shares

Link = Literal["logit", "probit"]
Zeros = Literal["plain", "inflated", "tau", "hurdle"]


class Form(NamedTuple):
    """How a model treats zeros, and whether its counts are negative binomial."""

    zeros: Zeros
    dispersed: bool


FORMS = {
    "poisson": Form("plain", dispersed=False),
    "negative_binomial": Form("plain", dispersed=True),
    "zip": Form("inflated", dispersed=False),
    "zinb": Form("inflated", dispersed=True),
    "hurdle_poisson": Form("hurdle", dispersed=False),
    "hurdle_negative_binomial": Form("hurdle", dispersed=True),
    "zip_tau": Form("tau", dispersed=False),
    "zinb_tau": Form("tau", dispersed=True),
}


@dataclass(frozen=True)
class RowLaws:
    """F(`zero_index`) is the chance of an extra zero or, for a hurdle, of any claim. None: no zero part."""

    count_mean: Floats
    theta: float | None
    zero_index: Floats | None
    link: Link
    is_hurdle: bool

    @cached_property
    def log_chances(self) -> tuple[Floats, Floats]:
        """ln F and ln(1 - F)."""
        if self.zero_index is None:
            return np.full_like(self.count_mean, -np.inf), np.zeros_like(self.count_mean)
        if self.link == "logit":
            return log_shares(self.zero_index)
        return special.log_ndtr(self.zero_index), special.log_ndtr(-self.zero_index)

    @cached_property
    def chance(self) -> Floats:
        return np.exp(self.log_chances[0])

    @cached_property
    def complement(self) -> Floats:
        return np.exp(self.log_chances[1])

    def chance_slopes(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The first derivatives of ln F and ln(1 - F) in the zero index, and then the second."""
        if self.link == "logit" or self.zero_index is None:
            bend = -self.chance * self.complement
            return self.complement, -self.chance, bend, bend
        # Mills' ratios. Taken from the logarithms of the tails, they would lose their digits far out.
        scaled, factor = self.zero_index / math.sqrt(2), math.sqrt(2 / math.pi)
        rise, fall = factor / special.erfcx(-scaled), -factor / special.erfcx(scaled)
        return rise, fall, -rise * (self.zero_index + rise), -fall * (self.zero_index + fall)

    @cached_property
    def log_no_count(self) -> Floats:
        """ln f(0), of the count part alone."""
        if self.theta is None:
            return -self.count_mean
        return -self.theta * np.log1p(self.count_mean / self.theta)

    @cached_property
    def some_count(self) -> Floats:
        """1 - f(0)."""
        return -np.expm1(self.log_no_count)

    @property
    def count_variance(self) -> Floats:
        return self.count_mean * (1 + self.count_mean / (self.theta or math.inf))

    def log_count(self, counts: Floats) -> Floats:
        """ln f(counts), of the count part alone."""
        if self.theta is None:
            return log_poisson(counts, self.count_mean)
        return log_negative_binomial(counts, self.theta, self.count_mean / self.theta)

    def moments(self) -> tuple[Floats, Floats]:
        """The mean and the variance."""
        if not self.is_hurdle:
            spread = self.count_variance + self.chance * self.count_mean**2
            return self.complement * self.count_mean, self.complement * spread
        mean = self.chance * self.count_mean / self.some_count
        return mean, mean * np.maximum(self.count_variance / self.count_mean + self.count_mean - mean, 0)

    def probabilities(self) -> Iterator[Floats]:
        """Of 0, 1, 2, … claims, without end."""
        if self.is_hurdle:
            term = np.exp(self.log_no_count) * self.chance / self.some_count
            yield self.complement
        else:
            term = np.exp(self.log_no_count) * self.complement
            yield self.chance + term
        alpha = 1 / (self.theta or math.inf)
        ratio = self.count_mean / (1 + alpha * self.count_mean)
        for count in whole_numbers():
            term = term * ratio * ((1 + alpha * count) / (count + 1))
            yield term
