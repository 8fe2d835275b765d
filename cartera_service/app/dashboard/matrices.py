"""The labels of a pasted matrix: they decide the order of its rows and columns, or it is refused."""

import re
from collections import Counter
from typing import Any, NamedTuple

from cartera.core.errors import InputError, quote
from cartera.core.files.numbers import is_number
from cartera.core.spelling import folded

Grid = list[list[str]]


class _Parts(NamedTuple):
    cells: Grid
    rows: list[str] | None
    columns: list[str] | None


def symmetric_cells(grid: Grid) -> tuple[Grid, list[str] | None, list[str]]:
    """The cells as a square with its columns in the order of its rows, their labels, and notes."""
    cells, rows, columns = _parts([_trimmed(row) for row in grid])
    size = len(cells)
    width = max(len(columns or ()), *map(len, cells))
    if width > size or (columns and len(columns) != size):
        raise InputError(
            f"There are {size:,} rows and {width:,} columns. Give one of each for every name, with a label "
            "for each or for none."
        )
    for labels in (rows, columns):
        _check_labels(labels or [])
    cells = [row + [""] * (size - len(row)) for row in cells]
    notes = []
    if rows and columns:
        places = {folded(label): place for place, label in enumerate(columns)}
        if unknown := [label for label in rows if folded(label) not in places]:
            raise InputError(
                f"There is a row {quote(unknown[0])}, but no such column. Give both the same labels."
            )
        order = [places[folded(label)] for label in rows]
        if order != sorted(order):
            cells = [[row[place] for place in order] for row in cells]
            notes.append("The columns were put in the order of the rows.")
    if not all(map(all, cells)):
        notes.append("Empty cells were filled from the other side of the diagonal.")
    return cells, rows or columns, notes


def mirrored(matrix: list[list[Any]], labels: list[str] | None) -> list[list[Any]]:
    """A triangle made whole."""
    whole = [
        [matrix[column][row] if cell is None else cell for column, cell in enumerate(cells)]
        for row, cells in enumerate(matrix)
    ]
    for row, cells in enumerate(whole):
        if None in cells:
            first, second = (quote(labels[at]) if labels else at + 1 for at in (row, cells.index(None)))
            raise InputError(
                f"Row {first} has no number in column {second}. Give the whole matrix, or one triangle with "
                "the diagonal."
            )
    return whole


def numbered_cells(grid: Grid) -> tuple[Grid, list[str]]:
    """Cells whose rows count from 1 and whose columns count from 0, as classes and claims do."""
    cells, rows, columns = _parts(grid)
    if rows:
        cells = [cells[place] for place in _counting_order(rows, 1, "row")]
    if columns:
        order = _counting_order(columns, 0, "column")
        cells = [[row[place] for place in order] for row in cells]
    note = "The labels were left out, with the cells in the order of their numbers."
    return cells, [note] if rows or columns else []


def _counting_order(labels: list[str], first: int, noun: str) -> list[int]:
    numbers = [int(found[0]) if (found := re.search("[0-9]{1,9}", label)) else -1 for label in labels]
    if sorted(numbers) != list(range(first, first + len(labels))):
        raise InputError(
            f"The labels from {quote(labels[0])} to {quote(labels[-1])} do not say which {noun} is which. "
            f"Number the {noun}s from {first}, or give the cells in order without labels."
        )
    return sorted(range(len(labels)), key=numbers.__getitem__)


def _parts(grid: Grid) -> _Parts:
    """Labels may be numbers too, where a corner cell that is empty or a word sets them apart."""
    top, *below = grid
    starts_with_words = bool(below) and all(_is_word(row[0]) for row in below)
    has_words = any(map(_is_word, top[1:]))
    # Beside worded rows, a first row of numbers is one of them unless its corner is empty.
    if not below or is_number(top[0]) or (starts_with_words and top[0] and not has_words):
        if not is_number(top[0]) and all(_is_word(row[0]) for row in grid) and len(top) > 1:
            return _Parts([row[1:] for row in grid], [row[0] for row in grid], None)
        if not (below and has_words):
            return _Parts(grid, None, None)
    has_corner = not top[0] or (not _has_digit(top[0]) and all(map(_has_digit, top[1:])) and len(top) > 1)
    if not (starts_with_words or has_corner):
        return _Parts(below, None, top)
    # R prints no corner cell.
    columns = top if top[0] and len(top) < max(map(len, below)) else top[1:]
    return _Parts([row[1:] for row in below], [row[0] for row in below], columns)


def _is_word(cell: str) -> bool:
    return bool(cell) and not is_number(cell)


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((place for place, cell in enumerate(row) if cell), default=0) + 1]


def _check_labels(labels: list[str]) -> None:
    if "" in labels:
        raise InputError("A row or a column has no label. Label all of them, or none.")
    counts = Counter(map(folded, labels))
    if repeated := [label for label in labels if counts[folded(label)] > 1]:
        raise InputError(f"The label {quote(repeated[0])} is used twice. Give each its own.")
