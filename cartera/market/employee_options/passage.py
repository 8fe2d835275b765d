"""Discounted times that a Brownian motion spends above a level, or takes to reach it, in closed form.

The motion has unit variance. It begins at `start`, measured from the level, and is followed for `years`.
Exponentials and normal probabilities are multiplied in logarithms: at a low volatility one overflows where
the other underflows.
"""

import cmath
import math
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from cartera.core.arrays import Floats

_NEAR_ZERO = 0.01
_HALF_CIRCLE = 0.05 * np.exp(1j * np.pi * np.array([1, 3, 5, 7]) / 8)


def discounted_passage(start: Floats, drift: float, rate: float, years: float) -> Floats:
    """E[exp(-rate·τ); τ <= years], where τ is the first passage from a `start` of 0 or less."""
    _, early, late = _passage_terms(start, drift, 1, rate, years, 0)
    return np.real(early + late)


def ends_above(start: Floats, drift: float, rate: float, years: float, log_scale: Floats | float) -> Floats:
    """exp(log_scale - rate·years) times the probability of ending above the level."""
    return np.exp(log_scale - rate * years + log_ndtr((start + drift * years) / math.sqrt(years)))


def time_above(start: Floats, drift: float, rate: float, years: float, log_scale: Floats | float) -> Floats:
    """The integral of `ends_above` over all terms up to `years`."""
    if min(abs(rate), drift**2 + 2 * rate) * years > _NEAR_ZERO:
        return _time_above(start, drift, rate, years, log_scale)
    # The formula divides by the rate and by a root that may vanish. The integral is analytic in the rate,
    # so it equals its mean on a circle round it, whose lower half mirrors the upper.
    around = [_time_above(start, drift, rate + step / years, years, log_scale) for step in _HALF_CIRCLE]
    return np.mean(np.real(around), axis=0)


def _time_above(start: Floats, drift: float, rate: Any, years: float, log_scale: Floats | float) -> Floats:
    """By parts. A start above the level is mirrored to one below."""
    is_above = start > 0
    side = np.where(is_above, -1.0, 1.0)
    root, early, late = _passage_terms(start, drift, side, rate, years, log_scale)
    crossings = side * (early + late) / 2 + drift / root * (early - late) / 2
    at_first = np.exp(np.where(is_above, log_scale, -np.inf))
    return (at_first + crossings - ends_above(start, drift, rate, years, log_scale)) / rate


def _passage_terms(
    start: Floats, drift: float, side: Floats | float, rate: Any, years: float, log_scale: Floats | float
) -> Any:
    """The root, and the two terms of the discounted passage. A `side` of -1 mirrors the motion."""
    square = drift**2 + 2 * rate
    root = cmath.sqrt(square) if isinstance(square, complex) or square < 0 else math.sqrt(square)
    # root - |drift| would cancel when the drift is large.
    larger = root + abs(drift)
    smaller = 2 * rate / larger if rate else 0
    start, nears = side * start, side * drift > 0
    less, more = np.where(nears, smaller, larger), np.where(nears, larger, smaller)
    early = np.exp(log_scale + start * less + log_ndtr((start + root * years) / math.sqrt(years)))
    late = np.exp(log_scale - start * more + log_ndtr((start - root * years) / math.sqrt(years)))
    return root, early, late
