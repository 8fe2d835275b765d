"""A fit that goes on predicting: what it keeps of itself, and the one way that rows are put through it."""

import sys
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl

from cartera.core.arrays import Floats
from cartera.core.column import Column
from cartera.core.column_names import usual_names
from cartera.core.context import Context, warn
from cartera.core.errors import InputError, listed, quote
from cartera.core.formula import Encoding
from cartera.core.formula.arithmetic import arithmetic
from cartera.core.formula.near_levels import NearLevels
from cartera.core.formula.ranges import EXTRAPOLATION, FittedRange, distinct_ranges, extrapolation_message
from cartera.core.schema import Result, Schema
from cartera.core.tables import Table

MODEL = "model"
"""What a prediction asks of a referenced job."""

Predicted = Floats | Mapping[str, Floats] | pl.Series | None
"""A number for each row, or in two dimensions a list; such numbers by name; a series of text, whole numbers
or lists of text; or None, for a figure that this model does not have."""

Predictions = Mapping[str, Predicted]

PredictedRow = dict[str, float | int | str | list[float | None] | list[str] | dict[str, float | None] | None]

_MAX_SPARE_COLUMNS = 50
_NO_EXPECTED_VALUE = "That model gives no expected value for a row. Refer to a regression that does."


class LinearForm(NamedTuple):
    """An expected value that depends on a row through one linear predictor, so can be scored term by term."""

    encoding: Encoding
    coefficients: Floats
    mean: Callable[[Floats], Floats] | None = None
    """Of the predictor. None for the exponential, under which every term is a multiplier."""
    shift: float = 0.0
    """Added to the intercept."""
    offset: str | None = None
    """A column that is added to the predictor."""
    most: float = sys.float_info.max
    """Above this the model has no mean: 1 for a probability under the log link."""


class StoredModel(Schema):
    """All that a prediction needs, as JSON. It holds none of the data."""

    format_version: Literal[1] = 1
    """Rises when a stored model would be read differently."""

    @abstractmethod
    def predict(self, table: Table, context: Context) -> Predictions:
        """A row's figures must not depend on the other rows, to the last bit: see `linear_predictor`."""

    def predict_checked(self, table: Table, context: Context) -> Predictions:
        """`predict`, for a user's new rows: it warns of those that lie outside the data of the fit."""
        table = table.remembering()
        predictions = self.predict(table, context)
        self.warn_of_extrapolation(table, context)
        if (exposure := self.exposure_column()) and table.omitted(exposure).any():
            _warn_of_other_exposure(table, exposure, self.columns_used())
        return predictions

    def exposure_column(self) -> str | None:
        """The one that the fit had, by which `predict` multiplies and `expected_value` does not."""
        return getattr(self, "exposure", None)

    def warn_of_extrapolation(self, table: Table, context: Context) -> None:
        findings: dict[str, list[str]] = {}
        for fitted, values in self.values_in_ranges(table):
            findings[fitted.expression] = findings.get(fitted.expression) or fitted.findings(values, table)
        if found := [finding for own in findings.values() for finding in own]:
            context.warn(EXTRAPOLATION, extrapolation_message(found))

    def values_in_ranges(self, table: Table) -> Iterator[tuple[FittedRange, Floats]]:
        """Each range that `predict` rests on, with the values of these rows."""
        return ((fitted, fitted.read(table)) for fitted in self.fitted_ranges())

    def fitted_ranges(self) -> list[FittedRange]:
        """Of the numbers that a row is read for. By default, those of `encodings_used`."""
        return distinct_ranges(each for encoding in self.encodings_used() for each in encoding.ranges)

    def expected_value(self, table: Table, context: Context) -> Floats:
        """Each row's mean for one unit of exposure: the model as a factor of a tariff. NaN where undefined.

        The table may hold no more than `columns_used`. No row's value may depend on the other rows.
        """
        raise InputError(_NO_EXPECTED_VALUE)

    def check_expected_value(self) -> None:
        """Refuse a model that has an expected value for no row."""
        if type(self).expected_value is StoredModel.expected_value:
            raise InputError(_NO_EXPECTED_VALUE)

    def columns_used(self) -> list[str]:
        """The columns that `expected_value` needs. By default, those of `encodings_used`."""
        factors = [factor for encoding in self.encodings_used() for factor in encoding.factors]
        return list(dict.fromkeys(name for each in factors for name in arithmetic(each.expression).columns))

    def encodings_used(self) -> list[Encoding]:
        """Those through which `expected_value` reads rows. A tariff learns the allowed values from them."""
        return []

    def linear_form(self) -> LinearForm | None:
        """The same figure as `expected_value`, if it has that form."""
        return None


