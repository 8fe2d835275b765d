"""A grid as a reader sees it: in text, without empty columns, cut if long, and turned if wide."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cartera.core.display import Shown
from cartera.core.sheets import Cell, Grid, Measure
from cartera_service.app.layout.digits import cell_text, column_text, is_number

MOST_ROWS = 100
_LONG_TEXT = 28


@dataclass(frozen=True)
class Printed:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    styles: Sequence[str]
    """Of each column: `number`, `text`, or `prose` for text that may wrap."""
    keys: int
    meanings: dict[str, str]
    """By the label of a column or row."""
    all_rows: int | None
    """How many rows there are, if some are left out."""

    @property
    def is_wide(self) -> bool:
        """Whether it needs more than half of a page."""
        columns = zip(self.header, *self.rows, strict=True)
        widths = [
            max(min(max(map(len, cells), default=0), _LONG_TEXT), min(len(label), 10))
            for label, *cells in columns
        ]
        return sum(widths) + 3 * len(widths) > 72


def printed(grid: Grid, most_rows: int | None = MOST_ROWS) -> Printed:
    width = len(grid.header)
    measures = grid.measures or [Measure()] * (len(grid.rows) if grid.listing else width)
    rows = [[*row, *[None] * (width - len(row))] for row in grid.rows]
    if grid.listing:
        filled = [any(cell is not None for cell in row[1:]) for row in rows]
        rows = [row for row, keep in zip(rows, filled, strict=True) if keep]
        measures = [measure for measure, keep in zip(measures, filled, strict=True) if keep]
    kept = [place for place in range(width) if not rows or any(row[place] is not None for row in rows)]
    all_rows = len(rows) if most_rows is not None and len(rows) > most_rows else None
    rows = rows[:most_rows]
    cells = {place: [row[place] for row in rows] for place in kept}
    if grid.listing:
        texts = {place: _listed(column, measures, blank=place > 1) for place, column in cells.items()}
        meanings = {str(row[0]): measure.meaning for row, measure in zip(rows, measures, strict=False)}
    else:
        texts = {place: column_text(column, measures[place].unit) for place, column in cells.items()}
        meanings = {grid.header[place]: measures[place].meaning for place in kept}
    if grid.matrix:
        texts |= _alike({place: cells[place] for place in kept if place >= grid.keys}, measures[-1].unit)
    table = Printed(
        header=[grid.header[place] for place in kept],
        rows=list(zip(*texts.values(), strict=True)),
        styles=[_style(cells[place]) for place in kept],
        keys=sum(place < grid.keys for place in kept),
        meanings={label: meaning.replace("`", "") for label, meaning in meanings.items() if meaning},
        all_rows=all_rows,
    )
    is_flat = len(rows) <= 4 and len(kept) >= 10
    return _turned(table) if table.keys == 1 and is_flat and not grid.matrix else table


def _listed(column: list[Cell], measures: Sequence[Measure], *, blank: bool) -> list[str]:
    pairs = zip(column, measures, strict=False)
    return ["" if blank and cell is None else cell_text(cell, measure.unit) for cell, measure in pairs]


def _alike(columns: dict[int, list[Cell]], unit: Shown | None) -> dict[int, list[str]]:
    texts = iter(column_text([cell for column in columns.values() for cell in column], unit))
    return {place: [next(texts) for _ in column] for place, column in columns.items()}


def _style(column: list[Cell]) -> str:
    is_long = any(isinstance(cell, str) and len(cell) > _LONG_TEXT for cell in column)
    if any(map(is_number, column)):
        return "number prose" if is_long else "number"
    return "prose" if is_long else "text"


def _turned(table: Printed) -> Printed:
    header, *rows = zip(table.header, *table.rows, strict=True)
    if table.styles[0] == "number":
        header = ("", *(f"{header[0]} {label}" for label in header[1:]))
    return replace(table, header=header, rows=rows, styles=["prose", *["number"] * len(table.rows)])
