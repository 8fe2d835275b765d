"""European calls, and employee options that are mixtures of them because they have no barrier."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from cartera.core.arrays import Floats
from cartera.market.employee_options.option import Option, Valuation
from cartera.market.employee_options.quadrature import graded_rule

_TERMS = np.concatenate([[0], np.geomspace(1e-12, 1e-3, 90, endpoint=False), np.linspace(1e-3, 1, 1000)])
_SAME_VALUE = 1e-12


def call(option: Option, terms: ArrayLike) -> Floats:
    """Value, delta, gamma and vega, along the first axis, for terms above 0."""
    spot, years = option.spot, np.asarray(terms, dtype=float)
    spread = option.volatility * np.sqrt(years)
    d2 = (math.log(spot / option.strike) + option.log_drift * years) / spread
    d1, kept = d2 + spread, np.exp(-option.dividend_yield * years)
    delta, density = kept * ndtr(d1), kept * np.exp(-(d1**2) / 2) / math.sqrt(2 * math.pi)
    value = np.maximum(spot * delta - option.strike * np.exp(-option.rate * years) * ndtr(d2), 0)
    return np.array([value, delta, density / (spot * spread), spot * density * np.sqrt(years)])


def _exit_rule(option: Option) -> tuple[Floats, Floats]:
    """Nodes and weights for the years from vesting to exit, closest where the share passes the strike.

    It is laid out in the root of time, in which a call's value is smooth from the start.
    """
    end, gap = math.sqrt(option.window), math.log(option.strike / option.spot)
    turns = [(0.0, 1e-5 * min(end, 1 / math.sqrt(1 + option.exit_rate)))]
    for drift in (option.log_drift, option.log_drift + option.volatility**2):
        if drift and (passage := gap / drift) > option.vesting:
            turns.append((math.sqrt(passage - option.vesting), option.volatility / abs(drift) / 2))
    roots, weights = graded_rule(0, end, end / 8, turns)
    return roots**2, 2 * roots * weights


def value_without_barrier(option: Option) -> Valuation:
    """The option ends at the holder's exit or at maturity, and the share has no say in which."""
    at_maturity = math.exp(-option.exit_rate * option.window) * call(option, option.maturity)
    on_exit = np.zeros(4)
    if option.exit_rate and option.window:
        years, weights = _exit_rule(option)
        exits = weights * option.exit_rate * np.exp(-option.exit_rate * years)
        on_exit = call(option, option.vesting + years) @ exits
    return Valuation((0, 0, on_exit[0], at_maturity[0]), *(on_exit + at_maturity)[1:])


def equivalent_term(option: Option, value: float) -> float | None:
    """The shortest term up to maturity of a call with this value. With dividends there may be several."""
    from scipy.optimize import brentq

    if value <= 0:
        return None
    at_once = max(option.spot - option.strike, 0) - value
    if abs(at_once) <= _SAME_VALUE * value:
        return 0
    terms = option.maturity * _TERMS
    gaps = np.append(at_once, call(option, terms[1:])[0] - value)
    crossed = np.flatnonzero(np.sign(gaps) != np.sign(at_once))
    if not crossed.size:
        return option.maturity if abs(gaps[-1]) <= _SAME_VALUE * value else None
    low, high = terms[crossed[0] - 1 : crossed[0] + 1]
    return float(brentq(lambda term: call(option, term)[0] - value if term else at_once, low, high))
