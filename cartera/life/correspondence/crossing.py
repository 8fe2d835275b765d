"""From records to their two-way table."""

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError, listed, quote
from cartera.life.correspondence.schema import MOST_CATEGORIES, MOST_CELLS, CorrespondenceRequest

_SMALL_COUNT = 5


def cross(request: CorrespondenceRequest, context: Context) -> tuple[list[str], list[str], Floats]:
    """The names of the rows and columns that have weight, and the table."""
    data, weights = request.data, np.ones(request.data.height)
    if request.weight_column is not None:
        weights = data.column(request.weight_column, field="weight_column").numbers(at_least=0)
        if not 0 < (total := weights.sum()) < np.inf:
            raise InputError(f"The weights add up to {total:g}. Check the column.", field="weight_column")
    rows, row_codes = _categories(request, "row_column", weights, context)
    columns, column_codes = _categories(request, "column_column", weights, context)
    if data.find(request.row_column) == data.find(request.column_column):
        raise InputError("It is the same column as row_column. Name another.", field="column_column")
    if (size := len(rows) * len(columns)) > MOST_CELLS:
        raise LimitError(
            f"{len(rows):,} by {len(columns):,} categories make {size:,} cells, and the limit is "
            f"{MOST_CELLS:,}. Group the rare categories.",
            field="data",
        )
    cells = np.bincount(row_codes * len(columns) + column_codes, weights[weights > 0], size)
    table = cells.astype(float).reshape(len(rows), len(columns))
    _warn_of_test(table, weights, context)
    return rows, columns, table


def _categories(
    request: CorrespondenceRequest, field: str, weights: Floats, context: Context
) -> tuple[list[str], Integers]:
    """Those that have weight, and the place among them of each record that has."""
    column = request.data.column(getattr(request, field), field=field)
    column.refuse_where(column.missing(), "a value")
    names, codes = column.codes()
    if len(names) > MOST_CATEGORIES:
        raise LimitError(
            f"Column {quote(column.name)} has {len(names):,} categories, and the limit is "
            f"{MOST_CATEGORIES:,}. Group them.",
            field=field,
        )
    is_kept = np.bincount(codes, weights, len(names)) > 0
    if is_kept.sum() < 2:
        raise InputError(
            f"Column {quote(column.name)} has only one category with any weight. Give at least two.",
            field=field,
        )
    if empty := [quote(names[code]) for code in np.flatnonzero(~is_kept)]:
        context.warn(
            "empty_category",
            f"These categories of {quote(column.name)} have no weight and are left out: {listed(empty)}.",
        )
    return [names[code] for code in np.flatnonzero(is_kept)], (np.cumsum(is_kept) - 1)[codes[weights > 0]]


def _warn_of_test(table: Floats, weights: Floats, context: Context) -> None:
    if (weights != np.floor(weights)).any():
        context.warn(
            "survey_weights",
            "Some weights are not whole numbers, so they are not counts. The map stands, but the chi-square "
            "test and its p-value are not valid with survey weights.",
        )
        return
    expected = np.outer(table.sum(axis=1) / table.sum(), table.sum(axis=0))
    if (share := (expected < _SMALL_COUNT).mean()) > 0.2:
        context.warn(
            "small_expected_counts",
            f"{share:.0%} of the cells expect fewer than {_SMALL_COUNT} records, so the p-value is rough. "
            "Group the rare categories.",
        )
