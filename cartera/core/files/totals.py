"""Keep a row of totals from being counted as one more policy."""

import math

import polars as pl

from cartera.core.errors import InputError, quote
from cartera.core.files.numbers import is_number, read_numbers
from cartera.core.files.options import Reading

_TOTAL = "(?:sub-?)?(?:totals?|totales?|totaal|totaux)"
_LABEL = rf"(?i)^{_TOTAL}(?:$|[ :.(])|^(?:sum|suma|summe|somme|gesamt(?:summe|ergebnis)?):?$| {_TOTAL}:?$"
_ROUNDING = 1e-3
_REMEDY = "Give totals=drop to leave such rows out, or totals=keep if they are data."


def settle_totals(table: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    """Drop a last row that is plainly the total, refuse one that may be, and warn of any others.

    A label alone proves nothing: "total" is also a kind of loss.
    """
    choice, last = reading.options.totals, table.height - 1
    if choice == "keep" or not last:
        return table
    labels = _labels(table)
    rows = labels.is_not_null().arg_true()
    opening = next((cell for cell in table.row(last) if cell is not None), "")
    is_lone = opening == labels[last] and (labels == opening).sum() == 1
    has_gap = table.item(last, 0) is None and table.to_series().null_count() == 1
    adds_up = (is_lone or has_gap) and any(_adds_up(column, _ROUNDING) for column in table.iter_columns())
    if adds_up and labels[last] is None:
        rows = pl.concat([rows, pl.Series([last], dtype=rows.dtype)])
    if rows.is_empty():
        return table
    if choice == "drop" or (adds_up and is_lone and len(rows) == 1):
        if len(rows) == table.height:
            raise InputError("Every row is a total. Give totals=keep.", field="totals")
        others = f", with {len(rows) - 1:,} more" if len(rows) > 1 else ""
        reading.warn(
            "totals_dropped",
            f"{_describe(labels, rows[0])} and was left out{others}. If it is data, give totals=keep.",
        )
        return table.filter(~pl.int_range(pl.len()).is_in(rows.to_list()))
    if is_lone or adds_up:
        raise InputError(f"{_describe(labels, last)}. {_REMEDY}", field="totals")
    reading.warn("possible_totals", f"{_describe(labels, rows[0])}, but was kept. {_REMEDY}")
    return table


def warn_of_bare_total(table: pl.DataFrame, reading: Reading) -> None:
    """A last row of sums without a label, or a gap in the place of one, may be chance."""
    numbers = [column for column in table.iter_columns() if column.dtype.is_numeric()]
    numbers = [column for column in numbers if column[-1] is not None]
    if reading.options.totals == "keep" or table.height < 4 or not numbers:
        return
    if 2 * sum(_adds_up(column, 1e-9) for column in numbers) >= len(numbers):
        reading.warn(
            "possible_totals",
            f"Row {table.height:,} is the sum of the rows above it, but was kept. If a total, remove it.",
        )


def _labels(table: pl.DataFrame) -> pl.Series:
    """For each row, the cell that calls it a total, if any."""
    labels = pl.repeat(None, table.height, dtype=pl.String, eager=True)
    for column in table.select(pl.col(pl.String)).iter_columns():
        # Spare the search among numbers: there, a label such as "2020 Total" is reported as stray text.
        if is_number(column[0] or "") and not (column >= "A").any():
            continue
        if (found := column.str.contains(_LABEL)).any():
            labels = column.zip_with(found.fill_null(False), labels)
    return labels


def _adds_up(column: pl.Series, tolerance: float) -> bool:
    """Whether the last cell is the sum of those above it."""
    if column[-1] is None or not (column.dtype == pl.String or column.dtype.is_numeric()):
        return False
    if column.dtype == pl.String and not any(end.count() for end in read_numbers(column.tail(1)).values()):
        return False
    for values in read_numbers(column).values() if column.dtype == pl.String else [column]:
        above, total = values.cast(pl.Float64).head(-1), values[-1]
        # One large value among zeros, twice, is no sum.
        is_sum = total and math.isclose(above.sum(), total, rel_tol=tolerance)
        if is_sum and (above != 0).sum() >= min(2, len(above)):
            return True
    return False


def _describe(labels: pl.Series, row: int) -> str:
    sign = quote(labels[row]) if labels[row] else "it is the sum of the rows above it"
    return f"Row {row + 1:,} looks like a total ({sign})"
