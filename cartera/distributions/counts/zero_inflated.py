"""Laws in which a share of the policies never claims."""

import math
from abc import abstractmethod
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from cartera.core.arrays import Complexes, Floats
from cartera.distributions.counts.base import MixedPoisson, MixingNodes
from cartera.distributions.counts.kernels import Values, log_average
from cartera.distributions.counts.limits import Mean, Size
from cartera.distributions.counts.negative_binomial import NegativeBinomial
from cartera.distributions.counts.nodes import discrete_nodes
from cartera.distributions.counts.poisson import Poisson
from cartera.distributions.counts.tilting import Tilted, mix_tilted
from cartera.distributions.law import Moments


class _ZeroInflated(MixedPoisson):
    zero_weight: Annotated[float, Field(ge=0, lt=1)]
    """The share of policies that never claim."""
    count_mean: Mean
    """Expected claims per unit of exposure of the other policies."""

    @abstractmethod
    def _claiming(self) -> MixedPoisson:
        """The law of the policies that can claim."""

    def mixing_moments(self) -> Moments:
        mean, variance, third = self._claiming().mixing_moments()
        never, rest = self.zero_weight, 1 - self.zero_weight
        return Moments(
            rest * mean,
            rest * (variance + never * mean**2),
            rest * (third + 3 * never * mean * variance + never * (never - rest) * mean**3),
        )

    def mixing_zero_mass(self) -> float:
        return self.zero_weight

    def _log_probability(self, counts: Floats, exposure: Floats) -> Floats:
        plain = self._claiming()._log_probability(counts, exposure)
        values = plain + math.log1p(-self.zero_weight)
        values[counts == 0] = self._inflate(plain[counts == 0])
        return values

    def _log_at_least(self, counts: Floats, exposure: Floats) -> Floats:
        return self._claiming()._log_at_least(counts, exposure) + math.log1p(-self.zero_weight)

    def _log_generating(self, offset: Complexes, exposure: float) -> Complexes:
        return self._inflate(self._claiming()._log_generating(offset, exposure))

    def _mixing_log_density(self, frequencies: Floats) -> Floats | None:
        plain = self._claiming()._mixing_log_density(frequencies)
        return None if plain is None else plain + math.log1p(-self.zero_weight)

    def _mixing_order(self) -> float:
        return self._claiming()._mixing_order()

    def _mixing_cumulant_function(self, t: float) -> Tilted:
        plain = self._claiming()._mixing_cumulant_function(t)
        if self.zero_weight == 0:
            return plain
        weights = np.array([self.zero_weight, 1 - self.zero_weight])
        return mix_tilted(weights, *(np.array([0.0, part]) for part in plain))

    def _mixing_nodes(self) -> MixingNodes:
        frequencies, weights, accurate = self._claiming()._mixing_nodes()
        weights = np.append(self.zero_weight, (1 - self.zero_weight) * weights)
        return discrete_nodes(np.append(0.0, frequencies), weights, accurate=accurate)

    def _sample_mixing(self, generator: np.random.Generator, size: int) -> Floats:
        return self._claiming()._sample_mixing(generator, size) * (generator.random(size) >= self.zero_weight)

    def _inflate(self, logs: Values) -> Values:
        """ln(zero_weight + (1 - zero_weight)·e^logs)."""
        if self.zero_weight == 0:
            return logs
        weights = np.array([self.zero_weight, 1 - self.zero_weight])
        both = np.zeros_like(logs, shape=(2, logs.size))
        both[1] = logs
        return log_average(both, weights)


class ZeroInflatedPoisson(_ZeroInflated):
    """A share of the policies never claims; the others have one Poisson frequency."""

    family: Literal["zero_inflated_poisson"] = "zero_inflated_poisson"
    """The name of the law."""

    def _claiming(self) -> Poisson:
        return Poisson(mean=self.count_mean)


class ZeroInflatedNegativeBinomial(_ZeroInflated):
    """A share of the policies never claims; the others have gamma distributed frequencies."""

    family: Literal["zero_inflated_negative_binomial"] = "zero_inflated_negative_binomial"
    """The name of the law."""
    size: Size
    """The shape of the gamma law of frequencies. The larger it is, the more alike the policies are."""

    def _claiming(self) -> NegativeBinomial:
        return NegativeBinomial(mean=self.count_mean, size=self.size)
