"""Find the table in a grid: below its title, above its notes, without blank rows and columns."""

import itertools

import numpy as np
import polars as pl

from cartera.core.arrays import Integers
from cartera.core.errors import InputError, quote
from cartera.core.files.delimited import Grid
from cartera.core.files.header import Row, count_subheaders, find_header, is_words, show
from cartera.core.files.merged import fill_merged
from cartera.core.files.names import MAX_LEVELS, make_names
from cartera.core.files.options import Reading

NO_ROWS = "The file has no rows of data. Send a header and at least one row."

_SAMPLE = 100
_INDEX_NAMES = ("", "Unnamed: 0", "__index_level_0__")


def find_table(grid: Grid, reading: Reading) -> pl.DataFrame:
    """The data rows, still as text, under their names."""
    cells = grid.cells
    lines = np.flatnonzero(cells.select(pl.any_horizontal(pl.all().is_not_null())).to_series().to_numpy())
    if not len(lines):
        raise InputError(NO_ROWS)
    header = _header_line(cells, lines, reading)
    above, lines = lines[lines < header], lines[lines > header]
    if not len(lines):
        raise InputError(NO_ROWS)
    lines = _without_notes(cells, lines, reading)
    cells = fill_merged(cells, grid.merged, header, lines, reading)
    start = _first_line(cells, header, lines, reading)
    under, lines = lines[lines < start], lines[lines >= start]
    under = under[grid.widths[under] > 1]  # A remark without separators is no line of a header.
    names = _names(cells, above, header, under, reading) if header >= 0 else [""] * cells.width
    _refuse_ragged(grid, header, lines, reading)
    body = cells[start : int(lines[-1]) + 1]
    if header >= 0:
        _refuse_second_header(body, cells.row(header), start)
    table = name_columns(body, names, reading)
    if table.height == len(lines):
        return table
    if table.width == 1:
        reading.warn(
            "blank_rows",
            f"The only column has {table.height - len(lines):,} blank row(s), the first at row "
            f"{table.to_series().is_null().arg_true()[0] + 1:,}. They were left out; write 0 for a zero.",
        )
    return table[lines - start]


def name_columns(body: pl.DataFrame, names: list[str], reading: Reading) -> pl.DataFrame:
    """Of the columns without a name, drop the empty ones and row numbers, and number the rest."""
    has_header = reading.report.header_row != 0
    columns = {}
    for position, (name, cells) in enumerate(zip(names, body.iter_columns(), strict=True), 1):
        if not name and cells.null_count() == len(cells):
            continue
        if has_header and name in _INDEX_NAMES and body.width > 1 and position == 1 and _counts_rows(cells):
            reading.warn(
                "index_dropped", "The first column has no name and counts the rows. It was left out."
            )
            continue
        if not name:
            candidates = (f"column_{position}{'_' * more}" for more in itertools.count())
            name = next(candidate for candidate in candidates if candidate not in names)
            if has_header:
                reading.warn("unnamed_column", f"Column {position} has no name. It is called {quote(name)}.")
        columns[name] = cells
    if not columns:
        raise InputError(NO_ROWS)
    return pl.DataFrame(columns)


def _counts_rows(cells: pl.Series) -> bool:
    numbers = cells.drop_nulls().cast(pl.String).cast(pl.Int64, strict=False)
    if numbers.is_empty() or numbers.has_nulls():
        return False
    return numbers[0] in (0, 1) and (numbers.diff() == 1).all()


def _header_line(cells: pl.DataFrame, lines: Integers, reading: Reading) -> int:
    """Counted from 0; -1 if there is none."""
    given = reading.options.header_row
    if given is None:
        header = find_header(dict(zip(lines[:_SAMPLE].tolist(), cells[lines[:_SAMPLE]].rows(), strict=True)))
    elif given and given - 1 not in lines:
        raise InputError(
            f"Line {given:,} is empty. Give the line that names the columns.", field="header_row"
        )
    else:
        header = given - 1
    reading.report.header_row = header + 1
    return header


