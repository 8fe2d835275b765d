"""The price of a multi-state contract, its reserves, and where the lives go."""

from typing import Annotated, ClassVar

from cartera.core.display import By, Shown
from cartera.core.schema import Result, Schema
from cartera.core.synonyms import same_as


class StateBenefitValue(Schema):
    """One benefit of the request."""

    benefit: Annotated[str, Shown.KEY]
    """Its number in the request, and when it is paid."""
    present_value: Annotated[float, Shown.CENTS]
    """Its expected present value at issue."""


class StateOccupancy(Schema):
    """Where the life is at a policy anniversary."""

    time: Annotated[int, Shown.KEY]
    """Years from issue."""
    probabilities: Annotated[dict[str, float], By("State", across=True), Shown.PERCENT]
    """The probability of being in each state."""


class StateReserves(Schema):
    """The reserves at a policy anniversary, before its premium and its payments in advance."""

    time: Annotated[int, Shown.KEY]
    """Years from issue."""
    by_state: Annotated[dict[str, float], By("State", across=True), Shown.CENTS]
    """The value of the later benefits less the later net premiums, for a life then in each state."""


class StateCashFlow(Schema):
    """What a policy year is expected to cost and bring in, per policy issued and not discounted."""

    year: Annotated[int, Shown.KEY]
    """The policy year, from 1."""
    benefits: Annotated[float, Shown.CENTS]
    """The expected benefits of the year's steps."""
    premiums: Annotated[float, Shown.CENTS]
    """The expected level net premiums."""


class MultiStateResult(Result):
    """Values at issue, for a life in the initial state."""

    present_value: Annotated[float, Shown.CENTS]
    """The expected present value of the benefits: the net single premium."""
    standard_deviation: Annotated[float, Shown.CENTS]
    """Of the present value of the benefits, for one policy."""
    sd: ClassVar = same_as("standard_deviation", float)
    premium_annuity: float | None
    """The expected present value of a premium of 1 a year. Null without `premium`."""
    net_premium: Annotated[float | None, Shown.CENTS]
    """The level premium a year that pays for the benefits. Null without `premium`."""
    loss_standard_deviation: Annotated[float | None, Shown.CENTS]
    """Of the present value of the benefits less the net premiums. Null without `premium`."""
    term: int
    """The years that were valued."""
    benefits: list[StateBenefitValue]
    """The value of each benefit, in the order of the request."""
    expected_years: Annotated[dict[str, float], By("State")]
    """The years of the term expected in each state, by the trapezoid rule over the steps."""
    reserves: list[StateReserves]
    """The reserve in each state, at each whole year from issue to the end of the term."""
    occupancy: list[StateOccupancy]
    """The probability of each state, at the same times."""
    cash_flows: Annotated[list[StateCashFlow], Shown.DETAIL]
    """The expected payments of each policy year."""
