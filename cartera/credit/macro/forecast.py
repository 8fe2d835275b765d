"""The future of all series as one normal vector, and what is left of it once a scenario fixes some part."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from cartera.core.arrays import Booleans, Floats
from cartera.core.errors import NumericalError
from cartera.credit.macro.autoregression import Autoregression, responses

_EXPLOSIVE = "Shorten the horizon, or difference the series that trend."
_NODES, _WIDEST_FOR_HERMITE = 40, 3.0


class Future(NamedTuple):
    """mean + loadings @ z, with z standard normal. Every series is a level, a logarithm or a logit."""

    mean: Floats
    """By step and variable."""
    loadings: Floats
    """By step, variable and element of z."""
    severity: float = 0.0
    """The length of the shortest z that gives the scenario."""


def forecast(model: Autoregression, last_levels: Floats, differenced: Booleans, horizon: int) -> Future:
    size, lags = model.size, model.lags
    mean = model.run(model.series[-lags:], np.zeros((horizon, size)))[lags:]
    effects = responses(model.slopes, model.impact, horizon - 1)
    mean[:, differenced] = last_levels[differenced] + mean[:, differenced].cumsum(axis=0)
    effects[:, differenced] = effects[:, differenced].cumsum(axis=0)
    if not np.isfinite((effects**2).sum() + mean.sum()):
        raise NumericalError(f"The model is explosive, and its forecasts overflow. {_EXPLOSIVE}")
    loadings = np.zeros((horizon, size, horizon, size))
    for step in range(horizon):
        loadings[step:, :, step] = effects[: horizon - step]
    return Future(mean, loadings.reshape(horizon, size, -1))


def condition(future: Future, targets: Floats) -> Future:
    """`targets` is by step and variable, and NaN where the scenario leaves a value free."""
    fixed = ~np.isnan(targets)
    if not fixed.any():
        return future
    rows = future.loadings[fixed]
    # With R' = QU, the mean of z is Q U'^-1 g and its covariance I - QQ'; RR' is never formed.
    basis, triangle = np.linalg.qr(rows.T)
    if (np.abs(np.diag(triangle)) < 1e-10 * np.linalg.norm(rows, axis=1)).any():
        raise NumericalError(f"The model is too explosive to be held to this scenario. {_EXPLOSIVE}")
    gaps = targets[fixed] - future.mean[fixed]
    surprises = linalg.solve_triangular(triangle, gaps, trans="T")
    along = future.loadings.reshape(fixed.size, -1) @ basis
    mean = future.mean + (along @ surprises).reshape(fixed.shape)
    loadings = future.loadings - (along @ basis.T).reshape(future.loadings.shape)
    mean[fixed], loadings[fixed] = targets[fixed], 0
    return Future(mean, loadings, float(np.linalg.norm(surprises)))


def logit_normal_mean(centres: Floats, spreads: Floats) -> Floats:
    """E expit(centre + spread·Z), for Z standard normal."""
    nodes, weights = special.roots_hermitenorm(_NODES)
    means = special.expit(centres[:, None] + spreads[:, None] * nodes) @ weights / weights.sum()
    # Under a wide normal law the logistic curve is a step, which falls between Hermite's nodes. The mean is
    # also P(L < centre + spread·Z) for a logistic L, and over L that integrand is smooth.
    wide, grid = spreads > _WIDEST_FOR_HERMITE, np.arange(-80, 40, 0.5)
    masses = 0.5 * special.expit(grid) * special.expit(-grid)
    means[wide] = special.ndtr((centres[wide, None] - grid) / spreads[wide, None]) @ masses
    return means