def _first_line(cells: pl.DataFrame, header: int, lines: Integers, reading: Reading) -> int:
    """Where the data start, counted from 0."""
    if (given := reading.options.first_row) is not None:
        if not header + 1 < given <= lines[-1] + 1:
            raise InputError(
                f"The data cannot start in line {given:,}. Give a line from {header + 2:,} to "
                f"{lines[-1] + 1:,}, or give the header's line as header_row.",
                field="first_row",
            )
        reading.report.first_row = given
        return given - 1
    count = count_subheaders(cells.row(header), cells[lines[:_SAMPLE]].rows()) if header >= 0 else 0
    if not count:
        return header + 1
    start = int(lines[count])
    reading.report.first_row = start + 1
    reading.warn(
        "rows_skipped",
        f"The data were taken to start in line {start + 1:,}. The {count} line(s) under the header, from "
        f"{show(cells.row(int(lines[0])))}, were not read as data, and no unit in them was applied to the "
        f"numbers. If they are data, give first_row={lines[0] + 1}.",
    )
    return start


def _names(cells: pl.DataFrame, above: Integers, header: int, under: Integers, reading: Reading) -> list[str]:
    def rows(lines: Integers) -> list[Row]:
        return list(cells[lines].rows())

    names, used = make_names(rows(above[-MAX_LEVELS:]), cells.row(header), rows(under[:MAX_LEVELS]), reading)
    if len(above) > used and reading.options.header_row is None:
        reading.warn(
            "title_skipped",
            f"Line {header + 1:,} was taken as the header. What stands above it was left out, from "
            f"{show(cells.row(int(above[0])))}. If that is wrong, give header_row.",
        )
    return names


def _without_notes(cells: pl.DataFrame, lines: Integers, reading: Reading) -> Integers:
    """Notes are lone texts that a blank line sets apart, under a table whose rows are never like that."""

    def is_note(line: int) -> bool:
        row = cells.row(line)
        return len(row) - row.count(None) == 1 and is_words(row)

    tail = lines[-_SAMPLE:].tolist()
    notes = list(itertools.takewhile(is_note, reversed(tail)))[::-1]
    rows = tail[: len(tail) - len(notes)]
    if not notes or not rows or notes[0] - rows[-1] == 1 or any(map(is_note, rows)):
        return lines
    if all(len(row) - row.count(None) == 1 for row in cells[rows].rows()):
        return lines
    reading.warn(
        "notes_skipped",
        f"The text under the table was left out, from line {notes[0] + 1:,}: {show(cells.row(notes[0]))}.",
    )
    return lines[: -len(notes)]


def _refuse_ragged(grid: Grid, header: int, lines: Integers, reading: Reading) -> None:
    """Rows may differ from the header only by empty cells at the end, and then all alike."""
    widths = grid.widths[lines]
    expected = int(grid.widths[header] if header >= 0 else widths[0])
    if header >= 0 and widths.min() == widths.max():
        named = max(position for position, name in enumerate(grid.cells.row(header), 1) if name)
        beyond = grid.cells[int(lines[0]) :, expected:]
        if widths[0] >= named and not any(column.count() for column in beyond.iter_columns()):
            return
    if len(ragged := lines[widths != expected]):
        line = int(ragged[0])
        raise InputError(
            f"Line {line + 1:,} has {grid.widths[line]:,} cell(s) where {expected:,} are expected: "
            f"{show(grid.cells.row(line))}. Correct or remove it, and put quotes around any cell that holds "
            f"the separator. If that is not {quote(reading.report.separator)}, give separator.",
            field="separator",
        )


def _refuse_second_header(body: pl.DataFrame, names: Row, start: int) -> None:
    """Files joined end to end repeat their header. So, cell by cell, does a file of text without one."""
    if not is_words(names):
        return
    named = [(column, name) for column, name in zip(body.iter_columns(), names, strict=True) if name][:10]
    repeats = [row for column, name in named for row in (column == name).arg_true().head(1)]
    if 2 * len(repeats) > len(named):
        raise InputError(
            f"Line {start + max(repeats) + 1:,} repeats the header, or part of it. Remove it, or give "
            "header_row=0 if the first line is data too.",
            field="header_row",
        )
