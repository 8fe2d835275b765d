"""Read cells pasted from a spreadsheet, by the rules of uploaded files. Nothing is stored."""

import csv
import io
import math
import re
from typing import Any, Literal

import polars as pl
from pydantic import Field

from cartera.core.errors import InputError, quote
from cartera.core.files.columns import MISSING, type_columns
from cartera.core.files.numbers import is_number, read_numbers
from cartera.core.files.options import Reading, ReadLimits, ReadOptions, ReadReport
from cartera.core.files.totals import warn_of_bare_total
from cartera.core.limits import limits
from cartera.core.schema import Input, Schema

MOST_CELLS = 500_000

Grid = list[list[str]]


class Paste(Input):
    text: str
    shape: Literal["table", "list", "matrix", "labelled"]
    """A table has a header. A labelled row is some levels, kept as text, and then a number."""
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None


class Cells(Schema):
    rows: list[list[Any]]
    """A list has one cell in each."""
    names: list[str] | None = None
    notes: list[str] = Field(default_factory=list)
    """What was left out or assumed."""


def read_paste(paste: Paste) -> Cells:
    grid = _split(paste)
    if paste.shape == "table":
        return _table(grid, paste)
    if paste.shape == "list" and len(grid) == 1:
        grid = [[cell] for cell in grid[0]]
    notes = []
    first = grid[0][-1:] if paste.shape == "labelled" else grid[0][1:] or grid[0]
    if len(grid) > 1 and all(map(_is_heading, first)) and not is_number(grid[0][0]):
        notes.append(f"The heading {quote(' '.join(grid[0]).strip())} was left out.")
        grid = grid[1:]
    if paste.shape == "labelled":
        if len(grid[0]) < 2:
            raise InputError("Give a name and then a number on each line, with a tab or a semicolon between.")
        values = _numbers([row[-1:] for row in grid], paste.decimal)
        return Cells(rows=[row[:-1] + value for row, value in zip(grid, values, strict=True)], notes=notes)
    if len(grid[0]) > 1 and all(_is_heading(row[0]) for row in grid):
        notes.append(f"The labels in the first column, from {quote(grid[0][0])} on, were left out.")
        grid = [row[1:] for row in grid]
    if paste.shape == "list":
        if len(grid) > 1 and len(grid[0]) > 1:
            raise InputError(
                f"There are {len(grid):,} rows of {len(grid[0]):,} cells. Give one row or column."
            )
        grid = [[cell] for row in grid for cell in row]
    return Cells(rows=_numbers(grid, paste.decimal), notes=notes)


def _is_heading(cell: str) -> bool:
    return cell[:1].isalpha() and cell not in MISSING and not is_number(cell)


def _split(paste: Paste) -> Grid:
    """Equally long rows of trimmed cells."""
    text = re.sub("\r\n?", "\n", paste.text).removeprefix("\ufeff").rstrip("\n")
    first = text.lstrip("\n").partition("\n")[0]
    if "\t" in text or ";" in first:
        separator = "\t" if "\t" in text else ";"
    elif (", " in first and not re.search("[0-9],[0-9]", text)) or (paste.shape == "table" and "," in first):
        separator = ","
    else:
        separator = "\t"
        if text == first and paste.decimal is None and re.search("[0-9][ ,][0-9]", text):
            raise InputError(
                f"{quote(text)} may be one number or several. Put semicolons between numbers, or choose "
                "the decimal mark of this one.",
                field="decimal",
            )
    try:
        lines = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
        grid = [[cell.strip() for cell in line] or [""] for line in lines]
    except csv.Error:
        raise InputError("A cell has an unmatched quotation mark, or is far too long. Correct it.") from None
    while grid and not any(grid[-1]):
        grid.pop()
    if not grid:
        raise InputError("There are no cells. Paste or type some.")
    width = len(grid[0])
    if width * len(grid) > MOST_CELLS or (paste.shape == "table" and width > limits().max_columns):
        raise InputError(
            f"The limit on a paste is {MOST_CELLS:,} cells and {limits().max_columns:,} columns. "
            "Upload a file."
        )
    for line, row in enumerate(grid, start=1):
        if len(row) != width:
            raise InputError(
                f"Line {line:,} has {len(row):,} cell(s), but the first has {width:,}. Correct it."
            )
    return grid


def _numbers(grid: Grid, decimal: str | None) -> list[list[Any]]:
    """All cells share one decimal mark. An empty one is None."""
    cells = pl.Series([cell or None for row in grid for cell in row], dtype=pl.String)
    if not cells.count():
        raise InputError("There are no numbers. Paste or type some.")
    readings = [values for mark, values in read_numbers(cells).items() if decimal in (None, mark)]
    best, width = max(readings, key=pl.Series.count), len(grid[0])
    if len(unread := (cells.is_not_null() & ~best.is_finite().fill_null(False)).arg_true()):
        raise InputError(
            f"Row {unread[0] // width + 1:,} has {quote(cells[unread[0]])}, which is not a number written "
            "like the others. Correct it."
        )
    for other in readings:
        if other.count() == best.count() and len(doubts := (other != best).arg_true()):
            raise InputError(_doubt(cells[doubts[0]]), field="decimal")
    values = best.to_list()
    return [values[start : start + width] for start in range(0, len(values), width)]


def _doubt(cell: str) -> str:
    return f"The mark in {quote(cell)} may be for decimals or for thousands. Choose the decimal mark."


def _table(grid: Grid, paste: Paste) -> Cells:
    names, *rows = grid
    if not rows or all(map(is_number, names)):
        raise InputError("Give a first line that names the columns in words, and at least one row below it.")
    if "" in names or len(set(names)) < len(names):
        raise InputError("A column has no name, or the same as another. Correct the first line.")
    columns = {name: [row[place] or None for row in rows] for place, name in enumerate(names)}
    # As if between tabs, so that nothing but the cells or the user settles a doubtful mark.
    options = ReadOptions(decimal=paste.decimal, date_order=paste.date_order)
    reading = Reading(options, ReadLimits(), ReadReport(format="csv", separator="tab"))
    try:
        frame = type_columns(pl.DataFrame(columns, schema=dict.fromkeys(names, pl.String)), reading)
    except InputError as error:
        [fault] = error.errors
        choice = "the decimal mark" if fault.path == ("decimal",) else "the order of dates"
        raise InputError(
            f"{fault.detail.rpartition(' Give ')[0]} Choose {choice}.", field=fault.path
        ) from None
    warn_of_bare_total(frame, reading)
    notes = [notice.message for notice in reading.report.warnings]
    if any(re.match(r"(?i)(grand |sub)?total|sum$", cell) for cell in rows[-1]):
        notes.append("The last row looks like a total, and was kept. Remove it if it is one.")
    if any(map(is_number, names)):
        notes.append("The first line holds numbers, and was taken as the names of the columns.")
    notes += [
        f"Column {quote(cells.name)} has {cells.null_count():,} missing value(s)."
        for cells in frame.iter_columns()
        if cells.null_count()
    ]
    return Cells(names=names, rows=[list(map(_plain, row)) for row in frame.iter_rows()], notes=notes)


def _plain(cell: Any) -> Any:
    if isinstance(cell, float) and not math.isfinite(cell):
        return str(cell)
    return cell.isoformat() if hasattr(cell, "isoformat") else cell
