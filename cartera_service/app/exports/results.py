"""A job's result as sheets and as CSV."""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO

import polars as pl

from cartera.core.errors import InputError, quote, suggest
from cartera.core.sheets import Cell, Grid, Sheet
from cartera_service.app.api.downloads import as_text, as_text_column, csv_rows
from cartera_service.app.exports.all_rows import LongGrid, long_grids
from cartera_service.app.exports.batches import local_copy
from cartera_service.app.exports.workbook import MAX_ROWS_UNDER_HEADER, write_workbook
from cartera_service.app.layout.digits import exact_text
from cartera_service.app.layout.tables import distinct, table_name
from cartera_service.app.layout.view import JobView
from cartera_service.problems import ConflictError, NotFoundError
from cartera_service.store.database import Database

MAX_WORKBOOK_CELLS = 30_000_000
"""Of the rows of an output dataset. A larger workbook would hardly open."""
_LONGEST_SHEET_NAME = 31
_LINES_IN_A_PIECE = 2000
_LINE_END = "\r\n"


@dataclass(frozen=True)
class Export:
    view: JobView
    long: Sequence[LongGrid] = ()
    """The whole of the tables that the result only previews."""
    shortfall: str = ""
    """Why `long` is empty although the job stored all rows."""

    def write_workbook(self, target: IO[bytes]) -> None:
        """A sheet of one table holds nothing else, so its full title and its meaning are in the summary."""
        if sum(len(table.rows) * len(table.columns) for table in self.long) > MAX_WORKBOOK_CELLS:
            reason = f"A workbook takes {MAX_WORKBOOK_CELLS:,} cells at most. The CSV download has all rows."
            return Export(self.view, shortfall=reason).write_workbook(target)
        view, tables = self.view, self._tables()
        listed = [*map(_grid, tables), *view.input_tables]
        contents = Grid("Tables", ("Table", "Meaning"), [(grid.title, grid.note or None) for grid in listed])
        sheets, long = [Sheet("Summary", [*self._summary(), contents])], {}
        for table in tables:
            for part in table.split(MAX_ROWS_UNDER_HEADER) if isinstance(table, LongGrid) else [table]:
                if isinstance(part, LongGrid):
                    long[len(sheets)] = part
                sheets.append(Sheet(_short(_grid(part).title), [_grid(part)]))
        sheets.append(Sheet("Inputs", [_inputs(view)]))
        sheets += [Sheet(_short(grid.title), [grid]) for grid in view.input_tables]
        return write_workbook(sheets, target, long)

    def csv(self, name: str | None) -> Iterable[bytes]:
        """All tables with a line for each cell, or the named one as a rectangle."""
        tables = [*self._tables(), *self._summary(), _inputs(self.view), *self.view.input_tables]
        named = dict(zip(map(table_name, distinct(map(_grid, tables))), tables, strict=True))
        if name is None:
            header = _csv([("table", "row", "label", "column", "value")])
            return itertools.chain([header], *itertools.starmap(_cells, named.items()))
        if self.long:  # A page may split the first rows into other tables than the whole is split into.
            named = {table_name(grid): self.long[0] for grid in self.view.tables if grid.cut} | named
        if name not in named:
            raise InputError(f"This result has no table {quote(name)}. {suggest(name, named)}", field="table")
        if isinstance(table := named[name], LongGrid):
            rows = (csv_rows(batch, _LINE_END) for batch in table.batches())
            return itertools.chain([_csv([table.grid.header])], rows)
        if table.cut and self.shortfall:  # A bare rectangle has no place to say that it is cut.
            raise ConflictError(self.shortfall)
        return _csv_pieces(itertools.chain([table.header], table.rows))

    def _tables(self) -> list[Grid | LongGrid]:
        tables: list[Grid | LongGrid] = [grid for grid in self.view.tables if not (self.long and grid.cut)]
        first = next((place for place, grid in enumerate(self.view.tables) if grid.cut), len(tables))
        tables[first:first] = self.long
        return tables

    def _summary(self) -> list[Grid]:
        view, preview = self.view, self.view.preview
        figures = [
            (each.label, each.value, each.std_error, "share" if each.unit == "%" else each.unit or None)
            for each in view.headlines
        ]
        warnings = [(each["code"], each["message"]) for each in view.job["warnings"]]
        if preview and not self.long:
            cut = f"{preview.title} has only the first {preview.listed:,} of {preview.total:,} rows."
            warnings.append(("rows_cut", f"{cut} {self.shortfall}".strip()))
        return [
            Grid(
                "Headlines", ("Figure", "Value", "Std. error", "Unit"), figures, view.calculation.summary, 1
            ),
            Grid("Warnings", ("Code", "Message"), warnings, "" if warnings else "There are none.", 1),
        ]


def export_of(database: Database, view: JobView, files: ExitStack) -> Export:
    if view.preview is None or view.preview.output is None:
        return Export(view)
    try:
        parquet = files.enter_context(local_copy(database, view.preview.output))
    except NotFoundError:
        return Export(
            view, shortfall="The dataset of all rows has been deleted. Run the job again to get them."
        )
    return Export(view, long_grids(view.preview, parquet))


def _grid(table: Grid | LongGrid) -> Grid:
    return table.grid if isinstance(table, LongGrid) else table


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


def _cells(name: str, table: Grid | LongGrid) -> Iterator[bytes]:
    if isinstance(table, LongGrid):
        yield from (_batch_cells(name, table.grid.header, batch) for batch in table.batches())
        return
    labels = (" / ".join(map(exact_text, row[: table.keys])) for row in table.rows)
    yield from _csv_pieces(
        (name, number, label, column, cell)
        for number, (label, row) in enumerate(zip(labels, table.rows, strict=True), start=1)
        for column, cell in zip(table.header, row, strict=True)
        if cell is not None
    )


def _batch_cells(name: str, header: Sequence[str], batch: pl.DataFrame) -> bytes:
    # Guarded before the numbers become text, as a negative one starts like a formula.
    texts = batch.with_columns(as_text_column(pl.col(pl.String))).cast(pl.String)
    lines = pl.concat(
        texts.select(row=batch["0"], label=batch["0"], column=pl.lit(as_text(heading)), value=pl.col(own))
        for heading, own in zip(header, batch.columns, strict=True)
    )
    lines = lines.drop_nulls().sort("row", maintain_order=True).select(pl.lit(name), pl.all())
    return lines.write_csv(include_header=False, line_terminator=_LINE_END).encode()


def _csv_pieces(rows: Iterable[Sequence[Cell]]) -> Iterator[bytes]:
    rest = iter(rows)
    return iter(lambda: _csv(itertools.islice(rest, _LINES_IN_A_PIECE)), b"")


def _csv(rows: Iterable[Sequence[Cell]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator=_LINE_END).writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue().encode()


def _csv_cell(cell: Cell) -> Cell:
    if isinstance(cell, bool):
        return str(cell).lower()
    return as_text(cell) if isinstance(cell, str) else cell
