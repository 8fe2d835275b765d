"""Integrals over x = ln((1 - p)/p), where p has density proportional to p^(a-1)·(1-p)^(b-1)·e^(-tilt·p)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.distributions.counts.kernels import Numbers, Values, log_shares
from cartera.distributions.counts.quadrature import CHUNK, log_trapezoid, narrow, step_for

_SCAN_STRIDE = 10


class Kernel(NamedTuple):
    """The outline of the function of x that is averaged: it rises, turns near `place`, and falls."""

    place: Floats
    rise: Numbers
    """Its logarithm's slope far to the left."""
    fall: Numbers
    """Minus its logarithm's slope far to the right."""
    sharpness: Numbers
    """The most curvature that it adds beyond what these slopes imply."""


class OddsLaw(NamedTuple):
    a: float
    b: float
    tilt: float

    def log_average(
        self, log_kernel: Callable[[Integers, Floats], Values], kernel: Kernel, *, cost: int = 1
    ) -> Values:
        """ln E kernel(x), for each row."""
        return self._log_integral(log_kernel, kernel, cost) - self._log_total()

    def _log_total(self) -> float:
        # By the same rule as the integrals: library beta functions are rough at the 1e-12 level.
        flat = Kernel(np.zeros(1), 0.0, 0.0, 0.0)
        return float(self._log_integral(lambda _, x: np.zeros_like(x), flat, 1)[0])

    def _log_integral(
        self, log_kernel: Callable[[Integers, Floats], Values], kernel: Kernel, cost: int
    ) -> Values:
        """Outside the turns the integrand is exponential, at rates that may be tiny: there x is stretched."""
        a, b, tilt = self
        rise, fall = b + kernel.rise, a + kernel.fall
        margin = np.log(1 + rise + fall + abs(tilt) + kernel.sharpness) + 2
        left, right = np.minimum(kernel.place, 0) - margin, np.maximum(kernel.place, 0) + margin

        def log_integrand(rows: Integers, nodes: Floats) -> Values:
            down, up = np.exp(left[rows] - nodes), np.exp(nodes - right[rows])
            x = nodes + up - down
            log_q, log_p = log_shares(x)
            # The tilt is measured from the end that it favours, so that no large constant enters.
            tilted = -abs(tilt) * np.exp(log_p if tilt > 0 else log_q)
            return log_kernel(rows, x) + (b * log_q + a * log_p + tilted + np.log(1 + up + down))

        low, high = left - np.log1p(50 / rise), right + np.log1p(50 / fall)
        curvature = np.minimum(rise + max(tilt, 0), fall + max(-tilt, 0)) + kernel.sharpness
        step = np.broadcast_to(step_for(curvature), low.shape)
        if ((high - low) / step).sum() > CHUNK / 8:
            low, high = narrow(log_integrand, low, high, _SCAN_STRIDE * step, cost=cost)
        return log_trapezoid(log_integrand, low, high, step, cost=cost)

    def _log_series(self, order: int = 0) -> Floats:
        """The terms, all positive, of ₁F₁ in E odds^order; in extended precision where there is any."""
        a, b, tilt = self
        if tilt == 0:
            return np.zeros(1)
        steps = np.arange(abs(tilt) + 12 * math.sqrt(abs(tilt)) + 40, dtype=np.longdouble)
        first = steps + order + b if tilt > 0 else steps - order + a
        return np.append(0, np.log(first / (steps + a + b) * abs(tilt) / (steps + 1)).cumsum())

    def odds_moment(self, order: int) -> np.longdouble:
        """E e^(order·x), for order < a."""
        steps = np.arange(order, dtype=np.longdouble)
        untilted = np.prod((steps + self.b) / (self.a - 1 - steps))
        series = np.logaddexp.reduce(self._log_series(order)) - np.logaddexp.reduce(self._log_series())
        return untilted * np.exp(series)

    def sample(self, generator: np.random.Generator, size: int) -> Floats:
        """Draws of x. Each term of the series is a beta law."""
        terms = self._log_series().astype(float)
        weights = np.exp(terms - terms.max())
        extra = generator.choice(weights.size, size, p=weights / weights.sum())
        above, below = self.b + extra * (self.tilt > 0), self.a + extra * (self.tilt < 0)
        return draw_log_gamma(generator, above) - draw_log_gamma(generator, below)


def draw_log_gamma(generator: np.random.Generator, shapes: Floats) -> Floats:
    """Logarithms of gamma draws, which at a tiny shape would themselves underflow."""
    return np.log(generator.gamma(shapes + 1)) - generator.standard_exponential(shapes.size) / shapes
