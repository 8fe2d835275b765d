"""The Pareto positive stable family, and the Pareto family, which is its case of shape 1.

With w = ln(x/minimum), the cumulative hazard is e^η·w^shape. The working parameters are the shape, in which
the likelihood is concave, and the gap, ln(smallest claim/minimum).
"""

import math
from collections.abc import Mapping
from typing import Literal

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.errors import NumericalError
from cartera.core.likelihood import Maximum
from cartera.severity.claims import Claims
from cartera.severity.profile import profile_minimum
from cartera.severity.regression.families import Family
from cartera.severity.regression.likelihood import Likelihood, Rows

Boundary = Literal["near", "far", "corner"] | None
"""Why an estimated minimum has no standard error: see `Profiled`; or the profile's peak is not smooth."""


class PositiveStableRows(Rows):
    def __init__(self, family: Family, claims: Claims, fixed: Mapping[str, float]) -> None:
        self.family, self.claims, self.fixed = family, claims, fixed
        shape = fixed.get("shape") if family.shared else 1.0
        low, high = (family.shared[0].lower, family.shared[0].upper) if shape is None else (shape, shape)
        self.lower, self.upper = np.array([low, 0.0]), np.array([high, 0.0])
        self.smallest = claims.smallest
        self.exact = (~claims.censored).astype(float)
        self._log_amounts = np.log(claims.amounts)
        self._heights = np.log(claims.amounts / self.smallest)
        self._cut = np.flatnonzero(claims.deductibles)
        self._entries = np.log(claims.deductibles[self._cut] / self.smallest)

    def parameters(self, shared: Floats) -> dict[str, float]:
        known = {"shape": float(shared[0]), "minimum": self.smallest * math.exp(-shared[1]), **self.fixed}
        return {name: known[name] for name in self.family.parameters}

    def double_logs(self, gap: float) -> Floats:
        """ln w, or 0 where w is not positive."""
        return _logs(self._heights + gap)

    def log_likelihoods(self, predictors: Floats, shared: Floats) -> Floats:
        shape, gap = shared
        at_amounts, at_deductibles = self.log_survivals(predictors, shared)
        rates = predictors + math.log(shape) + (shape - 1) * self.double_logs(gap) - self._log_amounts
        return self.exact * rates + at_amounts - at_deductibles

    def log_survivals(self, predictors: Floats, shared: Floats) -> tuple[Floats, Floats]:
        shape, gap = shared
        at_deductibles = np.zeros_like(predictors)
        at_deductibles[self._cut] = -_hazards(predictors[self._cut], shape, self._entries + gap)[0]
        return -_hazards(predictors, shape, self._heights + gap)[0], at_deductibles

    def derivatives(self, predictors: Floats, shared: Floats) -> tuple[Floats, Floats]:
        shape, gap = shared
        first, second = _survival_derivatives(predictors, shape, self._heights + gap, self.exact)
        if (cut := self._cut).size:
            own = slice(None) if cut.size == predictors.size else cut
            entry_first, entry_second = _survival_derivatives(predictors[cut], shape, self._entries + gap)
            first[:, own] -= entry_first
            second[:, :, own] -= entry_second
        return first, second


def _logs(spans: Floats) -> Floats:
    return np.log(np.where(spans > 0, spans, 1.0))


def _hazards(predictors: Floats, shape: float, spans: Floats) -> tuple[Floats, Floats]:
    """The cumulative hazards at these w, and ln w."""
    logs = _logs(spans)
    return np.where(spans > 0, np.exp(predictors + shape * logs), 0.0), logs


def _survival_derivatives(
    predictors: Floats, shape: float, spans: Floats, exact: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """Of ln S, plus the log of the hazard rate where `exact` is 1. In η, the shape and the gap."""
    hazards, logs = _hazards(predictors, shape, spans)
    inverses = 1 / np.where(spans > 0, spans, np.inf)
    slopes = np.stack([np.ones_like(logs), logs, shape * inverses])  # Of the log of the cumulative hazard.
    surprises = exact - hazards
    first, second = surprises * slopes, slopes[:, None] * (-hazards * slopes)
    first[1] += exact / shape
    first[2] -= exact * inverses
    second[1, 1] -= exact / shape**2
    second[2, 2] += (exact - shape * surprises) * inverses**2
    second[1, 2] += surprises * inverses
    second[2, 1] = second[1, 2]
    return first, second


def climb_positive_stable(likelihood: Likelihood, rows: PositiveStableRows) -> tuple[Maximum, Boundary]:
    profile = _Profile(likelihood, rows)
    if "minimum" in rows.fixed or rows.family.name == "pareto":
        return profile.at(rows.fixed.get("minimum", rows.smallest)), None
    minimum, boundary = profile_minimum(profile.height, rows.smallest, rows.claims.observations)
    held = profile.at(minimum)
    if boundary is not None:
        return held, boundary
    # Freed near its peak, the minimum gets its last digits and its place in the covariance.
    gap = held.point[-1]
    rows.lower[1], rows.upper[1] = 0.8 * gap, 1.25 * gap
    free = likelihood.climb([held.point])
    return (free, None) if free.converged and not free.on_bound[-1] else (held, "corner")


class _Profile:
    """Fits at one minimum after another, each starting from the last."""

    def __init__(self, likelihood: Likelihood, rows: PositiveStableRows) -> None:
        self._likelihood, self._rows = likelihood, rows
        self._constant = likelihood.regress(np.ones_like(rows.exact))
        # The last fit as it would be for standardised ln w, which changes little with the minimum.
        self._effects, self._steepness = np.zeros_like(self._constant), 1.0

    def height(self, minimum: float) -> float:
        try:
            return self.at(minimum).log_likelihood
        except NumericalError:
            return -math.inf

    def at(self, minimum: float) -> Maximum:
        rows = self._rows
        rows.lower[1] = rows.upper[1] = gap = math.log(rows.smallest / minimum)
        logs, weights = rows.double_logs(gap), rows.claims.weights
        centre = np.average(logs, weights=weights)
        spread = np.sqrt(np.average((logs - centre) ** 2, weights=weights))
        shape = np.clip(self._steepness / spread, rows.lower[0], rows.upper[0])
        start = np.append(self._effects - shape * centre * self._constant, [shape, gap])
        summit = self._likelihood.climb([start])
        if summit.covariance is not None:
            shape = summit.point[-2]
            self._effects = summit.point[:-2] + shape * centre * self._constant
            self._steepness = shape * spread
        return summit
