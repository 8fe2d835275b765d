"""The award, the exhibit behind it, and the risk that it does not last."""

from typing import Annotated, ClassVar, Literal

from cartera.core.display import By, Shown
from cartera.core.schema import Figure, Result, Schema
from cartera.core.synonyms import same_as


class LossAtDate(Schema):
    """One line of the exhibit."""

    time: Annotated[float, Shown.KEY]
    """Years from the valuation date."""
    age: Annotated[float, Shown.PLAIN]
    """The age that the victim would have had."""
    income: Annotated[Literal["earnings", "pension"], Shown.WORDS]
    """What is lost at this date."""
    survival: float
    """The probability that the victim would have been alive."""
    expected_loss: Annotated[float, Shown.CENTS]
    """The net wage or pension expected at this date, allowing for death and unemployment."""
    discount_factor: float
    """The price of a bond that pays 1 then, corrected for the covariance of wages and rates."""
    present_value: Annotated[float, Shown.CENTS]
    """The expected loss times the discount factor. The column adds up to the lump sum."""


class InstalmentValue(Schema):
    """The lump sum as yearly payments in advance."""

    annuity_factor: float
    """The value of the payments if the first is 1."""
    factor: float
    """The first payment, in net wages."""
    payment: Annotated[float, Shown.CENTS]
    """The first payment."""


class Sensitivities(Schema):
    """The lump sum with one input moved by a percentage point. Null if that takes it to -100% or below."""

    interest_up: Annotated[Figure, Shown.CENTS]
    """With interest 0.01 higher. Vasicek's initial and long-term rates move together."""
    interest_down: Annotated[Figure, Shown.CENTS]
    """With interest 0.01 lower."""
    growth_up: Annotated[Figure, Shown.CENTS]
    """With wage growth 0.01 higher."""
    growth_down: Annotated[Figure, Shown.CENTS]
    """With wage growth 0.01 lower."""


class CostQuantile(Schema):
    """The award that lasts with a given probability."""

    level: Annotated[float, Shown.KEY, Shown.PERCENT]
    """The probability."""
    value: float
    """The least cost that this share of the paths does not exceed."""
    value_std_error: float | None
    """Its standard error. Null if too few paths lie beyond it."""


class SimulatedCost(Schema):
    """What it costs today to pay the losses along each path of wages and rates."""

    paths: int
    """How many were drawn."""
    seed: Annotated[int, Shown.PLAIN]
    """The seed that gives these figures again."""
    mean: float
    """The mean cost, which estimates the lump sum."""
    standard_error: Figure
    """The standard error of the mean."""
    std_error: ClassVar = same_as("standard_error", Figure)
    standard_deviation: Figure
    """The standard deviation of the cost."""
    sd: ClassVar = same_as("standard_deviation", Figure)
    standard_deviation_std_error: Figure
    """Its standard error."""
    shortfall_probability: Annotated[float, Shown.PERCENT]
    """The chance that the lump sum, invested at the short rate, runs out."""
    shortfall_standard_error: Annotated[float, Shown.PERCENT]
    """The standard error of that chance."""
    shortfall_probability_std_error: ClassVar = same_as("shortfall_standard_error", float)
    quantiles: list[CostQuantile]
    """The cost at each of the levels asked for."""
    percentiles: Annotated[list[float], By("Percentile"), Shown.INTERNAL]
    """The cost at 1%, 2%, …, 99%, for the chart."""


class WrongfulDeathResult(Result):
    """Amounts are in the currency of the wage, at the valuation date."""

    lump_sum: Annotated[float, Shown.CENTS]
    """The expected present value of all that is lost: the net wage times the factor."""
    earnings_value: Annotated[float, Shown.CENTS]
    """The part of the lump sum that replaces wages."""
    pension_value: Annotated[float, Shown.CENTS]
    """The part that replaces the pension."""
    net_wage: Annotated[float, Shown.CENTS]
    """The yearly wage less tax, the victim's own consumption and what they can still earn."""
    factor: float
    """The lump sum, in net wages."""
    instalments: InstalmentValue | None
    """The equivalent yearly payments, if asked for."""
    sensitivities: Sensitivities
    """The lump sum with interest or wage growth moved by a percentage point."""
    simulation: SimulatedCost | None
    """The spread of the cost over paths of wages and rates, if any were asked for."""
    schedule: list[LossAtDate]
    """The loss, date by date."""
