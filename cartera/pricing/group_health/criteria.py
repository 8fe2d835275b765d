"""What each method minimises. A loss has the slope -u (c - f) in f, for observed c and fitted f."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cartera.core.arrays import Floats

Method = Literal[
    "zero_bias",
    "poisson",
    "minimum_chi_square",
    "modified_chi_square",
    "least_squares",
    "normal",
    "exponential",
    "gamma",
    "inverse_gaussian",
    "lognormal",
]


@dataclass(frozen=True)
class Deviance:
    """Half the deviance of a law whose variance is f^power / prior."""

    observed: Floats
    prior: Floats
    power: int

    def loss(self, fitted: Floats) -> float:
        observed, gap = self.observed, self.observed - fitted
        if self.power == 0:
            return float(self.prior @ gap**2) / 2
        share = gap / fitted
        if self.power == 3:
            return float(self.prior @ (share**2 / observed)) / 2
        # log1p keeps the digits of a close fit. An observed 0, as of a frequency, has c log c = 0.
        far = np.log(np.where(observed > 0, observed / fitted, 1))
        log_ratio = np.where(share > -0.5, np.log1p(np.maximum(share, -0.5)), far)
        return float(self.prior @ (observed * log_ratio - gap if self.power == 1 else share - log_ratio))

    def weights(self, fitted: Floats) -> Floats:
        """The u of the estimating equations."""
        return self.prior / fitted**self.power

    def curvatures(self, fitted: Floats) -> Floats:
        """The second derivative of the loss in each f."""
        return self.weights(fitted) * (1 + self.power * (self.observed - fitted) / fitted)


@dataclass(frozen=True)
class ChiSquare:
    """Bailey and Simon's criterion."""

    observed: Floats
    prior: Floats

    def loss(self, fitted: Floats) -> float:
        return float(self.prior @ ((self.observed - fitted) ** 2 / fitted))

    def weights(self, fitted: Floats) -> Floats:
        return self.prior * (self.observed + fitted) / fitted**2

    def curvatures(self, fitted: Floats) -> Floats:
        return 2 * self.prior * self.observed**2 / fitted**3


Criterion = Deviance | ChiSquare


def criterion_of(method: Method, costs: Floats, claims: Floats, *, additive: bool) -> Criterion:
    """For any method but `lognormal`, which is a plain regression."""
    if method == "minimum_chi_square":
        return ChiSquare(costs, claims)
    prior, power = {
        "zero_bias": (claims, 0 if additive else 1),
        "poisson": (claims, 1),
        "modified_chi_square": (claims / costs, 0),
        "least_squares": (claims, 0),
        "normal": (claims**2, 0),
        "exponential": (np.ones_like(claims), 2),
        "gamma": (claims, 2),
        "inverse_gaussian": (claims, 3),
    }[method]
    return Deviance(costs, prior, power)
