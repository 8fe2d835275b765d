"""Solvency II's two extrapolations to an ultimate forward rate. `ultimate` is its continuous equivalent."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.curve import SAME_DATE, LogLinear
from cartera.core.errors import InputError
from cartera.market.curves.quotes import Fit, Quotes
from cartera.market.curves.result import SmoothingPointDetails
from cartera.market.curves.wilson import damped_sinh, wilson_product

TOLERANCE = 1e-4
_MILLION = 10**6
_SLOWEST, _FASTEST = 50_000, 10 * _MILLION
"""Speeds in millionths, the unit to which EIOPA rounds."""
_SCAN = 1.02


@dataclass(frozen=True, eq=False)
class SmithWilson:
    ultimate: float
    speed: float
    dates: Floats
    vector: Floats

    @classmethod
    def through(cls, quotes: Quotes, ultimate: float, speed: float) -> Self:
        flows = quotes.flows.toarray() * np.exp(-ultimate * quotes.dates) / quotes.prices[:, None]
        system = wilson_product(speed, quotes.dates, quotes.dates, flows) @ flows.T
        try:
            solution = cho_solve(cho_factor(system), 1 - flows.sum(axis=1))
        except ValueError as error:  # Also LinAlgError.
            raise InputError(
                "The Smith-Wilson equations cannot be solved: some instruments are nearly alike, or a rate "
                "is extreme. Remove those that mature close to another, and check that rates are fractions."
            ) from error
        return cls(ultimate, speed, quotes.dates, flows.T @ solution)

    def log_discounts(self, times: Floats) -> Floats:
        (sums,) = wilson_product(self.speed, times, self.dates, self.vector[None])
        return np.log1p(sums) - self.ultimate * times

    def tail(self, point: float) -> float:
        """What is left to converge at a point past the last date. The gap is 0 where this changes sign."""
        return float(damped_sinh(self.speed * self.dates, self.speed * point) @ self.vector)

    def gap(self, point: float) -> float:
        tail = self.tail(point)
        return float(np.abs(self.speed * tail / (1 + self.speed * (self.dates @ self.vector) - tail)))


def calibrated(quotes: Quotes, ultimate: float, point: float, context: Context) -> SmithWilson | None:
    """At the lowest speed that closes the gap. It has poles and zeros, so the search scans, then bisects."""

    def curve_at(millionths: int) -> SmithWilson:
        context.checkpoint()
        return SmithWilson.through(quotes, ultimate, millionths / _MILLION)

    def has_closed(millionths: int) -> bool:
        trial = curve_at(millionths)
        return trial.gap(point) <= TOLERANCE or (trial.tail(point) > 0) != is_above

    low, curve = _SLOWEST, curve_at(_SLOWEST)
    while not curve.gap(point) <= TOLERANCE:
        is_above = curve.tail(point) > 0
        while not has_closed(high := math.ceil(low * _SCAN)):
            if (low := high) > _FASTEST:
                return None
        low += 1 + bisect.bisect_left(range(low + 1, high), True, key=has_closed)
        curve = curve_at(low)
    return curve


def smoothing_point(
    liquid: LogLinear, point: float, weights: Sequence[tuple[float, float]], ultimate: float, speed: float
) -> Fit:
    """`weights` pairs a maturity with its weight in the last liquid forward rate."""
    previous = liquid.times[liquid.times < point - SAME_DATE].max(initial=0)
    ends = np.array([previous if abs(maturity - point) <= SAME_DATE else maturity for maturity, _ in weights])
    forwards = (liquid.log_discounts(point) - liquid.log_discounts(ends)) / (ends - point)
    forward = float(np.average(forwards, weights=[weight for _, weight in weights]))

    def log_discounts(times: Floats) -> Floats:
        beyond = np.maximum(times - point, 0)
        fading = (forward - ultimate) * np.expm1(-speed * beyond) / speed
        return liquid.log_discounts(np.minimum(times, point)) - ultimate * beyond + fading

    return Fit(log_discounts, SmoothingPointDetails(last_liquid_forward=forward))
