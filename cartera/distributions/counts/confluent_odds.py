"""Integrals over x = ln((1 - p)/p), where p has density proportional to p^(a-1)·(1-p)^(b-1)·e^(-tilt·p)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.distributions.counts.kernels import Numbers, Values, log_shares
from cartera.distributions.counts.quadrature import CHUNK, log_row_sums, log_trapezoid, narrow, step_for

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
        """ln E kernel(x), for each row. `log_kernel` gets a column of rows, and nodes to broadcast."""
        left, right, step = self._layout(kernel)
        # Few rows share one grid, and with it the density and its total: this is the case of most fits.
        start, end, shortest = left.min(initial=0), right.max(initial=0), step.min(initial=1)
        low, high = start - math.log1p(50 / self.b), end + math.log1p(50 / self.a)
        if cost * left.size * (high - low) < CHUNK / 2 * shortest:
            x, log_weights = self._stretched(
                low + shortest * np.arange((high - low) / shortest + 1), start, end
            )
            log_weights -= log_weights.max()
            logs = log_kernel(np.arange(left.size)[:, None], x) + log_weights
            return log_row_sums(logs) - math.log(np.exp(log_weights).sum())
        # The total goes by the same rule: library beta functions are rough at the 1e-12 level.
        total = self._log_integral(lambda _, x: np.zeros_like(x), Kernel(np.zeros(1), 0.0, 0.0, 0.0), 1)
        return self._log_integral(log_kernel, kernel, cost) - float(total[0])

    def _layout(self, kernel: Kernel) -> tuple[Floats, Floats, Floats]:
        """Where each row's integrand is exponential to the left and to the right, and the step between."""
        rise, fall = self.b + kernel.rise, self.a + kernel.fall
        margin = np.log(1 + rise + fall + abs(self.tilt) + kernel.sharpness) + 2
        curvature = np.minimum(rise + max(self.tilt, 0), fall + max(-self.tilt, 0)) + kernel.sharpness
        step = step_for(curvature + np.zeros_like(kernel.place))
        return np.minimum(kernel.place, 0) - margin, np.maximum(kernel.place, 0) + margin, step

    def _stretched(self, nodes: Floats, left: Numbers, right: Numbers) -> tuple[Floats, Floats]:
        """x and the log density of the nodes, unscaled. Tails may fall very slowly, so x speeds up there."""
        a, b, tilt = self
        down, up = np.exp(left - nodes), np.exp(nodes - right)
        x = nodes + up - down
        log_q, log_p = log_shares(x)
        # The tilt is measured from the end that it favours, so that no large constant enters.
        tilted = -abs(tilt) * np.exp(log_p if tilt > 0 else log_q)
        return x, b * log_q + a * log_p + tilted + np.log(1 + up + down)

    def _log_integral(
        self, log_kernel: Callable[[Integers, Floats], Values], kernel: Kernel, cost: int
    ) -> Values:
        left, right, step = self._layout(kernel)

        def log_integrand(rows: Integers, nodes: Floats) -> Values:
            x, log_weights = self._stretched(nodes, left[rows], right[rows])
            return log_kernel(rows, x) + log_weights

        low, high = (
            left - np.log1p(50 / (self.b + kernel.rise)),
            right + np.log1p(50 / (self.a + kernel.fall)),
        )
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
