"""Least squares and Poisson regression, with classical or Newey-West errors."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from cartera.core.arrays import Floats
from cartera.core.criteria import Score
from cartera.core.likelihood import maximise
from cartera.core.newey_west import long_run_covariance


@dataclass(frozen=True, kw_only=True)
class SeriesFit:
    estimates: Floats
    covariance: Floats
    """NaN if there is none."""
    fitted: Floats
    """On the scale of the response that was given."""
    residuals: Floats
    """All 0 if the fit is exact."""
    score: Score
    converged: bool = True
    leverages: Floats | None = None
    """How far each period decides its own fitted value, from 0 to 1."""

    @property
    def rss(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def std_errors(self) -> Floats:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))

    def wald(self, terms: list[int]) -> float | None:
        """The chi-square statistic for these terms all being 0. None if their covariance is singular."""
        errors = self.std_errors[terms]
        if not np.all(errors > 0):
            return None
        values, vectors = np.linalg.eigh(self.covariance[np.ix_(terms, terms)] / np.outer(errors, errors))
        if values[0] < 1e-12:
            return None
        return float(np.sum((self.estimates[terms] / errors @ vectors) ** 2 / values))


def residuals_of(basis: Floats, response: Floats) -> Floats:
    """Beside orthonormal columns. Mere rounding error becomes 0, or it would be tested as noise."""
    residuals = response - basis @ (basis.T @ response)
    return residuals * (np.abs(residuals).max() > 1e-12 * np.abs(response).max())


def least_squares(matrix: Floats, response: Floats, *, robust: bool) -> SeriesFit:
    """The matrix has full rank, and more rows than columns."""
    periods, terms = matrix.shape
    basis, triangle = np.linalg.qr(matrix)
    residuals = residuals_of(basis, response)
    variance = residuals @ residuals / periods
    log_likelihood = -periods / 2 * (math.log(2 * math.pi * variance) + 1) if variance else math.inf
    return SeriesFit(
        estimates=linalg.solve_triangular(triangle, basis.T @ response),
        covariance=_covariance(basis, triangle, residuals, robust),
        fitted=response - residuals,
        residuals=residuals,
        score=Score(log_likelihood, terms + 1, periods),
        leverages=np.sum(basis**2, axis=1),
    )


def poisson_regression(
    matrix: Floats, counts: Floats, offset: Floats, *, robust: bool, checkpoint: Callable[[], None]
) -> SeriesFit:
    """With a log link and Pearson's residuals. Classical errors are scaled by the dispersion."""
    periods, terms = matrix.shape
    basis, triangle = np.linalg.qr(matrix / math.sqrt(periods))
    basis *= math.sqrt(periods)
    logs = np.log(np.maximum(counts, 0.5))

    def gain(point: Floats) -> float:
        # Measured from a perfect fit, so that large counts lose no digits.
        excess = basis @ point + offset - logs
        return float(counts @ excess - np.exp(logs) @ np.expm1(excess))

    def derivatives(point: Floats) -> tuple[Floats, Floats]:
        means = np.exp(basis @ point + offset)
        return basis.T @ (counts - means), -(basis.T * means) @ basis

    start = basis.T @ (logs - offset) / periods
    top = maximise(gain, [start], derivatives=derivatives, checkpoint=checkpoint)
    means = np.exp(basis @ top.point + offset)
    residuals = (counts - means) / np.sqrt(means) * (np.abs(counts - means).max() > 1e-9 * counts.max())
    weighted, weighted_triangle = np.linalg.qr(matrix * np.sqrt(means)[:, None])
    log_likelihood = np.sum(special.xlogy(counts, means) - means - special.gammaln(counts + 1))
    return SeriesFit(
        estimates=linalg.solve_triangular(triangle, top.point),
        covariance=_covariance(weighted, weighted_triangle, residuals, robust),
        fitted=means,
        residuals=residuals,
        score=Score(float(log_likelihood), terms, periods),
        converged=top.converged,
        leverages=np.sum(weighted**2, axis=1),
    )


def _covariance(basis: Floats, triangle: Floats, residuals: Floats, robust: bool) -> Floats:
    """From the QR factors of the weighted design, on whose orthonormal columns the sandwich has no bread."""
    periods, terms = basis.shape
    if not residuals.any():
        return np.full((terms, terms), np.nan)
    if robust:
        filling = periods * long_run_covariance(basis * residuals[:, None])
    else:
        filling = np.eye(terms) * (residuals @ residuals)
    inverse = np.linalg.inv(triangle)
    return inverse @ filling @ inverse.T / (periods - terms)
