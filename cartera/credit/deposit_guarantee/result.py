"""The members' scores, and their bills under each method."""

from typing import Annotated

from pydantic import Field

from cartera.core.display import By, Shown
from cartera.core.schema import Result, Schema
from cartera.credit.deposit_guarantee.request import WeightMethod


class IndicatorClasses(Schema):
    """How an indicator parted the banks. Both lists are null on a sliding scale."""

    thresholds: Annotated[list[float] | None, By("Cut point", across=True)]
    """The cut points that were used, in increasing order."""
    counts: Annotated[list[int] | None, By("Class", across=True)]
    """The banks in each class, safest first."""


class BankScore(Schema):
    """A bank's risk. Higher is riskier."""

    score: float
    """The weighted sum of its indicators' scores, to 10 decimals."""
    indicator_scores: Annotated[dict[str, float], By("Indicator", across=True)]
    """Each within `score_range`."""


class BankBill(Schema):
    """What one bank pays."""

    risk_weight: Annotated[float, Shown.PERCENT]
    """The factor on its deposits."""
    share: Annotated[float, Shown.PERCENT]
    """Of the total."""
    contribution: float
    """Its bill for the year."""
    rate: Annotated[float | None, Shown.PERCENT]
    """The bill over its deposits. Null without deposits."""
    change: Annotated[float | None, Shown.PERCENT]
    """The bill over its current payment, less 1. Null if it pays nothing now."""
    at_minimum: bool
    """Whether the bill was raised to the minimum."""
    risk_class: int | None = Field(default=None, alias="class")
    """Its bucket; 1 is the safest. Null under other methods."""
    score_to_better_class: float | None = None
    """Its score less the edge below. Null in the safest bucket."""
    score_to_worse_class: float | None = None
    """The edge above less its score. Null in the riskiest bucket."""


class LevyShares(Schema):
    """The levy under one method, and who gains and loses by it."""

    average_risk_weight: Annotated[float, Shown.PERCENT]
    """Weighted by deposits. Without a minimum, a bank of this weight pays what a flat rate would ask."""
    largest_increase: Annotated[float | None, Shown.PERCENT]
    """The highest `change`. Null if no bank pays now."""
    largest_decrease: Annotated[float | None, Shown.PERCENT]
    """The lowest `change`."""
    share_paying_more: Annotated[float, Shown.PERCENT]
    """Of the banks, with those that pay for the first time."""
    share_paying_less: Annotated[float, Shown.PERCENT]
    """Of the banks."""
    redistributed: float
    """The sum of the increases, in money."""
    banks: Annotated[dict[str, BankBill], By("Bank")]
    """Each one's bill."""


class DepositGuaranteeResult(Result):
    """A levy, shared by deposits and risk."""

    total: float
    """What the banks pay together."""
    methods: Annotated[dict[WeightMethod, LevyShares], By("Method"), Shown.WORDS]
    """The bills under each way from a score to a risk weight."""
    banks: Annotated[dict[str, BankScore], By("Bank")]
    """Each one's scores."""
    indicators: Annotated[dict[str, IndicatorClasses], By("Indicator")]
    """The classes of each."""
