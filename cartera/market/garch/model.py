"""The parameters of a GARCH(1,1), and the variances that they give."""

import math
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats


class Garch(NamedTuple):
    """With e = return - mean: v' = constant + (reaction + asymmetry·[e < 0])·e² + memory·v."""

    constant: float
    reaction: float
    memory: float
    asymmetry: float = 0.0
    mean: float = 0.0
    degrees_of_freedom: float = math.inf
    """Of Student errors with unit variance. Infinite for normal ones."""

    @property
    def persistence(self) -> float:
        total = self.reaction + self.asymmetry / 2 + self.memory
        return 1.0 if abs(total - 1) < 1e-14 else total

    def theta(self) -> Floats:
        """As the kernels take them."""
        fall = self.reaction + self.asymmetry
        return np.array([self.mean, self.constant, self.reaction, fall, self.memory, self.degrees_of_freedom])


def filter_variances(returns: Floats, model: Garch, start: float) -> Floats:
    """The n variances of n returns, each from the earlier ones alone, and then that of the next period.

    `start` is both the squared residual and the variance before the first period.
    """
    from cartera.market.garch.kernels import variances  # Imports numba.

    return variances(np.array(returns, dtype=float), model.theta(), float(start))


def forecast_variances(model: Garch, first: float, horizon: int) -> Floats:
    """Of single periods, from that of the next one. A sum of powers, so that it holds at persistence 1."""
    powers = model.persistence ** np.arange(horizon)
    return first * powers + model.constant * (np.cumsum(powers) - powers)