class ModelFit(Result):
    """The result of a fit that is also a model. A subclass narrows the type of `stored_model`."""

    stored_model: StoredModel
    """What `POST /v1/models/{id}/predict` uses: coefficients, their covariance, levels and knots."""

    def offer(self, kind: str, view: str | None) -> Any:
        return self.stored_model if kind == MODEL else None


def read_new_exposures(table: Table, name: str | None, read: Callable[[Column], Floats]) -> Floats:
    """Of rows to predict: 1 for a row that omits the field. An empty cell is refused, as it is not known."""
    values = np.ones(table.height)
    if name is None:
        return values
    if not (omitted := table.omitted(name)).all():
        column = (table.take(np.flatnonzero(~omitted)) if omitted.any() else table).column(name, field=())
        column.refuse_where(column.missing(), "an exposure, such as 1 for a whole year")
        values[~omitted] = read(column)
    return values


def _warn_of_other_exposure(table: Table, name: str, used: list[str]) -> None:
    """Rows without the exposure may have it under another heading: a usual one, or over parts of a year."""
    usual, own = NearLevels(["exposure", *usual_names("exposure")]), NearLevels([name])
    taken = set(map(table.find, (name, *used)))
    spare = [other for other in table.names if other not in taken]
    alike = [other for other in spare if usual.respelt(other) or own.nearest(other)]
    parts = (other for other in spare[:_MAX_SPARE_COLUMNS] if _holds_parts_of_a_year(table, other))
    if found := next(iter(alike or parts), None):
        warn(
            "unused_column",
            f"Rows without {quote(name)} are predicted for an exposure of 1. If {quote(found)} holds their "
            f"exposure, rename it {quote(name)}, or name it for that in the table's `column_names`.",
        )


def _holds_parts_of_a_year(table: Table, name: str) -> bool:
    cells = table.column(name, field=()).cells
    return cells.dtype.is_float() and cells.is_between(0, 1.01, closed="right").all() and (cells < 1).any()


def linear_predictor(matrix: Floats, coefficients: Floats) -> Floats:
    """``matrix @ coefficients``, for one set of coefficients or a column for each of several.

    It adds term by term. BLAS adds in an order that depends on the number of rows, so one row would not
    predict exactly as it does in a batch.
    """
    total = np.zeros((len(matrix), *coefficients.shape[1:]))
    for column, coefficient in zip(matrix.T, coefficients, strict=True):
        total += np.multiply.outer(column, coefficient)
    return total


def predicted_rows(predictions: Predictions, rows: int, context: Context) -> list[PredictedRow]:
    """The first rows as JSON objects. A figure that is not finite, in any row, is null with a warning."""
    if undefined := [name for name, values in predictions.items() if not _is_finite(values)]:
        context.warn(
            "undefined_figure", f"Undefined or infinite for some rows, so null: {listed(undefined)}."
        )
    cells = {name: _cells(values, rows) for name, values in predictions.items()}
    return [{name: column[row] for name, column in cells.items()} for row in range(rows)]


def _is_finite(values: Predicted) -> bool:
    if isinstance(values, Mapping):
        return all(map(_is_finite, values.values()))
    return not isinstance(values, np.ndarray) or bool(np.isfinite(values).all())


def _cells(values: Predicted, rows: int) -> list[Any]:
    if values is None:
        return [None] * rows
    if isinstance(values, pl.Series):
        return values.head(rows).to_list()
    if isinstance(values, Mapping):
        parts = {name: _cells(part, rows) for name, part in values.items()}
        return [{name: part[row] for name, part in parts.items()} for row in range(rows)]
    return np.where(np.isfinite(values[:rows]), values[:rows].astype(object), np.array(None)).tolist()
