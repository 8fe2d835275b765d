"""Fit one family on one design, and find what the data say of its uncertainty."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from cartera.core.arrays import Booleans, Floats
from cartera.core.likelihood import Maximum
from cartera.severity.claims import Claims
from cartera.severity.regression.families import Family
from cartera.severity.regression.likelihood import Likelihood
from cartera.severity.regression.positive_stable import Boundary, PositiveStableRows, climb_positive_stable
from cartera.severity.regression.scaled import ScaledRows, climb_scaled

_NO_INFORMATION = 1e-5
"""On a linear predictor: its standard error would be above 300."""


@dataclass(frozen=True)
class Fit:
    family: Family
    likelihood: Likelihood
    maximum: Maximum
    minimum_boundary: Boundary
    bounded: list[str]
    """The estimated shapes that ended on a bound."""
    runaways: Floats
    """Columns of coefficients along which the likelihood is level. Each moves some predictor by 1."""

    @property
    def coefficients(self) -> Floats:
        return self.maximum.point[: self.likelihood.basis.shape[1]]

    @property
    def shared(self) -> Floats:
        return self.maximum.point[self.coefficients.size :]

    @property
    def parameters(self) -> dict[str, float]:
        return self.likelihood.rows.parameters(self.shared)

    @property
    def at_boundary(self) -> bool:
        return bool(self.minimum_boundary or self.bounded or self.runaways.size)

    def is_undetermined(self, combinations: Floats) -> Booleans:
        """For each row of weights on the coefficients, on the scale of a linear predictor."""
        return np.abs(combinations @ self.runaways).max(axis=1, initial=0) > 1e-3


def estimated_parameters(family: Family, fixed: Mapping[str, float]) -> list[str]:
    return [name for name in family.parameters if name not in fixed and name != "threshold"]


def fit_regression(
    family: Family, claims: Claims, basis: Floats, fixed: Mapping[str, float], checkpoint: Callable[[], None]
) -> Fit:
    """`basis` is the design with orthogonal columns of weighted mean square 1."""
    boundary: Boundary = None
    if family.origin == "minimum":
        likelihood = Likelihood(stable := PositiveStableRows(family, claims, fixed), basis, checkpoint)
        maximum, boundary = climb_positive_stable(likelihood, stable)
    else:
        likelihood = Likelihood(scaled := ScaledRows(family, claims, fixed), basis, checkpoint)
        maximum = climb_scaled(likelihood, scaled)
    width = basis.shape[1]
    free = [shared.name for shared in family.shared if shared.name not in fixed]
    bounded = [name for name, on_bound in zip(free, maximum.on_bound[width:], strict=False) if on_bound]
    runaways, determined = _directions(maximum.information[:width, :width], basis, claims.weights)
    if bounded:
        maximum = replace(maximum, covariance=None)
    elif runaways.size and maximum.converged:
        maximum = replace(maximum, covariance=_covariance_within(maximum, determined))
    return Fit(family, likelihood, maximum, boundary, bounded, runaways)


def _directions(information: Floats, basis: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Those in which coefficients run away, as for a level whose claims are all censored; and the rest."""
    if not np.isfinite(information).all():
        return np.empty((len(information), 0)), np.eye(len(information))
    values, vectors = np.linalg.eigh(information)
    reaches = np.array([np.abs(basis @ vector).max() for vector in vectors.T])
    level = np.abs(values) / reaches**2 < _NO_INFORMATION * min(weights.min(), 1.0)
    return vectors[:, level] / reaches[level], vectors[:, ~level]


def _covariance_within(maximum: Maximum, determined: Floats) -> Floats | None:
    on_bound = maximum.on_bound[len(determined) :]
    span = linalg.block_diag(determined, np.eye(on_bound.size)[:, ~on_bound])
    information = span.T @ maximum.information @ span
    if not np.all(np.linalg.eigvalsh(information) > 0):
        return None
    return span @ np.linalg.solve(information, span.T)
