"""Fit the model that the request names, or say why the series cannot carry it."""

from dataclasses import replace

import numpy as np

from cartera.claims.intervention.arma import Orders, arma_regression
from cartera.claims.intervention.regressions import SeriesFit, least_squares, poisson_regression, residuals_of
from cartera.claims.intervention.request import InterventionRequest
from cartera.claims.intervention.study import Study, matrix_of
from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError, listed, quote
from cartera.core.formula import INTERCEPT
from cartera.core.separation import separated_by

MOST_ARMA_WORK = 10**10
"""Periods times the square of (longest lag + coefficients + 30) times the square of (ARMA terms + 2)."""


def fit_study(request: InterventionRequest, study: Study, context: Context) -> tuple[list[str], SeriesFit]:
    """The fit, after the names of its coefficients."""
    if request.model == "arima":
        return _fit_arima(request, study, context)
    names, robust = list(study.regressors), request.errors == "newey_west"
    matrix = matrix_of(study.regressors, len(study.response))
    if request.model == "linear":
        return names, least_squares(matrix, study.response, robust=robust)
    _refuse_vanishing_means(study, matrix)
    fit = poisson_regression(
        matrix, study.observed, study.offset, robust=robust, checkpoint=context.checkpoint
    )
    return names, fit


def orders_of(request: InterventionRequest) -> Orders:
    (ar, _, ma), (sar, _, sma) = request.order, request.seasonal_order
    return Orders(ar, ma, sar, sma, request.season_length)


def _refuse_vanishing_means(study: Study, matrix: Floats) -> None:
    if study.observed.all():
        return
    rows = separated_by(matrix, -1.0 * (study.observed == 0))
    if rows.any():
        terms = [quote(name) for name, values in study.regressors.items() if not values[~rows].any()]
        raise InputError(
            f"The count is 0 in {listed([f'row {row + 1}' for row in np.flatnonzero(rows)], 4)}, which "
            f"{listed(terms) or 'the terms'} can fit only with an infinite coefficient. "
            "Remove that term, or use the linear model.",
            field="formula",
        )


def _fit_arima(request: InterventionRequest, study: Study, context: Context) -> tuple[list[str], SeriesFit]:
    orders = orders_of(request)
    lags = [1] * request.order[1] + [request.season_length] * request.seasonal_order[1]
    periods = len(study.response) - sum(lags)
    regressors = _surviving(study, lags, context) if periods > 0 else {}
    needed = max(orders.longest_lag, len(regressors) + len(orders.names) + 1) + 1
    if periods < needed:
        raise InputError(
            f"Differencing leaves {max(periods, 0)} periods, and this model needs {needed}. "
            "Give a longer series, or lower the orders.",
            field="order",
        )
    if (
        periods * ((orders.longest_lag + len(regressors) + 30) * (len(orders.names) + 2)) ** 2
        > MOST_ARMA_WORK
    ):
        raise LimitError(
            f"{periods:,} periods, {len(regressors)} coefficients and {len(orders.names)} ARMA terms over "
            f"{orders.longest_lag} lags are too much together. Lower the orders, or use longer periods.",
            field="order",
        )
    matrix, response = matrix_of(regressors, periods), _differenced(study.response, lags)
    if np.abs(residuals_of(np.linalg.qr(matrix)[0], response)).max() <= 1e-12 * np.abs(study.response).max():
        raise InputError(
            "The terms fit the series exactly, which leaves no errors to model. Use the linear model.",
            field="model",
        )
    fit = arma_regression(matrix, response, orders, context.checkpoint)
    surprises = np.append(np.full(sum(lags), np.nan), response - fit.fitted)
    return list(regressors), replace(fit, fitted=study.response - surprises)


def _surviving(study: Study, lags: list[int], context: Context) -> dict[str, Floats]:
    """The differenced regressors, but for those that become 0."""
    kept, lost = {}, []
    for name, values in study.regressors.items():
        differences = _differenced(values, lags)
        if np.abs(differences).max() > 1e-12 * np.abs(values).max():
            kept[name] = differences
        elif name in study.changes:
            raise InputError(
                f"Differencing leaves nothing of {quote(name)}. Take fewer differences.",
                field="seasonal_order",
            )
        elif name not in (INTERCEPT, "trend"):
            lost.append(quote(name))
    if lost:
        context.warn("terms_differenced_away", f"Differencing removes {listed(lost)} from the model.")
    return kept


def _differenced(values: Floats, lags: list[int]) -> Floats:
    for lag in lags:
        values = values[lag:] - values[:-lag]
    return values
