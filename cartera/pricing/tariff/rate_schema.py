"""The request and the result of `pricing/rate`."""

from typing import Annotated, Any, Literal, Self

import polars as pl
from pydantic import Field, InstanceOf, model_validator
from pydantic.json_schema import SkipJsonSchema

from cartera.core.display import By, FirstOf, Shown
from cartera.core.errors import InputError, quote
from cartera.core.references import MAIN, Hint
from cartera.core.schema import Figure, Input, Result, Schema
from cartera.core.synonyms import Also
from cartera.core.tables import ColumnName, Table
from cartera.pricing.tariff.document import TariffOrVersion

MOST_BREAKDOWNS = 20


class RateRequest(Input):
    """A portfolio, and the tariff to rate it by."""

    tariff: TariffOrVersion
    """A document, or the name and version of a published one."""
    data: Table
    """A row for each policy, with the columns that the tariff reads."""
    compare: Annotated[TariffOrVersion | None, MAIN] = None
    """The tariff in force, in the same currency. The result then shows the impact of replacing it."""
    by: Annotated[list[ColumnName], MAIN] = Field(default_factory=list, max_length=MOST_BREAKDOWNS)
    """Columns to break the result down by, each with up to 5,000 levels."""
    claims_column: Annotated[ColumnName | None, Also("claims"), Hint("x-subject", "claim_amount"), MAIN] = (
        None
    )
    """The column of incurred amounts, for loss ratios. A priced policy needs one: 0 if it had no claim."""
    on_error: Literal["refuse", "skip"] = "refuse"
    """A row that a tariff cannot price either refuses the request, or is left out of the sums."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.compare is not None and self.compare.currency != self.tariff.currency:
            raise InputError(
                f"It is in {quote(self.compare.currency)}, but `tariff` is in {quote(self.tariff.currency)}. "
                "Compare tariffs of one currency.",
                field=("compare", "currency"),
            )
        return self

    def pin(self, given: dict[str, Any]) -> dict[str, Any]:
        """A later publication must not change what an accepted job rates."""
        return given | {
            name: dict(given[name]) | {"version": tariff.published_version}
            for name, tariff in (("tariff", self.tariff), ("compare", self.compare))
            if tariff is not None and tariff.published_version is not None
        }


class RatedRows(Schema):
    """Lists over the first 1,000 rows. An amount is null where the row is declined or skipped."""

    decision: Annotated[list[Literal["accept", "refer", "decline", "skip"]], By("Row")]
    """`skip` if the row could not be priced."""
    pure_premium: Annotated[list[float | None], By("Row")]
    """For a year, and not rounded."""
    premium: Annotated[list[float | None], By("Row")]
    """For the term, before tax."""
    tax: Annotated[list[float | None], By("Row")]
    """On the rounded premium."""
    total: Annotated[list[float | None], By("Row")]
    """The premium plus the tax."""
    reason: Annotated[list[str | None], By("Row")]
    """The reasons of the rules that decided, or why the row was skipped."""


class RatedSegment(Schema):
    """The policies at one level of a column."""

    policies: int
    """All of them, with the declined and the skipped."""
    priced: int
    """Those accepted or referred."""
    total_premium: float
    """Of the priced policies, before tax."""
    loss_ratio: Annotated[Figure, Shown.PERCENT]
    """Their claims over their premium. Null without claims, or without premium."""
    change: Annotated[Figure, Shown.PERCENT]
    """New over previous premium, less 1, of the policies that both tariffs price. Null if there is none."""


class ChangeBand(Schema):
    """Policies by relative change. A band holds the end further from 0; the unchanged have their own."""

    lower: Annotated[float, Shown.PERCENT]
    """The lower end, as a share of the previous premium."""
    upper: Annotated[float | None, Shown.PERCENT]
    """The upper end. Null for the last band, which is open."""
    policies: int
    """How many fall in the band."""


class TariffImpact(Schema):
    """What replacing `compare` by `tariff` does to the premiums, before tax."""

    policies: int
    """How many policies both tariffs price. The other figures are over these."""
    previous_total: float
    """By `compare`."""
    new_total: float
    """By `tariff`."""
    change: Annotated[Figure, Shown.PERCENT]
    """New over previous total, less 1. Null if the previous total is 0."""
    increased: int
    """How many pay more."""
    decreased: int
    """How many pay less."""
    unchanged: int
    """How many pay the same, to the cent."""
    largest_increase: Annotated[Figure, Shown.PERCENT]
    """The greatest relative change: below 0 if all pay less. A rise from a premium of 0 is left out."""
    largest_decrease: Annotated[Figure, Shown.PERCENT]
    """The least relative change: above 0 if all pay more."""
    histogram: Annotated[list[ChangeBand], Shown.DETAIL]
    """The same bands for every request, from the deepest cut to the steepest rise."""


class RatedPortfolio(Result):
    """A portfolio's premiums."""

    currency: str
    """Of every amount."""
    policies: int
    """How many rows there are."""
    accepted: int
    """How many are priced and accepted."""
    referred: int
    """How many are priced, and referred to an underwriter."""
    declined: int
    """How many a rule declines."""
    skipped: int
    """How many could not be priced."""
    total_premium: float
    """Of the accepted and referred policies, before tax."""
    total_tax: float
    """Of the same policies."""
    loss_ratio: Annotated[Figure, Shown.PERCENT]
    """Their claims over their premium. Null without `claims_column`, or without premium."""
    segments: Annotated[dict[str, dict[str, RatedSegment]], By("Column", "Level")]
    """By column of `by`, and level. Empty cells form a level whose name is empty."""
    impact: TariffImpact | None
    """Null without `compare`."""
    rows: Annotated[RatedRows, FirstOf("policies")]
    """The first 1,000 rows."""
    output: str | None
    """The id of a dataset of all rows, with `previous_premium` and `change` if compared. Null in Python."""
    table: SkipJsonSchema[InstanceOf[pl.DataFrame] | None] = Field(default=None, exclude=True)
    """In Python, all rows as a Polars frame."""
