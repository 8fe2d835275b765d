"""Cumulant functions ln E e^(tX) at a real t, and the rules that combine them."""

import math
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.distributions.counts.kernels import log_average


class Tilted(NamedTuple):
    """A cumulant function and its two derivatives: the mean and variance of the law weighted by e^(tX)."""

    value: float
    mean: float
    variance: float

    def of(self, inner: "Tilted") -> "Tilted":
        """The chain rule, where this function was taken at `inner.value`."""
        if math.inf in (self.value, inner.value):
            return INFINITE
        return Tilted(
            self.value,
            _product(self.mean, inner.mean),
            _product(self.variance, inner.mean * inner.mean) + _product(self.mean, inner.variance),
        )


INFINITE = Tilted(math.inf, math.inf, math.inf)


@np.errstate(all="ignore")
def mix_tilted(weights: Floats, values: Floats, means: Floats, variances: Floats | float = 0.0) -> Tilted:
    """Of a mixture, from its parts. The weights are positive and sum to 1."""
    if values.max() == math.inf:
        return INFINITE
    shares = weights * np.exp(values - values.max())
    shares /= shares.sum()
    mean = float(shares @ means)
    variance = float(shares @ (variances + (means - mean) ** 2))
    return Tilted(float(log_average(values[:, None], weights)[0]), mean, variance)


def _product(first: float, second: float) -> float:
    return first * second if first and second else 0.0
