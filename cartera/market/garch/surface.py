"""The log-likelihood on working parameters, in which every constraint is a bound.

They are the mean, the constant, three shares and 1/degrees of freedom. The shares break up a persistence of
at most 1: the first goes to the reaction (under GJR, to half of that to a rise), the second takes from what
is left for half the reaction to a fall, and the third from the rest for the memory.
"""

import math

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.market.garch import kernels
from cartera.market.garch.model import Garch

NAMES = ("mean", "constant", "reaction", "asymmetry", "memory", "degrees_of_freedom")
_LOWER = np.array([-np.inf, 1e-10, 0, 0, 0, 1 / 500])
_UPPER = np.array([np.inf, np.inf, 1, 1, 1, 1 / 2.01])
_NO_SCORES = np.empty((0, 6))


class Surface:
    """Of returns with a variance of 1."""

    def __init__(self, returns: Floats, *, with_mean: bool, asymmetric: bool, student: bool) -> None:
        self._returns, self._asymmetric, self._student = returns, asymmetric, student
        self.free = np.flatnonzero([with_mean, True, True, asymmetric, True, student])
        self.lower, self.upper = _LOWER[self.free], _UPPER[self.free]

    def point_of(self, model: Garch) -> Floats:
        first = model.reaction / 2 if self._asymmetric else model.reaction
        fall = (model.reaction + model.asymmetry) / 2 if self._asymmetric else 0.0
        second = fall / max(1 - first, 1e-12)
        third = 1.0 if model.persistence == 1 else model.memory / max(1 - first - fall, 1e-12)
        point = np.array([model.mean, model.constant, first, second, third, 1 / model.degrees_of_freedom])
        return np.clip(point[self.free], self.lower, self.upper)

    def model_at(self, point: Floats) -> Garch:
        mean, constant, rise, fall, memory, nu = self._theta(self._all(point)).tolist()
        return Garch(constant, rise, memory, fall - rise, mean, nu)

    def height(self, point: Floats) -> float:
        return kernels.log_likelihood(self._returns, self._theta(self._all(point)), 1.0)

    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        working = _, _, x, y, b, inverse = self._all(point)
        gradient, hessian = self._natural_derivatives(working, _NO_SCORES)
        bends = np.zeros((6, 6))
        bends[2, 3] = bends[3, 2] = b * gradient[4] - 2 * gradient[3]
        bends[2, 4] = bends[4, 2] = (y - 1) * gradient[4]
        bends[3, 4] = bends[4, 3] = (x - 1) * gradient[4]
        bends[5, 5] = 2 * gradient[5] / inverse**3 if self._student else 0.0
        slopes = self._slopes(working)
        return gradient @ slopes, slopes.T @ hessian @ slopes + bends[self.free][:, self.free]

    def sandwich_errors(self, point: Floats, covariance: Floats) -> Floats:
        """Bollerslev and Wooldridge's, in the order of `NAMES`, from the inverse of the information."""
        working, scores = self._all(point), np.empty((len(self._returns), 6))
        self._natural_derivatives(working, scores)
        slopes = self._slopes(working)
        influences = scores @ (slopes @ covariance @ slopes.T)
        influences[:, 3] -= influences[:, 2]
        return np.sqrt(np.sum(influences**2, axis=0))

    def _all(self, point: Floats) -> list[float]:
        working = np.zeros(6)
        working[self.free] = point
        return working.tolist()

    def _theta(self, working: list[float]) -> Floats:
        mean, constant, x, y, b, inverse = working
        rise, fall = (2 * x, 2 * (1 - x) * y) if self._asymmetric else (x, x)
        nu = 1 / inverse if self._student else math.inf
        return np.array([mean, constant, rise, fall, (1 - x) * (1 - y) * b, nu])

    def _slopes(self, working: list[float]) -> Floats:
        """Of theta by the free working parameters."""
        _, _, x, y, b, inverse = working
        slopes = np.eye(6)
        slopes[2, 2], slopes[3, 2], slopes[3, 3] = (2, -2 * y, 2 * (1 - x)) if self._asymmetric else (1, 1, 0)
        slopes[4, 2:5] = (y - 1) * b, (x - 1) * b, (1 - x) * (1 - y)
        slopes[5, 5] = -1 / inverse**2 if self._student else 0.0
        return slopes[:, self.free]

    def _natural_derivatives(self, working: list[float], scores: Floats) -> tuple[Floats, Floats]:
        theta, slope, bend = self._theta(working), 0.0, 0.0
        if self._student:
            nu = theta[5]
            slope = (special.digamma((nu + 1) / 2) - special.digamma(nu / 2) - 1 / (nu - 2)) / 2
            bend = (special.zeta(2, (nu + 1) / 2) - special.zeta(2, nu / 2) + 2 / (nu - 2) ** 2) / 4
        return kernels.derivatives(self._returns, theta, 1.0, slope, bend, scores)
