"""Maximum likelihood for the stable law.

The working parameters are α, β, ln γ and δ of the standardised values, in S0, where the likelihood is smooth.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

import numpy as np
from scipy import optimize

from cartera.core.arrays import Floats
from cartera.core.errors import InputError, NumericalError
from cartera.core.likelihood import TOLERANCE, Maximum, maximise
from cartera.distributions.losses import Stable
from cartera.distributions.losses.stable.angles import excess_of, location_gap, tangent_of
from cartera.distributions.losses.stable.base import LEAST_ALPHA
from cartera.distributions.losses.stable.law import Parametrization
from cartera.distributions.losses.stable.standard import Standard

PARAMETERS = ("tail_index", "skew", "scale", "location")
ALPHA, SKEW, SCALE, LOCATION = range(4)

_MOST_SKEW = 1 - 1e-6
"""While searching. At ±1 the support could end inside the data."""
_MOST_ALPHA = 2 - 1e-7
"""While searching. At 2 itself, one outlier would make a cliff."""
_SIDES_OF_ONE = {
    (LEAST_ALPHA, 1 - 1e-5): (0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.995),
    (1 + 1e-5, _MOST_ALPHA): (1.005, 1.02, 1.05, 1.1, 1.2, 1.35, 1.6, 1.85),
}
_NEARLY_NORMAL = 2 - 1e-6
_LOG_SCALE_REACH = 30.0
_NEWTON_STEPS = 12
_FREQUENCIES = np.arange(1, 11) / 10


class Likelihood:
    """Of a sample. `fixed` holds parameters at given values, and a location there is in `parametrization`."""

    def __init__(
        self,
        values: Floats,
        fixed: Mapping[str, float],
        parametrization: Parametrization,
        checkpoint: Callable[[], None] = lambda: None,
    ) -> None:
        self._fixed, self._parametrization, self._checkpoint = fixed, parametrization, checkpoint
        low, self._centre, high = np.quantile(values, [0.25, 0.5, 0.75]).tolist()
        self._unit = (high - low) / 2 or float(values.std())
        self._scores, self._counts = np.unique((values - self._centre) / self._unit, return_counts=True)
        self._size = values.size
        self.is_free = np.array([name not in fixed for name in PARAMETERS])
        given = [fixed.get(name, 1.0) for name in PARAMETERS]
        # A fixed location is not read from the point: in S0 it may move with the other parameters.
        held = [given[ALPHA], given[SKEW], math.log(given[SCALE] / self._unit), 0.0]
        self._lower = np.where(self.is_free, [LEAST_ALPHA, -1, -_LOG_SCALE_REACH, -np.inf], held)
        self._upper = np.where(self.is_free, [2, 1, _LOG_SCALE_REACH, np.inf], held)

    def __call__(self, point: Floats) -> float:
        """Of the standardised values."""
        self._checkpoint()
        alpha, skew, log_scale, _ = point.tolist()
        logs = Standard(alpha, skew).log_density((self._scores - self._location(point)) / math.exp(log_scale))
        return float((self._counts * logs).sum()) - self._size * log_scale

    def of_values(self, point: Floats) -> float:
        return self(point) - self._size * math.log(self._unit)

    def parameters(self, point: Floats) -> dict[str, float]:
        """In the units of the values and the parametrization asked for."""
        alpha, skew, scale = float(point[ALPHA]), float(point[SKEW]), self._scale(point)
        location = self._centre + self._unit * self._location(point) - self._gap(point)
        return dict(zip(PARAMETERS, (alpha, skew, scale, location), strict=True)) | dict(self._fixed)

    def law(self, point: Floats) -> Stable:
        """In S0, and not checked: a difference may step just outside the range of a parameter."""
        return Stable.model_construct(
            alpha=min(float(point[ALPHA]), 2.0),
            skew=float(np.clip(point[SKEW], -1, 1)),
            scale=self._scale(point),
            location=self._centre + self._unit * self._location(point),
        )

    def start(self) -> Floats:
        """From two regressions on the empirical characteristic function."""
        k = _FREQUENCIES
        transform = (
            np.array([(self._counts * np.exp(1j * one * self._scores)).sum() for one in k]) / self._size
        )
        heights = np.log(-np.log(np.abs(transform).clip(1e-12, 1 - 1e-12)))
        alpha = self._fixed.get("tail_index") or float(np.polyfit(np.log(k), heights, 1)[0].clip(0.2, 1.95))
        log_scale = float(np.mean(heights / alpha - np.log(k)).clip(-5, 5))
        scaled = k * math.exp(log_scale)
        bend = tangent_of(alpha) * scaled * np.expm1(excess_of(alpha) * np.log(scaled))
        location, skew = np.linalg.lstsq(np.column_stack([k, bend]), np.unwrap(np.angle(transform)))[0]
        return np.clip(
            [alpha, skew.clip(-0.9, 0.9), log_scale, location.clip(-3, 3)], self._lower, self._upper
        )

    def search(self, start: Floats) -> Floats:
        """A point near the maximum, on a bound if it belongs there."""
        has_wall = self._parametrization == "S1" and self.is_free[ALPHA] and not self.is_free[LOCATION]
        point = max(self._climb_each_side(start), key=self) if has_wall else self._climb(start)
        if not self.is_free[ALPHA]:
            return self._normal() if point[ALPHA] == 2 else point
        normal = self._normal()
        if point[ALPHA] <= _NEARLY_NORMAL and self(point) > self(normal):
            return point
        # The skew has no slope at α = 2, so a climb can end there though a skewed law just below is better.
        for skew in (-1.0, 1.0) if self.is_free[SKEW] else (normal[SKEW],):
            nearby = np.array([2 - 1e-4, skew, *normal[SCALE:]])
            if self(nearby) > self(normal) + TOLERANCE:
                point = self._climb(nearby)
                return point if point[ALPHA] <= _NEARLY_NORMAL else normal
        return normal

    def finish(self, point: Floats) -> Maximum:
        """Newton's method on the parameters that are off their bounds, which gives their errors too."""
        summit = self._newton(point)
        if summit.point[ALPHA] > _NEARLY_NORMAL and self.is_free[ALPHA] and point[ALPHA] < 2:
            return self._newton(self._normal())
        return summit

    def _newton(self, point: Floats) -> Maximum:
        is_normal = point[ALPHA] == 2
        held = np.array([is_normal, is_normal or abs(point[SKEW]) == 1, False, False])
        lower, upper = np.where(held, point, self._lower), np.where(held, point, self._upper)
        return maximise(self, [point], lower=lower, upper=upper, max_steps=_NEWTON_STEPS)

    def _climb_each_side(self, start: Floats) -> Iterator[Floats]:
        """With its S1 location held, a skewed law runs off to infinity at α = 1. No climb can cross that."""
        for side, alphas in _SIDES_OF_ONE.items():
            starts = np.tile(start, (len(alphas), 1))
            starts[:, ALPHA] = alphas
            if self.is_free[SKEW]:  # The skew that puts the bulk of the law on the data.
                gaps = np.array([location_gap(alpha, 1.0, self._scale(start)) for alpha in alphas])
                starts[:, SKEW] = np.clip((self._centre - self._fixed["location"]) / gaps, -0.95, 0.95)
            yield self._climb(max(starts, key=self), side)

    def _climb(self, start: Floats, alphas: tuple[float, float] = (LEAST_ALPHA, _MOST_ALPHA)) -> Floats:
        """By L-BFGS-B."""
        free, point = self.is_free, start.copy()
        lower, upper = self._lower.copy(), self._upper.copy()
        point[SKEW], lower[SKEW], upper[SKEW] = np.clip([point[SKEW], -1, 1], -_MOST_SKEW, _MOST_SKEW)
        lower[ALPHA], upper[ALPHA] = alphas

        def loss(moving: Floats) -> float:
            point[free] = moving
            return -self(point) / self._size

        if free.any():
            bounds = optimize.Bounds(lower[free], upper[free])
            options = {"eps": 1e-7, "ftol": 1e-10, "maxfun": 400}
            point[free] = optimize.minimize(
                loss, point[free], method="L-BFGS-B", bounds=bounds, options=options
            ).x
        return self._fully_skewed(point) if abs(point[SKEW]) >= _MOST_SKEW else point

    def _fully_skewed(self, point: Floats) -> Floats:
        """Put β on its bound, or on its fixed value. That removes a tail, in which values may lie."""
        moved = point.copy()
        moved[SKEW] = side = self._fixed.get("skew", np.sign(point[SKEW]))
        if self(moved) > self(point) - 1e-3 * self._size**0.5:
            return moved
        if self.is_free[SKEW]:
            return point
        starts = [moved]
        if self.is_free[LOCATION]:
            starts.append(np.array([*moved[:LOCATION], self._scores[0 if side > 0 else -1]]))
        if self.is_free[ALPHA]:
            starts.append(np.array([1.5, *moved[SKEW:]]))
        with suppress(NumericalError):
            return maximise(self, starts, lower=self._lower, upper=self._upper, max_steps=40).point
        raise InputError(
            "With these fixed parameters some values lie outside the support. Leave the location free.",
            field="fixed",
        )

    def _normal(self) -> Floats:
        """The best point at α = 2, where the skew has no effect."""
        point = np.array([2.0, 0.0, 0.0, np.average(self._scores, weights=self._counts)])
        variance = np.average((self._scores - self._location(point)) ** 2, weights=self._counts)
        point[SCALE] = math.log(variance / 2) / 2
        return np.where(self.is_free | [True, False, False, False], point, self._lower)

    def _scale(self, point: Floats) -> float:
        return self._fixed.get("scale") or self._unit * math.exp(point[SCALE])

    def _gap(self, point: Floats) -> float:
        is_s1 = self._parametrization == "S1"
        return location_gap(float(point[ALPHA]), float(point[SKEW]), self._scale(point)) if is_s1 else 0.0

    def _location(self, point: Floats) -> float:
        """Standardised, in S0."""
        if self.is_free[LOCATION]:
            return float(point[LOCATION])
        return (self._fixed["location"] - self._centre + self._gap(point)) / self._unit
