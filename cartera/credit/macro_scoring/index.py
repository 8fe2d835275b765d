"""The index of the economy: the first principal component of lagged series."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError, blame, listed, quote
from cartera.core.formula.ranges import FittedRange
from cartera.core.models import linear_predictor
from cartera.core.schema import Schema
from cartera.core.tables import Table
from cartera.credit.macro_scoring.periods import period_rows, read_calendar
from cartera.credit.macro_scoring.request import MacroScoringRequest

MACRO_INDEX = "macro_index"
_MOST_VALUE = 1e100


@dataclass(frozen=True)
class LaggedSeries:
    names: list[str]
    periods: list[str]
    """Those that have lagged values."""
    values: Floats
    """A row for each of those periods, and a column for each series."""

    @classmethod
    def read(cls, request: MacroScoringRequest) -> Self:
        table, lag, series = request.macro_data, request.index_lag, {}
        periods = read_calendar(table.column(request.period, field="macro_data"))
        for place, name in enumerate(request.index_variables):
            with blame("index_variables", place):
                column = table.column(name, field=())
                if column.name in series:
                    raise InputError(f"{quote(name)} is listed twice. Remove one.")
                series[column.name] = column.numbers(at_least=-_MOST_VALUE, at_most=_MOST_VALUE)
        if lag >= len(periods):
            raise InputError(f"macro_data has only {len(periods):,} rows. Lower the lag.", field="index_lag")
        values = np.column_stack(list(series.values()))
        return cls(request.index_variables, periods[lag:], values[: len(periods) - lag])

    def rows_of(self, request: MacroScoringRequest) -> Integers:
        """Each loan's place among the periods."""
        column = request.data.column(request.period, field="period")
        rows = period_rows(column, {period: row for row, period in enumerate(self.periods)})
        column.refuse_where(
            rows < 0,
            f"a period of macro_data with {request.index_lag} row(s) before it (index_lag), which are "
            f"{quote(self.periods[0])} to {quote(self.periods[-1])}",
        )
        return rows


@dataclass(frozen=True)
class Component:
    means: Floats
    scales: Floats
    loadings: Floats
    eigenvalues: Floats
    """Descending."""

    @classmethod
    def of(cls, values: Floats, names: list[str]) -> Self:
        """From one row for each distinct period. Errors carry no field."""
        if len(values) < 2:
            raise InputError("The training loans are all of one period. Give loans of several.")
        means, scales = values.mean(axis=0), values.std(axis=0, ddof=1)
        if (flat := scales <= 1e-13 * np.abs(means)).any():
            raise InputError(f"{quote(names[flat.argmax()])} is constant in the training periods. Remove it.")
        standard = (values - means) / scales
        eigenvalues, vectors = np.linalg.eigh(standard.T @ standard / (len(values) - 1))
        first = vectors[:, -1]
        sign = np.sign(first[np.abs(first) > 1e-12][0])
        return cls(means, scales, sign * first, np.maximum(eigenvalues[::-1], 0))

    def index(self, values: Floats) -> Floats:
        return linear_predictor((values - self.means) / self.scales, self.loadings)

    def refuse_collinear(self, values: Floats, names: list[str]) -> None:
        """With no more periods than series, they always are, and the component is still defined."""
        if len(values) > len(names) and self.eigenvalues[-1] < 1e-12:
            still = np.linalg.svd((values - self.means) / self.scales, full_matrices=False)[2][-1]
            tied = [quote(names[place]) for place in np.flatnonzero(np.abs(still) > 1e-4)]
            raise InputError(f"{listed(tied)} are collinear, so one series would count twice. Remove one.")


class StoredIndex(Schema):
    """What gives a new row its index."""

    period: str
    """The column that names a row's period."""
    values: dict[str, float]
    """The index of each period that has lagged values."""
    columns: list[str]
    """The columns in which a row may give the series themselves, already lagged."""
    means: list[float]
    """Of the series, over the training periods."""
    scales: list[float]
    """Their standard deviations."""
    loadings: list[float]
    """Their weights, once standardised."""
    fitted: FittedRange | None = None
    """The range of the index over the training loans. Null in an older model."""

    def of_rows(self, table: Table, context: Context) -> Floats:
        """A row that gives every series is scored on those, and any other on its period."""
        given = np.full((table.height, len(self.columns)), np.nan)
        for place, name in enumerate(self.columns):
            if table.find(name) is not None:
                column = table.column(name, field=())
                given[:, place] = column.numbers(
                    at_least=-_MOST_VALUE, at_most=_MOST_VALUE, allow_missing=True
                )
        known, dated = ~np.isnan(given), np.zeros(table.height, dtype=bool)
        if table.find(self.period) is not None:
            dated = ~table.column(self.period, field=()).missing()
        whole, series = known.all(axis=1), listed([quote(name) for name in self.columns])
        if (neither := ~whole & ~dated).any():
            raise InputError(
                f"Row {table.row_number(int(neither.argmax()))} has no index. Give it a "
                f"{quote(self.period)}, or all of {series}."
            )
        if (whole & dated).any():
            context.warn(
                "period_ignored", f"Rows that give {series} are scored on those, not on their period."
            )
        if (known.any(axis=1) & ~whole).any():
            context.warn(
                "series_ignored", f"Rows that give only some of {series} are scored on their period."
            )
        index = linear_predictor((given - self.means) / self.scales, np.array(self.loadings))
        if len(rows := np.flatnonzero(~whole)):
            column, periods = table.take(rows).column(self.period, field=()), list(self.values)
            places = period_rows(column, {period: place for place, period in enumerate(periods)})
            span = f"{quote(periods[0])} to {quote(periods[-1])}"
            column.refuse_where(places < 0, f"a stored period, {span}, unless the row gives {series}")
            index[rows] = np.array(list(self.values.values()))[places]
        return index
