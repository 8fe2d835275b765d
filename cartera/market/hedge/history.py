"""The two price series, checked, and the least-squares model of their expected changes."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cartera.core.arrays import Floats
from cartera.core.column import Column
from cartera.core.context import Context
from cartera.core.errors import InputError, quote
from cartera.core.periods import check_spacing
from cartera.market.hedge.bivariate import PERFECT, sample_correlation
from cartera.market.hedge.request import HedgeRequest

_ROUNDING = 1e-13
"""Of a price. Changes that differ by no more than this are equal."""
_LARGEST_PRICE = 1e30
_COLUMNS_SEARCHED = 20
_SIDES = ("spot", "futures")


class MeanModel(NamedTuple):
    expected: Floats
    """For each change of the whole history, and for the one after the last."""
    errors: Floats
    coefficients: int


@dataclass(frozen=True)
class History:
    levels: Floats
    """Rows of (spot, futures): the prices, or their logarithms."""
    error_correction: bool

    @property
    def changes(self) -> Floats:
        return np.diff(self.levels, axis=0)

    def noise(self, start: int, end: int) -> Floats:
        """How far rounding alone could spread each series' changes in that span."""
        return _ROUNDING * np.abs(self.levels[start : end + 1]).max(axis=0)

    def mean_model(self, count: int) -> MeanModel:
        """Fitted on the first `count` changes, and run on over the rest."""
        changes = self.changes
        mean = changes[:count].mean(axis=0)
        expected, coefficients = np.tile(mean, (len(self.levels), 1)), 2
        basis = self.levels[:, 0] - self.levels[:, 1]
        if self.error_correction and basis[:count].std() > self.noise(0, count).max():
            basis = basis - basis[:count].mean()
            slopes = basis[:count] @ (changes[:count] - mean) / (basis[:count] @ basis[:count])
            expected, coefficients = expected + np.outer(basis, slopes), 4
        return MeanModel(expected, changes - expected[:-1], coefficients)


def read_history(request: HedgeRequest) -> History:
    columns = [request.data.column(getattr(request, side), field=_field(request, side)) for side in _SIDES]
    if columns[0].name == columns[1].name:
        raise InputError("Spot and futures name one column. Name two.", field="futures")
    prices = np.column_stack([_prices(column, request) for column in columns])
    levels = np.log(prices) if request.changes == "log" else prices
    history, count = History(levels, request.mean_model == "error_correction"), request.in_sample_count
    errors = history.mean_model(count).errors[:count]
    for column, deviation, noise in zip(columns, errors.std(axis=0), history.noise(0, count), strict=True):
        if not deviation > max(noise, 1 / _LARGEST_PRICE):
            raise InputError(
                f"Column {quote(column.name)} is constant in sample, or its changes are wholly predictable, "
                "so it has no risk to measure. Check that it holds market prices.",
                field="data",
            )
    if request.garch_models and 1 - abs(sample_correlation(errors)) < PERFECT:
        raise InputError(
            "Spot and futures are perfectly correlated, so no GARCH model of the pair exists. "
            "Choose only naive and ols: the ols ratio removes all the risk.",
            field="models",
        )
    return history


def read_dates(request: HedgeRequest, context: Context) -> list[str] | None:
    """A label for each row, once the rows are known to be in time order."""
    column = _date_column(request)
    if column is None:
        return None
    try:
        days = column.dates()
    except InputError:
        if check_spacing(column):  # Months, quarters or numbered periods.
            return column.labels()
        raise
    steps = np.diff(days).astype(np.int64)
    wanted = "later than the date above it, with one row a date"
    if (steps <= 0).all() and steps.any():
        raise InputError(
            f"Column {quote(column.name)} runs newest first: row {(steps < 0).argmax() + 2} is earlier than "
            "the row above. Sort the table from oldest to newest.",
            field=_field(request, "date"),
        )
    column.refuse_where(np.append(False, steps <= 0), wanted)
    _warn_of_gaps(days, context)
    return days.astype(str).tolist()


def _field(request: HedgeRequest, name: str) -> str:
    return name if name in request.model_fields_set else "data"


def _prices(column: Column, request: HedgeRequest) -> Floats:
    prices = column.numbers(at_least=-_LARGEST_PRICE, at_most=_LARGEST_PRICE)
    if request.changes == "log":
        column.refuse_where(prices <= 0, 'above 0 for log returns (with "changes": "price" it need not be)')
    return prices


def _date_column(request: HedgeRequest) -> Column | None:
    table = request.data
    if name := request.date or table.find("date"):
        return table.column(name, field=_field(request, "date"))
    # Dates under another heading still show that a file is newest first.
    for name in table.names[:_COLUMNS_SEARCHED]:
        column = table.column(name, field="data")
        if name not in (table.find(request.spot), table.find(request.futures)):
            with suppress(InputError):
                if column.cells.dtype.is_temporal() or (column.is_categorical and len(column.dates())):
                    return column
    return None


def _warn_of_gaps(days: NDArray[np.datetime64], context: Context) -> None:
    steps = np.diff(days).astype(np.int64)
    # A week's closure is a holiday in daily prices; a missing month is a gap in monthly ones.
    if len(gaps := np.flatnonzero(steps > max(10, 1.8 * np.median(steps)))):
        row = gaps[steps[gaps].argmax()] + 1
        context.warn(
            "date_gap",
            f"The dates have gaps ({len(gaps):,} in all). The longest is of {steps[row - 1]:,} days, before "
            f"row {row + 1} ({days[row]}). The change across a gap counts as that of one period.",
        )
