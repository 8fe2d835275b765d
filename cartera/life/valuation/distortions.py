"""Distorted expectations, and the searches for a parameter that gives a price."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtr, ndtri

from cartera.core.arrays import Floats

Kind = Literal["mortality_hazard", "proportional_hazard", "dual_power", "wang", "tail_value_at_risk"]
Price = Callable[[float], float]

SAME_PRICE = 1e-12
"""The relative gap below which two prices are equal."""


class Family(NamedTuple):
    distort: Callable[[Floats, float], Floats]
    ladder: Floats
    """A widening bracket, from the parameter that loads nothing to the highest that is searched."""


_POWERS = np.exp2(np.arange(51, dtype=np.float64))
FAMILIES: dict[Kind, Family] = {
    "proportional_hazard": Family(lambda u, k: u ** (1 / k), _POWERS),
    "dual_power": Family(lambda u, k: -np.expm1(k * np.log1p(-u)), _POWERS),
    "wang": Family(lambda u, k: ndtr(ndtri(u) + k), _POWERS[:7] - 1),
    "tail_value_at_risk": Family(lambda u, k: np.minimum(1, u / (1 - k)), 1 - 1 / _POWERS),
}


class Ranked(NamedTuple):
    """Outcomes from the largest down. Probabilities add up from there, so small tails keep their digits."""

    values: Floats
    tail: Floats

    @classmethod
    def of(cls, values: Floats, probabilities: Floats) -> "Ranked":
        order = np.argsort(-values, kind="stable")
        tail = np.cumsum(probabilities[order])
        return cls(values[order], tail / tail[-1])

    def mean(self, kind: Kind, parameter: float) -> float:
        return float(self.values @ np.diff(FAMILIES[kind].distort(self.tail, parameter), prepend=0))


def level_premium(benefits: Floats, annuity: Floats, probabilities: Floats, kind: Kind, k: float) -> float:
    """The premium at which the distorted value of benefits less premiums is 0."""

    def loss(premium: float) -> float:
        return Ranked.of(benefits - premium * annuity, probabilities).mean(kind, k)

    low = high = float(probabilities @ benefits / (probabilities @ annuity))
    while loss(high) > 0 and 0 < high < np.inf:
        low, high = high, 2 * high
    return high if low == high else _root(loss, low, high)


def _root(function: Price, one: float, other: float) -> float:
    return float(brentq(function, one, other, xtol=1e-14 * max(one, other), rtol=1e-14, maxiter=500))


class Search:
    """Looks for the parameter that gives a price, and remembers the prices that it met."""

    def __init__(self, price: Price, target: float) -> None:
        self._price, self._target = price, target
        self.prices: dict[float, float] = {}

    def _gap(self, parameter: float) -> float:
        if parameter not in self.prices:
            self.prices[parameter] = self._price(parameter)
        gap = self.prices[parameter] - self._target
        return 0.0 if abs(gap) <= SAME_PRICE * self._target else gap

    def along(self, ladder: Sequence[float]) -> float | None:
        """The first on the way up or down the ladder."""
        for step, parameter in enumerate(ladder):
            gap = self._gap(parameter)
            if step and np.sign(gap) == -np.sign(self._gap(ladder[step - 1])):
                return _root(self._gap, ladder[step - 1], parameter)
            if gap == 0:
                return parameter
            if step > 1 and (root := self._at_turn(*ladder[step - 2 : step + 1])) is not None:
                return root
        return None

    def _at_turn(self, first: float, middle: float, last: float) -> float | None:
        """A price that turns back between two rungs may have touched the target there."""
        if abs(self._gap(middle)) >= (1 - 1e-9) * min(abs(self._gap(first)), abs(self._gap(last))):
            return None
        sign = np.sign(self._gap(middle))
        turn = minimize_scalar(lambda k: sign * self._gap(k), bounds=sorted((first, last)), method="bounded")
        return _root(self._gap, first, turn.x) if turn.fun <= 0 else None

    def nearest_one(self, decades: int) -> float | None:
        """The multiplier nearest 1, within that many powers of ten. The price need not be monotone in it."""
        exponents = np.concatenate([np.arange(32) / 16, np.arange(8, 4 * decades + 1) / 4])
        rising = (10**exponents).tolist()
        above = self.along(rising)
        reach = np.inf if above is None else above - 1
        falling = [1 / each for each in rising]
        below = self.along(falling[: sum(1 - each < reach for each in falling) + 1])
        found = [root for root in (above, below) if root is not None]
        if not found and (root := self._at_turn(falling[1], 1.0, rising[1])) is not None:
            return root
        return min(found, key=lambda root: abs(root - 1), default=None)
