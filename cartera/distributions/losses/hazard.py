"""Laws whose cumulative hazard H = -ln S has a closed form and a closed inverse."""

import math
from abc import abstractmethod
from typing import Literal

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.distributions.losses.base import LossLaw
from cartera.distributions.losses.limits import Scale, Shape
from cartera.distributions.losses.logs import log_cdf_from_log_hazard, log_complement, log_power, log_quotient


class HazardLaw(LossLaw):
    @abstractmethod
    def _hazards(self, amounts: Floats) -> Floats:
        """H."""

    @abstractmethod
    def _amounts(self, hazards: Floats) -> Floats:
        """The inverse of H."""

    def _log_cdf(self, amounts: Floats) -> Floats:
        return log_complement(-self._hazards(amounts))

    def _log_survival(self, amounts: Floats) -> Floats:
        return -self._hazards(amounts)

    def _quantile(self, probabilities: Floats) -> Floats:
        return self._amounts(-np.log1p(-probabilities))

    def _inverse_survival(self, probabilities: Floats) -> Floats:
        return self._amounts(-np.log(probabilities))

    def _sample(self, generator: np.random.Generator, size: int) -> Floats:
        return self._amounts(generator.standard_exponential(size))


class Exponential(HazardLaw):
    """P(X > x) = exp(−x/mean)."""

    family: Literal["exponential"] = "exponential"
    """The name of the law."""
    mean: Scale
    """The expected amount."""

    @property
    def exponential_order(self) -> float:
        return 1 / self.mean

    def _hazards(self, amounts: Floats) -> Floats:
        return amounts / self.mean

    def _amounts(self, hazards: Floats) -> Floats:
        return self.mean * hazards

    def _log_density(self, amounts: Floats) -> Floats:
        return -amounts / self.mean - math.log(self.mean)

    def _raw_moment(self, order: int) -> float:
        return float(np.prod(self.mean * np.arange(1, order + 1)))


class Weibull(HazardLaw):
    """P(X > x) = exp(−(x/scale)^shape)."""

    family: Literal["weibull"] = "weibull"
    """The name of the law."""
    shape: Shape
    """1 gives the exponential law, and less gives a heavier tail."""
    scale: Scale
    """The amount that is exceeded with probability 1/e."""

    @property
    def exponential_order(self) -> float:
        if self.shape == 1:
            return 1 / self.scale
        return math.inf if self.shape > 1 else 0.0

    def _hazards(self, amounts: Floats) -> Floats:
        return (amounts / self.scale) ** self.shape

    def _amounts(self, hazards: Floats) -> Floats:
        return self.scale * hazards ** (1 / self.shape)

    def _log_density(self, amounts: Floats) -> Floats:
        logs = log_quotient(amounts, self.scale)
        return math.log(self.shape / self.scale) + log_power(logs, self.shape - 1) - np.exp(self.shape * logs)

    def _log_cdf(self, amounts: Floats) -> Floats:
        return log_cdf_from_log_hazard(self.shape * log_quotient(amounts, self.scale))

    def _raw_moment(self, order: int) -> float:
        return np.exp(order * math.log(self.scale) + special.gammaln(1 + order / self.shape))
