"""Quantiles of laws that have no formula for them."""

import numpy as np

from cartera.core.arrays import Floats
from cartera.distributions.losses.tail import LogFunction

_LADDER = 2.0 ** np.arange(-1022, 1024, 0.5)
_NEWTON_STEPS = 20
_HALVINGS = 55


def allowance(tails: Floats) -> Floats:
    """How far cumulated weights may miss a level by rounding, given the smaller of p and 1 - p."""
    return np.minimum(1e-12, 1e-4 * tails)


class Inverse:
    """Finds the least amount at which ln F has risen (sign 1), or ln S has fallen (sign -1), to a level."""

    def __init__(
        self,
        log_tail: LogFunction,
        log_density: LogFunction,
        sign: int,
        kinks: Floats,
        *,
        is_stepped: bool,
    ) -> None:
        self._log_tail, self._log_density, self._sign = log_tail, log_density, sign
        self._kinks, self._kink_levels = np.append(kinks, np.inf), self._levels(kinks)
        self._is_stepped = is_stepped
        if not is_stepped:
            # With the double below each kink, a jump is a bracket that is already closed.
            ladder = [-_LADDER, _LADDER, np.array([-np.inf, 0, np.inf]), kinks, np.nextafter(kinks, -np.inf)]
            self._grid = np.unique(np.concatenate(ladder))
            self._grid_levels = self._levels(self._grid)

    def __call__(self, tails: Floats) -> Floats:
        eased = self._sign * np.log(tails - self._sign * allowance(tails))
        at_kink = self._kinks[self._kink_levels.searchsorted(eased)]
        if self._is_stepped:
            return at_kink
        return np.minimum(at_kink, self._solve(self._sign * np.log(tails)))

    def _levels(self, amounts: Floats) -> Floats:
        return np.maximum.accumulate(self._sign * self._log_tail(amounts))

    def _solve(self, targets: Floats) -> Floats:
        """Newton's method within a bracket, which is halved when a step would leave it."""
        above = self._grid_levels.searchsorted(targets)
        roots = np.where(above == 1, -np.inf, self._grid[above])
        active = np.flatnonzero(np.isfinite(roots) & (np.nextafter(self._grid[above - 1], np.inf) < roots))
        low, high, targets = self._grid[above[active] - 1], roots[active], targets[active]
        amounts = low / 2 + high / 2
        for step in range(_NEWTON_STEPS + _HALVINGS):
            if not active.size:
                break
            logs = self._log_tail(amounts)
            misses = self._sign * logs - targets
            low, high = np.where(misses < 0, amounts, low), np.where(misses < 0, high, amounts)
            newton = amounts - misses * np.exp(logs - self._log_density(amounts))
            inside = (low <= newton) & (newton <= high)
            settled = inside & (np.abs(misses) < 1e-9) & (np.abs(newton - amounts) <= 1e-10 * np.abs(amounts))
            roots[active] = np.where(settled, newton, high)
            amounts = np.where(inside & (step < _NEWTON_STEPS), newton, low / 2 + high / 2)
            rest = ~settled & (high - low > 4e-16 * np.abs(high))
            active, low, high, targets, amounts = (a[rest] for a in (active, low, high, targets, amounts))
        return roots
