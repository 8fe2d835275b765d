"""A result's tables and headline figures."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from cartera.core.calculation import AnyCalculation
from cartera.core.display import Headline, Shown, words
from cartera.core.schema import Result
from cartera.core.sheets import Cell, Grid, Measure
from cartera_service.app.layout.blocks import Block, Blocks
from cartera_service.app.layout.digits import cell_text, exact_text
from cartera_service.app.layout.fields import Described
from cartera_service.app.layout.inputs import leaves
from cartera_service.app.layout.places import Row, members_of

_FIGURES, _ERROR = "Figures", " std. error"
_MOST_ACROSS, _MOST_HEADLINES, _LONG = 120, 6, 150


def tables_of(result: Result) -> list[Grid]:
    """Every figure is in one of them. The main ones come first, and their titles differ."""
    blocks = _in_order(Blocks(result).all())
    owners = Counter(block.place.owner for block in blocks)
    grids = [grid for block in blocks for grid in _grids(block, is_alone=owners[block.place.owner] == 1)]
    grids = [replace(grid, note=_note(grid)) for grid in grids if _has_figures(grid)]
    grids += _internal_tables(result)
    return distinct(sorted(grids, key=lambda grid: [None, Shown.DETAIL, Shown.INTERNAL].index(grid.rank)))


def _internal_tables(result: Result) -> Iterable[Grid]:
    """One for each name of a field that is kept off the page, wherever in the result it stands."""
    rows: dict[tuple[str, str], list[tuple[str, Cell]]] = defaultdict(list)
    for path, described, held in _internal_fields(result, ""):
        rows[described.name, described.meaning] += leaves(held, path)
    return [
        Grid(words(name), ("Field", "Value"), cells, meaning, 1, rank=Shown.INTERNAL)
        for (name, meaning), cells in rows.items()
    ]


def _internal_fields(node: Any, path: str) -> Iterator[tuple[str, Described, Any]]:
    if isinstance(node, BaseModel):
        for described, value in members_of(node):
            if Shown.INTERNAL in described.marks:
                yield path, described, node.model_dump(mode="json", include={described.name})[described.name]
            elif not described.is_scalar:
                yield from _internal_fields(value, f"{path}.{described.name}".lstrip("."))
    elif isinstance(node, dict | list):
        for key, item in node.items() if isinstance(node, dict) else enumerate(node):
            if isinstance(item, BaseModel | dict | list):
                yield from _internal_fields(item, f"{path}[{key}]")


def headlines_of(calculation: AnyCalculation, result: Result, tables: Sequence[Grid]) -> list[Headline]:
    if calculation.headlines is not None:
        return [headline for headline in calculation.headlines(result) if headline.value is not None]
    found = [
        Headline(str(row[0]), row[1], "%" * (measure.unit is Shown.PERCENT), _error(row))
        for grid in tables
        if grid.listing and grid.title == _FIGURES
        for row, measure in zip(grid.rows, grid.measures, strict=True)
        if row[1] is not None and not isinstance(row[1], bool) and measure.unit is not Shown.PLAIN
    ]
    return found[:_MOST_HEADLINES]


def table_name(grid: Grid) -> str:
    """What `table=` calls it."""
    return re.sub(r"[^a-z0-9]+", "-", grid.title.lower()).strip("-")


def distinct(grids: Iterable[Grid]) -> list[Grid]:
    named: dict[str, Grid] = {}
    for grid in grids:
        renamed, repeats = grid, 1
        while table_name(renamed) in named:
            repeats += 1
            renamed = replace(grid, title=f"{grid.title} ({repeats})")
        named[table_name(renamed)] = renamed
    return list(named.values())


def _in_order(blocks: list[Block]) -> list[Block]:
    """As the fields are, but an object's own figures come before those of its parts."""
    tops = [block.place.owner[:1] or position for position, block in enumerate(blocks)]
    ranks = [
        (tops.index(top), len(block.place.owner), len(block.place.axes))
        for top, block in zip(tops, blocks, strict=True)
    ]
    return [blocks[position] for position in sorted(range(len(blocks)), key=ranks.__getitem__)]


def _error(row: Sequence[Cell]) -> float | None:
    return row[2] if len(row) > 2 and isinstance(row[2], float) else None


def _note(grid: Grid) -> str:
    """When the whole field would be null is no news beside its figures."""
    if not grid.listing and any(cell is None for row in grid.rows for cell in row):
        return grid.note
    return " ".join(each for each in re.split(r"(?<=\.) ", grid.note) if not each.startswith("Null "))


def _has_figures(grid: Grid) -> bool:
    return any(cell is not None for row in grid.rows for cell in row[grid.keys :])


