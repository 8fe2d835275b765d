"""Read what is typed or pasted into a form, by the rules of uploaded files. Nothing is stored."""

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
from cartera.core.files.totals import settle_totals, warn_of_bare_total
from cartera.core.limits import limits
from cartera.core.schema import Input, Schema
from cartera_service.app.dashboard.matrices import Grid, mirrored, numbered_cells, symmetric_cells

MOST_CELLS = 500_000


class Paste(Input):
    text: str
    shape: Literal["number", "list", "labelled", "matrix", "symmetric", "table"]
    """A labelled row is some levels, kept as text, and then a number. A table has a header. The rows of a
    matrix are numbered, and those of a symmetric one are named."""
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    totals: Literal["drop", "keep"] | None = None


class Cells(Schema):
    rows: list[list[Any]]
    """A list has one cell in each."""
    names: list[str] | None = None
    """Of the columns of a table."""
    labels: list[str] | None = None
    """Of the items of a list, or of the rows and columns of a symmetric matrix."""
    notes: list[str] = Field(default_factory=list)
    """What was left out or assumed."""
    assumed: list[str] = Field(default_factory=list)
    """The fields of the paste that would overrule an assumption."""


def read_paste(paste: Paste) -> Cells:
    if paste.shape == "number":
        return _number(paste)
    grid = _split(paste)
    if paste.shape == "symmetric":
        grid, labels, notes = symmetric_cells(grid)
        return Cells(rows=mirrored(_numbers(grid, paste.decimal), labels), labels=labels, notes=notes)
    _check_widths(grid)
    if paste.shape == "matrix":
        grid, notes = numbered_cells(grid)
        return Cells(rows=_numbers(grid, paste.decimal), notes=notes)
    return {"list": _list, "labelled": _labelled, "table": _table}[paste.shape](grid, paste)


def _number(paste: Paste) -> Cells:
    if not is_number(cell := paste.text.strip()):
        raise InputError(f"{quote(cell)} is not a number. Give one, as in 1234.5.")
    return Cells(rows=_numbers([[cell]], paste.decimal))


def _list(grid: Grid, paste: Paste) -> Cells:
    has_labels_above = len(grid) == 2 and len(grid[0]) > 1 and all(map(_is_heading, grid[0][1:]))
    if len(grid) == 1 or (has_labels_above and is_number(grid[1][-1]) and _is_across(grid)):
        grid = [list(column) for column in zip(*grid, strict=True)]
    grid, notes = _below_heading(grid)
    if len(grid[0]) > 2 or (len(grid[0]) == 2 and not all(_is_heading(row[0]) for row in grid)):
        if len(grid) > 1:
            raise InputError(
                f"There are {len(grid):,} rows of {len(grid[0]):,} cells. Give one row or column."
            )
        grid = [[cell] for cell in grid[0]]
    cells = _values(grid, paste, notes)
    labels = [row[0] for row in cells.rows] if len(grid[0]) == 2 else None
    return cells.model_copy(update={"rows": [row[-1:] for row in cells.rows], "labels": labels})


def _is_across(grid: Grid) -> bool:
    """Of two rows that start with words: false for a heading above one label and its number."""
    return len(grid[0]) > 2 or is_number(grid[1][0])


def _labelled(grid: Grid, paste: Paste) -> Cells:
    if len(grid[0]) < 2:
        raise InputError("Give a name and then a number on each line, with a tab or a semicolon between.")
    grid, notes = _below_heading(grid)
    return _values(grid, paste, notes)


def _below_heading(grid: Grid) -> tuple[Grid, list[str]]:
    if len(grid) > 1 and _is_heading(grid[0][-1]) and not is_number(grid[0][0]):
        return grid[1:], [f"The heading {quote(' '.join(grid[0]).strip())} was left out."]
    return grid, []


def _values(grid: Grid, paste: Paste, notes: list[str]) -> Cells:
    """Rows that end in a number, without their total."""
    reading = _reading(paste)
    frame = _frame(grid, [str(place) for place in range(len(grid[0]))])
    if frame.width > 1:  # Among bare numbers, the word "Total" is not in the row of its figure.
        frame = _without_totals(frame, reading)
    # A list has no other column that could show a subtotal to be data, so the user is asked.
    doubts = [each.message for each in reading.report.warnings if each.code == "possible_totals"]
    if doubts and paste.shape == "list":
        raise InputError(_in_form_terms(doubts[0].replace(", but was kept", "")), field="totals")
    assumed = ["totals"] if reading.report.warnings else []
    grid = [[cell or "" for cell in row] for row in frame.iter_rows()]
    values = _numbers([row[-1:] for row in grid], paste.decimal)
    warn_of_bare_total(pl.DataFrame({"value": [value for [value] in values]}), reading)
    return Cells(
        rows=[row[:-1] + value for row, value in zip(grid, values, strict=True)],
        notes=notes + [_in_form_terms(each.message) for each in reading.report.warnings],
        assumed=assumed,
    )


