"""The labels of periods. A lag counts rows, so a table in the wrong order would give wrong figures."""

import re
from collections.abc import Callable, Mapping
from datetime import date

import numpy as np

from cartera.core.arrays import Integers
from cartera.core.column import Column
from cartera.core.errors import InputError, quote

_MIDNIGHT = re.compile(r"[ T]00:00:00(\.0+)?$")
_QUARTERS = (
    re.compile(r"(?P<year>\d{4})[-./ ]?[QT]?(?P<part>[1-4])", re.IGNORECASE),
    re.compile(r"[QT](?P<part>[1-4])[-./ ]?(?P<year>\d{4})", re.IGNORECASE),
)
_MONTHS = (
    re.compile(r"(?P<year>\d{4})[-./ M]?(?P<part>0?[1-9]|1[0-2])", re.IGNORECASE),
    re.compile(r"(?P<part>0?[1-9]|1[0-2])[-/](?P<year>\d{4})"),
)


def period_rows(column: Column, rows: Mapping[str, int]) -> Integers:
    """What `rows` holds for each cell's period, or -1."""
    labels, codes = column.codes()
    return np.array([rows.get(_plain(label), -1) for label in labels])[codes]


def read_calendar(column: Column) -> list[str]:
    """Distinct labels. Where they can be read as times, they must also rise in equal steps."""
    column.refuse_where(column.missing(), "a period")
    distinct, codes = column.codes()
    labels = [_plain(distinct[code]) for code in codes]
    column.refuse_repeats(labels, "a period that no earlier row has")
    faults = [fault for read in _READINGS if (fault := _uneven_steps(labels, read)) is not None]
    if faults and (fewest := min(faults, key=len)):
        row = fewest[0] + 1
        raise InputError(
            f"In row {row + 1}, {quote(labels[row])} follows {quote(labels[row - 1])}. Give the periods "
            "oldest first, evenly spaced and without gaps; in another calendar, number them 1, 2, 3.",
            field="macro_data",
        )
    return labels


def _plain(label: str) -> str:
    return _MIDNIGHT.sub("", label.strip())


def _uneven_steps(labels: list[str], read: Callable[[str], float]) -> list[int] | None:
    """None if the labels cannot be read in this way."""
    try:
        steps = np.diff([read(label) for label in labels])
    except ValueError:
        return None
    usual = np.quantile(steps[steps > 0], 0.5, method="lower") if (steps > 0).any() else np.nan
    # Months differ in length, and decimal years are rounded.
    return np.flatnonzero(~(np.abs(steps - usual) <= 0.2 * usual)).tolist()


def _part_of_year(patterns: tuple[re.Pattern[str], ...], parts: int) -> Callable[[str], float]:
    def read(label: str) -> float:
        for pattern in patterns:
            if found := pattern.fullmatch(label):
                return int(found["year"]) * parts + int(found["part"])
        raise ValueError(label)

    return read


_READINGS: tuple[Callable[[str], float], ...] = (
    _part_of_year(_QUARTERS, 4),
    _part_of_year(_MONTHS, 12),
    lambda label: date.fromisoformat(label).toordinal(),
    float,
)
