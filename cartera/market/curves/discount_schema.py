"""The request and result of `market/discount`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cartera.core.column_names import Columns
from cartera.core.curve import AnyCurve, check_increasing
from cartera.core.display import By, Shown
from cartera.core.errors import InputError
from cartera.core.references import MAIN, alternatives
from cartera.core.schema import Input, Result, Schema
from cartera.core.tables import Table

MOST_DISCOUNTED_FLOWS = 1_000_000
LATEST_FLOW = 1_000
MOST_KEY_TIMES = 1_000

_Time = Annotated[float, Field(ge=0, le=LATEST_FLOW)]
_FLOWS = Field(min_length=1, max_length=MOST_DISCOUNTED_FLOWS, fail_fast=True)
_COLUMNS = Columns(
    "time",
    "amount",
    usual={
        "time": ("times", "t", "year", "years", "term", "maturity", "plazo"),
        "amount": ("amounts", "cash_flow", "cash_flows", "cf", "flow", "payment", "payments", "flujo"),
    },
)


class DiscountRequest(Input):
    """Cash flows, and the curve on which to value them."""

    model_config = alternatives(["times", "amounts"], ["data"])

    curve: AnyCurve
    """A flat rate, zero rates by time, or a job of market/yield-curve."""
    times: Annotated[Annotated[list[_Time], _FLOWS] | None, MAIN] = None
    """Years to each cash flow, in any order. One at time 0 is not discounted."""
    amounts: Annotated[Annotated[list[float], _FLOWS] | None, MAIN] = None
    """The cash flow at each time, of either sign."""
    data: Annotated[Table | None, _COLUMNS, MAIN] = None
    """A row for each cash flow, with columns `time` and `amount`."""
    spread: Annotated[float, MAIN] = 0
    """Added to the annual zero rate at each flow, as a fraction: 0.005 is 50 basis points."""
    key_times: Annotated[list[_Time], Field(min_length=1, max_length=MOST_KEY_TIMES)] | None = None
    """Rising years, among which to split the duration."""

    @model_validator(mode="after")
    def _check_flows(self) -> Self:
        self.exactly_one("times", "data")
        if (times := len(self.times or [])) != (amounts := len(self.amounts or [])):
            raise InputError(
                f"There are {times:,} times and {amounts:,} amounts. Give one amount for each time.",
                field="amounts",
            )
        check_increasing(self.key_times or [], "key_times")
        return self


class DiscountedYear(Schema):
    """The cash flows after the start of a year, up to and at its end."""

    year: Annotated[int, Shown.KEY]
    """From 1. Year 0 holds what is due at once."""
    amount: float
    """Their sum."""
    present_value: float
    """Their value now."""


class DiscountResult(Result):
    """The value of cash flows and its risk. Ratios are null if the value is 0."""

    present_value: float
    """The sum of the discounted cash flows."""
    duration: float | None
    """The mean time of the flows, weighted by present value, in years (Fisher and Weil's)."""
    convexity: float | None
    """The mean squared time, with the same weights."""
    basis_point_value: float
    """The change in value when every annual zero rate rises by 0.0001."""
    equivalent_rate: Annotated[float | None, Shown.PERCENT]
    """The one annual rate that gives the same value. Null if amounts have both signs or all are due now."""
    key_times: Annotated[list[float] | None, Shown.KEY]
    """As given, in years."""
    key_rate_durations: Annotated[list[float] | None, By("key_times")]
    """The part of the duration at each key time. A flow is shared between the two around it."""
    years: list[DiscountedYear]
    """Totals for each year that has a cash flow."""
    discount_factors: Annotated[list[float], By("Cash flow"), Shown.DETAIL]
    """Of each cash flow in the order given, with the spread."""
