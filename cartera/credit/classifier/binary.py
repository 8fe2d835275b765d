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
    penalty: Floats | float = 0.0,
    start: Floats | None = None,
    checkpoint: Callable[[], None] = lambda: None,
) -> Maximum:
    """Maximise the log-likelihood less Σ penalty·b²/2. Give columns of about unit size, the intercept's too.

    The information is the observed one. Separation is not looked for: see `core/separation.py`.
    """
    signs, ridge = 2.0 * outcomes - 1, np.broadcast_to(penalty, matrix.shape[1])
    log_chance = special.log_expit if link == "logit" else special.log_ndtr

    def height(point: Floats) -> float:
        return float(np.sum(weights * log_chance(signs * (matrix @ point))) - ridge @ point**2 / 2)

    def derivatives(point: Floats) -> tuple[Floats, Floats]:
        slopes, bends = slopes_and_bends(signs * (matrix @ point), link)
        rooted = matrix * np.sqrt(weights * bends)[:, None]
        return (weights * signs * slopes) @ matrix - ridge * point, -(rooted.T @ rooted) - np.diag(ridge)

    first = np.zeros(matrix.shape[1]) if start is None else start
    return maximise(height, [first], derivatives=derivatives, checkpoint=checkpoint)


def slopes_and_bends(margins: Floats, link: BinaryLink) -> tuple[Floats, Floats]:
    """The first derivative of ln F, and minus the second."""
    if link == "logit":
        slopes = special.expit(-margins)
        return slopes, slopes * (1 - slopes)
    slopes = math.sqrt(2 / math.pi) / special.erfcx(-margins / math.sqrt(2))
    return slopes, np.maximum(slopes * (slopes + margins), 0)
