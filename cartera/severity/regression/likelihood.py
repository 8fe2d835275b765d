"""The likelihood of any family. A row feels the coefficients only through its linear predictor η.

So a family gives each row's derivatives in η and the few shared parameters, and the design does the rest.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.likelihood import Maximum, maximise
from cartera.severity.claims import Claims

_CHUNK = 2048
"""Rows that stay in the processor's cache."""


class Rows(ABC):
    """The claims under one family. `shared` is always the working values of the shared parameters."""

    claims: Claims
    lower: Floats
    upper: Floats
    """The bounds of `shared`. They are equal for a parameter that is held."""

    @abstractmethod
    def parameters(self, shared: Floats) -> dict[str, float]:
        """As the law names them."""

    @abstractmethod
    def log_likelihoods(self, predictors: Floats, shared: Floats) -> Floats: ...

    @abstractmethod
    def derivatives(self, predictors: Floats, shared: Floats) -> tuple[Floats, Floats]:
        """The first and the second, in η and then `shared`. The last axis runs over the rows."""

    @abstractmethod
    def log_survivals(self, predictors: Floats, shared: Floats) -> tuple[Floats, Floats]:
        """At the amounts, and at the deductibles."""


@dataclass(frozen=True)
class Likelihood:
    """Its points are the coefficients of `basis`, followed by the shared parameters."""

    rows: Rows
    basis: Floats
    """Orthogonal columns with a weighted mean square of 1."""
    checkpoint: Callable[[], None]

    def split(self, point: Floats) -> tuple[Floats, Floats]:
        """The linear predictors and the shared parameters."""
        width = self.basis.shape[1]
        return self.basis @ point[:width], point[width:]

    def regress(self, values: Floats) -> Floats:
        """The coefficients of least squares."""
        claims = self.rows.claims
        return (claims.weights * values) @ self.basis / claims.observations

    def climb(self, starts: Iterable[Floats]) -> Maximum:
        unbounded = np.full(self.basis.shape[1], np.inf)
        return maximise(
            self._height,
            starts,
            lower=np.append(-unbounded, self.rows.lower),
            upper=np.append(unbounded, self.rows.upper),
            derivatives=self._derivatives,
            checkpoint=self.checkpoint,
        )

    def _height(self, point: Floats) -> float:
        return float((self.rows.claims.weights * self.rows.log_likelihoods(*self.split(point))).sum())

    def _derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        weights, basis = self.rows.claims.weights, self.basis
        first, second = self.rows.derivatives(*self.split(point))
        projected = (np.vstack([first[:1], second[0, 1:]]) * weights) @ basis
        mixed = projected[1:]
        own = _weighted_square(basis, weights * second[0, 0])
        hessian = np.block([[own, mixed.T], [mixed, second[1:, 1:] @ weights]])
        return np.append(projected[0], first[1:] @ weights), hessian


def _weighted_square(basis: Floats, weights: Floats) -> Floats:
    """X'WX."""
    total = np.zeros((basis.shape[1],) * 2)
    for start in range(0, len(basis), _CHUNK):
        rows = slice(start, start + _CHUNK)
        total += (basis[rows].T * weights[rows]) @ basis[rows]
    return total
