"""The model of Cvitanic, Wiener and Zapatero: exercise at a falling barrier, on exit, or at maturity.

A `height` is the logarithm of the share price over the barrier. From vesting on, all is in closed form; one
integral over the height at vesting remains.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from cartera.core.arrays import Floats
from cartera.market.employee_options.option import Option
from cartera.market.employee_options.passage import discounted_passage, ends_above, time_above
from cartera.market.employee_options.quadrature import graded_rule

_REACH = 9
"""Standard deviations beyond which the normal law has no mass that matters."""
_UNDERFLOW = 38


class BarrierModel:
    """Values are for a holder who is still there at vesting."""

    def __init__(self, option: Option, multiple: float) -> None:
        self.option, self.multiple = option, multiple
        self.strike_height = -math.log(multiple)
        self.drift = option.log_drift + option.barrier_decay
        # The mean and deviation of the height at vesting.
        self.mean = math.log(option.spot / option.strike / multiple) + option.log_drift * option.vesting
        self.deviation = option.volatility * math.sqrt(option.vesting)

    def components(self, shifts: Floats) -> Floats:
        """A row for each way to exercise, and a column for each shift of the logarithm of the spot.

        The shifts share one set of nodes, so before vesting they must be small beside `deviation`.
        """
        option, means = self.option, self.mean + shifts
        if not option.vesting:
            return np.vstack([np.zeros_like(shifts), self._after_vesting(np.minimum(means, 0))])
        heights, weights = self._below_barrier(shifts)
        later = math.exp(-option.rate * option.vesting) * self._after_vesting(heights) @ weights
        return np.vstack([self.at_vesting(shifts), later])

    def at_vesting(self, shifts: Floats) -> Floats:
        """The value of exercise on a future vesting date, with the share above the barrier."""
        option, above = self.option, (self.mean + shifts) / self.deviation
        shares = option.spot * np.exp(shifts - option.dividend_yield * option.vesting)
        strike = option.strike * math.exp(-option.rate * option.vesting)
        return shares * ndtr(above + self.deviation) - strike * ndtr(above)

    def years_held(self) -> float:
        """The expected time from vesting to exercise, exit or maturity."""
        option = self.option
        heights, weights = self._below_barrier(np.zeros(1))
        start, drift = heights / option.volatility, self.drift / option.volatility
        below = time_above(-start, -drift, option.exit_rate, option.window, 0)
        returned = time_above(start, -drift, option.exit_rate, option.window, -2 * drift * start)
        return float(np.clip((below - returned) @ weights[:, 0], 0, option.window))

    def _after_vesting(self, heights: Floats) -> Floats:
        """The value at vesting of exercise at the barrier, on exit and at maturity."""
        option = self.option
        start, drift = heights / option.volatility, self.drift / option.volatility
        rate = option.rate + option.exit_rate
        share = discounted_passage(start, drift, rate + option.barrier_decay, option.window)
        at_barrier = self.multiple * share - discounted_passage(start, drift, rate, option.window)
        on_exit = option.exit_rate * self._call(heights, time_above) if option.exit_rate else 0 * heights
        return option.strike * np.array([at_barrier, on_exit, self._call(heights, ends_above)])

    def _call(self, heights: Floats, above: Callable[..., Floats]) -> Floats:
        """An up-and-out call per unit of strike, at maturity or summed over all terms, as `above` is."""
        option, volatility = self.option, self.option.volatility
        start, strike = heights / volatility, self.strike_height / volatility
        rise = option.barrier_decay / volatility  # Of the strike, as seen from the barrier.

        def in_the_money(drift: float, rate: float) -> Floats:
            terms, mirror = (rate + option.exit_rate, option.window), -2 * drift * start
            free = above(start - strike, drift - rise, *terms, 0) - above(start, drift, *terms, 0)
            touched = above(start, -drift, *terms, mirror) - above(
                start + strike, rise - drift, *terms, mirror
            )
            return free - touched

        drift = self.drift / volatility
        share = self.multiple * np.exp(heights) * in_the_money(drift + volatility, option.dividend_yield)
        return share - in_the_money(drift, option.rate)

    def _below_barrier(self, shifts: Floats) -> tuple[Floats, Floats]:
        """Heights at vesting, and their probabilities with a column for each shift."""
        mean, deviation = self.mean, self.deviation
        if not deviation:
            return np.array([min(mean, 0)]), np.ones((1, 1))
        # Far out of the money, the value comes from the upper tail.
        top = _REACH + max(deviation, (self.strike_height - mean) / deviation)
        top = max(min(top, -mean / deviation, _UNDERFLOW), -_REACH)
        turns = [((place - mean) / deviation, width / deviation) for place, width in self._turns()]
        scores, weights = graded_rule(-_REACH, top, 2, turns)
        densities = np.exp(-((scores[:, None] - shifts / deviation) ** 2) / 2) / math.sqrt(2 * math.pi)
        return np.minimum(mean + deviation * scores, 0), weights[:, None] * densities

    def _turns(self) -> list[tuple[float, float]]:
        """The barrier and the strike, and the heights that drift to them by maturity, each with its width."""
        option, variance = self.option, self.option.volatility**2
        spread = option.volatility * math.sqrt(option.window)
        turns = []
        for height, drift in ((0, self.drift), (self.strike_height, option.log_drift)):
            turns.append((height, layer(option, drift)))
            turns.append((height - drift * option.window, spread))
            if spread > 1:
                turns.append((height - (drift + variance) * option.window, spread))
        return turns


def layer(option: Option, drift: float) -> float:
    """The least distance in the logarithm of the price over which the vested value bends at a fixed level."""
    volatility = option.volatility
    speed = 2 * abs(drift) / volatility + math.sqrt(2 * (option.exit_rate + abs(option.rate)))
    return min(1, volatility / max(speed, 1 / math.sqrt(option.window)))
