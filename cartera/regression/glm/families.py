"""The families of a GLM as IRLS needs them: a link, a variance function and a deviance."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.regression.glm.links import LOG, LOGIT, Link

FamilyName = Literal[
    "poisson", "negative_binomial", "gamma", "inverse_gaussian", "tweedie", "binomial", "gaussian"
]
FIXED_DISPERSION = ("poisson", "negative_binomial", "binomial")

_POWERS = {"gaussian": 0.0, "gamma": 2.0, "inverse_gaussian": 3.0}
_TINY = 1e-300


class Family(ABC):
    """Methods take the linear predictor beside the mean, since a probability near 1 has lost its digits."""

    link: Link

    @abstractmethod
    def variance(self, mean: Floats, predictor: Floats) -> Floats:
        """At a dispersion of 1."""

    @abstractmethod
    def variance_slope(self, mean: Floats) -> Floats:
        """Its derivative in the mean."""

    @abstractmethod
    def deviance(self, response: Floats, mean: Floats, predictor: Floats) -> Floats:
        """Of each row, at a weight of 1."""

    def allows(self, mean: Floats) -> bool:
        return bool(mean.min() >= 0)

    def residual(self, response: Floats, mean: Floats, predictor: Floats) -> Floats:
        return response - mean


@dataclass(frozen=True)
class PowerVariance(Family):
    """Variance mean**power: 0 is Gaussian, 1 Poisson, 2 gamma, 3 inverse Gaussian, and 1 to 2 Tweedie."""

    power: float
    link: Link = LOG

    def variance(self, mean: Floats, predictor: Floats) -> Floats:
        return np.maximum(mean**self.power, _TINY)

    def variance_slope(self, mean: Floats) -> Floats:
        return self.power * mean ** (self.power - 1) if self.power else np.zeros_like(mean)

    def deviance(self, response: Floats, mean: Floats, predictor: Floats) -> Floats:
        power = self.power
        if power == 0:
            return (response - mean) ** 2
        if power == 1:
            return 2 * special.kl_div(response, mean)
        if power == 3:
            return (response / mean - 1) ** 2 / response
        if power == 2:
            logs = np.log(response / mean)
            return 2 * (np.expm1(logs) - logs)
        # By exprel, no digits are lost as the power nears 1 or 2.
        logs = np.log(np.divide(response, mean, out=np.ones_like(mean), where=response > 0))
        inner = np.exp(logs) * special.exprel((1 - power) * logs) - special.exprel((2 - power) * logs)
        return 2 * mean ** (2 - power) * np.where(response > 0, logs * inner, 1 / (2 - power))

    def allows(self, mean: Floats) -> bool:
        return self.power == 0 or super().allows(mean)


@dataclass(frozen=True)
class NegativeBinomial(Family):
    theta: float
    link: Link = LOG

    def variance(self, mean: Floats, predictor: Floats) -> Floats:
        return np.maximum(mean * (1 + mean / self.theta), _TINY)

    def variance_slope(self, mean: Floats) -> Floats:
        return 1 + 2 * mean / self.theta

    def deviance(self, response: Floats, mean: Floats, predictor: Floats) -> Floats:
        shifted = (response + self.theta) * np.log1p((response - mean) / (mean + self.theta))
        return 2 * (special.rel_entr(response, mean) - shifted)


@dataclass(frozen=True)
class Binomial(Family):
    """The response is the share of successes, and the weight is the number of trials."""

    link: Link = LOGIT

    def variance(self, mean: Floats, predictor: Floats) -> Floats:
        return np.maximum(mean * self.link.complement(predictor), _TINY)

    def variance_slope(self, mean: Floats) -> Floats:
        return 1 - 2 * mean

    def deviance(self, response: Floats, mean: Floats, predictor: Floats) -> Floats:
        failures = special.rel_entr(1 - response, self.link.complement(predictor))
        return 2 * (special.rel_entr(response, mean) + failures)

    def allows(self, mean: Floats) -> bool:
        return bool(mean.min() >= 0 and mean.max() <= 1)

    def residual(self, response: Floats, mean: Floats, predictor: Floats) -> Floats:
        return response * self.link.complement(predictor) - (1 - response) * mean


def family_of(name: FamilyName, link: Link, theta: float | None = None, power: float | None = None) -> Family:
    """`power` is Tweedie's. A negative binomial without a theta is its limit, the Poisson."""
    if name == "binomial":
        return Binomial(link)
    if theta is not None:
        return NegativeBinomial(theta, link)
    return PowerVariance(_POWERS.get(name, power or 1.0), link)
