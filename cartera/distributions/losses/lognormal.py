"""The lognormal law, shifted or tilted."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import special

from cartera.core.arrays import Floats
from cartera.distributions.losses.base import LossLaw
from cartera.distributions.losses.limits import Amount
from cartera.distributions.losses.logs import LOG_ROOT_TWO_PI, log_one_plus_exp, log_quotient


class _LogScores(LossLaw):
    """X = low + exp(meanlog + sdlog·Z), where low is the start of the support."""

    meanlog: Annotated[float, Field(ge=-150, le=150)]
    """The mean of the normal law behind the logarithm of the amount."""
    sdlog: Annotated[float, Field(ge=1e-6, le=50)]
    """The standard deviation of that normal law."""

    def _scores(self, amounts: Floats) -> Floats:
        return log_quotient(amounts - self.support[0], math.exp(self.meanlog)) / self.sdlog

    def _amounts(self, scores: Floats) -> Floats:
        return self.support[0] + np.exp(self.meanlog + self.sdlog * scores)

    def _log_plain_density(self, scores: Floats) -> Floats:
        return -scores * (0.5 * scores + self.sdlog) - (self.meanlog + math.log(self.sdlog) + LOG_ROOT_TWO_PI)


class _NormalScores(_LogScores):
    def _log_density(self, amounts: Floats) -> Floats:
        return self._log_plain_density(self._scores(amounts))

    def _log_cdf(self, amounts: Floats) -> Floats:
        return special.log_ndtr(self._scores(amounts))

    def _log_survival(self, amounts: Floats) -> Floats:
        return special.log_ndtr(-self._scores(amounts))

    def _quantile(self, probabilities: Floats) -> Floats:
        return self._amounts(special.ndtri(probabilities))

    def _inverse_survival(self, probabilities: Floats) -> Floats:
        return self._amounts(-special.ndtri(probabilities))

    def _sample(self, generator: np.random.Generator, size: int) -> Floats:
        return self._amounts(generator.standard_normal(size))

    def _raw_moment(self, order: int) -> float:
        powers = np.arange(order + 1)
        plain = np.exp(powers * self.meanlog + (powers * self.sdlog) ** 2 / 2)
        if np.isinf(plain[-1]):
            return math.inf
        return (special.binom(order, powers) * self.support[0] ** (order - powers)) @ plain

    def _central_moment(self, order: int) -> float:
        spread = np.expm1(self.sdlog**2)
        factor = (
            np.polyval(([1], [1, 3], [1, 6, 15, 16, 3])[order - 2], spread) if spread < np.inf else np.inf
        )
        log_mean = self.meanlog + self.sdlog**2 / 2
        return np.exp(order * log_mean + min(order - 1, 2) * np.log(spread) + np.log(factor))


class Lognormal(_NormalScores):
    """The logarithm of the amount is normal."""

    family: Literal["lognormal"] = "lognormal"
    """The name of the law."""


class ShiftedLognormal(_NormalScores):
    """The amount less a shift is lognormal."""

    family: Literal["shifted_lognormal"] = "shifted_lognormal"
    """The name of the law."""
    shift: Amount
    """The least amount. It may be negative."""

    @property
    def support(self) -> tuple[float, float]:
        return self.shift, math.inf


class GeneralizedLognormal(_LogScores):
    """A lognormal law whose odds of exceeding any amount are multiplied by a tilt."""

    family: Literal["generalized_lognormal"] = "generalized_lognormal"
    """The name of the law."""
    tilt: Annotated[float, Field(ge=1e-12, le=1e12)]
    """1 gives the lognormal law, and more gives larger amounts."""

    def _log_density(self, amounts: Floats) -> Floats:
        scores = self._scores(amounts)
        smaller = special.ndtr(-np.abs(scores))
        larger = 1 - smaller
        divisor = np.where(scores < 0, smaller + self.tilt * larger, larger + self.tilt * smaller)
        return self._log_plain_density(scores) + math.log(self.tilt) - 2 * np.log(divisor)

    def _log_cdf(self, amounts: Floats) -> Floats:
        return -log_one_plus_exp(self._log_odds(amounts))

    def _log_survival(self, amounts: Floats) -> Floats:
        return -log_one_plus_exp(-self._log_odds(amounts))

    def _quantile(self, probabilities: Floats) -> Floats:
        return self._amounts_at(-special.logit(probabilities))

    def _inverse_survival(self, probabilities: Floats) -> Floats:
        return self._amounts_at(special.logit(probabilities))

    def _log_odds(self, amounts: Floats) -> Floats:
        """ln S/F."""
        scores = self._scores(amounts)
        smaller = special.log_ndtr(-np.abs(scores))
        return math.log(self.tilt) + np.sign(scores) * (smaller - np.log1p(-np.exp(smaller)))

    def _amounts_at(self, log_odds: Floats) -> Floats:
        plain = log_odds - math.log(self.tilt)
        return self._amounts(np.sign(plain) * special.ndtri_exp(-log_one_plus_exp(np.abs(plain))))
