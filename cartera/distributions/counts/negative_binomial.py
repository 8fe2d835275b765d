"""The negative binomial law."""

import math
from typing import Literal

import numpy as np
from scipy import special

from cartera.core.arrays import Complexes, Floats
from cartera.distributions.counts.base import MixedPoisson, MixingNodes
from cartera.distributions.counts.kernels import (
    exp_remainder,
    log_gamma_of_log,
    log_negative_binomial,
    log_ratio,
)
from cartera.distributions.counts.limits import Mean, Size
from cartera.distributions.counts.nodes import DEPTH, Mixing, continuous_nodes
from cartera.distributions.counts.quadrature import first_beyond
from cartera.distributions.counts.tails import log_negative_binomial_tail
from cartera.distributions.counts.tilting import INFINITE, Tilted
from cartera.distributions.law import Moments


class NegativeBinomial(MixedPoisson):
    """Frequencies are gamma distributed. The count's variance is mean + mean²/size."""

    family: Literal["negative_binomial"] = "negative_binomial"
    """The name of the law."""
    mean: Mean
    """Expected claims per unit of exposure."""
    size: Size
    """The shape of the gamma law of frequencies. The larger it is, the more alike the policies are."""

    @property
    def _scale(self) -> float:
        return self.mean / self.size

    def mixing_moments(self) -> Moments:
        return Moments(self.mean, self.mean * self._scale, 2 * self.mean * self._scale**2)

    def _log_probability(self, counts: Floats, exposure: Floats) -> Floats:
        return log_negative_binomial(counts, self.size, self._scale * exposure)

    def _log_at_least(self, counts: Floats, exposure: Floats) -> Floats:
        return log_negative_binomial_tail(counts, self.size, self._scale * exposure)

    def _log_generating(self, offset: Complexes, exposure: float) -> Complexes:
        return -self.size * special.log1p(-self._scale * exposure * offset)

    def _mixing_log_density(self, frequencies: Floats) -> Floats:
        return log_gamma_of_log(log_ratio(frequencies, self.mean), self.size) - np.log(frequencies)

    def _mixing_order(self) -> float:
        return 1 / self._scale

    def _mixing_cumulant_function(self, t: float) -> Tilted:
        room = 1 - self._scale * t
        if room <= 0:
            return INFINITE
        mean = self.mean / room
        return Tilted(-self.size * math.log1p(-self._scale * t), mean, mean * self._scale / room)

    def _mixing_nodes(self) -> MixingNodes:
        return continuous_nodes(gamma_mixing(self.mean, self.size), self.mixing_moments())

    def _sample_mixing(self, generator: np.random.Generator, size: int) -> Floats:
        return generator.gamma(self.size, self._scale, size)


def gamma_mixing(mean: float, size: float) -> Mixing:
    low, high = first_beyond(lambda places: size * exp_remainder(places), DEPTH)
    return Mixing(lambda places: log_gamma_of_log(places, size), mean, low, high, 1 / math.sqrt(size))
