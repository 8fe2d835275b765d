"""The gamma law."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import special

from cartera.core.arrays import Floats
from cartera.distributions.losses.base import LossLaw
from cartera.distributions.losses.limits import Scale
from cartera.distributions.losses.logs import LAGUERRE_NODES, LAGUERRE_WEIGHTS, NEAR_UNDERFLOW, log_power


class Gamma(LossLaw):
    """The gamma law, with mean shape·scale and a light tail."""

    family: Literal["gamma"] = "gamma"
    """The name of the law."""
    # Above this bound, SciPy cuts its series for the incomplete gamma function short.
    shape: Annotated[float, Field(ge=1e-6, le=2e5)]
    """One over the squared coefficient of variation."""
    scale: Scale
    """The variance divided by the mean."""

    @property
    def exponential_order(self) -> float:
        return 1 / self.scale

    def _log_density(self, amounts: Floats) -> Floats:
        return self._log_kernel(self._ratios(amounts), self.shape) - math.log(self.scale)

    def _log_cdf(self, amounts: Floats) -> Floats:
        ratios = self._ratios(amounts)
        logs = self._log_tail(ratios, special.gammainc, special.gammaincc)
        if (far := logs < NEAR_UNDERFLOW).any():
            series = special.hyp1f1(1, self.shape + 1, ratios[far])
            logs[far] = self._log_kernel(ratios[far], self.shape + 1) + np.log(series)
        return logs

    def _log_survival(self, amounts: Floats) -> Floats:
        ratios = self._ratios(amounts)
        logs = self._log_tail(ratios, special.gammaincc, special.gammainc)
        if (far := logs < NEAR_UNDERFLOW).any():
            # This far out the density falls almost exponentially, which suits Laguerre's rule.
            ratios, power = ratios[far], self.shape - 1
            steps = LAGUERRE_NODES[:, None] / (ratios - power)
            rest = LAGUERRE_WEIGHTS @ np.exp(power * (np.log1p(steps) - steps))
            logs[far] = self._log_kernel(ratios, self.shape) + np.log(rest / (1 - power / ratios))
        return logs

    def _quantile(self, probabilities: Floats) -> Floats:
        return self.scale * special.gammaincinv(self.shape, probabilities)

    def _inverse_survival(self, probabilities: Floats) -> Floats:
        return self.scale * special.gammainccinv(self.shape, probabilities)

    def _sample(self, generator: np.random.Generator, size: int) -> Floats:
        return generator.gamma(self.shape, self.scale, size)

    def _raw_moment(self, order: int) -> float:
        return float(np.prod(self.scale * (self.shape + np.arange(order))))

    def _central_moment(self, order: int) -> float:
        return self.shape * self.scale**order * (1, 2, 3 * self.shape + 6)[order - 2]

    def _ratios(self, amounts: Floats) -> Floats:
        return np.minimum(amounts / self.scale, np.finfo(float).max)

    @staticmethod
    def _log_kernel(ratios: Floats, shape: float) -> Floats:
        return log_power(np.log(ratios), shape - 1) - ratios - special.gammaln(shape)

    def _log_tail(self, ratios: Floats, tail: np.ufunc, other: np.ufunc) -> Floats:
        logs = np.log(tail(self.shape, ratios))
        nearly_sure = logs > -1e-3
        logs[nearly_sure] = np.log1p(-other(self.shape, ratios[nearly_sure]))
        return logs
