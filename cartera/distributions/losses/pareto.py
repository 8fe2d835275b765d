"""The Pareto, Lomax and generalised Pareto laws, which are one law under three sets of parameters."""

import math
from abc import abstractmethod
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.distributions.losses.hazard import HazardLaw
from cartera.distributions.losses.limits import Scale, Shape, TailShape, Threshold
from cartera.distributions.losses.logs import log_one_plus_quotient, log_power

_FLAT_SHAPE = 1e-100
"""A smaller shape gives the exponential law to every digit, and its products would underflow."""


class _Form(NamedTuple):
    """S = (1 + (x - start)/unit)^-decay. Both are negative for a bounded law; `decay` is inf at shape 0."""

    start: float
    unit: float
    decay: float


class _ParetoLaw(HazardLaw):
    @abstractmethod
    def _form(self) -> _Form: ...

    @property
    def support(self) -> tuple[float, float]:
        start, unit, _ = self._form()
        return start, start - unit if unit < 0 else math.inf

    @property
    def tail_indices(self) -> tuple[float, float]:
        decay = self._form().decay
        return math.inf, decay if decay > 0 else math.inf

    @property
    def exponential_order(self) -> float:
        _, unit, decay = self._form()
        return 1 / unit if decay == math.inf else super().exponential_order

    def _shape_and_scale(self) -> tuple[float, float]:
        """As a generalised Pareto law."""
        _, unit, decay = self._form()
        return (0.0, unit) if decay == math.inf else (1 / decay, unit / decay)

    def _hazards(self, amounts: Floats) -> Floats:
        start, unit, decay = self._form()
        if decay == math.inf:
            return (amounts - start) / unit
        return decay * log_one_plus_quotient(
            amounts - start if unit > 0 else np.minimum(amounts - start, -unit), unit
        )

    def _amounts(self, hazards: Floats) -> Floats:
        shape, scale = self._shape_and_scale()
        return self._form().start + scale * hazards * special.exprel(shape * hazards)

    def _log_density(self, amounts: Floats) -> Floats:
        shape, scale = self._shape_and_scale()
        return log_power(-self._hazards(amounts), 1 + shape) - math.log(scale)

    def _factors(self, order: int) -> Floats:
        """1 - k·shape for k = 1 to order, exact as the tail index nears k."""
        decay = self._form().decay
        return np.ones(order) if decay == math.inf else (decay - np.arange(1, order + 1)) / decay

    def _raw_moment(self, order: int) -> float:
        powers = np.arange(order + 1)
        excess = np.append(1, np.cumprod(powers[1:] * self._shape_and_scale()[1] / self._factors(order)))
        return (special.binom(order, powers) * self._form().start ** (order - powers)) @ excess

    def _central_moment(self, order: int) -> float:
        shape, scale = self._shape_and_scale()
        factors = self._factors(order)
        polynomial = (1, 2 + 2 * shape, 9 + 3 * shape + 6 * shape**2)[order - 2]
        return (scale / factors[0]) ** order * polynomial / factors[1:].prod()


class Pareto(_ParetoLaw):
    """P(X > x) = (minimum/x)^shape from the minimum on."""

    family: Literal["pareto"] = "pareto"
    """The name of the law."""
    shape: Shape
    """The tail index: moments of a lower order are finite."""
    minimum: Scale
    """The least amount."""

    def _form(self) -> _Form:
        return _Form(self.minimum, self.minimum, self.shape)


class Lomax(_ParetoLaw):
    """P(X > x) = (1 + x/scale)^−shape: a Pareto law moved to start at 0."""

    family: Literal["lomax"] = "lomax"
    """The name of the law."""
    shape: Shape
    """The tail index: moments of a lower order are finite."""
    scale: Scale
    """The mean is scale/(shape − 1) when shape is above 1."""

    def _form(self) -> _Form:
        return _Form(0.0, self.scale, self.shape)


class GeneralizedPareto(_ParetoLaw):
    """P(X > x) = (1 + shape·(x − threshold)/scale)^(−1/shape): the law of excesses over a high threshold."""

    family: Literal["generalized_pareto"] = "generalized_pareto"
    """The name of the law."""
    shape: TailShape
    """If positive, one over the tail index. 0 gives the exponential law, and less gives a bounded one."""
    scale: Scale
    """The mean excess over the threshold is scale/(1 − shape) when shape is below 1."""
    threshold: Threshold = 0.0
    """The least amount."""

    def _form(self) -> _Form:
        if abs(self.shape) < _FLAT_SHAPE:
            return _Form(self.threshold, self.scale, math.inf)
        return _Form(self.threshold, self.scale / self.shape, 1 / self.shape)
