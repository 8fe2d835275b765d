"""The negative binomial GLM with its theta estimated: IRLS in turn with a search on log theta."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.regression.glm.families import NegativeBinomial, PowerVariance
from cartera.regression.glm.irls import MOST_ITERATIONS, GlmFit, Observations, fit_glm
from cartera.regression.glm.links import LOG, Link
from cartera.regression.glm.roots import falling_root

LEAST_THETA, MOST_THETA = 1e-8, 1e6


class ThetaFit(NamedTuple):
    fit: GlmFit
    theta: float
    """Infinite if the counts are not overdispersed. The fit is then Poisson's."""
    std_error: float
    """From theta's own second derivative. NaN if theta is infinite."""


def fit_negative_binomial(
    data: Observations,
    link: Link = LOG,
    *,
    volumes: Floats | float = 1.0,
    solve: Callable[[Observations, PowerVariance | NegativeBinomial, Floats | None], GlmFit] = fit_glm,
) -> ThetaFit:
    """`volumes` are prior weights, which `data.weights` include.

    A response is the average of that many counts, so their total has `volumes` times the mean and theta.
    """
    poisson = fit = solve(data, PowerVariance(1.0, link), None)
    counts, theta, steps = _Counts(data, volumes), 1.0, fit.iterations
    for _ in range(MOST_ITERATIONS):
        before, theta = theta, counts.best_theta(fit.mean, theta)
        if theta == math.inf:
            return ThetaFit(poisson, theta, math.nan)
        fit = solve(data, NegativeBinomial(theta, link), fit.coefficients)
        steps += fit.iterations
        # The likelihood is flat in a large theta, and rounding then moves it.
        if settled := abs(math.log(theta / before)) < 1e-9 * max(theta, 1.0):
            break
    information = counts.information(fit.mean, theta)
    error = information**-0.5 if information > 0 else math.nan
    return ThetaFit(replace(fit, converged=fit.converged and settled, iterations=steps), theta, error)


class _Counts:
    """Derivatives of the log-likelihood in theta. Rows without a claim need no gamma function."""

    def __init__(self, data: Observations, volumes: Floats | float) -> None:
        self._data, claimed = data, data.response > 0
        volumes = np.broadcast_to(volumes, claimed.shape)[claimed]
        pairs, places = np.unique(volumes + 1j * volumes * data.response[claimed], return_inverse=True)
        self._volumes, self._totals = pairs.real, pairs.imag
        self._weights = np.bincount(places, data.weights[claimed])

    def best_theta(self, mean: Floats, start: float) -> float:
        def score(log_theta: float) -> float:
            return self._score(mean, math.exp(log_theta))

        bounds = math.log(LEAST_THETA), math.log(MOST_THETA)
        root = falling_root(score, math.log(start), bounds, width=0.05, growth=4, tolerance=1e-12)
        return LEAST_THETA if root == -math.inf else math.exp(root)

    def information(self, mean: Floats, theta: float) -> float:
        shapes, total = self._volumes * theta, mean + theta
        gammas = special.polygamma(1, shapes) - special.polygamma(1, shapes + self._totals)
        rest = mean / (theta * total) + (self._data.response - mean) / total**2
        return float(self._weights @ (self._volumes * gammas) - self._data.weights @ rest)

    def _score(self, mean: Floats, theta: float) -> float:
        rest = (mean - self._data.response) / (mean + theta) - np.log1p(mean / theta)
        gammas = _digamma_rise(self._volumes * theta, self._totals)
        return float(self._weights @ gammas + self._data.weights @ rest)


def _digamma_rise(start: Floats, step: Floats) -> Floats:
    """digamma(start + step) - digamma(start), by the asymptotic series where the difference would cancel."""
    end = start + step
    series = np.log1p(step / start) + step / (start * end) * (1 / 2 + (1 / start + 1 / end) / 12)
    return np.where(start > 1e3, series, special.digamma(end) - special.digamma(start))
