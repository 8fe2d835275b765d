"""What the request of every regression holds."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError, blame
from cartera.core.models import PredictedRow, StoredModel, predicted_rows
from cartera.core.references import MAIN
from cartera.core.schema import Input, OpenProbability
from cartera.core.tables import ColumnName, Table, TypedRow
from cartera.core.validation import validate

MOST_ROWS = 20_000_000
MOST_PREDICT_ROWS = 1_000

CovarianceKind = Literal["hessian", "robust", "cluster"]


class RegressionOptions(Input):
    """All but the table, for a model that can also be given its parameters and so may have no `data`."""

    weights: Annotated[ColumnName | None, MAIN] = None
    """A column of frequency weights, 0 or more. Every result is that of the table with its rows repeated."""
    covariance: CovarianceKind = "hessian"
    """How standard errors are found. `hessian` trusts the model's variance. `robust` is the sandwich
    estimator, which does not. `cluster` also lets the rows of one `cluster` depend on each other."""
    cluster: ColumnName | None = None
    """The column that groups dependent rows, such as the years of one policy. For `covariance: cluster`."""
    confidence: OpenProbability = 0.95
    """The level of every interval."""
    predict_rows: list[TypedRow] = Field(default=[], max_length=MOST_PREDICT_ROWS)
    """Rows to predict at once. Each has a value for every column right of a `~`."""

    @model_validator(mode="after")
    def _check_cluster(self) -> Self:
        if self.covariance == "cluster" and self.cluster is None:
            raise InputError("Clustered errors need the column of clusters. Name it.", field="cluster")
        if self.covariance != "cluster" and self.cluster is not None:
            raise InputError(
                "It has no effect unless `covariance` is `cluster`. Set that, or leave it out.",
                field="cluster",
            )
        return self

    def rows_to_predict(self) -> Table | None:
        if not self.predict_rows:
            return None
        with blame("predict_rows"):
            return validate(Table, {"rows": self.predict_rows})

    def predictions(self, model: StoredModel, context: Context) -> list[PredictedRow]:
        """The model's figures for `predict_rows`."""
        if (table := self.rows_to_predict()) is None:
            return []
        with blame("predict_rows"):
            return predicted_rows(model.predict_checked(table, context), table.height, context)


class RegressionRequest(RegressionOptions):
    """A table, and how to fit to it."""

    data: Table
    """One row for each policy, claim or rating cell. A row that misses a used value is dropped."""


def check_height(table: Table) -> None:
    if table.height > MOST_ROWS:
        raise LimitError(
            f"The limit is {MOST_ROWS:,} rows; there are {table.height:,}. Give equal rows once, "
            "with `weights`.",
            field="data",
        )
