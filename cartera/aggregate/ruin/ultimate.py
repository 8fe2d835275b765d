"""Ruin at any time, with Poisson arrivals and a positive loading: the model of Cramér and Lundberg."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cartera.aggregate.cumulants import payment_cumulants, rising_root
from cartera.aggregate.payment import Payment
from cartera.aggregate.ruin.ladder import LatticeRuin, height_survival, lattice_ruin, mean_height_survival
from cartera.aggregate.ruin.refinement import MOST_POINTS, Estimates, extrapolate, in_groups
from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.limits import check_grid

MOST_CAPITAL = 1e100
"""Where the search for a required capital ends."""
BOUNDS_WIDTH, BOUNDS_FLOOR = 0.01, 1e-11
"""The bounds are refined until they differ by this share of the lower one, plus the floor."""
_TOLERANCE = 2e-6
_LOG_LEAST = math.log(1e-250)
"""A smaller probability counts as 0: the heights behind it are about to underflow."""
_LOG_NOISY = math.log(1e-7)
_OVERHANG = 1 + 2.0**-8
"""A lattice runs this far past its last capital, which so lies between two midpoints."""


@dataclass(frozen=True)
class Surplus:
    """Capital, plus premiums of (1 + loading) times the expected claims, less the claims."""

    payment: Payment
    loading: float
    context: Context

    @property
    def ruin_without_capital(self) -> float:
        return 1 / (1 + self.loading)

    @cached_property
    def adjustment_coefficient(self) -> float | None:
        """The R > 0 with E e^(RY) = 1 + (1 + loading)·R·E Y. None under a heavy tail."""
        payment = self.payment
        if payment.exponential_order == 0:
            return None

        def excess(rate: float) -> float:
            self.context.checkpoint()
            return np.expm1(payment_cumulants(payment, rate).value) / (rate * payment.mean) - 1 - self.loading

        # If no root lies below the pole, the search ends at once, at a rate for which Lundberg's bound holds.
        pole = payment.exponential_order * (1 - 1e-11)
        return rising_root(excess, min(2 * self.loading / payment.mean, pole))

    def cramer_constant(self, rate: float) -> float | None:
        """The limit of ψ(u)·e^(Ru), given the adjustment coefficient R. None if its rounding decides that."""
        if rate > self.payment.exponential_order * (1 - 1e-8):
            return None
        value, tilted_mean, _ = payment_cumulants(self.payment, rate)
        return self.loading / (math.exp(value) * tilted_mean / self.payment.mean - 1 - self.loading)

    def probabilities(self, capitals: Floats, tolerance: float = _TOLERANCE) -> Estimates:
        """ψ at each capital, with relative errors."""
        values, errors = np.where(capitals > 0, 0.0, self.ruin_without_capital), np.zeros(capitals.size)
        rows = self._uncertain(capitals)
        logs, errors[rows] = in_groups(
            capitals[rows], lambda group: self._log_probabilities(capitals[rows[group]], tolerance)
        )
        values[rows] = np.where(logs > _LOG_LEAST, np.minimum(np.exp(logs), self.ruin_without_capital), 0.0)
        return Estimates(values, errors)

    def bounds(self, capitals: Floats) -> tuple[Floats, Floats]:
        """ψ with every ladder height rounded down to a lattice, and rounded up."""
        lower = np.where(capitals > 0, 0.0, self.ruin_without_capital)
        upper = np.minimum(self._lundberg(capitals), self.ruin_without_capital)
        rows = self._uncertain(capitals)
        lower[rows], upper[rows] = in_groups(
            capitals[rows], lambda group: self._bounds(capitals[rows[group]])
        )
        return lower, upper

    def required_capitals(self, targets: Floats) -> Estimates:
        """The least u with ψ(u) <= target, with relative errors. Infinite past `MOST_CAPITAL`."""
        rough = np.array([self._rough_capital(target) for target in targets])
        errors = np.zeros(targets.size)
        rows = np.flatnonzero((rough > 0) & (rough < math.inf))

        def solve(group: Integers) -> Estimates:
            end = 1.5 * rough[rows[group]].max()
            levels = (self._crossings(targets[rows[group]], end, size) for size in self._sizes())
            return extrapolate(map(np.log, levels), lambda _: _TOLERANCE)

        logs, errors[rows] = in_groups(rough[rows], solve)
        rough[rows] = np.exp(logs)
        return Estimates(rough, errors)

    def _lundberg(self, capitals: Floats) -> Floats:
        return np.exp(-(self.adjustment_coefficient or 0.0) * capitals)

    def _uncertain(self, capitals: Floats) -> Integers:
        return np.flatnonzero((capitals > 0) & (self._lundberg(capitals) > math.exp(_LOG_LEAST)))

    def _sizes(self) -> Iterator[int]:
        """However long its step, a lattice needs some multiple of 1/loading points for ψ to fall along it."""
        size = 2 ** int(np.clip(math.ceil(math.log2(30 / self.loading)), 11, math.log2(MOST_POINTS) - 2))
        while size <= MOST_POINTS:
            self.context.checkpoint()
            check_grid(size)
            yield size
            size *= 2

    def _at_midpoints(self, end: float, size: int) -> tuple[Floats, LatticeRuin]:
        """Capitals from 0 to about `end`, and ψ at each."""
        step = end / size
        logs, log_noise = lattice_ruin(mean_height_survival(self.payment, step, size), self.loading)
        return np.append(0.0, step * (np.arange(size) + 0.5)), LatticeRuin(
            np.append(-math.log1p(self.loading), logs), np.append(log_noise[0], log_noise)
        )

    def _log_probabilities(self, capitals: Floats, tolerance: float) -> Estimates:
        def read(size: int) -> Floats:
            places, ruin = self._at_midpoints(_OVERHANG * capitals.max(), size)
            logs, log_noise = (np.interp(capitals, places, column) for column in ruin)
            # Far out in a heavy tail, only the end of the lattice stands clear of the rounding.
            logs = np.maximum(logs, _LOG_LEAST - 10)
            return np.where((log_noise - logs > _LOG_NOISY) & (capitals < capitals.max()), np.nan, logs)

        return extrapolate(
            map(read, self._sizes()), lambda logs: np.where(logs > _LOG_LEAST, tolerance, np.inf)
        )

    def _bounds(self, capitals: Floats) -> tuple[Floats, Floats]:
        size = next(self._sizes())
        while True:
            step = _OVERHANG * capitals.max() / size
            heights, cells = height_survival(self.payment, step, size), (capitals // step).astype(np.intp)
            (low, low_noise), (high, high_noise) = (
                [np.exp(column[cells]) for column in lattice_ruin(rounded, self.loading)]
                for rounded in (heights[1:], heights[:-1])
            )
            lower = np.maximum(low - low_noise, 0.0)
            upper = np.minimum(
                high + high_noise, self._lundberg(capitals).clip(max=self.ruin_without_capital)
            )
            if size == MOST_POINTS or (upper - lower <= BOUNDS_WIDTH * lower + BOUNDS_FLOOR).all():
                return lower, upper
            # The gap between their logarithms is in proportion to the step.
            wanted = np.log1p(BOUNDS_WIDTH + BOUNDS_FLOOR / upper)
            shortfall = np.nan_to_num(np.log(upper / lower) / wanted, nan=1.0, posinf=4.0).max()
            size = min(size * 2 ** math.ceil(math.log2(max(shortfall, 2))), MOST_POINTS)
            check_grid(size)
            self.context.checkpoint()

    def _crossings(self, targets: Floats, end: float, size: int) -> Floats:
        """Where ψ first falls to each target; infinite if that is past `end`."""
        places, ruin = self._at_midpoints(end, size)
        return np.interp(-np.log(targets), -np.minimum.accumulate(ruin.logs), places, right=np.inf)

    def _rough_capital(self, target: float) -> float:
        if target >= self.ruin_without_capital * (1 - 1e-12):
            return 0.0
        # One ladder height alone passes u with probability H/(loading + H), so H must be small enough.
        ends, heights = self._octaves
        enough = ends[heights <= self.loading * target / (1 - target)]
        end = 4 * enough[0] if enough.size else math.inf
        while end < 32 * MOST_CAPITAL:
            if (capital := self._crossings(np.array([target]), end, next(self._sizes()))[0]) < math.inf:
                return capital if capital <= MOST_CAPITAL else math.inf
            end *= 8
        return math.inf

    @cached_property
    def _octaves(self) -> tuple[Floats, Floats]:
        """Capitals that double, and the chance that a ladder height exceeds each."""
        mean = self.payment.mean
        ends = 2.0 ** np.arange(math.floor(math.log2(mean)) - 50, math.log2(MOST_CAPITAL) + 1)
        return ends, self.payment.stop_loss(ends) / mean
