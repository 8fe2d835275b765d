"""Five estimators of the variance of a day's return, from its open, high, low and close."""

import math
from typing import Literal

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.market.prices import Prices

Estimator = Literal["close_to_close", "parkinson", "garman_klass", "rogers_satchell", "yang_zhang"]


def daily_variances(prices: Prices, starts: Integers, ends: Integers) -> dict[Estimator, Floats]:
    """Over each span of days, from its start up to but not including its end.

    No span may start at day 0, which has no previous close. Close to close is 0 over a single day.
    An estimator whose prices are lacking is left out.
    """
    days = ends - starts
    spare = np.maximum(days - 1, 1)

    def mean(values: Floats) -> Floats:
        totals = np.append(0.0, np.cumsum(values))
        return (totals[ends] - totals[starts]) / days

    def variance(values: Floats) -> Floats:
        return np.where(days > 1, np.maximum(mean(values**2) - mean(values) ** 2, 0) * days / spare, 0.0)

    if prices.open is None or prices.high is None or prices.low is None:
        closes, ranges = np.log(prices.close), prices.log_ranges
        found: dict[Estimator, Floats] = {"close_to_close": variance(np.diff(closes, prepend=closes[0]))}
        if ranges is not None:
            found["parkinson"] = mean(ranges**2) / (4 * math.log(2))
        return found
    opens = np.log(prices.open)
    overnight = opens - np.log(np.append(prices.open[0], prices.close[:-1]))
    up, down, session = (np.log(price) - opens for price in (prices.high, prices.low, prices.close))
    parkinson = mean((up - down) ** 2) / (4 * math.log(2))
    rogers_satchell = mean(up * (up - session) + down * (down - session))
    jump = mean(overnight**2)
    garman_klass = jump - 0.383 * mean(session**2) + 1.364 * parkinson + 0.019 * rogers_satchell
    weight = 0.34 / (1.34 + (days + 1) / spare)
    yang_zhang = variance(overnight) + weight * variance(session) + (1 - weight) * rogers_satchell
    return {
        "close_to_close": variance(overnight + session),
        "parkinson": parkinson,
        "garman_klass": np.maximum(garman_klass, 0),
        "rogers_satchell": rogers_satchell,
        "yang_zhang": np.where(days > 1, yang_zhang, jump + rogers_satchell),
    }
