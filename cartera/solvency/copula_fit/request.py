"""What a copula fit is asked, and the checked ranks of its data."""

from collections.abc import Sequence
from typing import Annotated, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError, Path, quote
from cartera.core.limits import SCENARIOS
from cartera.core.references import MAIN
from cartera.core.simulation import Seeded
from cartera.core.synonyms import Also
from cartera.core.tables import ColumnName, Table
from cartera.solvency.copula_fit.fitting import Family, Method
from cartera.solvency.copula_fit.ranks import Ranks

MAX_COLUMNS = 50
MIN_ROWS, MAX_ROWS = 10, 1_000_000
MAX_CELLS = 10_000_000
MAX_RESAMPLED_CELLS = 1_000_000_000


class CopulaFitRequest(Seeded):
    """Losses of several risks over the same periods or events."""

    data: Table
    """A row for each period or event, and a column for each risk. Losses are positive: with profits or
    returns, the upper and lower tails change places. Rows with a missing value are left out."""
    columns: Annotated[list[ColumnName] | None, MAIN] = Field(
        default=None, min_length=2, max_length=MAX_COLUMNS
    )
    """The columns to use, in the order that the fitted matrices will have. Default: all."""
    families: list[Family] = Field(default=list(get_args(Family)), min_length=1, max_length=20)
    """The copulas to fit. A `survival_` one is turned over, so that its two tails change places."""
    method: Method = "pseudo_likelihood"
    """`pseudo_likelihood` maximises the likelihood of the ranks. `kendall` takes the correlations or theta
    from Kendall's tau, and only the t copula's df from the likelihood."""
    bootstrap: Annotated[int, SCENARIOS, Also("simulations")] = Field(default=0, ge=0, le=2_000)
    """How many resamples give the standard errors; 200 is usual. With 0 there are none."""

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        rows, columns = self.data.height, len(self.names)
        if columns < 2:
            raise InputError("A copula joins at least two columns, and the table has one.", field="data")
        if columns > MAX_COLUMNS:
            raise LimitError(
                f"The limit is {MAX_COLUMNS} columns; the table has {columns}. Name those to use.",
                field="columns",
            )
        if rows > MAX_ROWS or rows * columns > MAX_CELLS:
            raise LimitError(
                f"The limits are {MAX_ROWS:,} rows and {MAX_CELLS:,} cells; there are {rows:,} rows of "
                f"{columns} columns. Fit a random sample of the rows.",
                field="data",
            )
        if self.bootstrap == 1:
            raise InputError("One resample gives no standard error. Give 0, or some 200.", field="bootstrap")
        if self.bootstrap * rows * columns > MAX_RESAMPLED_CELLS:
            raise LimitError(
                f"The limit for a table of this size is {MAX_RESAMPLED_CELLS // (rows * columns):,} "
                "resamples. Ask for fewer.",
                field="bootstrap",
            )
        return self

    @property
    def names(self) -> Sequence[str]:
        return self.columns or self.data.names

    def ranks(self, context: Context) -> Ranks:
        columns = [self.data.column(name, field=self._field(index)) for index, name in enumerate(self.names)]
        values = np.array([column.numbers(allow_missing=True) for column in columns])
        missing = np.isnan(values)
        complete = ~missing.any(axis=0)
        if complete.sum() < MIN_ROWS:
            emptiest = quote(self.names[missing.sum(axis=1).argmax()])
            hint = f" The column with most gaps is {emptiest}." if missing.any() else ""
            raise InputError(
                f"A fit needs at least {MIN_ROWS} complete rows; there are {complete.sum()}.{hint}",
                field="data",
            )
        if dropped := int((~complete).sum()):
            context.warn("rows_dropped", f"{dropped:,} row(s) with a missing value were left out.")
        ranks = Ranks(values.compress(complete, axis=1), context.checkpoint)
        self._refuse_degenerate(ranks)
        return ranks

    def _refuse_degenerate(self, ranks: Ranks) -> None:
        if ranks.distinct.min() == 1:
            index = int(ranks.distinct.argmin())
            raise InputError(
                f"Column {quote(self.names[index])} is constant, so it has no ranks. Leave it out.",
                field=self._field(index),
            )
        if pair := ranks.perfect_pair():
            one, other = (quote(self.names[index]) for index in pair)
            raise InputError(
                f"Columns {one} and {other} have a Kendall's tau of 1 or -1: one follows from the other, "
                "and no density describes that. Leave one out.",
                field=self._field(pair[1]),
            )

    def _field(self, index: int) -> Path:
        return ("columns", index) if self.columns else ("data",)
