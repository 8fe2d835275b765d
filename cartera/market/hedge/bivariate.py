"""What the models of two series share. Errors are rows of (spot, futures); a covariance is (ss, sf, ff)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.differences import jacobian
from cartera.core.likelihood import Maximum

PERFECT = 1e-10
"""A correlation this close to 1 or -1 leaves a determinant that is mostly rounding."""


class Report(NamedTuple):
    """What is told of a GARCH model's fit, in the data's units."""

    parameters: dict[str, tuple[float, float]]
    """Each estimate and its standard error, which is NaN where there is none."""
    persistence: float
    log_likelihood: float
    converged: bool
    on_bound: list[str]


def products(errors: Floats) -> Floats:
    return errors[:, [0, 0, 1]] * errors[:, [0, 1, 1]]


def correlation_of(covariances: Floats) -> Floats:
    return covariances[..., 1] / np.sqrt(covariances[..., 0]) / np.sqrt(covariances[..., 2])


def sample_correlation(pairs: Floats) -> float:
    return float(correlation_of(products(pairs - pairs.mean(axis=0)).mean(axis=0)))


def log_densities(errors: Floats, covariances: Floats, tail: float = 0.0) -> Floats:
    """Normal, or Student with 1 / `tail` degrees of freedom. Not finite where a covariance is singular."""
    (spot, futures), (ss, sf, ff) = errors.T, covariances.T
    determinants = ss * ff - sf * sf
    distances = (ff * spot * spot - 2 * sf * spot * futures + ss * futures * futures) / determinants
    if tail > 0:  # In two dimensions, the ratio of the gamma functions is half the degrees of freedom.
        rest = 1 - 2 * tail
        distances = 2 * math.log(rest) + (1 / tail + 2) * np.log1p(distances * (tail / rest))
    return -math.log(2 * math.pi) - (np.log(determinants) + distances) / 2


def sandwich(summit: Maximum, terms: Callable[[Floats], Floats]) -> Floats:
    """The covariance of the working parameters, from each period's log-likelihood. NaN if there is none."""
    if summit.covariance is None:
        return np.full_like(summit.information, np.nan)
    scores = jacobian(terms, summit.point, np.where(summit.on_bound, 0.0, 1e-7))
    influences = scores @ summit.covariance
    return influences.T @ influences
