"""Between the user's units and the working parameters, in which no unit or origin matters."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.errors import InputError

_EXACT = 1e-11
"""Residuals within this share of the outcomes' size are rounding."""


class Estimates(NamedTuple):
    """Of one regime, in the user's units."""

    coefficients: Floats
    sigma: float
    rho: float


@dataclass(frozen=True)
class Scaling:
    """The likelihood sees whitened regressors, and for an outcome its standardised least-squares residual."""

    whitening: Floats
    least_squares: Floats
    """On the whitened regressors."""
    spread: float
    """The root mean square of the residuals."""

    def coefficients(self, standardised: Floats) -> Floats:
        return self.whitening @ (self.least_squares + self.spread * standardised)

    def estimates(self, working: Floats) -> Estimates:
        precision = working[-2]
        return Estimates(
            self.coefficients(working[:-2] / precision), self.spread / precision, math.tanh(working[-1])
        )

    def jacobian(self, working: Floats) -> Floats:
        """Of the coefficients, sigma and rho, in the regime's working parameters."""
        precision, jacobian = working[-2], np.zeros((len(working),) * 2)
        sigma = self.spread / precision
        jacobian[:-2, :-2] = sigma * self.whitening
        jacobian[:-2, -2] = -sigma / precision * self.whitening @ working[:-2]
        jacobian[-2, -2] = -sigma / precision
        jacobian[-1, -1] = 1 / math.cosh(working[-1]) ** 2
        return jacobian


def standardise(
    matrix: Floats, whitening: Floats, outcome: Floats, weights: Floats
) -> tuple[Scaling, Floats, Floats]:
    """The scaling of one regime, and its regressors and outcome as the likelihood takes them."""
    regressors, shares = matrix @ whitening, weights / weights.sum()
    least_squares, residuals = np.zeros(len(whitening)), outcome
    for _ in range(2):  # The second pass removes what rounding in the whitening left.
        step = (shares * residuals) @ regressors
        least_squares, residuals = least_squares + step, residuals - regressors @ step
    spread = math.sqrt(shares @ residuals**2)
    if not 1e-100 < (size := math.sqrt(shares @ outcome**2)) < 1e100 and outcome.any():
        raise InputError("The outcomes are too large or too small to fit. Change their unit.")
    if spread <= _EXACT * size:
        raise InputError(
            "The regressors fit the outcome exactly, which leaves no error to model. "
            "Check that the outcome varies, and remove any term that is computed from it."
        )
    return Scaling(whitening, least_squares, spread), regressors, residuals / spread
