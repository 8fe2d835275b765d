"""The labels of periods: how they are read, and the check that none is missing or out of order."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile

import numpy as np

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.column import Column
from cartera.core.errors import InputError
from cartera.core.files.dates import with_month_numbers

# By the number of parts in a year, the ways to write a year and a part of it. A label may fit several.
_CALENDARS = {
    4: (
        re.compile(r"(?P<year>\d{4})[-/ .:]?[QT]?(?P<part>[1-4])"),
        re.compile(r"[QT](?P<part>[1-4])[-/ .]?(?P<year>\d{4})"),
        re.compile(r"(?P<part>[1-4])[QT][-/ .]?(?P<year>\d{4})"),
    ),
    2: (re.compile(r"(?P<year>\d{4})[-/ .]?[HS]?(?P<part>[12])"),),
    12: (
        re.compile(r"(?P<year>\d{4})[-/ .:]?M?(?P<part>0?[1-9]|1[0-2])"),
        re.compile(r"(?P<part>0?[1-9]|1[0-2])[-/. ](?P<year>\d{4})"),
    ),
}
_SLACK = 0.15
"""Of the usual step. It is for months written as rounded fractions of a year."""


def check_spacing(periods: Column) -> bool:
    """Refuse periods that do not rise in equal steps. False if they cannot be read as periods at all.

    They may be dates, numbers, or quarters and months such as 2020Q1, 2020-03, 202003 and Mar 2020.
    """
    if (faults := out_of_step(periods)) is None:
        return False
    periods.refuse_where(
        faults,
        "one period after the row above: a series runs from oldest to newest, without gaps or repeats",
    )
    return True


def out_of_step(periods: Column, slack: float = _SLACK) -> Booleans | None:
    """The rows that are not one period after the row above, by the reading with fewest. None without any."""
    faults = []
    for times in _readings(periods):
        faults.append(_uneven(times, slack))
        if not faults[-1].any():
            break
    return min(faults, key=np.count_nonzero) if faults else None


def period_number(label: str, parts: int) -> int | None:
    """Counted from the start of year 0, in a year of 2, 4 or 12 `parts`. None if it names no such part."""
    text = with_month_numbers(label).strip().upper()
    for pattern in _CALENDARS[parts]:
        if match := pattern.fullmatch(text):
            return int(match["year"]) * parts + int(match["part"]) - 1
    return None


def _uneven(times: Floats | Integers, slack: float) -> Booleans:
    steps = np.diff(times)
    usual = np.quantile(steps, 0.5, method="lower") if len(steps) else 1
    return np.append(False, (steps <= 0) | (np.abs(steps - usual) > slack * usual))


def _readings(periods: Column) -> Iterator[Floats | Integers]:
    if periods.missing().any():
        return
    if periods.cells.dtype.is_temporal():
        yield from _days_and_months(periods)
        return
    if periods.cells.dtype.is_float():  # As a number, October in 2020.10 has lost its zero.
        yield from _calendar_readings([f"{value:.2f}" for value in periods.cells])
    yield from _calendar_readings(periods.labels())
    with suppress(InputError):
        yield periods.numbers()
    yield from _days_and_months(periods)


def _days_and_months(periods: Column) -> Iterator[Integers]:
    with suppress(InputError):
        days = periods.dates()
        yield days.astype(np.int64)
        yield days.astype("datetime64[M]").astype(np.int64)


def _calendar_readings(labels: list[str]) -> Iterator[Integers]:
    for parts in _CALENDARS:
        found = (period_number(label, parts) for label in labels)
        numbers = list(takewhile(lambda number: number is not None, found))
        if len(numbers) == len(labels):
            yield np.array(numbers)
