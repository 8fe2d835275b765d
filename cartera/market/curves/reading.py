"""From a request's list or table of instruments to their cash flows."""

import math
from typing import Any

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.curve import SAME_DATE, warn_of_percent_curve
from cartera.core.errors import InputError, LimitError, blame, listed, quote
from cartera.core.interest import warn_of_interest
from cartera.core.tables import Table
from cartera.core.validation import validate
from cartera.market.curves.quotes import Flows, Quotes
from cartera.market.curves.request import (
    LONGEST_TERM,
    MOST_FLOWS,
    MOST_FREQUENCY,
    MOST_INSTRUMENTS,
    CurveInstrument,
    YieldCurveRequest,
)

_FACE = 100
_AMBIGUOUS_COUPON = 0.1
_SAME_COUPON_DATE = 1e-5
"""In years, so that a maturity of 1.083334 with monthly coupons has none due at once."""
_RATES = ("zero_rate", "swap_rate", "coupon_rate")
_COLUMNS: dict[str, dict[str, Any]] = {
    "price": {"above": 0},
    "time": {"above": 0, "at_most": LONGEST_TERM},
    "amount": {},
    "maturity": {"above": 0, "at_most": LONGEST_TERM},
    "frequency": {"at_least": 1, "at_most": MOST_FREQUENCY, "whole": True},
    **{name: {"above": -1} for name in _RATES},
}


def read_quotes(request: YieldCurveRequest, context: Context) -> Quotes:
    instruments = request.instruments or [] if request.data is None else _from_table(request.data)
    for name in _RATES:
        rates = [rate for each in instruments if (rate := getattr(each, name)) is not None]
        # Coupons were fixed in different years, so they follow no curve.
        (warn_of_interest if name == "coupon_rate" else warn_of_percent_curve)(context, name, rates)
    flows = [_flows(each, request.credit_risk_adjustment) for each in instruments]
    if (count := sum(len(each.times) for each in flows)) > MOST_FLOWS:
        raise LimitError(
            f"There are {count:,} cash flows, and the limit is {MOST_FLOWS:,}. Use fewer instruments.",
            field=request.source,
        )
    # A negative swap rate is an ordinary quote, so its negative payments are no slip.
    pairs = zip(instruments, flows, strict=True)
    if names := [quote(each.name) for given, each in pairs if given.price and (each.amounts < 0).any()]:
        context.warn("negative_amount", f"A cash flow is negative in {listed(names)}. Check the signs.")
    if request.credit_risk_adjustment and all(each.price for each in instruments):
        context.warn(
            "unused_setting", "credit_risk_adjustment has no effect: it applies only to swap and zero rates."
        )
    with blame(request.source):
        quotes = Quotes.of(flows)
    if all(each.code != "high_rate" for each in context.warnings):
        _warn_of_coupons(instruments, flows, context)
    return quotes


def _warn_of_coupons(instruments: list[CurveInstrument], flows: list[Flows], context: Context) -> None:
    """A coupon of 0.125 may be 12.5% or 0.125%. The yields of the other bonds tell which."""
    bonds = [
        (given, each) for given, each in zip(instruments, flows, strict=True) if given.coupon_rate is not None
    ]
    if all((given.coupon_rate or 0) < _AMBIGUOUS_COUPON for given, _ in bonds):
        return
    try:
        yields = np.expm1(Quotes.of([each for _, each in bonds]).yields)
    except InputError:  # The fit refuses it, unless it drops that bond.
        return
    given, highest = bonds[int(yields.argmax())]
    if (coupon := given.coupon_rate or 0) >= _AMBIGUOUS_COUPON and yields.max() > 3 * yields.min() + 0.02:
        context.warn(
            "high_rate",
            f"{quote(highest.name)} yields {yields.max():.1%}, and another bond {yields.min():.1%}. Rates "
            f"are fractions: for a coupon of {coupon:g}%, give {coupon / 100:g}.",
        )


