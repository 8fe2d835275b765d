"""Maximum likelihood: the one routine behind every fit.

It works on *working* parameters, which the caller chooses so that a change of 1 is large but not absurd:
logarithms of positive values, logits of shares, coefficients of standardised columns.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import lsq_linear

from cartera.core.arrays import Booleans, Floats
from cartera.core.differences import Differences, jacobian
from cartera.core.errors import NumericalError

TOLERANCE = 1e-6
"""Log-likelihoods this close are equal. It is absolute: only their differences have a meaning."""

_ROUNDING = 32 * float(np.finfo(float).eps)
_UNFELT = 1e-8
"""A move so short leaves the information as it was."""
_FLAT = 1e-2
"""Information below which a parameter may be creeping towards a bound that it would never reach."""


def as_good(log_likelihood: float, other: float) -> bool:
    """Whether the first is no worse than the other, but for the tolerance or the rounding of a huge sum."""
    return log_likelihood >= other - _slack(other)


def _slack(log_likelihood: float) -> float:
    return max(TOLERANCE, _ROUNDING * abs(log_likelihood))


@dataclass(frozen=True, kw_only=True)
class Maximum:
    point: Floats
    log_likelihood: float
    converged: bool
    """No step within the bounds is predicted to gain `TOLERANCE`, and the point is not a saddle."""
    on_bound: Booleans
    """By parameter. One that is held by equal bounds counts too."""
    information: Floats
    """Minus the Hessian. Only the rows and columns of parameters off their bounds are meant to be used."""
    covariance: Floats | None
    """Its inverse, with zeros for parameters on a bound. None if singular, or without convergence."""
    steps: int = 0
    """How many Newton steps led here from the start."""

    def std_errors(self, figures: Callable[[Floats], ArrayLike] = np.asarray) -> Floats:
        """Of the figures computed from the working parameters, by the delta method.

        NaN where there is none: without a covariance, or for a figure set by parameters on bounds alone.
        """

        def listed(point: Floats) -> Floats:
            return np.atleast_1d(np.asarray(figures(point), dtype=float))

        if self.covariance is None:
            return np.full_like(listed(self.point), np.nan)
        slopes = jacobian(listed, self.point, 1e-3 * np.sqrt(np.minimum(np.diag(self.covariance), 1.0)))
        variances = np.sum(slopes @ self.covariance * slopes, axis=1)
        return np.sqrt(np.where(variances > 0, variances, np.nan))


def maximise(
    log_likelihood: Callable[[Floats], float],
    starts: Iterable[ArrayLike],
    *,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    gradient: Callable[[Floats], Floats] | None = None,
    derivatives: Callable[[Floats], tuple[Floats, Floats]] | None = None,
    max_steps: int = 200,
    rough: float = 0,
    checkpoint: Callable[[], None] = lambda: None,
) -> Maximum:
    """Climb by Newton's method from each start, and return the highest summit; of equal ones, the first.

    `derivatives` gives the gradient and the Hessian together. Failing that, the Hessian comes from
    differences of `gradient` (2p calls for p parameters) or of the log-likelihood (p² + 3p calls).
    The log-likelihood may be -inf or NaN anywhere but at every start. Equal bounds hold a parameter fixed.
    With `max_steps` 0, a maximum that is known already is only confirmed and given its standard errors.
    A climb that only gives a start to another may stop, unconverged, once a step would gain under `rough`.
    """
    points = [np.atleast_1d(np.asarray(start, dtype=float)) for start in starts]
    low, high = (np.broadcast_to(np.asarray(bound, dtype=float), points[0].shape) for bound in (lower, upper))

    def height(point: Floats) -> float:
        checkpoint()
        value = float(log_likelihood(point))
        return value if math.isfinite(value) else -math.inf

    best: Maximum | None = None
    with np.errstate(all="ignore"):
        for point in points:
            climb = _Climb(height, derivatives or Differences(height, gradient, low, high), low, high)
            summit = climb.run(np.clip(point, low, high), max_steps, rough)
            if summit is not None and (best is None or _beats(summit, best)):
                best = summit
    if best is None:
        raise NumericalError("The data have no probability at any starting value of the parameters.")
    return best


def _beats(summit: Maximum, best: Maximum) -> bool:
    if as_good(best.log_likelihood, summit.log_likelihood):
        return summit.converged > best.converged and as_good(summit.log_likelihood, best.log_likelihood)
    return True


class _Spectrum(NamedTuple):
    """Of the free parameters' information, scaled to a unit diagonal so that their units do not matter."""

    free: Booleans
    scales: Floats
    values: Floats
    vectors: Floats

    @classmethod
    def of(cls, information: Floats, free: Booleans) -> "_Spectrum":
        block = information[np.ix_(free, free)]
        scales = np.sqrt(np.abs(np.diag(block)))
        scales = np.where(scales > 1e-100, scales, 1.0)
        return cls(free, scales, *np.linalg.eigh(block / np.outer(scales, scales)))


