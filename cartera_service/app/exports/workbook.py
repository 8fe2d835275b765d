"""Sheets as an Excel workbook, with numbers as numbers and no formula."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import IO, Any

from cartera.core.errors import LimitError, quote
from cartera.core.sheets import Cell, Sheet
from cartera_service.app.exports.all_rows import LongGrid
from cartera_service.app.exports.long_sheets import add_rows

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT, _LONGEST_NAME = 1_048_576, 16_384, 32_767, 31
_NOT_IN_A_NAME = re.compile(r"[\[\]:*?/\\\x00-\x1f\ufffe\uffff\U00010000-\U0010ffff]")
_ROWS_MEASURED = 200
MAX_ROWS_UNDER_HEADER = _MOST_ROWS - 1


class _Exact(float):
    """XlsxWriter prints 16 digits, and a double may need 17."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).upper().removesuffix(".0")


def write_workbook(
    sheets: Sequence[Sheet], target: IO[bytes], long: Mapping[int, LongGrid] | None = None
) -> None:
    """`long` gives the rows of the sheets at those places."""
    import xlsxwriter

    if long:
        write_workbook(sheets, headers := io.BytesIO())
        add_rows(headers, long, target, _LONGEST_TEXT)
        return
    with xlsxwriter.Workbook(target, {"in_memory": True}) as book:
        styles = {
            "title": book.add_format({"bold": True, "font_size": 12}),
            "note": book.add_format({"italic": True, "font_color": "#555555"}),
            "header": book.add_format({"bold": True, "bottom": 1}),
            "cells": None,
        }
        for name, sheet in zip(_sheet_names(sheets), sheets, strict=True):
            page, widths = book.add_worksheet(name), dict[int, int]()
            for row, (style, cells) in enumerate(_lines(sheet)):
                if row >= _MOST_ROWS or len(cells) > _MOST_COLUMNS:
                    raise LimitError(f"The table {quote(sheet.name)} does not fit a worksheet. Export CSV.")
                for column, cell in enumerate(cells):
                    _write(page, row, column, cell, styles[style])
                    if row < _ROWS_MEASURED and style in ("header", "cells") and isinstance(cell, str):
                        widths[column] = max(widths.get(column, 0), len(cell))
            for column, width in widths.items():
                page.set_column(column, column, min(max(width + 2, 13), 60))


def _lines(sheet: Sheet) -> Iterator[tuple[str, Sequence[Cell]]]:
    """A sheet of one table starts with its header, so that other programs read it as it is."""
    for grid in sheet.grids:
        if len(sheet.grids) > 1:
            yield "title", [grid.title]
            if grid.note:
                yield "note", [grid.note]
        yield "header", grid.header
        yield from (("cells", row) for row in grid.rows)
        yield "cells", []


def _write(page: Any, row: int, column: int, cell: Cell, style: Any) -> None:
    if isinstance(cell, bool):
        page.write_boolean(row, column, cell, style)
    elif isinstance(cell, float) or (isinstance(cell, int) and abs(cell) < 10**15):
        page.write_number(row, column, _Exact(cell) if isinstance(cell, float) else cell, style)
    elif cell is not None:  # A longer whole number, such as a seed, would lose digits as a number.
        text = str(cell)[:_LONGEST_TEXT]
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own markup.
            page.write_rich_string(row, column, text[0], text[1], text[2:])
        else:
            page.write_string(row, column, text, style)


def _sheet_names(sheets: Sequence[Sheet]) -> Iterator[str]:
    """Excel wants short names that differ in more than case, and keeps one for itself."""
    taken = {"history"}
    for sheet in sheets:
        name = stem = _NOT_IN_A_NAME.sub("_", sheet.name)[:_LONGEST_NAME].strip("' ") or "Sheet"
        repeats = 1
        while name.lower() in taken:
            repeats += 1
            name = f"{stem[: _LONGEST_NAME - len(str(repeats)) - 1]} {repeats}"
        taken.add(name.lower())
        yield name
