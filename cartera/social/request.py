"""What both routes ask: whom to group, and how to bring amounts to one year."""

from typing import Annotated

from pydantic import Field

from cartera.core.context import Context
from cartera.core.interest import InterestRate, warn_of_interest, warn_of_price_index
from cartera.core.references import MAIN
from cartera.core.schema import Input, Positive
from cartera.core.synonyms import Also
from cartera.core.tables import ColumnName

LAST_YEAR = 9999
MOST_YEARS = 300
"""From the first year of the data to the last."""
MOST_GROUPS = 5_000
MOST_GROUP_YEARS = 300_000
"""Groups times the years that the data span: each group's internal rates are the roots of a polynomial."""
MOST_LISTED = 500_000
"""Rows of `persons` or of `flows` in a result."""
PERSON_NAMES = ("id", "person id", "member", "member id", "worker", "worker id", "individual", "persona")
"""What files usually call the column `person`."""

Year = Annotated[int, Field(ge=0, le=LAST_YEAR)]
AmountsByYear = Annotated[
    dict[Year, Positive],
    Field(min_length=1, max_length=1_000, json_schema_extra={"propertyNames": {"maxLength": 4}}),
]


class SchemeValuation(Input):
    group_by: Annotated[list[ColumnName], Also("by"), MAIN] = Field(default=[], max_length=10)
    """Columns whose values put each person into a group."""
    weight_column: Annotated[ColumnName | None, Also("weights"), MAIN] = None
    """The column that says how many people each person stands for. Default: 1."""
    interest_rate: Annotated[InterestRate, MAIN] = 0.03
    """The real yearly rate at which amounts move to the valuation year: 0.03 for 3%."""
    valuation_year: Year | None = None
    """The year whose money the values are in. Default: the last in the data."""
    price_index: Annotated[AmountsByYear | None, MAIN] = None
    """The index of each year in the data and of the valuation year. Without it, amounts count as real."""
    include_persons: bool = False
    """Whether to list each person's values, for up to 500,000 persons."""

    def warn_of_units(self, context: Context) -> None:
        warn_of_interest(context, "interest_rate", self.interest_rate)
        if self.price_index:
            years = sorted(self.price_index)
            warn_of_price_index(context, years, [self.price_index[year] for year in years])