class _Climb:
    """The ascent from one start."""

    def __init__(
        self,
        height: Callable[[Floats], float],
        derivatives: Callable[[Floats], tuple[Floats, Floats]],
        lower: Floats,
        upper: Floats,
    ) -> None:
        self._height, self._derivatives = height, derivatives
        self._lower, self._upper = lower, upper
        # The smallest eigenvalue of the scaled information that can be told from zero.
        self._singular = 1e-7 if isinstance(derivatives, Differences) else 1e-12
        # How far a step may go. Without it, a step on a gentle slope would overshoot on to a plateau.
        self._reach = 1.0

    def run(self, start: Floats, max_steps: int, rough: float) -> Maximum | None:
        self._point, self._value = start, self._height(start)
        if self._value == -math.inf:
            return None
        settled = False
        for steps_left in range(max_steps, -1, -1):
            self._steps = max_steps - steps_left
            gradient, hessian = self._derivatives(self._point)
            if not (np.isfinite(gradient).all() and np.isfinite(hessian).all()):
                return self._summit(-hessian, converged=False)
            pressed = np.where(gradient > 0, self._point >= self._upper, self._point <= self._lower)
            spectrum = _Spectrum.of(-hessian, ~pressed)
            target, gain = self._newton_target(gradient, spectrum)
            if not steps_left:
                is_saddle = np.any(spectrum.values < -self._singular)
                return self._summit(-hessian, converged=gain < _slack(self._value) and not is_saddle)
            if gain < rough and np.all(spectrum.values > 0):
                self._move_if_above(target, self._value)
                return self._summit(-hessian, converged=False)
            if gain > 1e-3 * TOLERANCE and self._advance(target, gain):
                continue
            if self._leave_saddle(spectrum) or self._reach_bound(-hessian):
                continue
            # One last step, whose gain may be lost in rounding, settles the digits and which bounds hold.
            before, held = self._point, self._on_bound()
            if settled or not self._move_if_above(target, self._value - _slack(self._value)):
                break
            if np.abs(self._point - before).max() < _UNFELT and (self._on_bound() == held).all():
                break
            settled = True
        return self._summit(-hessian, converged=gain < _slack(self._value))

    def _newton_target(self, gradient: Floats, spectrum: _Spectrum) -> tuple[Floats, float]:
        """The top of the quadratic model within the bounds and the reach, and the gain it predicts."""
        free, scales, values, vectors = spectrum
        here = self._point[free]
        low = np.maximum(self._lower[free], here - self._reach)
        high = np.minimum(self._upper[free], here + self._reach)
        # Absolute eigenvalues make the step go uphill where the surface is not concave.
        roots = np.sqrt(np.maximum(np.abs(values), 1e-14))
        pull = vectors.T @ (gradient[free] / scales) / roots
        there = here + vectors @ (pull / roots) / scales
        design = roots[:, None] * vectors.T
        if np.any((there < low) | (there > high)):
            room = ((low - here) * scales, (high - here) * scales)
            boxed = lsq_linear(design, pull, room, method="bvls", tol=1e-14)
            there = np.choose(
                np.sign(boxed.active_mask).astype(int) + 1, [low, here + boxed.x / scales, high]
            )
        target = self._point.copy()
        target[free] = np.clip(there, low, high)
        moved = design @ ((target[free] - here) * scales)
        return target, float(moved @ (pull - moved / 2))

    def _advance(self, target: Floats, gain: float) -> bool:
        """Move towards the target, halving the way until a part of the predicted gain comes true."""
        way, share = target - self._point, 1.0
        while share * gain > _ROUNDING * abs(self._value) / 2 and share > 1e-12:
            if self._move_if_above(target - (1 - share) * way, self._value + 1e-4 * share * gain):
                self._reach = max(1.0, 2 * share * float(np.abs(way).max()))
                return True
            share /= 2
        return False

    def _leave_saddle(self, spectrum: _Spectrum) -> bool:
        """Where the slope is nil but the surface curves upwards, follow that curve."""
        free, scales, values, vectors = spectrum
        if not free.any() or values[0] > -self._singular:
            return False
        way = np.zeros_like(self._point)
        way[free] = vectors[:, 0] / scales
        way /= np.abs(way).max()
        trials = (self._point + sign * way / 4**power for power in range(8) for sign in (1, -1))
        return any(self._move_if_above(trial, self._value + _slack(self._value)) for trial in trials)

    def _reach_bound(self, information: Floats) -> bool:
        """Put a parameter on its bound if that loses nothing, as when a size tends to infinity."""
        for index in np.flatnonzero(~self._on_bound() & (np.abs(np.diag(information)) < _FLAT)):
            for bound in filter(math.isfinite, (self._lower[index], self._upper[index])):
                trial = self._point.copy()
                trial[index] = bound
                if self._move_if_above(trial, self._value - _ROUNDING * abs(self._value)):
                    return True
        return False

    def _move_if_above(self, trial: Floats, level: float) -> bool:
        trial = np.clip(trial, self._lower, self._upper)
        value = self._height(trial)
        if value > level:
            self._point, self._value = trial, value
        return value > level

    def _on_bound(self) -> Booleans:
        return (self._point <= self._lower) | (self._point >= self._upper)

    def _summit(self, information: Floats, *, converged: bool) -> Maximum:
        on_bound, covariance = self._on_bound(), None
        if converged:
            free, scales, values, vectors = _Spectrum.of(information, ~on_bound)
            if np.all(values > self._singular):
                covariance = np.zeros_like(information)
                covariance[np.ix_(free, free)] = (vectors / values) @ vectors.T / np.outer(scales, scales)
        return Maximum(
            point=self._point,
            log_likelihood=self._value,
            converged=converged,
            on_bound=on_bound,
            information=information,
            covariance=covariance,
            steps=self._steps,
        )
