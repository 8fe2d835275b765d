"""Give every cell of a merged range the value that the sheet shows there."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import polars as pl

from cartera.core.arrays import Integers
from cartera.core.errors import InputError, quote
from cartera.core.files.header import is_value
from cartera.core.files.numbers import is_number
from cartera.core.files.options import Reading


def fill_merged(
    cells: pl.DataFrame, ranges: Sequence[Sequence[int]], header: int, lines: Integers, reading: Reading
) -> pl.DataFrame:
    """`lines` are those of the data. Merging that only makes a cell taller or wider adds no row or column."""
    ranges = [each for each in ranges if each[0] < cells.height and each[1] < cells.width]
    if not ranges:
        return cells
    if (
        sum((bottom - top + 1) * (right - left + 1) for top, left, bottom, right in ranges)
        > cells.height * cells.width
    ):
        raise InputError(
            "The sheet's merged cells overlap, so the file is damaged. Save it again, or as CSV."
        )
    columns = cells.get_columns()
    is_used = [column[max(header, 0) :].count() > 0 for column in columns]
    edge = is_used.index(True)
    filled = cells.select(pl.sum_horizontal(pl.all().is_not_null())).to_series().to_numpy()
    is_data = np.zeros(cells.height, dtype=bool)
    is_data[lines] = True
    spans: dict[int, list[tuple[int, int, str]]] = defaultdict(list)
    size, number = 0, None
    for top, left, bottom, right in ranges:
        value = columns[left][top]
        # Text alone in its row, from the table's left edge, is a heading and not a value of each column.
        is_heading = right > left and filled[top] == 1 and left <= edge
        if value is None or (is_heading and not is_value(value)):
            continue
        used = [column for column in range(left, min(right + 1, cells.width)) if is_used[column]]
        for column in used:
            spans[column].append((top, bottom, value))
        size += len(value) * len(used) * (bottom - top + 1)
        if number is None and is_number(value) and len(used) * is_data[top : bottom + 1].sum() > 1:
            number = f"{quote(value)} in line {top + 1:,}"
    reading.limits.check_bytes(size)
    if number:
        reading.warn(
            "merged_numbers",
            f"Merged cells hold numbers, such as {number}. Each was repeated in every cell of its range. "
            "If one is an amount for the whole range, it now counts more than once, so share it out.",
        )
    return cells.with_columns(_filled(columns[column], each, filled) for column, each in spans.items())


def _filled(column: pl.Series, spans: list[tuple[int, int, str]], filled: Integers) -> pl.Series:
    """Gathered by position, so that a long text is held once however far it reaches."""
    own = np.arange(len(column))
    sources = own.copy()
    for position, (top, bottom, _) in enumerate(spans, len(column)):
        sources[top : bottom + 1] = position
    values = pl.Series([value for _, _, value in spans], dtype=pl.String)
    return pl.concat([column, values]).gather(np.where(filled > 0, sources, own))
