"""Trading days gathered into the periods that are modelled."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.market.prices import Dates, Prices

Period = Literal["day", "week", "month"]
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday"]
Benchmark = Literal["realized_variance", "squared_return", "range", "absolute_return"]

POWERS: dict[Benchmark, int] = {"realized_variance": 2, "squared_return": 2, "range": 1, "absolute_return": 1}
"""Of the volatility, to which each benchmark is proportional."""

_A_MONDAY = np.datetime64("2001-01-01")


class Periods(NamedTuple):
    starts: Integers
    """The first day of each, as a place among the sorted prices."""
    ends: Integers
    """One past its last day."""
    dates: Dates
    """Of its last day."""
    returns: Floats
    benchmarks: dict[Benchmark, Floats]
    """The range is among them only if there are highs and lows."""


def gather(prices: Prices, period: Period, week_ends_on: Weekday) -> Periods:
    """Without the first period, which supplies a previous close, and without an unfinished last one."""
    closing = _closing_dates(prices.dates, period, week_ends_on)
    starts = np.flatnonzero(closing[1:] != closing[:-1]) + 1
    ends = np.append(starts, len(closing))[1:]
    closes = np.log(prices.close)
    returns = closes[ends - 1] - closes[starts - 1]
    benchmarks: dict[Benchmark, Floats] = {
        "realized_variance": np.add.reduceat(np.diff(closes) ** 2, starts - 1),
        "squared_return": returns**2,
    }
    if prices.high is not None and prices.low is not None:
        highs, lows = np.maximum.reduceat(prices.high, starts), np.minimum.reduceat(prices.low, starts)
        benchmarks["range"] = np.log(highs) - np.log(lows)
    benchmarks["absolute_return"] = np.abs(returns)
    kept = slice(-1 if prices.dates[-1] < np.busday_offset(closing[-1], 0, roll="backward") else None)
    return Periods(
        starts[kept],
        ends[kept],
        prices.dates[ends[kept] - 1],
        returns[kept],
        {name: values[kept] for name, values in benchmarks.items()},
    )


def _closing_dates(dates: Dates, period: Period, week_ends_on: Weekday) -> Dates:
    """The last calendar day of each date's period."""
    if period == "week":
        weekdays = (dates - _A_MONDAY).astype(np.int64)
        return dates + ((get_args(Weekday).index(week_ends_on) - weekdays) % 7).astype("timedelta64[D]")
    if period == "month":
        following = dates.astype("datetime64[M]") + np.timedelta64(1, "M")
        return following.astype("datetime64[D]") - np.timedelta64(1, "D")
    return dates
