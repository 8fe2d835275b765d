"""The Burr law of type XII, and the Dagum law, which is that of its inverse."""

import math
from typing import ClassVar, Literal

import numpy as np

from cartera.core.arrays import Floats
from cartera.distributions.losses.base import LossLaw
from cartera.distributions.losses.limits import Scale, Shape
from cartera.distributions.losses.logs import (
    NEAR_UNDERFLOW,
    log_complement,
    log_one_plus_exp,
    log_power,
    log_quotient,
    log_rising,
)


class _BurrLaw(LossLaw):
    """One tail is (1 + (x/scale)^(side·power))^-shape: the upper if side is 1, the lower if -1."""

    _side: ClassVar[int]

    shape: Shape
    """The outer exponent. At 1 the law is log-logistic."""
    power: Shape
    """The exponent of the amount."""
    scale: Scale
    """The unit of the amount: the median when shape is 1."""

    def _logs(self, amounts: Floats) -> Floats:
        return log_quotient(amounts, self.scale)

    def _log_plain_tail(self, amounts: Floats) -> Floats:
        return -self.shape * log_one_plus_exp(self._side * self.power * self._logs(amounts))

    def _log_other_tail(self, amounts: Floats) -> Floats:
        exponents = self._side * self.power * self._logs(amounts)
        direct = log_complement(-self.shape * log_one_plus_exp(exponents))
        return np.where(exponents < NEAR_UNDERFLOW, math.log(self.shape) + exponents, direct)

    def _amounts(self, log_plain_tails: Floats) -> Floats:
        sums = -log_plain_tails / self.shape
        return np.exp(math.log(self.scale) + self._side * (sums + log_complement(-sums)) / self.power)

    def _log_density(self, amounts: Floats) -> Floats:
        """A power of x on each side of the scale, times a factor that stays near 1."""
        logs = self._logs(amounts)
        below, above = (self.power, self.power * self.shape)[:: self._side]
        powers = log_power(np.minimum(logs, 0), below - 1) - (above + 1) * np.maximum(logs, 0)
        bend = (self.shape + 1) * np.log1p(np.exp(-self.power * np.abs(logs)))
        return math.log(self.shape * self.power / self.scale) + powers - bend

    def _raw_moment(self, order: int) -> float:
        ratio = self._side * order / self.power
        return np.exp(order * math.log(self.scale) + log_rising(1, ratio) + log_rising(self.shape, -ratio))


class Burr(_BurrLaw):
    """P(X > x) = (1 + (x/scale)^power)^−shape. The tail index is shape·power."""

    family: Literal["burr"] = "burr"
    """The name of the law."""

    _side = 1

    @property
    def tail_indices(self) -> tuple[float, float]:
        index = self.shape * self.power
        # A product such as 0.07·(100/7) is meant to be whole, and must not leave a moment of 1e16.
        return math.inf, float(round(index)) if math.isclose(index, round(index), rel_tol=1e-15) else index

    def _log_cdf(self, amounts: Floats) -> Floats:
        return self._log_other_tail(amounts)

    def _log_survival(self, amounts: Floats) -> Floats:
        return self._log_plain_tail(amounts)

    def _quantile(self, probabilities: Floats) -> Floats:
        return self._amounts(np.log1p(-probabilities))

    def _inverse_survival(self, probabilities: Floats) -> Floats:
        return self._amounts(np.log(probabilities))


class Dagum(_BurrLaw):
    """P(X ≤ x) = (1 + (x/scale)^−power)^−shape. The tail index is power."""

    family: Literal["dagum"] = "dagum"
    """The name of the law."""

    _side = -1

    @property
    def tail_indices(self) -> tuple[float, float]:
        return math.inf, self.power

    def _log_cdf(self, amounts: Floats) -> Floats:
        return self._log_plain_tail(amounts)

    def _log_survival(self, amounts: Floats) -> Floats:
        return self._log_other_tail(amounts)

    def _quantile(self, probabilities: Floats) -> Floats:
        return self._amounts(np.log(probabilities))

    def _inverse_survival(self, probabilities: Floats) -> Floats:
        return self._amounts(np.log1p(-probabilities))
