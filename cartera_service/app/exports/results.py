"""A job's result as sheets and as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from cartera.core.errors import InputError, quote, suggest
from cartera.core.sheets import Cell, Grid, Sheet
from cartera_service.app.api.downloads import as_text
from cartera_service.app.layout.digits import exact_text
from cartera_service.app.layout.tables import distinct, table_name
from cartera_service.app.layout.view import JobView

_LONGEST_SHEET_NAME = 31


def sheets(view: JobView) -> list[Sheet]:
    """A sheet of one table holds nothing else, so its full title and its meaning are in the summary."""
    tables = [*view.tables, *view.input_tables]
    contents = Grid("Tables", ("Table", "Meaning"), [(grid.title, grid.note or None) for grid in tables])
    return [
        Sheet("Summary", [*_summary(view), contents]),
        *(Sheet(_short(grid.title), [grid]) for grid in view.tables),
        Sheet("Inputs", [_inputs(view)]),
        *(Sheet(_short(grid.title), [grid]) for grid in view.input_tables),
    ]


def csv_text(view: JobView, table: str | None) -> str:
    grids = distinct([*view.tables, *_summary(view), _inputs(view), *view.input_tables])
    if table is None:
        return _csv([("table", "row", "label", "column", "value"), *_cells(grids)])
    named = {table_name(grid): grid for grid in grids}
    if table not in named:
        raise InputError(f"This result has no table {quote(table)}. {suggest(table, named)}", field="table")
    return _csv([named[table].header, *named[table].rows])


def _summary(view: JobView) -> list[Grid]:
    figures = [
        (each.label, each.value, each.std_error, "share" if each.unit == "%" else each.unit or None)
        for each in view.headlines
    ]
    warnings = [(each["code"], each["message"]) for each in view.job["warnings"]]
    return [
        Grid("Headlines", ("Figure", "Value", "Std. error", "Unit"), figures, view.calculation.summary, 1),
        Grid("Warnings", ("Code", "Message"), warnings, "" if warnings else "There are none.", 1),
    ]


def _inputs(view: JobView) -> Grid:
    job = view.job
    rows: list[list[Cell]] = [
        ["Calculation", job["calculation"]],
        ["Job", job["id"]],
        ["Cartera version", job["version"]],
        ["Finished", job["finished_at"].isoformat(timespec="seconds")],
        ["Seed", view.seed],
        *([f"Rests on {each['type']}", each["id"]] for each in view.references),
        *([path, *values] for path, values in view.inputs),
    ]
    width = max(map(len, rows))
    header = ["Field", "Value", *(f"Value {place}" for place in range(2, width))]
    return Grid("Inputs", header, [[*row, *[None] * (width - len(row))] for row in rows], keys=1)


def _short(title: str) -> str:
    """The end of a long title is what tells it from its neighbours."""
    parts = title.split(" · ")
    while len(parts) > 1 and len(" · ".join(parts)) > _LONGEST_SHEET_NAME:
        del parts[0]
    return " · ".join(parts)


def _cells(grids: Sequence[Grid]) -> Iterator[Sequence[Cell]]:
    for grid in grids:
        name = table_name(grid)
        for number, row in enumerate(grid.rows, start=1):
            label = " / ".join(map(exact_text, row[: grid.keys]))
            for column, cell in zip(grid.header, row, strict=True):
                if cell is not None:
                    yield name, number, label, column, cell


def _csv(rows: Iterable[Sequence[Cell]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue()


def _csv_cell(cell: Cell) -> Cell:
    if isinstance(cell, bool):
        return str(cell).lower()
    return as_text(cell) if isinstance(cell, str) else cell
