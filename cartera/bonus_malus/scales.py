"""The scales of least squared error: Norberg's Bayes scale, and Gilde and Sundt's straight line."""

from typing import NamedTuple

import numpy as np

from cartera.bonus_malus.portfolio import Portfolio
from cartera.core.arrays import Floats, Integers

_EMPTY_CLASS_WEIGHT = 1e-9


class Line(NamedTuple):
    """Relativities intercept + slope·j for classes j = 1, 2, …"""

    intercept: float
    slope: float
    relativities: Floats


def bayes_scale(portfolio: Portfolio) -> Floats:
    """E[Θ | class]. NaN for an empty class."""
    return portfolio.per_policy(portfolio.risk_shares)


def linear_scale(portfolio: Portfolio) -> Line:
    """The least squares line through the Bayes scale. It is flat if only one class holds policies."""
    shares, excess = portfolio.shares, portfolio.excess_risk_shares
    # Counted from the fullest class, the deviations stay exact when that class holds nearly everyone.
    offsets = np.arange(len(shares)) - shares.argmax()
    deviations = offsets - shares @ offsets
    variance = shares @ deviations**2
    slope = float(excess @ deviations / variance) if variance > 0 else 0.0
    relativities = 1 + slope * deviations
    return Line(float(relativities[0]) - slope, slope, relativities)


def target_scale(portfolio: Portfolio) -> tuple[Floats, Floats]:
    """What a constrained scale should stay near, and the weight of each class in that distance.

    It is the Bayes scale. An empty class has none, and is drawn gently to the line.
    """
    is_empty = portfolio.shares == 0
    target = np.where(is_empty, linear_scale(portfolio).relativities, bayes_scale(portfolio))
    return target, np.where(is_empty, _EMPTY_CLASS_WEIGHT, portfolio.shares)


def falls(scale: Floats) -> Integers:
    """The classes that are cheaper than the last priced class below them."""
    priced = np.flatnonzero(~np.isnan(scale))
    return priced[1:][np.diff(scale[priced]) < -1e-9]
