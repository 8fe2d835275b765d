"""The fit of any family to a portfolio, with its theta or power, and its log-likelihood."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import optimize

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError
from cartera.core.formula import INTERCEPT
from cartera.core.regression import Estimate
from cartera.regression.glm.densities import binomial_log_density, count_log_density
from cartera.regression.glm.dispersion import profile_log_likelihood
from cartera.regression.glm.elastic_net import MOST_LASSO_COLUMNS, ElasticNet
from cartera.regression.glm.families import FIXED_DISPERSION, Family, PowerVariance, family_of
from cartera.regression.glm.irls import GlmFit, Observations, fit_glm
from cartera.regression.glm.links import LINKS
from cartera.regression.glm.negative_binomial import fit_negative_binomial
from cartera.regression.glm.pooling import Solver, fit_pooled
from cartera.regression.glm.portfolio import Portfolio
from cartera.regression.glm.request import GlmRequest

POWER_RANGE = (1.05, 1.95)
_EXACT = 1e-22
"""Residuals whose squares are no more than this share of those of the means are only rounding."""


@dataclass(frozen=True)
class Estimation:
    family: Family
    fit: GlmFit
    """Of the rows. Without a penalty, its coefficients are those of the whitened design."""
    coefficients: Floats
    theta: Estimate | None
    power: float | None
    pearson_sum: float
    log_likelihood: float


def shape_parameters(request: GlmRequest) -> int:
    """How many parameters are estimated beside the coefficients."""
    theta = request.family == "negative_binomial" and request.theta is None
    return (request.family not in FIXED_DISPERSION) + theta + (request.tweedie_power == "estimate")


def estimate(request: GlmRequest, portfolio: Portfolio, context: Context) -> Estimation:
    rows, link = portfolio.rows, LINKS[request.link_name]
    solve: Solver = partial(fit_glm, checkpoint=context.checkpoint)
    if request.penalty:
        rows, solve = (
            replace(rows, matrix=portfolio.design.matrix),
            _elastic_net(request, portfolio, context).fit,
        )
    solve = partial(fit_pooled, solve=solve)
    theta = None if request.theta is None else Estimate(estimate=request.theta)
    power = _power(request, rows, portfolio.volumes, solve, context)
    if request.family == "negative_binomial" and theta is None:
        fit, found, error = fit_negative_binomial(rows, link, volumes=portfolio.volumes, solve=solve)
        theta = None if found == math.inf else Estimate.of(found, math.nan if request.penalty else error)
        family = family_of(request.family, link, theta.estimate if theta else None)
    else:
        family = family_of(request.family, link, request.theta, power)
        fit = solve(rows, family, None)
    precisions = rows.weights / family.variance(fit.mean, fit.predictor)
    pearson_sum = float(precisions @ family.residual(rows.response, fit.mean, fit.predictor) ** 2)
    if request.family not in FIXED_DISPERSION and pearson_sum <= _EXACT * (precisions @ fit.mean**2):
        raise InputError(
            "The model fits every row exactly, so it has no dispersion. Check that the response "
            "varies, and that no term repeats it.",
            field="formula",
        )
    coefficients = fit.coefficients if request.penalty else portfolio.design.whitening @ fit.coefficients
    if isinstance(family, PowerVariance) and request.family not in FIXED_DISPERSION:
        likelihood = profile_log_likelihood(rows, portfolio.volumes, fit, family.power, context.checkpoint)
    else:
        likelihood = _discrete_log_likelihood(request, portfolio, fit, theta)
    return Estimation(family, fit, coefficients, theta, power, pearson_sum, likelihood)


def _discrete_log_likelihood(
    request: GlmRequest, portfolio: Portfolio, fit: GlmFit, theta: Estimate | None
) -> float:
    response, volumes = portfolio.rows.response, portfolio.volumes
    if request.family == "binomial":
        densities = binomial_log_density(response, fit.predictor, LINKS[request.link_name], volumes)
    else:
        densities = count_log_density(response, fit.mean, theta.estimate if theta else math.inf, volumes)
    return float(portfolio.sample.weights @ densities)


def _elastic_net(request: GlmRequest, portfolio: Portfolio, context: Context) -> ElasticNet:
    names = portfolio.design.names
    if request.l1_ratio and len(names) > MOST_LASSO_COLUMNS:
        raise LimitError(
            f"The lasso takes up to {MOST_LASSO_COLUMNS} coefficients; there are {len(names):,}. "
            "Group rare levels, or set it to 0.",
            field="l1_ratio",
        )
    penalised, weight = np.array(names) != INTERCEPT, float(portfolio.rows.weights.sum())
    return ElasticNet(request.penalty, request.l1_ratio, penalised, weight, context.checkpoint)


def _power(
    request: GlmRequest, rows: Observations, volumes: Floats | float, solve: Solver, context: Context
) -> float | None:
    """Tweedie's, as given or at the top of its profile likelihood."""
    if request.family != "tweedie":
        return None
    if request.tweedie_power != "estimate":
        return request.tweedie_power

    def loss(power: float) -> float:
        fit = solve(rows, PowerVariance(power, LINKS[request.link_name]), None)
        return -profile_log_likelihood(rows, volumes, fit, power, context.checkpoint)

    best = float(
        optimize.minimize_scalar(loss, bounds=POWER_RANGE, method="bounded", options={"xatol": 1e-6}).x
    )
    return next((end for end in POWER_RANGE if abs(best - end) < 1e-5), best)
