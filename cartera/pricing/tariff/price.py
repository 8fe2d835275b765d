"""The price of one risk, and how it came about."""

from typing import Literal

from pydantic import Field

from cartera.core.schema import Notice, Schema

StepName = Literal["pure_premium", "loadings", "renewal", "minimum_premium", "term", "tax"]


class CoverPrice(Schema):
    """One cover that applies."""

    pure_premium: float
    """For a year: the base times the factors."""
    base: float
    """As in the tariff."""
    factors: dict[str, float]
    """The value of each factor for this risk."""
    terms: dict[str, dict[str, float]]
    """For each factor that is a log-link model, the multiplier of each term. They multiply to the factor."""


class PriceStep(Schema):
    """One step from the pure premium to the total."""

    name: StepName
    """The step. All six are listed in order, whether or not they change the amount."""
    amount: float
    """The running amount after it: the premium after `term`, and the total after `tax`."""


class Price(Schema):
    """A decision, and a price unless the risk is declined."""

    decision: Literal["accept", "refer", "decline"]
    """The gravest decision of the rules that fired."""
    reasons: list[str]
    """Of the rules that fired with that decision, in the tariff's order."""
    warnings: list[Notice] = Field(default_factory=list)
    """The price stands, but read these before using it. An older quote may lack the field."""
    currency: str
    """Of every amount."""
    pure_premium: float | None
    """For a year, and not rounded. Null if declined, as are the other amounts."""
    premium: float | None
    """For the term, before tax."""
    tax: float | None
    """On the rounded premium."""
    total: float | None
    """The premium plus the tax."""
    covers: dict[str, CoverPrice]
    """The covers that apply. Empty if declined."""
    steps: list[PriceStep]
    """From the pure premium to the total. Empty if declined."""
