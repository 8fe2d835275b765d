"""The links between a mean and its linear predictor."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from cartera.core.arrays import Floats

LinkName = Literal["log", "logit", "identity", "probit", "cloglog", "inverse"]
_Curve = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Link:
    name: LinkName
    predictor: _Curve
    """Of a mean."""
    mean: _Curve
    """Of a linear predictor, as are the rest."""
    complement: _Curve
    """1 less the mean, with all its digits when a probability is near 1."""
    slope: _Curve
    """The derivative of the mean."""
    bend: _Curve
    """The second derivative of the mean, over the first."""


LOG = Link("log", np.log, np.exp, lambda x: -np.expm1(x), np.exp, np.ones_like)
LOGIT = Link(
    "logit",
    special.logit,
    special.expit,
    lambda x: special.expit(-x),
    lambda x: special.expit(x) * special.expit(-x),
    lambda x: -np.tanh(x / 2),
)
IDENTITY = Link("identity", np.positive, np.positive, lambda x: 1 - x, np.ones_like, np.zeros_like)
PROBIT = Link(
    "probit",
    special.ndtri,
    special.ndtr,
    lambda x: special.ndtr(-x),
    lambda x: np.exp(-x * x / 2) / np.sqrt(2 * np.pi),
    np.negative,
)
CLOGLOG = Link(
    "cloglog",
    lambda mean: np.log(-np.log1p(-mean)),
    lambda x: -np.expm1(-np.exp(x)),
    lambda x: np.exp(-np.exp(x)),
    lambda x: np.exp(x - np.exp(x)),
    lambda x: -np.expm1(x),
)
INVERSE = Link(
    "inverse", np.reciprocal, np.reciprocal, lambda x: 1 - 1 / x, lambda x: -1 / (x * x), lambda x: -2 / x
)

LINKS: dict[LinkName, Link] = {link.name: link for link in (LOG, LOGIT, IDENTITY, PROBIT, CLOGLOG, INVERSE)}
