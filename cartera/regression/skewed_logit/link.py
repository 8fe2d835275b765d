"""The skewed link: P(u, d) is the mean of logistic(s(d) u + d (z - m)) over a half-normal z.

m is the mean of z, and s(d) gives the noise the logistic's variance at every skew d. P(u, 0) is the logit,
and 1 - P(u, d) = P(-u, -d). The latent predictor s(d) u - d m is that of Pérez, Negrín, García and Gómez.
"""

import math
from functools import cache
from typing import TypeVar

import numpy as np
from scipy import special

from cartera.core.arrays import Floats

MOST_SKEW = 20.0
HALF_NORMAL_MEAN = math.sqrt(2 / math.pi)

_VARIANCE_RATIO = 3 * (1 - 2 / math.pi) / math.pi**2
_NODES = 192
_FARTHEST_Z = 9.0
_WIDEST_LATENT = MOST_SKEW * _FARTHEST_Z + 25
"""Beyond it, log P is a straight line at every skew."""

SkewT = TypeVar("SkewT", float, Floats)


def noise_scale(skew: SkewT) -> SkewT:
    """s(d): the standard deviation of the skewed noise over that of the logistic."""
    return (1 + _VARIANCE_RATIO * skew**2) ** 0.5


def latent_coefficients(coefficients: Floats, skews: Floats) -> Floats:
    """Draws, one to a row with the intercept first, on the scale of the latent predictor."""
    latent = coefficients * noise_scale(skews)[:, None]
    latent[:, 0] -= HALF_NORMAL_MEAN * skews
    return latent


def log_probabilities(latent: Floats, skews: Floats) -> Floats:
    """log P from latent predictors, a row for each skew. They are overwritten."""
    from cartera.regression.skewed_logit.kernels import read_values

    latent = np.ascontiguousarray(latent)
    read_values(_table(), latent, np.ascontiguousarray(skews))
    return latent


def log_probability_derivatives(latent: Floats, skew: float) -> Floats:
    """Three rows: log P, its derivative in the latent predictor, and minus its second derivative."""
    from cartera.regression.skewed_logit.kernels import read_derivatives

    return read_derivatives(_table(), latent, skew)


@cache
def _table() -> Floats:
    """Spline coefficients of log P. Over the latent predictor it is equally smooth at every skew."""
    from scipy import ndimage

    from cartera.regression.skewed_logit.kernels import MARGIN, STEP, mix_logistics

    reaches = (round(bound / STEP) + MARGIN for bound in (MOST_SKEW, _WIDEST_LATENT))
    skews, latent = (STEP * np.arange(-reach, reach + 1) for reach in reaches)
    nodes, weights = special.roots_legendre(_NODES)
    z = (nodes + 1) * _FARTHEST_Z / 2
    weights = weights * np.exp(-(z**2) / 2)
    chances = mix_logistics(np.exp(-latent), np.exp(-np.outer(skews, z)), weights / weights.sum())
    # Near 1, only the complement has the digits.
    complements = np.minimum(chances[::-1, ::-1], 0.75)
    return ndimage.spline_filter(np.where(chances < 0.5, np.log(chances), np.log1p(-complements)))
