"""From a maximum to its standard errors: the three covariances, and the table of coefficients."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse

from cartera.core.arrays import Floats, Integers
from cartera.core.coefficients import coefficient_table
from cartera.core.formula.encoding import row_chunks
from cartera.core.regression import RatingCoefficient
from cartera.regression.request import CovarianceKind

_SINGULAR = 1e-12
"""Of the smallest eigenvalue of an information matrix whose diagonal is scaled to 1."""


def invert_information(information: Floats) -> Floats:
    """The `hessian` covariance. All NaN unless the matrix is positive definite: warn of that."""
    diagonal = np.diag(information)
    if np.isfinite(information).all() and (diagonal > 0).all():
        scales = np.outer(np.sqrt(diagonal), np.sqrt(diagonal))
        values, vectors = linalg.eigh(information / scales)
        if (values > _SINGULAR).all():
            return (vectors / values) @ vectors.T / scales
    return np.full_like(information, np.nan)


def covariance_of(
    kind: CovarianceKind, inverse: Floats, scores: Floats, weights: Floats, clusters: Integers | None
) -> Floats:
    """`inverse` is the inverse information. `scores` has the gradient of one observation of each row."""
    if kind == "hessian":
        return inverse
    if clusters is None:
        return inverse @ (scores.T * weights) @ scores @ inverse
    return clustered(inverse, sparse.csr_array((weights, (clusters, np.arange(len(weights))))), scores)


def clustered(inverse: Floats, loadings: sparse.csr_array, scores: Floats) -> Floats:
    """The sandwich in which a cluster's total score is its row of `loadings` times `scores`."""
    count, filling = loadings.shape[0], np.zeros_like(inverse)
    scores = np.ascontiguousarray(scores)
    for rows in row_chunks(count, scores.shape[1]):
        totals = loadings[rows] @ scores
        filling += totals.T @ totals
    return inverse @ filling @ inverse * (count / (count - 1))


def std_errors(covariance: Floats) -> Floats:
    """NaN where the variance is not positive."""
    variances = np.diag(covariance)
    return np.sqrt(np.where(variances > 0, variances, np.nan))


def rating_coefficients(
    names: Sequence[str], estimates: Floats, errors: Floats, confidence: float, *, relativities: bool
) -> dict[str, RatingCoefficient]:
    """`relativities` is for a log or logit link. An error that does not exist is given as NaN."""
    table = coefficient_table(names, estimates, errors, confidence)
    return {
        name: RatingCoefficient(**dict(row), relativity=np.exp(row.estimate) if relativities else None)
        for name, row in table.items()
    }
