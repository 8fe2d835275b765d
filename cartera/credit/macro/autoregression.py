"""A vector autoregression by least squares. Leading axes, where allowed, hold bootstrap samples."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from cartera.core.arrays import Booleans, Floats
from cartera.core.criteria import Criterion, Score, rank

_COLLINEAR = 1e-8
"""A column is redundant if the ones before it leave less than this share of its spread."""


class CollinearError(Exception):
    def __init__(self, variable: int) -> None:
        self.variable = variable


@dataclass(frozen=True)
class Autoregression:
    """y[t] = intercept + slopes @ (y[t-1], ..., y[t-p]) + impact @ z[t], with z standard normal."""

    series: Floats
    """Periods by variables, with the first p rows, which serve only as lags."""
    intercept: Floats
    slopes: Floats
    """Equations by lagged variables, all of lag 1 first."""
    impact: Floats
    """The lower Cholesky factor of the residual covariance, whose divisor is `degrees_of_freedom`."""
    residuals: Floats
    precision_root: Floats
    """W such that W @ W.T inverts the cross-products of the centred regressors."""

    @property
    def size(self) -> int:
        return len(self.intercept)

    @property
    def lags(self) -> int:
        return self.slopes.shape[1] // self.size

    @property
    def rows(self) -> int:
        return len(self.residuals)

    @property
    def degrees_of_freedom(self) -> int:
        return self.rows - self.size * self.lags - 1

    @property
    def covariance(self) -> Floats:
        return self.impact @ self.impact.T

    @property
    def score(self) -> Score:
        log_determinant = 2 * np.log(np.diag(self.impact)).sum()
        per_variable = math.log(2 * math.pi * math.e * self.degrees_of_freedom / self.rows)
        log_likelihood = -self.rows / 2 * (log_determinant + self.size * per_variable)
        return Score(float(log_likelihood), self.slopes.size + self.size, self.rows)

    def std_errors(self) -> Floats:
        """By equation: of the intercept, then of the slopes."""
        at_means = lagged(self.series, self.lags).mean(axis=0) @ self.precision_root
        factors = np.append(1 / self.rows + at_means @ at_means, (self.precision_root**2).sum(axis=1))
        return np.outer(np.linalg.norm(self.impact, axis=1), np.sqrt(factors))

    def root_moduli(self) -> Floats:
        """Of the companion matrix's eigenvalues, largest first."""
        companion = np.eye(self.size * self.lags, k=-self.size)
        companion[: self.size] = self.slopes
        return np.sort(np.abs(np.linalg.eigvals(companion)))[::-1]

    def run(self, start: Floats, errors: Floats) -> Floats:
        """The p rows of `start`, then a period for each row of `errors`, which may have leading axes."""
        lags, leading = self.lags, errors.shape[:-2]
        path = np.concatenate([np.broadcast_to(start, (*leading, *start.shape)), errors + self.intercept], -2)
        oldest_first = self.slopes.reshape(self.size, lags, self.size)[:, ::-1].reshape(self.size, -1).T
        for period in range(lags, path.shape[-2]):
            path[..., period, :] += path[..., period - lags : period, :].reshape(*leading, -1) @ oldest_first
        return path


def most_lags(periods: int, size: int) -> int:
    """The largest p that leaves T = periods - p rows with T >= Kp + K + 2."""
    return (periods - size - 2) // (size + 1)


def lagged(series: Floats, lags: int) -> Floats:
    return np.concatenate([series[..., lags - lag : -lag, :] for lag in range(1, lags + 1)], axis=-1)


def triangulate(series: Floats, lags: int) -> tuple[Floats, Booleans]:
    """R in the QR factors of the centred regressors and responses, and which of its columns are redundant.

    R holds the whole fit, without squaring the condition number and whatever the units of each series.
    """
    columns = np.concatenate([lagged(series, lags), series[..., lags:, :]], axis=-1)
    triangle = np.linalg.qr(columns - columns.mean(axis=-2, keepdims=True), mode="r")
    diagonal = np.diagonal(triangle, axis1=-2, axis2=-1)
    # The second term catches a column that is constant but for the rounding of its mean.
    least = _COLLINEAR * np.linalg.norm(triangle, axis=-2) + 1e-13 * np.abs(columns[..., 0, :])
    return triangle * np.sign(diagonal)[..., None], ~(np.abs(diagonal) > least)


def slopes_and_impact(triangle: Floats, size: int, degrees_of_freedom: int) -> tuple[Floats, Floats]:
    slopes = np.linalg.solve(triangle[..., :-size, :-size], triangle[..., :-size, -size:])
    impact = triangle[..., -size:, -size:] / math.sqrt(degrees_of_freedom)
    return np.asarray(slopes, dtype=float).swapaxes(-1, -2), impact.swapaxes(-1, -2)


def fit(series: Floats, lags: int) -> Autoregression:
    size, regressors, responses = series.shape[1], lagged(series, lags), series[lags:]
    triangle, redundant = triangulate(series, lags)
    if redundant.any():
        raise CollinearError(int(redundant.argmax()) % size)
    slopes, impact = slopes_and_impact(triangle, size, len(responses) - size * lags - 1)
    centre, mean = regressors.mean(axis=0), responses.mean(axis=0)
    residuals = responses - mean - (regressors - centre) @ slopes.T
    root = linalg.solve_triangular(triangle[:-size, :-size], np.eye(size * lags))
    return Autoregression(series, mean - slopes @ centre, slopes, impact, residuals, root)


def choose_lags(series: Floats, most: int, criterion: Criterion) -> tuple[int, dict[int, Score]]:
    """The best order, and the score of each on the rows that all of them can use."""
    scores = {lags: fit(series[most - lags :], lags).score for lags in range(1, most + 1)}
    return rank(scores, criterion)[0], scores


def responses(slopes: Floats, impact: Floats, horizon: int) -> Floats:
    """F[h] @ impact for h = 0..horizon, by step, response and shock. Both may have leading axes."""
    size, width = slopes.shape[-2:]
    recent = np.zeros((*slopes.shape[:-2], width, size))
    steps = [impact]
    for _ in range(horizon):
        recent = np.concatenate([steps[-1], recent[..., :-size, :]], axis=-2)
        steps.append(slopes @ recent)
    return np.stack(steps, axis=-3)
