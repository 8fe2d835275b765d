"""`models/predict`: put new rows through any stored model."""

from collections.abc import Iterator, Mapping
from typing import Annotated

import numpy as np
import polars as pl
from pydantic import Field, InstanceOf
from pydantic.json_schema import SkipJsonSchema

from cartera.core.calculation import AnyCalculation, Calculation
from cartera.core.context import Context
from cartera.core.display import By, FirstOf, Headline, Shown
from cartera.core.errors import blame
from cartera.core.models import MODEL, Predicted, PredictedRow, Predictions, StoredModel, predicted_rows
from cartera.core.references import OrJob
from cartera.core.schema import Input, Result
from cartera.core.tables import Table

MOST_LISTED = 1000


class NewRows(Input):
    """Rows to predict."""

    data: Table
    """They need the columns that the model's formulas use, but not the response."""


class PredictRequest(NewRows):
    model: Annotated[InstanceOf[StoredModel], OrJob(MODEL)]
    """The job of a fit or, in Python, its result."""


class Prediction(Result):
    """A model's figures for new rows, in their order. Each fit's page lists its figures."""

    rows: int
    """How many rows were predicted."""
    predictions: Annotated[list[PredictedRow], By("Row"), Shown.WORDS, FirstOf("rows")]
    """The first 1,000 rows."""
    output: str | None
    """The id of a dataset of all rows. A list of figures has a column for each item. Null in Python."""
    table: SkipJsonSchema[InstanceOf[pl.DataFrame] | None] = Field(default=None, exclude=True)
    """In Python, all rows as a Polars frame."""


def predict(request: PredictRequest, context: Context) -> Prediction:
    """Predict new rows with a fit, by the levels, knots and coefficients that were stored with it.

    A row predicts exactly as it does in any batch. A regression refuses an unseen level, a missing column or
    an empty cell by name, and never prices it as the base. A classifier's page says what it does with each.
    A number outside the range of the fit is predicted, with the warning `extrapolation`.
    """
    rows = request.data.height
    with blame("data"):
        predictions = request.model.predict_checked(request.data, context)
    table = _as_frame(predictions, rows)
    listed = predicted_rows(predictions, min(rows, MOST_LISTED), context)
    return Prediction(rows=rows, predictions=listed, output=context.keep(table), table=table)


def _as_frame(predictions: Predictions, rows: int) -> pl.DataFrame:
    columns = (column for name, values in predictions.items() for column in _columns(name, values, rows))
    return pl.DataFrame(list(columns))


def _columns(name: str, values: Predicted, rows: int) -> Iterator[pl.Series]:
    if isinstance(values, Mapping):
        for key, part in values.items():
            yield from _columns(f"{name}.{key}", part, rows)
    elif isinstance(values, pl.Series) and values.dtype == pl.List:
        for place in range(max(values.list.len().to_list(), default=0) or 1):
            yield values.list.get(place, null_on_oob=True).alias(f"{name}_{place}")
    elif isinstance(values, pl.Series):
        yield values.alias(name)
    elif values is not None and values.ndim == 2:
        for place, column in enumerate(values.T):
            yield from _columns(f"{name}_{place}", column, rows)
    else:
        finite = np.full(rows, np.nan) if values is None else np.where(np.isfinite(values), values, np.nan)
        yield pl.Series(name, finite, nan_to_null=True)


def _headlines(result: Prediction) -> list[Headline]:
    return [Headline("Rows predicted", result.rows)]


PREDICT: AnyCalculation = Calculation(
    name="models/predict",
    summary="Predict new rows with a stored model.",
    request=PredictRequest,
    result=Prediction,
    function=predict,
    example={"data": {"rows": [{"age": 31, "zone": "city"}]}},
    charts=lambda result: [],
    headlines=_headlines,
    is_heavy=lambda request: request.data.height > MOST_LISTED,
)
