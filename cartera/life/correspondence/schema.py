"""The request and the result of a correspondence analysis."""

from typing import Annotated, Literal

from pydantic import Field

from cartera.core.display import By, Shown
from cartera.core.references import MAIN
from cartera.core.schema import Input, Result, Schema
from cartera.core.synonyms import Also
from cartera.core.tables import ColumnName, Table

MOST_CATEGORIES = 20_000
MOST_CELLS = 2_000_000
MOST_COORDINATES = 200_000


class CorrespondenceRequest(Input):
    """Two categorical variables, as records or as the cells of their table."""

    data: Table
    """One row a record, or one a cell with its count as the weight."""
    row_column: ColumnName
    """The variable whose categories are the rows of the table, such as the type of disability."""
    column_column: ColumnName
    """The variable whose categories are its columns, such as the grade of dependency."""
    weight_column: Annotated[ColumnName | None, Also("weights"), MAIN] = None
    """Counts or survey weights. Repeated cells are added. Default: 1 a row."""
    dimensions: Annotated[int, Field(ge=1, le=MOST_CATEGORIES)] = 2
    """The axes to report. There are at most one fewer than the categories of the smaller side."""
    normalization: Literal["symmetric", "principal"] = "symmetric"
    """Scales each axis by the root of its singular value, or by the singular value itself."""


class MappedCategory(Schema):
    """One point of the map."""

    mass: Annotated[float, Shown.PERCENT]
    """The category's share of the total weight."""
    coordinates: Annotated[list[float], By("Axis", across=True)]
    """Its place on each axis. The average profile is at 0."""
    contributions: Annotated[list[float | None], By("Axis", across=True), Shown.PERCENT]
    """The share of each axis's inertia that is due to it. Null on an axis without inertia."""
    squared_cosines: Annotated[list[float | None], By("Axis", across=True), Shown.PERCENT]
    """The share of its own inertia that each axis shows. Null if it has the average profile."""


class CorrespondenceResult(Result):
    """The axes of association, and the place of each category on them."""

    total_inertia: float
    """The strength of the association: chi-square over the total weight."""
    chi_square: float
    """Pearson's statistic for the independence of the two variables."""
    degrees_of_freedom: int
    """Rows less one, times columns less one."""
    p_value: float
    """The chance of so large a statistic under independence. It holds for counts, not survey weights."""
    singular_values: Annotated[list[float], By("Axis")]
    """The correlation of the row and column scores on each axis."""
    inertia_shares: Annotated[list[float | None], By("Axis"), Shown.PERCENT]
    """The share of the total inertia on each axis. Null if there is none."""
    rows: Annotated[dict[str, MappedCategory], By("Category")]
    """The categories of `row_column`."""
    columns: Annotated[dict[str, MappedCategory], By("Category")]
    """The categories of `column_column`."""
