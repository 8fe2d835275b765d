"""Logit and probit fits to a matrix whose columns the caller has made."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.core.likelihood import Maximum, maximise

BinaryLink = Literal["logit", "probit"]


def probabilities(predictors: Floats, link: BinaryLink = "logit") -> Floats:
    return special.expit(predictors) if link == "logit" else special.ndtr(predictors)


def fit_binary(
    matrix: Floats,
    outcomes: Floats,
    weights: Floats | float = 1.0,
    *,
    link: BinaryLink = "logit",
    start: Floats | None = None,
    checkpoint: Callable[[], None] = lambda: None,
) -> Maximum:
    """Maximise the log-likelihood. Give columns of about unit size, the intercept's too.

    The information is the observed one. Separation is not looked for: see `core/separation.py`.
    """
    signs = 2.0 * outcomes - 1
    log_chance = special.log_expit if link == "logit" else special.log_ndtr

    def height(point: Floats) -> float:
        return float(np.sum(weights * log_chance(signs * (matrix @ point))))

    def derivatives(point: Floats) -> tuple[Floats, Floats]:
        slopes, bends = slopes_and_bends(signs * (matrix @ point), link)
        rooted = matrix * np.sqrt(weights * bends)[:, None]
        return (weights * signs * slopes) @ matrix, -(rooted.T @ rooted)

    first = np.zeros(matrix.shape[1]) if start is None else start
    return maximise(height, [first], derivatives=derivatives, checkpoint=checkpoint)


def slopes_and_bends(margins: Floats, link: BinaryLink) -> tuple[Floats, Floats]:
    """The first derivative of ln F, and minus the second."""
    slopes = log_slope(margins, link)
    if link == "logit":
        return slopes, slopes * (1 - slopes)
    return slopes, np.maximum(slopes * (slopes + margins), 0)


def log_slope(predictors: Floats, link: BinaryLink) -> Floats:
    """The density over the distribution function."""
    if link == "logit":
        return special.expit(-predictors)
    return math.sqrt(2 / math.pi) / special.erfcx(-predictors / math.sqrt(2))
