"""From a request to its periods and models, with the refusals and warnings about the prices."""

from typing import NamedTuple, cast

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import InputError, listed
from cartera.market.prices import Prices
from cartera.market.volatility.estimators import Estimator, daily_variances
from cartera.market.volatility.models import Forecaster, ModelName
from cartera.market.volatility.periods import Periods, gather
from cartera.market.volatility.reading import read_request_prices
from cartera.market.volatility.request import FEWEST_PERIODS, USUAL_MODELS, PriceModelsRequest

HIGH_PERSISTENCE = 0.999
_LARGEST_MOVE = 0.4
_LONGEST_CLOSURE = 11
"""Calendar days between two sessions. Some exchanges close so long for a festival."""


class Sample(NamedTuple):
    prices: Prices
    periods: Periods
    forecasters: list[Forecaster]


def read_sample(request: PriceModelsRequest, context: Context) -> Sample:
    prices = read_request_prices(request, context)
    models = _models(request, prices, context)
    periods = gather(prices, request.period, request.week_ends_on)
    if len(periods.returns) < FEWEST_PERIODS:
        shorter = "" if request.period == "day" else ", or a shorter period"
        raise InputError(
            f"A fit needs {FEWEST_PERIODS} periods, and the prices give {len(periods.returns)} whole "
            f"{request.period}s after the first. Give a longer history{shorter}.",
            field="data",
        )
    _warn_of_prices(prices, context)
    _warn_of_standstills(prices, context)
    _warn_of_dates(prices, context)
    student = request.distribution == "student"
    forecasters = [
        Forecaster(name, periods.returns, _ranges(name, prices, periods), student, request.ewma_decay)
        for name in models
    ]
    return Sample(prices, periods, forecasters)


def _models(request: PriceModelsRequest, prices: Prices, context: Context) -> list[ModelName]:
    """Those of the request. The default gives way to the columns, but a model that was chosen is refused."""
    if prices.high is None and request.models == USUAL_MODELS:
        context.warn(
            "closes_only",
            "The table has no highs and lows, so carr, carr_parkinson and the range estimators are left out. "
            "If it has them under other names, give those as high and low.",
        )
        return ["garch"]
    for place, name in enumerate(request.models):
        if name.startswith("carr") and prices.high is None:
            lacking = "high and low"
        elif name.startswith("carr_") and name != "carr_parkinson" and prices.open is None:
            lacking = "open"
        else:
            continue
        raise InputError(
            f"{name} needs each day's {lacking}, which the table lacks. Name the columns in {lacking}, or "
            "use garch, gjr_garch or ewma, which need only the closes.",
            field=("models", place),
        )
    return request.models


def _ranges(name: ModelName, prices: Prices, periods: Periods) -> Floats | None:
    if not name.startswith("carr"):
        return None
    if name == "carr":
        return periods.benchmarks["range"]
    variances = daily_variances(prices, periods.starts, periods.ends)
    return np.sqrt((periods.ends - periods.starts) * variances[cast(Estimator, name.removeprefix("carr_"))])


def check_windows(sample: Sample, window: int, first: int, count: int) -> None:
    """Refuse unless there is something to model in each of `count` windows, which start from `first` on."""
    prices, periods, forecasters = sample
    starts = first + np.arange(count)

    def still_span(moves: Floats, length: int) -> str | None:
        seen = np.append(0, np.cumsum(np.abs(moves) > 1e-12))
        still = starts[seen[starts + length] == seen[starts]]
        if not len(still):
            return None
        opening, closing = periods.starts[still[0]], periods.ends[still[0] + window - 1] - 1
        return f"{prices.name(opening)} to {prices.name(closing)}"

    if span := still_span(np.diff(periods.returns), window - 1):
        raise InputError(
            f"The closing price is constant, or grows at a constant rate, from {span}. "
            "That leaves no volatility to model: give days on which the asset traded.",
            field="data",
        )
    for place, forecaster in enumerate(forecasters):
        if forecaster.ranges is not None and (span := still_span(forecaster.ranges, window)):
            raise InputError(
                f"The range that {forecaster.name} explains is 0 in every period from {span}. "
                "Give true highs and lows, or use garch, gjr_garch or ewma, which need only the closes.",
                field=("models", place),
            )


def warn_of_thin_tail(periods: int, level: float, context: Context) -> None:
    if periods * (1 - level) < 1 - 1e-9:
        context.warn(
            "thin_tail",
            f"A fit to {periods:,} periods expects less than one loss beyond this level, so the VaR is about "
            "the worst case seen, and probably too low. Lower the level, or fit to more periods.",
        )


def _warn_of_prices(prices: Prices, context: Context) -> None:
    if (stale := prices.stale_open_share) > 0.2:
        context.warn(
            "stale_opens",
            f"On {stale:.0%} of days the open equals the previous close. If those opens were copied and not "
            "traded, the Garman–Klass, Rogers–Satchell and Yang–Zhang figures are biased.",
        )
    ranges = prices.log_ranges
    if ranges is not None and (flat := np.mean(ranges == 0)) > 0.05:
        context.warn(
            "zero_ranges",
            f"On {flat:.0%} of days the high equals the low, so ranges understate the volatility. "
            "Remove days without trading, or rely on the models of returns.",
        )
    jumps = np.append(False, np.abs(np.diff(np.log(prices.close))) > _LARGEST_MOVE)
    if jumps.any():
        context.warn(
            "large_return",
            f"The log return is beyond ±{_LARGEST_MOVE} on {_days(prices, jumps)}. "
            "If that is a split or a slip, adjust the prices: it inflates the volatility.",
        )
    if ranges is not None and (wide := (ranges > _LARGEST_MOVE) & ~jumps).any():
        context.warn(
            "large_range",
            f"The log range is above {_LARGEST_MOVE} on {_days(prices, wide)}. Check the high and the low.",
        )


def _warn_of_standstills(prices: Prices, context: Context) -> None:
    """The likelihood has no upper bound on a run of zero returns, so such a run can decide a fit."""
    unchanged = np.diff(prices.close) == 0
    changes = np.flatnonzero(np.concatenate([[True], ~unchanged, [True]]))
    runs = np.diff(changes) - 1
    if runs.max() >= 10 or unchanged.mean() > 0.2:
        context.warn(
            "unchanged_prices",
            f"The close is unchanged on {unchanged.mean():.0%} of days, and for {runs.max():,} in a row "
            f"after {prices.name(changes[runs.argmax()])}. That can take a fitted volatility and its VaR to "
            "nearly 0. Remove days without trading, or use a longer period.",
        )


def _warn_of_dates(prices: Prices, context: Context) -> None:
    steps = np.diff(prices.dates).astype(np.int64)
    if (usual := np.median(steps)) > 4:
        context.warn(
            "not_daily",
            f"The rows are typically {usual:g} days apart, but each is taken as one trading day. "
            "Give daily prices, or read a day as one row and annualise by the rows in a year.",
        )
    elif (gaps := np.append(False, steps > _LONGEST_CLOSURE)).any():
        context.warn(
            "date_gaps",
            f"Up to {steps.max():,} days pass without a price before {_days(prices, gaps)}. The whole move "
            "over a gap counts as one day's return. Check those dates, or add the missing days.",
        )


def _days(prices: Prices, chosen: np.ndarray) -> str:
    return listed([prices.name(int(day)) for day in np.flatnonzero(chosen)], 5)
