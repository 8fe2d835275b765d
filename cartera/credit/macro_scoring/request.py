"""Loans, the series that make the index, and the models to compare."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cartera.core.errors import InputError, LimitError
from cartera.core.references import MAIN
from cartera.core.schema import Name
from cartera.core.tables import ColumnName, Table
from cartera.credit.classifier.options import ClassifierRequest

MOST_PERIODS = 10_000
MOST_SERIES = 200
MOST_WEIGHTS = 5_000
MOST_NETWORK_WORK = 30_000_000
"""Loans times hidden units times fits."""
MOST_REGRESSION_WORK = 10**12
"""Loans times the square of the coefficients times fits."""

ModelName = Literal["logit", "probit", "neural_network"]


class MacroScoringRequest(ClassifierRequest):
    macro_data: Table
    """One row for each period, oldest first and without gaps."""
    period: ColumnName
    """The column of both tables that names the period."""
    index_variables: Annotated[list[Name], Field(min_length=1, max_length=MOST_SERIES)]
    """The columns of `macro_data` that make the index. It rises with the first."""
    index_lag: Annotated[int, Field(ge=0, le=MOST_PERIODS), MAIN] = 1
    """A loan gets the series from this many rows of `macro_data` before its own period."""
    models: Annotated[list[ModelName], Field(min_length=1, max_length=3)] = Field(
        default=["logit", "probit", "neural_network"]
    )
    """Each is fitted with the index and without. The first, with the index, predicts under the job's id."""
    hidden_units: Annotated[int, Field(ge=1, le=100)] = 5
    """Of the network's one hidden layer."""

    @model_validator(mode="after")
    def _check_models(self) -> Self:
        if len(set(self.models)) < len(self.models):
            raise InputError("A model is listed twice. Remove one.", field="models")
        if self.macro_data.height > MOST_PERIODS:
            raise LimitError(f"The limit is {MOST_PERIODS:,} periods. Give one row each.", field="macro_data")
        if "neural_network" in self.models and self._rows_fitted() * self.hidden_units > MOST_NETWORK_WORK:
            raise LimitError(
                f"Loans × hidden_units × (folds + 1) may be {MOST_NETWORK_WORK:,}. Lower one of them, or "
                "leave out the network.",
                field="models",
            )
        return self

    def check_width(self, columns: int) -> None:
        """Of the design, with the intercept and the index."""
        if self._rows_fitted() * columns**2 > MOST_REGRESSION_WORK:
            raise LimitError(
                f"Loans × coefficients² × (folds + 1) may be {MOST_REGRESSION_WORK:.0e}. Lower one of them.",
                field="formula",
            )
        if "neural_network" in self.models and (columns + 1) * self.hidden_units + 1 > MOST_WEIGHTS:
            raise LimitError(
                f"A network may have {MOST_WEIGHTS:,} weights. Use fewer hidden units or terms.",
                field="hidden_units",
            )

    def _rows_fitted(self) -> int:
        return self.data.height * (self.folds + 1)