def _reading(paste: Paste) -> Reading:
    # As if between tabs, so that nothing but the cells or the user settles a doubtful mark.
    options = ReadOptions(decimal=paste.decimal, date_order=paste.date_order, totals=paste.totals)
    return Reading(options, ReadLimits(), ReadReport(format="csv", separator="tab"))


def _frame(rows: Grid, names: list[str]) -> pl.DataFrame:
    columns = {name: [row[place] or None for row in rows] for place, name in enumerate(names)}
    return pl.DataFrame(columns, schema=dict.fromkeys(names, pl.String))


def _without_totals(frame: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    try:
        return settle_totals(frame, reading)
    except InputError as error:
        raise InputError(_in_form_terms(error.errors[0].detail), field="totals") from None


def _in_form_terms(message: str) -> str:
    """The reader's remedy names an option of uploads, where a form shows a list to choose from."""
    return re.sub(r"(?:If it is data, give|Give) totals=.*", "Choose whether such rows are data.", message)


def _is_heading(cell: str) -> bool:
    return cell[:1].isalpha() and cell not in MISSING and not is_number(cell)


def _split(paste: Paste) -> Grid:
    """Rows of trimmed cells."""
    text = re.sub("\r\n?", "\n", paste.text).removeprefix("\ufeff").rstrip("\n")
    lines = text.lstrip("\n").split("\n")
    first = lines[-1 if paste.shape == "symmetric" and len(lines[0]) < len(lines[-1]) else 0]  # A triangle.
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
        rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
        grid = [[cell.strip() for cell in line] or [""] for line in rows]
    except csv.Error:
        raise InputError("A cell has an unmatched quotation mark, or is far too long. Correct it.") from None
    while grid and not any(grid[-1]):
        grid.pop()
    if not grid:
        raise InputError("There are no cells. Paste or type some.")
    width = max(map(len, grid))
    if width * len(grid) > MOST_CELLS or (paste.shape != "list" and width > limits().max_columns):
        raise InputError(
            f"The limit on a paste is {MOST_CELLS:,} cells and {limits().max_columns:,} columns. "
            "Upload a file."
        )
    return grid


def _check_widths(grid: Grid) -> None:
    width = len(grid[0])
    for line, row in enumerate(grid, start=1):
        if len(row) != width:
            raise InputError(
                f"Line {line:,} has {len(row):,} cell(s), but the first has {width:,}. Correct it."
            )


def _numbers(grid: Grid, decimal: str | None) -> list[list[Any]]:
    """All cells share one decimal mark. An empty one is None."""
    cells = pl.Series([cell or None for row in grid for cell in row], dtype=pl.String)
    if not cells.count():
        raise InputError("There are no numbers. Paste or type some.")
    readings = [values for mark, values in read_numbers(cells).items() if decimal in (None, mark)]
    best, width = max(readings, key=pl.Series.count), len(grid[0])
    if len(unread := (cells.is_not_null() & ~best.is_finite().fill_null(False)).arg_true()):
        cell = quote(cells[unread[0]])
        if len(cells) == 1:
            raise InputError(f"{cell} is not a finite number with that decimal mark. Correct it.")
        raise InputError(
            f"Row {unread[0] // width + 1:,} has {cell}, which is not a number written like the others. "
            "Correct it."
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
    reading = _reading(paste)
    frame = _without_totals(_frame(rows, names), reading)
    assumed = ["totals"] if reading.report.warnings else []
    try:
        frame = type_columns(frame, reading)
    except InputError as error:
        [fault] = error.errors
        choice = "the decimal mark" if fault.path == ("decimal",) else "the order of dates"
        raise InputError(
            f"{fault.detail.rpartition(' Give ')[0]} Choose {choice}.", field=fault.path
        ) from None
    warn_of_bare_total(frame, reading)
    notes = [_in_form_terms(notice.message) for notice in reading.report.warnings]
    if any(map(is_number, names)):
        notes.append("The first line holds numbers, and was taken as the names of the columns.")
    notes += [
        f"Column {quote(cells.name)} has {cells.null_count():,} missing value(s)."
        for cells in frame.iter_columns()
        if cells.null_count()
    ]
    plain = [list(map(_plain, row)) for row in frame.iter_rows()]
    return Cells(names=names, rows=plain, notes=notes, assumed=assumed)


def _plain(cell: Any) -> Any:
    if isinstance(cell, float) and not math.isfinite(cell):
        return str(cell)
    return cell.isoformat() if hasattr(cell, "isoformat") else cell
