"""The covariance of a GLM's coefficients, and the directions in which the data do not bound them."""

import numpy as np
from scipy import linalg, sparse

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import blame, listed, quote
from cartera.core.formula.factors import Levelled
from cartera.core.separation import Separation, find_separation, separation_error, still_directions
from cartera.regression.glm.estimation import Estimation
from cartera.regression.glm.irls import derivatives
from cartera.regression.glm.portfolio import Portfolio
from cartera.regression.glm.request import GlmRequest
from cartera.regression.inference import clustered, invert_information


def runaway_directions(request: GlmRequest, portfolio: Portfolio, context: Context) -> Floats:
    """A column for each. Complete separation is refused, and a part that is separated is warned of."""
    design = portfolio.design
    found = None if request.penalty else find_separation(design, _pulls(request, portfolio))
    if found is None:
        return np.zeros((len(design.names), 0))
    if found.rows.all():
        with blame("formula"):
            raise separation_error(found)
    what = "Every response is the same" if request.family == "binomial" else "There are no claims"
    context.warn(
        "boundary_optimum",
        f"{what} in {_separated_part(portfolio, found)}. The coefficients that set those rows apart run to "
        "infinity: they are shown where the search stopped, without standard errors. Do not price by them. "
        "Merge levels, or add a penalty.",
    )
    return still_directions(design.matrix[~found.rows], design.whitening)


def _pulls(request: GlmRequest, portfolio: Portfolio) -> Floats:
    """Of each cell, in the sense of `separation`."""
    rows, link = portfolio.rows, request.link_name
    pulls = np.zeros(len(rows.matrix))
    if link != "identity":
        pulls[
            rows.by_cell(np.maximum(rows.response, 0) if link == "log" else np.abs(rows.response)) == 0
        ] = -1
    if link in ("logit", "probit", "cloglog"):
        pulls[rows.by_cell(1 - rows.response) == 0] = 1
    return -pulls if link == "inverse" else pulls


def _separated_part(portfolio: Portfolio, found: Separation) -> str:
    levels, explained = [], ~found.rows
    for factor, values in zip(portfolio.design.encoding.factors, portfolio.factor_values, strict=True):
        if isinstance(factor, Levelled):
            for place in np.setdiff1d(values, values[~found.rows]):
                levels.append(f"level {quote(factor.levels[int(place)])} of {quote(factor.name)}")
                explained = explained | (values == place)
    if not explained.all():
        levels.append(f"the rows singled out by {listed([quote(term) for term in found.terms])}")
    return listed(levels)


def covariance_root(
    request: GlmRequest, portfolio: Portfolio, estimation: Estimation, dispersion: float, runaways: Floats
) -> Floats | None:
    """R for which the covariance is RR'. Unlike the covariance, it gives a row's error without cancelling."""
    rows, whitening = portfolio.rows, portfolio.design.whitening
    slopes = derivatives(estimation.family, rows.response, estimation.fit)
    bounded = np.eye(len(whitening))
    if runaways.size:
        bounded = linalg.null_space(linalg.solve_triangular(whitening, runaways).T)
    information = bounded.T @ rows.gram(rows.weights * slopes.expected) @ bounded
    inverse = bounded @ invert_information(information) @ bounded.T
    if (clusters := portfolio.sample.clusters()) is not None:
        loadings = sparse.csr_array((rows.weights * slopes.score, (clusters, portfolio.cells)))
        covariance = clustered(inverse, loadings, rows.matrix)
    elif request.covariance == "robust":
        covariance = inverse @ rows.gram(rows.weights * portfolio.volumes * slopes.score**2) @ inverse
    else:
        covariance = dispersion * inverse
    if not np.isfinite(covariance).all():
        return None
    values, vectors = linalg.eigh(covariance)
    return whitening @ (vectors * np.sqrt(np.maximum(values, 0)))
