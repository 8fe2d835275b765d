"""The reader of many risks: runs of a table's rows, whose columns are decoded once for every tariff."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from cartera.core.arrays import Floats, Integers
from cartera.core.formula.near_levels import NearLevels
from cartera.core.formula.ranges import FittedRange
from cartera.core.tables import Table
from cartera.pricing.tariff.cells import level_of, number_of
from cartera.pricing.tariff.risks import EMPTY, Risks, Values, place_of

_NARROW_RANGE = 4096
"""Whole numbers from 0 to this are their own codes, which spares hashing them."""
_FEW_EDGES = 40
"""Up to here, comparing with every edge is quicker than a binary search."""
_NO_LEVELS: dict[str, int] = {}


class Coded(NamedTuple):
    levels: list[str]
    """An empty cell is "". A level may be listed twice, or occur in no row."""
    codes: Integers


class Columns:
    """A column that the table lacks reads as empty, since it may be that no price needs it."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._cells: dict[str, pl.Series] = {}
        self._numbers: dict[str, Floats] = {}
        self._coded: dict[str, Coded] = {}
        self._places: dict[tuple[str, int], tuple[object, Integers]] = {}

    def cells(self, name: str) -> pl.Series:
        if name not in self._cells:
            self._cells[name] = self._read(name)
        return self._cells[name]

    def _read(self, name: str) -> pl.Series:
        if self.table.find(name) is None:
            return pl.repeat(None, self.table.height, dtype=pl.Int8, eager=True)
        cells = self.table.column(name, field=()).cells
        # By way of their text: a single-precision 0.1 is to mean 0.1.
        if cells.dtype == pl.Float32 or cells.dtype.is_decimal():
            return cells.cast(pl.String).cast(pl.Float64)
        return cells

    def numbers(self, name: str) -> Floats:
        if name not in self._numbers:
            if (cells := self.cells(name)).dtype.is_numeric():
                values = cells.cast(pl.Float64).to_numpy()
                if cells.dtype.is_float() and (infinite := np.isinf(values)).any():
                    values = np.where(infinite, np.nan, values)
            else:
                levels, codes = self.coded(name)
                values = np.array([number_of(level) for level in levels])[codes]
            self._numbers[name] = values
        return self._numbers[name]

    def coded(self, name: str) -> Coded:
        if name not in self._coded:
            distinct, codes = _distinct(self.cells(name))
            self._coded[name] = Coded([level_of(cell) for cell in distinct], codes)
        return self._coded[name]

    def places(self, name: str, known: Mapping[str, int]) -> Integers:
        """For each of the column's codes."""
        if (key := (name, id(known))) not in self._places:
            places = [place_of(level, known) for level in self.coded(name).levels]
            self._places[key] = known, np.array(places)  # Holding the mapping keeps its id from reuse.
        return self._places[key][1]


def _distinct(cells: pl.Series) -> tuple[list[Any], Integers]:
    if cells.dtype.is_nested() or cells.dtype == pl.Object or cells.null_count() == len(cells):
        return [None], np.zeros(len(cells), dtype=np.int8)
    if cells.dtype.is_integer() and not cells.has_nulls():
        values = cells.to_numpy()
        low, high = int(values.min()), int(values.max())
        if low >= 0 and high <= _NARROW_RANGE:
            return list(range(high + 1)), values
    if cells.dtype == pl.Boolean:
        return [False, True, None], cells.cast(pl.UInt8).fill_null(2).to_numpy()
    if cells.dtype.is_numeric():
        distinct = cells.drop_nulls().unique().sort()
        codes = distinct.search_sorted(cells).scatter(cells.is_null().arg_true(), len(distinct))
        return [*distinct.to_list(), None], codes.to_numpy()
    if not isinstance(cells.dtype, pl.Enum):
        cells = cells.cast(pl.String)
        cells = cells.cast(pl.Enum(cells.drop_nulls().unique()))
    assert isinstance(cells.dtype, pl.Enum)
    levels = cells.dtype.categories.to_list()
    return [*levels, None], cells.to_physical().cast(pl.UInt32).fill_null(len(levels)).to_numpy()


class Refusal(NamedTuple):
    """Rows of the table whose first fault is the same."""

    rows: Integers
    columns: Sequence[str]
    asker: str
    wanted: str
    near: NearLevels | None


class Outside(NamedTuple):
    """Rows of the table that lie outside the range that a model was fitted on."""

    rows: Integers
    values: Floats
    fitted: FittedRange
    asker: str


class ManyRisks(Risks):
    def __init__(self, columns: Columns, rows: slice) -> None:
        self._columns, self._rows, self._height = columns, rows, rows.stop - rows.start
        self.refusals: list[Refusal] = []
        self.outside: list[Outside] = []

    def numbers(self, column: str) -> Floats:
        return self._columns.numbers(column)[self._rows]

    def places(self, column: str, levels: Mapping[str, int]) -> Integers:
        return self._columns.places(column, levels).take(self._columns.coded(column).codes[self._rows])

    def empty(self, column: str) -> Values:
        cells = self._columns.cells(column)
        if cells.dtype.is_numeric():
            return np.isnan(cells[self._rows].cast(pl.Float64).to_numpy())
        return self.places(column, _NO_LEVELS) == EMPTY

    def note_outside(self, outside: Values, values: Values, fitted: FittedRange) -> None:
        if outside.any() and len(rows := np.flatnonzero(outside & self.needed)):
            self.outside.append(Outside(rows + self._rows.start, values[rows], fitted, self.asker))

    def require(
        self, held: Values, columns: Sequence[str], wanted: str, near: NearLevels | None = None
    ) -> None:
        if np.all(held):
            return
        bad = np.broadcast_to((held ^ True) & self.needed & self.sound, self._height)
        if bad.any():
            self.sound = self.sound & ~bad
            rows = np.flatnonzero(bad) + self._rows.start
            self.refusals.append(Refusal(rows, columns, self.asker, wanted, near))

    def any(self, truths: Values) -> bool:
        return bool(np.any(truths))

    def where(self, truths: Values, then: Values, otherwise: Values) -> Values:
        return np.where(truths, then, otherwise) if np.ndim(truths) else then if truths else otherwise

    def rank(self, values: Values, edges: Sequence[float], *, strictly: bool = False) -> Integers:
        if len(edges) > _FEW_EDGES:
            return np.searchsorted(edges, np.asarray(values), side="left" if strictly else "right")
        count = np.zeros(self._height, dtype=np.uint8)
        for edge in edges:
            count += (values > edge if strictly else values >= edge).view(np.uint8)
        return count.astype(np.int64)

    def spelt(self, column: str) -> Values:
        levels, codes = self._columns.coded(column)
        return np.array(levels, dtype=object)[codes[self._rows]]

    def apply(self, model: Callable[[dict[str, Any]], Floats], columns: Mapping[str, Values]) -> Floats:
        values, rows = np.full(self._height, np.nan), np.broadcast_to(self.needed & self.sound, self._height)
        if rows.any():
            chosen = {name: cells[rows] for name, cells in columns.items()}
            values[rows] = model({k: v.tolist() if v.dtype == object else v for k, v in chosen.items()})
        return values
