"""The call that is exercised at the best time after vesting, by a holder who never leaves."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import ndtr

from cartera.core.arrays import Floats
from cartera.market.employee_options.black_scholes import call
from cartera.market.employee_options.option import Option
from cartera.market.employee_options.quadrature import graded_rule

_DATES = 24
_NO_DIVIDENDS = 1e-16
_MOST_ROUNDS = 200
_SETTLED = 1e-6
_STEPS = 2001


def american_value(option: Option) -> float:
    european = float(call(option, option.maturity)[0])
    if not option.window or option.dividend_yield <= min(option.rate, 0):
        return european  # Waiting costs nothing.
    if option.rate >= 0 and option.dividend_yield * option.maturity < _NO_DIVIDENDS:
        return european  # Exercise gains at most the dividends, and these are lost in rounding.
    premium = _premium_by_boundary(option) if option.dividend_yield >= 0 else _premium_by_tree(option)
    return max(european + max(premium, 0), 0 if option.vesting else option.spot - option.strike)


def is_rough(option: Option) -> bool:
    """Whether it takes the tree, with a drift so strong for the volatility that the error may pass 0.1%."""
    drift = (option.dividend_yield - option.rate) * math.sqrt(option.maturity)
    return option.window > 0 and option.dividend_yield < 0 and drift > option.volatility


def _premium_by_boundary(option: Option) -> float:
    """Dividends gained less interest lost while the share is above the boundary, from vesting to maturity."""
    rate, dividend, volatility = option.rate, option.dividend_yield, option.volatility
    boundary, moneyness = _boundary(option), math.log(option.spot / option.strike)
    if not option.vesting and moneyness >= boundary(np.array([option.window]))[0]:
        return option.spot - option.strike - float(call(option, option.maturity)[0])
    # An angle spaces the nodes as the root of time at both ends.
    panel = np.clip(volatility / (abs(option.log_drift) + volatility) / math.sqrt(option.window), 1e-3, 0.2)
    angles, weights = graded_rule(0, math.pi / 2, panel, [(0, 1e-5), (math.pi / 2, 1e-2)])
    years = option.vesting + option.window * np.sin(angles) ** 2
    spread = volatility * np.sqrt(years)
    d2 = (moneyness - boundary(option.window * np.cos(angles) ** 2) + option.log_drift * years) / spread
    gained = dividend * option.spot * np.exp(-dividend * years) * ndtr(d2 + spread)
    lost = rate * option.strike * np.exp(-rate * years) * ndtr(d2)
    return float((gained - lost) @ (option.window * np.sin(2 * angles) * weights))


def _boundary(option: Option) -> Callable[[Floats], Floats]:
    """The logarithm of the best price to exercise at, over the strike, by the years left.

    There the call is worth its payoff. That equation is iterated at Chebyshev dates, between which the
    square of the boundary's rise is a polynomial in the fourth root of the years left.
    """
    rate, dividend, volatility = option.rate, option.dividend_yield, option.volatility
    last = math.log(rate / dividend) if rate > dividend else 0
    points = chebyshev.chebpts2(_DATES + 1)
    fit = np.linalg.inv(chebyshev.chebvander(points, _DATES))[:, 1:]  # The rise is 0 at maturity.

    def interpolation(years_left: Floats) -> Floats:
        return chebyshev.chebvander(2 * (years_left / option.window) ** 0.25 - 1, _DATES) @ fit

    left = option.window * ((1 + points[1:, None]) / 2) ** 4
    quickest = volatility / (abs(option.log_drift) + volatility * (1 + math.sqrt(abs(rate) + dividend)))
    angles, weights = graded_rule(0, math.pi / 2, 0.8, [(0, quickest / math.sqrt(option.window) / 2)])
    # The last column is maturity, where the level is the strike.
    years = left * np.append(np.sin(angles) ** 2, 1)
    spans, later = left * np.sin(2 * angles) * weights, interpolation(left * np.cos(angles) ** 2)
    ends, spread = np.ones_like(left), volatility * np.sqrt(years)
    interest = np.hstack([rate * spans, ends]) * np.exp(-rate * years)
    dividends = np.hstack([dividend * spans, ends]) * np.exp(-dividend * years)
    rise = np.zeros(_DATES)
    for _ in range(_MOST_ROUNDS):
        levels = np.hstack([np.sqrt(np.maximum(later @ rise**2, 0)), -last * ends])
        d2 = (rise[:, None] - levels + option.log_drift * years) / spread
        # A row of `interest` adds up to 1. At a negative rate its terms are large and would cancel.
        strike = (interest * ndtr(-d2)).sum(axis=1) if rate >= 0 else 1 - (interest * ndtr(d2)).sum(axis=1)
        share = (dividends * ndtr(-d2 - spread)).sum(axis=1)
        before, rise = rise, np.log(np.maximum(strike / np.maximum(share, 1e-300), math.exp(last))) - last
        if np.abs(rise - before).max() <= _SETTLED * rise.max():
            break
    return lambda years_left: last + np.sqrt(np.maximum(interpolation(years_left) @ rise**2, 0))


def _premium_by_tree(option: Option) -> float:
    """For a rate below a negative yield, where exercise may pay only between two boundaries.

    The tree counts in shares, so that no payoff exceeds 1. Its own European value is taken off, and most of
    its error with it.
    """
    years = option.maturity / _STEPS
    move, drift = option.volatility * math.sqrt(years), (option.log_drift + option.volatility**2) * years
    ladder = math.log(option.spot / option.strike) + move * np.arange(-_STEPS, _STEPS + 1)

    def payoff(step: int) -> Floats:
        return -np.expm1(-np.maximum(ladder[_STEPS - step : _STEPS + step + 1 : 2] + drift * step, 0))

    half = math.exp(-option.dividend_yield * years) / 2
    american = european = payoff(_STEPS)
    for step in range(_STEPS - 1, -1, -1):
        american, european = half * (american[1:] + american[:-1]), half * (european[1:] + european[:-1])
        # The step just before vesting has the right to exercise in proportion to its nearness.
        if (right := min(step + 1 - option.vesting / years, 1)) > 0:
            american += right * np.maximum(payoff(step) - american, 0)
    return option.spot * float(american[0] - european[0])