def _grids(block: Block, *, is_alone: bool) -> Iterator[Grid]:
    place = block.place
    rank = Shown.DETAIL if place.detail or (place.depth and len(block.rows) > _LONG) else None
    if not place.axes:
        yield replace(_listing(block), rank=rank)
    elif parts := _separate_matrices(block):
        yield from (grid for part in parts for grid in _grids(part, is_alone=True))
    elif _goes_across(block):
        yield from (replace(_matrix(block, column), rank=rank) for column in block.columns)
    else:
        yield replace(_records(block, is_alone=is_alone), rank=rank)


def _separate_matrices(block: Block) -> list[Block]:
    """A stack of matrices whose columns differ, such as a model's interactions, makes a table of each."""
    place = block.place
    if len(place.axes) != 3 or place.depth != 3 or not place.axes[-1].across or len(block.columns) != 1:
        return []
    ((column, measure),) = block.columns.items()
    inner, parts = replace(place, axes=place.axes[1:], depth=2), dict[str, Block]()
    for ((_, label), *row), cells in block.rows.items():
        name = f"{column} · {exact_text(label)}"
        parts.setdefault(name, Block(inner, {name: measure})).rows[tuple(row)] = {name: cells[column]}
    headings = {tuple(dict.fromkeys(row[-1] for row in part.rows)) for part in parts.values()}
    return list(parts.values()) if len(headings) > 1 else []


def _listing(block: Block) -> Grid:
    figures = block.rows[()]
    labels = [label for label in figures if not (label.endswith(_ERROR) and label[: -len(_ERROR)] in figures)]
    header = ("Figure", "Value", "Std. error")[: 2 + (len(labels) < len(figures))]
    rows = [(label, figures[label], figures.get(label + _ERROR))[: len(header)] for label in labels]
    measures = [block.columns[label] for label in labels]
    return Grid(_title(block.place.owner), header, rows, block.place.note, 1, measures, listing=True)


def _records(block: Block, *, is_alone: bool) -> Grid:
    place, columns = block.place, list(block.columns)
    axes, title, note = place.axes, _title(place.owner), place.note
    if place.depth and len(columns) == 1:
        title, note = _title((*place.owner, columns[0])), place.described.meaning
    elif place.depth and axes[-1].heading:
        title += "" if is_alone and place.owner else f" by {_lower(axes[-1].heading)}"
    elif place.depth:  # Lists side by side: the first of them says more than a row's number would.
        title, axes = (
            _title(place.owner if is_alone and place.owner else (*place.owner, columns[0])),
            axes[:-1],
        )
    if title == _FIGURES and axes and axes[-1].heading.strip():
        title += f" by {_lower(axes[-1].heading)}"
    header = [axis.heading.strip() if axis.heading else "No." for axis in axes]
    keys = [Measure(axis.unit) for axis in axes]
    if sum(map(len, block.rows.values())) < len(block.rows) * len(columns) / 2 and axes == place.axes:
        # Objects of several kinds, such as laws of several families, would leave a table mostly empty.
        long = [[*_labels(row), *pair] for row, cells in block.rows.items() for pair in cells.items()]
        return Grid(title, [*header, "Figure", "Value"], long, note, len(axes) + 1)
    rows = [[*_labels(row)[: len(axes)], *map(cells.get, columns)] for row, cells in block.rows.items()]
    return Grid(title, [*header, *columns], rows, note, len(axes), [*keys, *block.columns.values()])


def _goes_across(block: Block) -> bool:
    axes = block.place.axes
    if len(axes) < 2 or not block.place.depth:
        return False
    down, across = {row[:-1] for row in block.rows}, {row[-1] for row in block.rows}
    if axes[-1].across:
        return len(across) <= _MOST_ACROSS
    return len(block.columns) == 1 and len(across) <= 12 and len(block.rows) > 0.7 * len(down) * len(across)


def _matrix(block: Block, column: str) -> Grid:
    *down, axis = block.place.axes
    across = list(dict.fromkeys(row[-1] for row in block.rows))
    lines: dict[Row, dict[object, Cell]] = {}
    for row, cells in block.rows.items():
        if column in cells:
            lines.setdefault(row[:-1], {})[row[-1]] = cells[column]
    labels = [cell_text(label, axis.unit) if axis.unit else exact_text(label) for _, label in across]
    if not any(isinstance(label, str) for _, label in across):
        labels = [f"{axis.heading} {label}".strip() for label in labels]
    measure = block.columns[column]
    return Grid(
        _title((*block.place.owner, column)),
        [*(each.heading.strip() if each.heading else "No." for each in down), *labels],
        [[*_labels(row), *map(cells.get, across)] for row, cells in lines.items()],
        measure.meaning,
        len(down),
        [*(Measure(each.unit) for each in down), *[Measure(measure.unit)] * len(across)],
        matrix=True,
    )


def _labels(row: Row) -> list[Cell]:
    return [label for _, label in row]


def _title(parts: Sequence[str]) -> str:
    return " · ".join(part for part in parts if part != "Table") or _FIGURES


def _lower(label: str) -> str:
    return label if label[1:] != label[1:].lower() else label.lower()
