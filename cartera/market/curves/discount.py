"""`market/discount`: the value of cash flows on a curve, and its interest-rate risk."""

import math

import numpy as np
from scipy.special import logsumexp

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.charts import Axis, Chart, Series
from cartera.core.context import Context
from cartera.core.curve import SAME_DATE, warn_of_basis_points
from cartera.core.display import Headline
from cartera.core.errors import InputError, LimitError, NumericalError
from cartera.market.curves.discount_schema import (
    LATEST_FLOW,
    MOST_DISCOUNTED_FLOWS,
    DiscountedYear,
    DiscountRequest,
    DiscountResult,
)

_BASIS_POINT = 1e-4
_HIGH_SPREAD = 0.1
_ROUNDING = 1e-13
"""A net value below this share of the gross one is rounding, and counts as 0."""


def discount_cash_flows(request: DiscountRequest, context: Context) -> DiscountResult:
    """The present value of liability or asset cash flows, with duration, convexity and key-rate durations."""
    times, amounts = _cash_flows(request)
    curve = request.curve.interpolated()
    logs = curve.log_discounts(times, request.spread)
    if request.spread < 0 and not np.isfinite(logs).all():
        raise InputError(
            f"It takes the zero rate at {times[np.isfinite(logs).argmin()]:g} years to -1 or below. A spread "
            "is a fraction: for 50 basis points, give 0.005.",
            field="spread",
        )
    values = amounts * np.exp(logs)
    if not np.isfinite(gross := np.abs(values).sum()):
        raise NumericalError("The present value is too large to compute. Check the amounts and the rates.")
    request.curve.warn_if_percent(context)
    warn_of_basis_points(context, "spread", request.spread, _HIGH_SPREAD)
    request.curve.warn_if_short(context, times[amounts != 0].max(initial=0))
    value = math.fsum(values.tolist())
    duration = convexity = key_durations = None
    if abs(value) <= _ROUNDING * gross:
        value = 0
        context.warn(
            "zero_value",
            "The present value is 0, so durations and convexity are null. Use basis_point_value.",
        )
    else:
        timed = times * values / value
        duration, convexity = timed.sum(), timed @ times
        if request.key_times:
            key_durations = _split(timed, times, np.array(request.key_times))
    shifted = curve.log_discounts(times, request.spread + _BASIS_POINT)
    years, places = np.unique(np.ceil(times - SAME_DATE).astype(np.int64), return_inverse=True)
    totals = zip(years.tolist(), np.bincount(places, amounts), np.bincount(places, values), strict=True)
    return DiscountResult(
        present_value=value,
        duration=duration,
        convexity=convexity,
        basis_point_value=values @ np.expm1(shifted - logs),
        equivalent_rate=_equivalent_rate(times, amounts, logs, context),
        key_times=request.key_times,
        key_rate_durations=key_durations,
        years=[DiscountedYear(year=year, amount=paid, present_value=worth) for year, paid, worth in totals],
        discount_factors=np.exp(logs).tolist(),
    )


def _cash_flows(request: DiscountRequest) -> tuple[Floats, Floats]:
    if (table := request.data) is None:
        return np.array(request.times), np.array(request.amounts)
    if table.height > MOST_DISCOUNTED_FLOWS:
        raise LimitError(
            f"The table has {table.height:,} rows, and the limit is {MOST_DISCOUNTED_FLOWS:,}. Add up the "
            "amounts of each date.",
            field="data",
        )
    times = table.column("time", field="data").numbers(at_least=0, at_most=LATEST_FLOW)
    return times, table.column("amount", field="data").numbers()


def _split(parts: Floats, times: Floats, keys: Floats) -> Floats:
    """By triangular weights on the keys, flat beyond the first and the last."""
    share, before = np.modf(np.interp(times, keys, np.arange(len(keys))))
    places, size = before.astype(np.int64), len(keys) + 1
    totals = np.bincount(places, parts * (1 - share), size) + np.bincount(places + 1, parts * share, size)
    return np.asarray(totals[:-1], dtype=float)


def _equivalent_rate(times: Floats, amounts: Floats, logs: Floats, context: Context) -> float | None:
    from scipy.optimize import brentq

    counts = (times > 0) & (amounts != 0)
    if amounts.min() < 0 < amounts.max() or not counts.any():
        cause = "The amounts have both signs" if counts.any() else "Nothing is due after time 0"
        context.warn("no_equivalent_rate", f"{cause}, so no one flat rate need be equivalent. It is null.")
        return None
    times, sizes, logs = times[counts], np.log(np.abs(amounts[counts])), logs[counts]
    target, forces = logsumexp(sizes + logs), -logs / times

    def excess(force: float) -> float:
        return float(logsumexp(sizes - force * times) - target)

    # It lies among the flows' own rates. Rounding may put it at either end.
    low, high = forces.min(), forces.max()
    if excess(low) <= 0:
        return math.expm1(low)
    return math.expm1(high if excess(high) >= 0 else brentq(excess, low, high, xtol=1e-15, maxiter=500))


def _charts(result: DiscountResult) -> list[Chart]:
    years = [each.year for each in result.years]
    flows = [
        Series("Amount", years, [each.amount for each in result.years], "bars"),
        Series("Present value", years, [each.present_value for each in result.years], "bars"),
    ]
    charts = [Chart("cash_flows", "Cash flows by year", Axis("Year"), Axis("Amount"), flows)]
    if result.key_times and result.key_rate_durations:
        keys = [f"{time:.12g}" for time in result.key_times]
        bars = [Series("Duration", keys, result.key_rate_durations, "bars")]
        charts.append(
            Chart("key_rates", "Key-rate durations", Axis("Key time in years"), Axis("Years"), bars)
        )
    return charts


DISCOUNT = Calculation(
    name="market/discount",
    summary="Value cash flows on a curve, and measure their interest-rate risk.",
    request=DiscountRequest,
    result=DiscountResult,
    function=discount_cash_flows,
    example={
        "curve": {"times": [1, 2, 5, 10, 20], "zero_rates": [0.0205, 0.0214, 0.0239, 0.0266, 0.0284]},
        "times": [0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5, 8.5, 9.5],
        "amounts": [420000, 310000, 220000, 160000, 115000, 85000, 60000, 45000, 30000, 20000],
        "key_times": [1, 2, 5, 10],
    },
    charts=_charts,
    headlines=lambda result: [
        Headline("Present value", result.present_value),
        Headline("Duration", result.duration, "years"),
        Headline("Convexity", result.convexity),
        Headline("Value of a basis point", result.basis_point_value),
        Headline("Equivalent rate", result.equivalent_rate, "%"),
    ],
    is_heavy=lambda request: (request.data.height if request.data else len(request.times or [])) > 20_000,
)
