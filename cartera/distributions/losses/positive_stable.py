"""The Pareto positive stable law of Sarabia and Prieto."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from cartera.core.arrays import Floats
from cartera.distributions.losses.hazard import HazardLaw
from cartera.distributions.losses.limits import Scale, Shape
from cartera.distributions.losses.logs import log_cdf_from_log_hazard, log_one_plus_quotient, log_power
from cartera.distributions.losses.tail import Tail

_LOG_OVERFLOW = 3000
"""A peak this high overflows the moment, whatever the minimum."""


class ParetoPositiveStable(HazardLaw):
    """P(X > x) = exp(−rate·ln(x/minimum)^shape): the logarithm of the amount is a Weibull variable."""

    family: Literal["pareto_positive_stable"] = "pareto_positive_stable"
    """The name of the law."""
    rate: Annotated[float, Field(ge=1e-200, le=1e200)]
    """The larger it is, the smaller the amounts."""
    shape: Shape
    """1 gives the Pareto law with tail index rate. Above 1 every moment is finite, and below 1 none."""
    minimum: Scale
    """The least amount."""

    @property
    def support(self) -> tuple[float, float]:
        return self.minimum, math.inf

    @property
    def tail_indices(self) -> tuple[float, float]:
        if self.shape == 1:
            return math.inf, self.rate
        return math.inf, math.inf if self.shape > 1 else 0.0

    def _logs(self, amounts: Floats) -> Floats:
        return log_one_plus_quotient(amounts - self.minimum, self.minimum)

    def _log_cdf(self, amounts: Floats) -> Floats:
        return log_cdf_from_log_hazard(math.log(self.rate) + self.shape * np.log(self._logs(amounts)))

    def _hazards(self, amounts: Floats) -> Floats:
        return self.rate * self._logs(amounts) ** self.shape

    def _amounts(self, hazards: Floats) -> Floats:
        return self.minimum * np.exp((hazards / self.rate) ** (1 / self.shape))

    def _log_density(self, amounts: Floats) -> Floats:
        logs = self._logs(amounts)
        constant = math.log(self.rate * self.shape) - math.log(self.minimum)
        return constant + log_power(np.log(logs), self.shape - 1) - self.rate * logs**self.shape - logs

    def _raw_moment(self, order: int) -> float:
        """minimum^k·(1 + k∫exp(kw - rate·w^shape)dw). It is taken in w, as x overflows at the peak."""
        log_unit = order * math.log(self.minimum)
        if self.shape == 1:
            return np.exp(log_unit) * self.rate / (self.rate - order)
        peak = np.exp(math.log(order / self.rate / self.shape) / (self.shape - 1))
        height = order * peak * (self.shape - 1) / self.shape
        if height > _LOG_OVERFLOW:
            return math.inf

        def log_integrand(logs: Floats) -> Floats:
            return order * logs - self.rate * np.maximum(logs, 0) ** self.shape - height

        area = Tail(log_integrand, (0.0, math.inf), np.array([peak])).excess_moment(0.0, 1)
        return np.exp(log_unit + np.logaddexp(0, height + np.log(order * area)))
