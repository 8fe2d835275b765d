"""The labels of the periods: whether they are in order, and which row a start names."""

import re
from contextlib import suppress
from functools import cached_property

import numpy as np
import polars as pl

from cartera.core.arrays import Integers
from cartera.core.column import Column
from cartera.core.errors import InputError, listed, quote
from cartera.core.files.dates import read_dates
from cartera.core.periods import check_spacing, period_number

_SPREADSHEET_MONTH = re.compile(r"[A-Za-z]{3,10}\.?[-/ ]\d\d")  # Feb-83
_MONTHS_TO_1970 = 12 * 1970


class Periods:
    """Refuses missing and repeated labels, and those that can be seen to be out of step."""

    def __init__(self, column: Column) -> None:
        column.refuse_where(column.missing(), "the label of a period")
        self._column = column
        self.labels = [label.strip() for label in column.labels()]
        column.refuse_repeats(self.labels, "a period that no earlier row has")
        self._dates = self._read_dates()
        self.is_checked = check_spacing(column) or self._dates is not None
        if not self.is_checked and all(re.match(r"(19|20)\d\d\D", label) for label in self.labels):
            years = np.array([int(label[:4]) for label in self.labels])
            column.refuse_where(np.append(False, np.diff(years) < 0), "no earlier than the row above")

    def _read_dates(self) -> pl.Series | None:
        """Of 01/02/1983 and its like, the order of day and month that gives equal steps."""
        column, faults = self._column, []
        with suppress(InputError):
            return pl.Series(column.dates())
        texts = self.labels
        if all(map(_SPREADSHEET_MONTH.fullmatch, texts)) and len({text[:3] for text in texts[:3]}) == 3:
            texts = [f"1 {text}" for text in texts]
        for dates in read_dates(pl.Series(texts)).values():
            if not dates.has_nulls():
                try:
                    check_spacing(Column(column.name, dates, "time"))
                except InputError as fault:
                    faults.append(fault)
                else:
                    return dates.cast(pl.Date)
        if faults:
            raise faults[0]
        return None

    @cached_property
    def _months(self) -> Integers | None:
        """Each row's month, counted from year 0, if the labels tell."""
        spellings, cells = [self.labels], self._column.cells
        if cells.dtype.is_float():  # As a number, October in 2020.10 has lost its zero.
            spellings.append([f"{value:.2f}" for value in cells])
        for labels in spellings:
            months = [_month(label) for label in labels]
            if None not in months and len(set(np.diff(np.array(months)))) == 1:
                return np.array(months)
        if self._dates is not None:
            return self._dates.to_numpy().astype("datetime64[M]").astype(np.int64) + _MONTHS_TO_1970
        with suppress(InputError):  # Years, with months as their fractions.
            twelfths = 12 * self._column.numbers(at_least=1800, at_most=2200)
            if np.abs(twelfths - twelfths.round()).max() < 0.1:
                return twelfths.round().astype(np.int64)
        return None

    @property
    def months_apart(self) -> int | None:
        """None unless the periods are known to be a whole number of months."""
        steps = set() if self._months is None else set(np.diff(self._months).tolist())
        return steps.pop() or None if len(steps) == 1 else None

    def row_of(self, start: str) -> int:
        """From 0. Reading a file may turn 1983-02 into a date or a number, so other spellings count too."""
        start = start.strip()
        rows = [self.labels.index(start)] if start in self.labels else self._rows_like(start)
        if len(rows) > 1:
            found = listed([quote(self.labels[row]) for row in rows], 3)
            raise InputError(f"{quote(start)} fits several periods: {found}. Give one of these labels.")
        if not rows:
            raise InputError(
                f"Column {quote(self._column.name)} has no period {quote(start)}. Give one of its labels, "
                f"which run from {quote(self.labels[0])} to {quote(self.labels[-1])}."
            )
        return rows[0]

    def _rows_like(self, start: str) -> list[int]:
        with suppress(ValueError):
            number = float(start)
            if rows := np.flatnonzero(self._column.numbers() == number).tolist():
                return rows
            if not number.is_integer():  # 1983.1 could be January, February or October.
                return []
        readings = read_dates(pl.Series([start])).values()
        days = {day for reading in readings for day in reading.cast(pl.Date).drop_nulls()}
        if days and self._dates is not None:
            return [row for row, day in enumerate(self._dates) if day in days]
        months = [_month(start), *(12 * day.year + day.month - 1 for day in days if day.day == 1)]
        if self._months is None:
            return []
        return [row for row, month in enumerate(self._months.tolist()) if month in months]


def _month(label: str) -> int | None:
    """Counted from year 0. Of a quarter, its first."""
    for parts in (12, 4):
        if (number := period_number(label, parts)) is not None and 1800 <= number // parts <= 2200:
            return number * 12 // parts
    return None
