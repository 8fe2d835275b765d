"""The request and result of `life/value`."""

from typing import Annotated, ClassVar

from pydantic import Field

from cartera.core.display import By, Shown
from cartera.core.interest import NOT_A_PERCENTAGE
from cartera.core.references import MAIN
from cartera.core.schema import Input, NonNegative, OpenProbability, Result, Schema
from cartera.core.synonyms import Also, same_as
from cartera.life.valuation.contract import Contract

MOST_LEVELS = 100


class Expenses(Input):
    """What the gross premium covers besides the benefits."""

    initial: Annotated[NonNegative, MAIN] = 0
    """An amount at issue."""
    premium_share: Annotated[float, Field(ge=0, lt=1), NOT_A_PERCENTAGE, MAIN] = 0
    """The share of every gross premium, as a fraction."""
    annual: Annotated[NonNegative, MAIN] = 0
    """An amount at the start of each policy year, while the life is alive and a benefit is still to run."""


class ValueRequest(Contract):
    expenses: Annotated[Expenses, MAIN] = Expenses()
    """Default: none."""
    levels: Annotated[list[OpenProbability], Also("probabilities")] = Field(
        default=[], max_length=MOST_LEVELS
    )
    """Probabilities at which to give quantiles of the benefits' present value."""


class BenefitValue(Schema):
    """One benefit, in the order of the request."""

    type: Annotated[str, Shown.WORDS]
    """Death, survival or annuity."""
    present_value: float
    """Its expected present value at issue."""


class PresentValueQuantile(Schema):
    """A quantile of the present value of all benefits."""

    level: Annotated[float, Shown.KEY, Shown.PERCENT]
    """The probability."""
    value: float
    """The smallest present value that is not exceeded with that probability."""


class Reserve(Schema):
    """For a life alive then: after the claims and arrears of the year ended, before all else that is due."""

    time: Annotated[int, Shown.KEY]
    """Years from issue."""
    net: float
    """Future benefits less future net premiums."""
    gross: float
    """Future benefits and expenses less future gross premiums."""


class PolicyYear(Schema):
    """Expected at issue and not discounted: all that is paid between this year's reserve and the next."""

    year: Annotated[int, Shown.KEY]
    """The policy year, from 0."""
    survival: Annotated[float, Shown.PERCENT]
    """The probability of being alive at its start."""
    benefits: float
    """Claims for its deaths, its instalments, and a survival benefit due at its start."""
    premiums: float
    """Net premiums."""


class LifeExpectancy(Schema):
    """At issue, in years. Null if the table is not closed."""

    curtate: float | None
    """Counting only whole years."""
    complete: float | None
    """Counting the year of death too."""


class ContractValue(Result):
    """The price and reserves of one contract, in the currency of its amounts."""

    present_value: float
    """The expected present value of all benefits, which is the net single premium."""
    standard_deviation: float
    """Of that present value, over the time of death."""
    sd: ClassVar = same_as("standard_deviation", float)
    premium_annuity: float
    """The value of 1 a year of premium; 1 for a single premium."""
    net_premium: float
    """A year, or the single premium, that pays for the benefits."""
    gross_premium: float
    """A year, or the single premium, that pays for benefits and expenses."""
    loss_standard_deviation: float
    """Of the present value of benefits less net premiums."""
    duration: float | None
    """Macaulay's duration of the benefits, in years. Null if they are worth nothing."""
    life_expectancy: LifeExpectancy
    """The years that the life can expect to live."""
    benefits: Annotated[list[BenefitValue], By("Benefit")]
    """The value of each benefit."""
    quantiles: list[PresentValueQuantile]
    """Of the present value of all benefits, at each level asked for."""
    reserves: list[Reserve]
    """At each anniversary to the contract's end, while the life may be alive."""
    cash_flows: list[PolicyYear]
    """By policy year."""
