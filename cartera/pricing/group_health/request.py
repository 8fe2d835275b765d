"""The request for a tariff by minimum bias, and for a quote."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from cartera.core.column_names import Columns
from cartera.core.errors import InputError, LimitError, quote, suggest
from cartera.core.references import MAIN
from cartera.core.schema import CellText, Input, Name, NonNegative, Positive, Probability
from cartera.core.synonyms import Also
from cartera.core.tables import ColumnName, Table
from cartera.pricing.group_health.criteria import Method

MOST_ROWS = 20_000_000
MOST_FACTORS = 30
MOST_LEVELS = 2_000
MOST_CENSUS_ROWS = 250_000
MEMBERS = "members"
HEAD_COUNTS = ("n", "member", "member_count", "count", "head_count", "lives", "employees")
_LEAST_SHARE = 1e-12  # Rates such as 0.7, 0.2 and 0.1 leave a rounding error, not a share.

Edges = Annotated[list[float], Field(min_length=1, max_length=MOST_LEVELS)]
Years = Annotated[float, Field(ge=0, le=100)]


class _CensusColumns(Columns):
    def match(self, table: Any) -> Any:
        """A census may also name its factors' columns, and its quote has its own warning of a head count."""
        return table


class Experience(Input):
    """A scheme's own record. Give `credibility`, or `claims` with `full_credibility_claims`."""

    amount: NonNegative
    """The total paid on its claims."""
    member_years: Positive
    """The exposure that gave rise to them."""
    trend_years: Annotated[Years, MAIN] = 0
    """From the middle of this record to the middle of the cover."""
    credibility: Annotated[Probability | None, MAIN] = None
    """The weight of this record against the tariff."""
    claims: Annotated[NonNegative | None, MAIN] = None
    """How many claims it has."""
    full_credibility_claims: Annotated[Positive | None, MAIN] = None
    """How many claims would give it the whole weight."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        self.exactly_one("credibility", "claims")
        if (self.claims is None) != (self.full_credibility_claims is None):
            raise InputError(
                "Give either credibility alone, or both claims and full_credibility_claims.",
                field="full_credibility_claims",
            )
        return self

    @property
    def weight(self) -> float:
        if self.claims is None or self.full_credibility_claims is None:
            return self.credibility or 0.0
        return min(1.0, math.sqrt(self.claims / self.full_credibility_claims))


class GroupHealthRequest(Input):
    """A portfolio's claims and, for a quote, a scheme's census."""

    data: Table
    """Rows of members, claims or cells. They are added up into one cell for each combination of levels."""
    factors: list[ColumnName] = Field(min_length=1, max_length=MOST_FACTORS)
    """The columns to rate by. Each is taken as categories."""
    claims: Annotated[ColumnName, MAIN] = "claims"
    """The column of claim counts."""
    amount: Annotated[ColumnName, MAIN] = "amount"
    """The column of the total paid on a row's claims, not their average."""
    exposure: Annotated[ColumnName | None, MAIN] = None
    """The column of member-years, over the same period as the claims. Frequencies and quotes need it."""
    bands: Annotated[dict[Name, Edges], MAIN] = Field(default_factory=dict, max_length=MOST_FACTORS)
    """By factor, rising lower edges. A value's level is the largest edge not above it."""
    base_levels: dict[Name, bool | int | float | CellText] = Field(
        default_factory=dict, max_length=MOST_FACTORS
    )
    """By factor, the level that the others are compared with. Default: the first, numbers by value."""
    method: Method = "zero_bias"
    """How the cost per claim is fitted. `zero_bias` reproduces the amount paid at every level."""
    structure: Literal["multiplicative", "additive"] = "multiplicative"
    """Whether a level multiplies the base cost per claim, or adds to it."""
    balance: bool = False
    """Scale the costs per claim so that they reproduce the total paid."""
    compare: bool = False
    """Also fit every other method that the structure allows."""
    frequency_model: Literal["factors", "observed"] = "factors"
    """`factors` fits Poisson relativities; `observed` takes each cell's claims over its exposure."""
    census: Annotated[
        Table | None, _CensusColumns(optional=(MEMBERS,), usual={MEMBERS: HEAD_COUNTS}), MAIN
    ] = None
    """The scheme to quote: the factors' columns, and `members`, which is 1 a row if absent."""
    trend_rate: Annotated[float, MAIN] = Field(default=0, gt=-1)
    """The yearly growth of the cost per member, as a fraction."""
    trend_years: Annotated[Years, MAIN] = 0
    """From the middle of the data to the middle of the cover."""
    experience: Experience | None = None
    """The scheme's own record, to blend with the tariff."""
    expense_per_member: Annotated[NonNegative, MAIN] = 0
    """A fixed expense, in money."""
    commission_rate: Annotated[NonNegative, Also("commission"), MAIN] = 0
    """Commission, as a share of the premium."""
    expense_rate: Annotated[NonNegative, Also("variable_expense"), MAIN] = 0
    """Expenses, as a share of the premium."""
    profit_rate: Annotated[NonNegative, Also("profit"), MAIN] = 0
    """Profit, as a share of the premium."""

    @property
    def additive(self) -> bool:
        return self.structure == "additive"

    @property
    def retained_share(self) -> float:
        """What the loadings leave of the premium."""
        return 1 - self.commission_rate - self.expense_rate - self.profit_rate

    @model_validator(mode="after")
    def _check_factors(self) -> Self:
        for place, name in enumerate(self.factors):
            if name in self.factors[:place]:
                raise InputError(f"{quote(name)} is listed twice. List it once.", field=("factors", place))
        for field in ("bands", "base_levels"):
            for name in getattr(self, field):
                if name not in self.factors:
                    detail = f"{quote(name)} is not one of the factors. {suggest(name, self.factors)}"
                    raise InputError(detail, field=(field, name))
        for name, edges in self.bands.items():
            if any(low >= high for low, high in pairwise(edges)):
                raise InputError("Give the lower edges in rising order, each once.", field=("bands", name))
        return self

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        if self.data.height > MOST_ROWS:
            raise LimitError(f"The limit is {MOST_ROWS:,} rows. Add them up into cells first.", field="data")
        if self.method == "lognormal" and self.additive:
            raise InputError(
                "The lognormal method fits logarithms, so its tariff is multiplicative. "
                "Choose another method, or that structure.",
                field="method",
            )
        if self.exposure is None and (self.census is not None or self.frequency_model == "observed"):
            wanted = "An observed frequency" if self.census is None else "A quote"
            raise InputError(f"{wanted} needs exposure. Name the column of member-years.", field="exposure")
        return self

    @model_validator(mode="after")
    def _check_quote(self) -> Self:
        if self.retained_share <= _LEAST_SHARE:
            raise InputError(
                f"Commission, expenses and profit take {1 - self.retained_share:.4g} of the premium, which "
                "leaves nothing for claims. Give fractions that add up to less than 1.",
                field=max(("commission_rate", "expense_rate", "profit_rate"), key=lambda f: getattr(self, f)),
            )
        if self.census is None:
            if self.experience is not None:
                raise InputError(
                    "A scheme's experience is used in its quote. Give its census.", field="census"
                )
        elif self.census.height > MOST_CENSUS_ROWS:
            raise LimitError(
                f"The limit is {MOST_CENSUS_ROWS:,} rows. Count alike members in a column {MEMBERS!r}.",
                field="census",
            )
        elif MEMBERS in (name.strip().casefold() for name in self.factors):
            raise InputError(
                f"In a census, {MEMBERS!r} is the head count. Rename the factor of that name.",
                field="factors",
            )
        return self
