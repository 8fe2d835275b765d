"""The request and result of `life/portfolio`."""

from typing import Annotated, Literal, Self

import polars as pl
from pydantic import Field, InstanceOf, model_validator
from pydantic.json_schema import SkipJsonSchema

from cartera.core.display import By, FirstOf, Shown
from cartera.core.references import MAIN
from cartera.core.schema import Name, Result, Schema
from cartera.core.tables import ColumnName, Table
from cartera.life.columns import LifeColumns
from cartera.life.interest import Discounted
from cartera.life.mortality import MortalityBasis
from cartera.life.valuation.cells import Frequency, Timing

Product = Literal["term", "whole_life", "endowment", "pure_endowment", "annuity"]
MOST_BASES = 20
POLICY_COLUMNS = LifeColumns(
    "age",
    "product",
    optional=(
        "amount",
        "term",
        "deferral",
        "growth",
        "guaranteed_years",
        "premium_term",
        "sex",
        "birth_year",
    ),
    usual={
        "age": ("current age",),
        "product": ("product type", "plan", "producto", "modalidad"),
        "amount": ("sum insured", "sum assured", "face amount", "benefit", "capital", "capital asegurado"),
        "term": ("policy term", "remaining term", "plazo", "duración"),
        "deferral": ("deferment", "deferred period", "diferimiento"),
        "growth": ("escalation", "indexation", "revalorización"),
        "guaranteed_years": ("guarantee", "guarantee period"),
        "premium_term": ("premium years", "premium paying term", "payment term"),
        "birth_year": ("year of birth", "yob", "cohort", "año de nacimiento"),
    },
    warn_unused=False,
)


class PortfolioRequest(Discounted):
    data: Annotated[Table, POLICY_COLUMNS]
    """One row a policy. A column whose field is left out is found under that field's name, if it exists."""
    mortality: Annotated[MortalityBasis | None, MAIN] = None
    """One basis for all. If it needs a sex or a year of birth and gives none, each row's is used."""
    mortality_by_sex: (
        Annotated[dict[Name, MortalityBasis], Field(min_length=1, max_length=MOST_BASES)] | None
    ) = None
    """Instead, a basis for each value of the sex column."""
    age: Annotated[ColumnName | None, MAIN] = None
    """The column of ages at the valuation date, which need not be whole."""
    product: Annotated[ColumnName | None, MAIN] = None
    """The column of products: term, whole_life, endowment, pure_endowment or annuity."""
    amount: Annotated[ColumnName | None, MAIN] = None
    """The column of sums insured, or of an annuity's amount a year. Without it, 1."""
    term: Annotated[ColumnName | None, MAIN] = None
    """The column of whole years of cover after the deferral. Blank is for life."""
    deferral: ColumnName | None = None
    """The column of whole years before cover starts. Blank is 0. Not for endowments."""
    growth: ColumnName | None = None
    """The column of the amount's yearly growth, as a fraction. Blank is 0. Not for endowments."""
    guaranteed_years: ColumnName | None = None
    """The column of an annuity's guaranteed years. Blank is 0."""
    premium_term: Annotated[ColumnName | None, MAIN] = None
    """The column of whole years of level premiums. Blank is a single premium, and 200 is for life."""
    sex: Annotated[ColumnName | None, MAIN] = None
    """The column of male, female or unisex, or of the keys of `mortality_by_sex`."""
    birth_year: Annotated[ColumnName | None, MAIN] = None
    """The column of years of birth, for a table that improves."""
    death_frequency: Frequency = 1
    """Death benefits are paid at the end of this part of the year, or at once."""
    annuity_frequency: Annotated[Frequency, MAIN] = 1
    """Instalments a year of annuities."""
    timing: Timing = "advance"
    """Whether those fall at the start or the end of each period."""
    premium_frequency: Frequency = 1
    """Instalments a year of level premiums."""

    @model_validator(mode="after")
    def _check_mortality(self) -> Self:
        self.exactly_one("mortality", "mortality_by_sex")
        return self


class ProductTotal(Schema):
    """The policies of one product."""

    product: Annotated[Product, Shown.KEY, Shown.WORDS]
    """Its name."""
    policies: int
    """How many there are."""
    amount: float
    """The total sum insured, or of annuities a year."""
    present_value: float
    """The expected present value of their benefits."""


class AgeTotal(Schema):
    """The policies on lives of one age."""

    age: Annotated[int, Shown.KEY]
    """At the last birthday."""
    policies: int
    """How many there are."""
    present_value: float
    """The expected present value of their benefits."""


class ValuedRows(Schema):
    """The figures of `life/value`, a policy to a row."""

    present_value: Annotated[list[float], By("Row")]
    """The expected present value of the benefits."""
    premium_annuity: Annotated[list[float], By("Row")]
    """The value of 1 a year of premium; 1 for a single premium."""
    net_premium: Annotated[list[float], By("Row"), Shown.CENTS]
    """A year, or the single premium."""


class PortfolioValue(Result):
    """The value of a table of policies, in the currency of its amounts."""

    policies: int
    """How many rows were valued."""
    present_value: float
    """The expected present value of all benefits."""
    annual_net_premiums: float
    """The total a year of the policies with level premiums."""
    single_net_premiums: float
    """The total of the other policies."""
    products: list[ProductTotal]
    """Totals by product."""
    ages: Annotated[list[AgeTotal], Shown.DETAIL]
    """Totals by age."""
    rows: Annotated[ValuedRows, FirstOf("policies")]
    """The first 1,000 policies."""
    output: str | None
    """The id of a dataset of all rows, in their order. Null in Python."""
    table: SkipJsonSchema[InstanceOf[pl.DataFrame] | None] = Field(default=None, exclude=True)
    """In Python, all rows as a Polars frame."""
