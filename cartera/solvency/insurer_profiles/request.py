"""What a study of insurers' profiles asks for."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cartera.core.errors import InputError, LimitError
from cartera.core.limits import SCENARIOS
from cartera.core.references import MAIN
from cartera.core.schema import Input, Name, NonNegative
from cartera.core.simulation import Seeded
from cartera.core.synonyms import Also
from cartera.core.tables import ColumnName, Table

MOST_INSURERS = 10_000
MOST_NEW_INSURERS = 50_000
MOST_RATIOS = 100
MOST_GROUPS = 100

GroupCount = Annotated[int, Field(ge=2, le=MOST_GROUPS)]


class AccountingRatio(Input):
    """A ratio to compute from columns of the accounts."""

    numerator: Annotated[list[ColumnName], Field(min_length=1, max_length=50)]
    """The columns to add up."""
    denominator: ColumnName
    """The column to divide by. A row where it is 0 is left out."""


class InsurerProfilesRequest(Seeded):
    """Insurers' ratios, and how to reduce and group them."""

    data: Table
    """A row for each insurer."""
    name_column: Annotated[ColumnName | None, MAIN] = None
    """The column of the insurers' names."""
    columns: Annotated[Annotated[list[ColumnName], Field(max_length=MOST_RATIOS)] | None, MAIN] = None
    """The columns that hold ratios already. With `ratios`, there must be at least 3."""
    ratios: Annotated[Annotated[dict[Name, AccountingRatio], Field(max_length=MOST_RATIOS)] | None, MAIN] = (
        None
    )
    """Ratios to compute, by the name to give them."""
    winsorize: Annotated[float, Field(ge=0, le=0.2), MAIN] = 0
    """Clip each ratio at its quantiles at this level and at 1 less it."""
    factors: Annotated[int, Field(ge=1, le=MOST_RATIOS)] | None = None
    """How many to keep. Default: those with an eigenvalue above 1, and at least one."""
    rotation: Literal["varimax", "none"] = "varimax"
    """Varimax makes the factors easier to name. It does not change the groups."""
    groups: Annotated[GroupCount | None, MAIN] = None
    """Fixes the number of groups. Default: chosen by `criterion`."""
    min_groups: GroupCount = 2
    """The fewest groups to try."""
    max_groups: GroupCount = 15
    """The most groups to try. It is cut to the number of distinct insurers, less 2."""
    criterion: Literal["hartigan", "silhouette"] = "hartigan"
    """Take the first number whose Hartigan statistic is within the threshold, or the best silhouette."""
    hartigan_threshold: NonNegative = 10
    """The statistic at or below which one more group is not worth having."""
    compare: Annotated[list[ColumnName], Field(max_length=50)] | None = None
    """Categorical columns to test against the groups, such as the legal form."""
    restarts: Annotated[int, Field(ge=0, le=1_000)] = 0
    """Random k-means++ starts to try besides Ward's."""
    bootstrap: Annotated[int, Field(ge=0, le=10_000), SCENARIOS, Also("simulations")] = 0
    """Resamples from which to measure each group's stability."""
    new_data: Table | None = None
    """Other insurers, or a later year's accounts, to place in the fitted groups."""

    @property
    def ratio_names(self) -> list[str]:
        return [*(self.columns or []), *(self.ratios or {})]

    @property
    def seconds(self) -> float:
        """A generous guess at the work, from the sizes alone."""
        rows, ratios = self.data.height, len(self.ratio_names)
        most = min(self.groups or self.max_groups, rows)
        tried = 1 if self.groups else max(most - self.min_groups + 1, 1)
        k_means = (1 + self.restarts) * (2e-3 + 2e-8 * rows * most * (10 + (self.factors or ratios / 3)))
        tree, silhouette = 4e-8 * rows**2, 1e-3 + 1e-8 * rows**2
        placed = 0 if self.new_data is None else self.new_data.height
        once = tree + k_means + 3e-6 * ratios**3 + 2e-5 * (rows + placed)
        return once + tried * (k_means + silhouette) + self.bootstrap * (tree + k_means)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 3 <= (count := len(self.ratio_names)) <= MOST_RATIOS:
            raise InputError(
                f"Give from 3 to {MOST_RATIOS} ratios, in columns and ratios together; there are {count}.",
                field="ratios" if self.ratios else "columns",
            )
        if self.min_groups > self.max_groups:
            raise InputError(
                f"It is {self.min_groups}, above max_groups, {self.max_groups}. Change one of them.",
                field="min_groups",
            )
        if self.data.height > MOST_INSURERS:
            raise LimitError(
                f"The limit is {MOST_INSURERS:,} rows, because Ward's tree compares every pair; there are "
                f"{self.data.height:,}. Fit a sample, and give the rest as new_data.",
                field="data",
            )
        if self.new_data is not None and self.new_data.height > MOST_NEW_INSURERS:
            raise LimitError(f"The limit is {MOST_NEW_INSURERS:,} rows. Split the table.", field="new_data")
        if self.seconds > 3_600:
            raise LimitError(
                f"With {self.data.height:,} rows this is about {self.seconds / 60:,.0f} minutes of work, and "
                "the limit is 60. Ask for fewer resamples, restarts or groups.",
                field="bootstrap" if self.bootstrap else "restarts",
            )
        return self
