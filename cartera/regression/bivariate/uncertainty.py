"""The covariance of the coefficients, where the likelihood may be flat in some directions."""

import numpy as np
from scipy import linalg

from cartera.core.arrays import Floats, Integers
from cartera.regression.bivariate.climbing import Summit
from cartera.regression.bivariate.surface import Policies, Surface
from cartera.regression.inference import covariance_of
from cartera.regression.request import CovarianceKind

_UNDETERMINED = 100.0
"""The variance, in units of a whitened column, beyond which the data do not determine a coefficient."""
_LARGE_LIKELIHOOD = 1e7
"""Beyond this, rounding stops the search sooner, and leaves a flat direction more of its curvature."""


def coefficient_covariance(
    policies: Policies,
    summit: Summit,
    whitenings: list[Floats],
    kind: CovarianceKind,
    clusters: Integers | None,
) -> Floats:
    """In the user's units, with a whitening for each slot of the summit. NaN for undetermined coefficients.

    A rate that runs to 0 for one level only, or a component too many, leaves the information nearly
    singular. The other coefficients still have errors, and working in its eigenvectors keeps their digits.
    """
    surface = Surface(policies, summit.coefficients)
    if not summit.converged:
        return np.full((surface.size, surface.size), np.nan)
    point, to_user = surface.pack(summit.coefficients), linalg.block_diag(*whitenings)
    values, vectors = linalg.eigh(-surface.derivatives(point)[1])
    root = vectors / np.sqrt(np.maximum(np.abs(values), np.finfo(float).eps * values[-1]))
    loadings, middle = to_user @ root, np.eye(surface.size)
    if kind != "hessian":
        middle = covariance_of(kind, middle, surface.row_scores(point) @ root, policies.weights, clusters)
    most = _UNDETERMINED / max(1.0, abs(summit.log_likelihood) / _LARGE_LIKELIHOOD)
    loadings[np.sum(loadings**2, axis=1) > most * np.sum(to_user**2, axis=1)] = np.nan
    covariance: Floats = loadings @ middle @ loadings.T
    return covariance
