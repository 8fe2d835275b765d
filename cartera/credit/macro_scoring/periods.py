"""The labels of periods. A lag counts rows, so a table in the wrong order would give wrong figures."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date

import numpy as np
import polars as pl

from cartera.core.arrays import Integers
from cartera.core.column import Column
from cartera.core.errors import InputError, quote
from cartera.core.periods import out_of_step

_MIDNIGHT = re.compile(r"[ T]00:00:00(\.0+)?$")
_SLACK = 0.2
"""Of the usual step. Thirds of a month, of 8 to 11 days, count as even."""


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
    faults = out_of_step(_as_times(column, labels), _SLACK)
    if faults is not None and faults.any():
        row = int(faults.argmax())
        raise InputError(
            f"In row {row + 1}, {quote(labels[row])} follows {quote(labels[row - 1])}. Give the periods "
            "oldest first, evenly spaced and without gaps; in another calendar, number them 1, 2, 3.",
            field="macro_data",
        )
    return labels


def _plain(label: str) -> str:
    return _MIDNIGHT.sub("", label.strip())


def _as_times(column: Column, labels: list[str]) -> Column:
    """With ISO weeks, such as 2020-W03, as their Mondays."""
    with suppress(ValueError):
        return Column(column.name, pl.Series([date.fromisoformat(label) for label in labels]), "macro_data")
    return column
