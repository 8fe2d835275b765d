"""The curve with one knot for each instrument, which reprices them all."""

import numpy as np
from scipy.optimize import brentq

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.curve import LogLinear
from cartera.core.errors import InputError, quote
from cartera.market.curves.quotes import Quotes

_REACHES = (1, 8, 64, 512)
"""How far ln P may move over one segment, in the search for a bracket."""


def bootstrap(quotes: Quotes, context: Context) -> LogLinear:
    order = np.argsort(quotes.maturities, kind="stable")
    knots, logs = np.append(0, quotes.maturities[order]), np.zeros(len(quotes) + 1)
    if len(tied := np.flatnonzero(np.diff(knots[1:]) == 0)):
        first, second = (quote(quotes.instruments[row].name) for row in order[tied[0] : tied[0] + 2])
        raise InputError(
            f"{first} and {second} both mature at {knots[tied[0] + 1]:g} years, and a bootstrap takes one "
            "instrument for each maturity. Remove one, or smooth them with svensson or spline."
        )
    for solved, row in enumerate(order):
        span = slice(*quotes.flows.indptr[row : row + 2])
        times, amounts = quotes.dates[quotes.flows.indices[span]], quotes.flows.data[span]
        values = amounts * np.exp(np.interp(times, knots[: solved + 1], logs[: solved + 1]))
        shares = np.maximum(times - knots[solved], 0) / (knots[solved + 1] - knots[solved])
        if (move := _move(values / quotes.prices[row], shares)) is None:
            raise InputError(
                f"No positive discount factor at {knots[solved + 1]:g} years gives the price of "
                f"{quote(quotes.instruments[row].name)}, given the shorter instruments: the prices allow "
                "arbitrage. Check its price and cash flows, and that rates are fractions."
            )
        logs[solved + 1] = logs[solved] + move
        context.progress(solved / len(order))
    return LogLinear(knots[1:], logs[1:])


def _move(values: Floats, shares: Floats) -> float | None:
    """The change in ln P over the segment that makes the values sum to 1. Each takes its share of it."""

    def excess(move: float) -> float:
        return float(values @ np.exp(shares * move) - 1)

    for reach in _REACHES:
        if excess(-reach) < 0 < excess(reach):
            return float(brentq(excess, -reach, reach, xtol=1e-16, maxiter=500))
    return None