def _flows(given: CurveInstrument, adjustment: float) -> Flows:
    if given.maturity is None:
        times = np.array(given.times)
        name = given.name or f"Cash flows to {times.max():.6g}y"
        return Flows(name, given.price or 0, times, np.array(given.amounts))
    maturity, frequency = given.maturity, given.frequency
    periods = max(math.ceil((maturity - _SAME_COUPON_DATE) * frequency), 1)
    times = maturity - np.arange(periods - 1, -1, -1) / frequency
    redemption = np.arange(periods) == periods - 1
    if given.coupon_rate is not None:
        name = given.name or f"Bond {100 * given.coupon_rate:.6g}% {maturity:.6g}y"
        return Flows(name, given.price or 0, times, _FACE * (given.coupon_rate / frequency + redemption))
    if (rate := (given.zero_rate or given.swap_rate or 0) - adjustment) <= -1:
        raise InputError(
            f"It takes the rate at {maturity:g} years to {rate:g}, but rates must be above -1. Lower it.",
            field="credit_risk_adjustment",
        )
    if given.swap_rate is None:
        return zero_coupon(maturity, rate, given.name)
    return Flows(
        given.name or f"Swap {maturity:.6g}y", 1, times, rate * np.diff(times, prepend=0) + redemption
    )


def zero_coupon(maturity: float, rate: float, name: str | None = None) -> Flows:
    return Flows(name or f"Zero {maturity:.6g}y", (1 + rate) ** -maturity, np.array([maturity]), np.ones(1))


def _from_table(table: Table) -> list[CurveInstrument]:
    if table.height > MOST_FLOWS:
        raise LimitError(
            f"The table has {table.height:,} rows, and the limit is {MOST_FLOWS:,}. Use fewer instruments.",
            field="data",
        )
    columns = {
        name: table.column(name, field="data").numbers(allow_missing=True, **bounds)
        for name, bounds in _COLUMNS.items()
        if table.find(name)
    }
    is_flow = np.zeros(table.height, dtype=bool)
    for name in columns.keys() & {"time", "amount"}:
        is_flow |= ~np.isnan(columns[name])
    if is_flow.any():
        for name in ("name", "time", "amount"):
            column = table.column(name, field="data")
            column.refuse_where(is_flow & column.missing(), "filled in on a row that is a cash flow")
    names = _names(table)
    groups: dict[str | int, list[int]] = {}
    for row in range(table.height):
        groups.setdefault(names[row] if is_flow[row] else row, []).append(row)
    if len(groups) > MOST_INSTRUMENTS:
        raise LimitError(
            f"There are {len(groups):,} instruments, and the limit is {MOST_INSTRUMENTS:,}. Use fewer.",
            field="data",
        )
    return [_instrument(columns, rows, names[rows[0]]) for rows in groups.values()]


def _names(table: Table) -> dict[int, str]:
    names = dict.fromkeys(range(table.height), "")
    if table.find("name") and len(named := np.flatnonzero(~table.column("name", field="data").missing())):
        labels = table.take(named).column("name", field="data").labels()
        names |= dict(zip(named.tolist(), labels, strict=True))
    return names


def _instrument(columns: dict[str, Floats], rows: list[int], name: str) -> CurveInstrument:
    fields: dict[str, Any] = {"name": name or None}
    for column, cells in columns.items():
        values = [cell for cell in cells[rows].tolist() if not math.isnan(cell)]
        if values and column in ("time", "amount"):
            fields[f"{column}s"] = values
        elif len(set(values)) > 1:
            raise InputError(
                f"The rows of {quote(name)} differ in {column}, from {min(values):.12g} to "
                f"{max(values):.12g}. Give one for the instrument, and each instrument its own name.",
                field="data",
            )
        elif values:
            fields[column] = values[0]
    # A sheet of cash flows often repeats the maturity on each row.
    if "times" in fields and abs(fields.get("maturity", 0) - max(fields["times"])) < SAME_DATE:
        fields.pop("maturity", None)
    try:
        return validate(CurveInstrument, fields)
    except InputError as error:
        raise InputError(f"Row {rows[0] + 1}: {error}", field="data") from error
