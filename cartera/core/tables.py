"""The table that a request carries, from any of its sources."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Annotated, Any

import numpy as np
import polars as pl
from pydantic import (
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)

from cartera.core.arrays import Booleans, Integers
from cartera.core.column import Column, Origin
from cartera.core.context import check_at_end, warn
from cartera.core.errors import InputError, Path, blame, listed, quote, suggest
from cartera.core.limits import check_columns, check_rows
from cartera.core.references import Hint, TableSource, library_of
from cartera.core.schema import CellText, Input, Name
from cartera.core.spelling import find_name

ColumnName = Annotated[Name, Hint("x-column")]
"""A field that names a column of the request's first table. A form lists the columns for it."""

TypedRow = Annotated[dict[Name, bool | int | float | CellText | None], Field(max_length=16_384)]
"""One row that is typed into a request, as wide as a spreadsheet at most."""


class Table(Input):
    """A table, given in one of three ways. Messages count its rows from 1, without the header."""

    model_config = ConfigDict(json_schema_extra={"x-table": True})

    columns: dict[Name, list[Any]] | None = None
    """Equally long lists of cells, by column name. A cell is a number, text, true, false or null."""
    rows: Annotated[list[dict[Name, Any]], Field(fail_fast=True)] | None = None
    """One object a row, from column name to cell. A name left out is a missing value."""
    dataset: Name | None = None
    """The id of an uploaded dataset."""
    column_names: Annotated[dict[Name, Name], Field(max_length=16_384)] | None = None
    """Where your columns have other names: from the name that is expected to yours, as in `{"q": "Men"}`."""

    _source: TableSource = PrivateAttr()
    _origin: Origin | None = PrivateAttr(default=None)
    _aliases: Mapping[str, str] = PrivateAttr(default={})
    _asked: set[str] = PrivateAttr(default_factory=set)
    """The aliases that were looked up, shared with every table that is made from this one."""

    @model_validator(mode="wrap")
    @classmethod
    def _open(cls, given: Any, validate: ModelWrapValidatorHandler[Any], info: ValidationInfo) -> Any:
        if isinstance(given, Table):
            return validate(given)
        if isinstance(given, pl.DataFrame):
            table = cls.model_construct()
            table._source = TableSource(given.columns, given.height, given.get_column)
        elif hasattr(given, "iloc") and hasattr(given, "columns"):
            table = cls.model_construct()
            table._source = _pandas_source(given)
        else:
            _check_size(given)
            table = validate(given)
            table.exactly_one("columns", "rows", "dataset")
            table._source = table._given_source(info)
            table._aliases = {
                expected: table._own_name(own, ("column_names", expected))
                for expected, own in (table.column_names or {}).items()
            }
            if table._aliases:
                check_at_end(table._warn_of_unused_names)
        if table.height == 0:
            raise InputError("The table has no rows. Give at least one.")
        return table

    def _given_source(self, info: ValidationInfo) -> TableSource:
        if self.dataset is not None:
            with blame("dataset"):
                return library_of(info).table(self.dataset)
        if self.columns is not None:
            return _columns_source(self.columns)
        return _rows_source(self.rows or [])

    @property
    def names(self) -> Sequence[str]:
        return self._source.names

    @property
    def height(self) -> int:
        return self._source.height

    def find(self, name: str) -> str | None:
        """The column named for it, or of that name, or the only one that differs in case or padding."""
        if self._aliases and (expected := find_name(name, self._aliases)):
            self._asked.add(expected)
            return self._aliases[expected]
        return find_name(name, self.names)

    def _warn_of_unused_names(self) -> None:
        if unused := [quote(name) for name in self._aliases if name not in self._asked]:
            warn(
                "unused_column",
                f"Nothing here reads a column {listed(unused)}, so that entry of `column_names` did nothing. "
                "Check its spelling: each entry goes from the name that is expected to yours.",
            )

    def _own_name(self, name: str, field: str | Path) -> str:
        if (found := self.find(name)) is None:
            raise InputError(
                f"The table has no column {quote(name)}. {suggest(name, self.names)}", field=field
            )
        return found

    def column(self, name: str, *, field: str | Path) -> "Column":
        """`field` is the part of the request that errors about this column point at."""
        found = self._own_name(name, field)
        return Column(found, self._source.read(found), field, self._origin)

    def omitted(self, name: str) -> Booleans:
        """Which rows do not have that column at all. A cell that is null or empty is not omitted."""
        found, omitted = self.find(name), self._source.omitted
        return np.full(self.height, found is None) if found is None or omitted is None else omitted(found)

    def with_names(self, aliases: Mapping[str, str]) -> "Table":
        """The same table, with these of its columns also found under the expected names."""
        table = self.model_copy()
        table._aliases, table._asked = {**self._aliases, **aliases}, self._asked
        return table

    def as_written(self, name: str, levels: Sequence[str]) -> list[str]:
        """A column's levels, with `false` and `true` in the words of the file that it was read from."""
        words = (self._source.truth_words or {}).get(self.find(name) or name, {})
        return [words.get(level, level) for level in levels]

    def take(self, rows: Integers, repeats: Integers | None = None) -> "Table":
        """These rows, under their own numbers. `repeats`: how many of the user's rows each stands for."""
        origin, source, table = self._origin, self._source, Table.model_construct()
        if repeats is None:
            repeats = np.ones_like(rows) if origin is None else origin.repeats[rows]
        read = cache(lambda name: source.read(name).gather(rows))
        omitted = source.omitted
        table._source = replace(
            source, height=len(rows), read=read, omitted=omitted and (lambda name: omitted(name)[rows])
        )
        table._aliases, table._asked = self._aliases, self._asked
        table._origin = Origin(rows if origin is None else origin.places[rows], repeats)
        return table

    def remembering(self) -> "Table":
        """The same table, but each column is read from its source only once."""
        table = Table.model_construct()
        table._source = replace(self._source, read=cache(self._source.read))
        table._origin, table._aliases, table._asked = self._origin, self._aliases, self._asked
        return table

    def row_number(self, row: int) -> int:
        """As the user counts: from 1, in the table that was given."""
        return (row if self._origin is None else int(self._origin.places[row])) + 1


def _check_size(given: Any) -> None:
    """Of a table that is typed into the request, before any of it is copied."""
    columns, rows = (given.get("columns"), given.get("rows")) if isinstance(given, Mapping) else (None, None)
    if isinstance(columns, Mapping):
        with blame("columns"):
            check_columns(len(columns))
            check_rows(max((len(cells) for cells in columns.values() if isinstance(cells, list)), default=0))
    if isinstance(rows, list):
        with blame("rows"):
            check_rows(len(rows))


def _columns_source(columns: Mapping[str, list[Any]]) -> TableSource:
    first = next(iter(columns), None)
    height = 0 if first is None else len(columns[first])
    for name, cells in columns.items():
        if len(cells) != height:
            raise InputError(
                f"It has {len(cells):,} cells, but {quote(first)} has {height:,}. Make them equally long.",
                field=("columns", name),
            )
        if (row := _first_nested(cells)) is not None:
            raise InputError(_NOT_A_CELL, field=("columns", name, row))
    return TableSource(list(columns), height, lambda name: _series(columns[name]))


def _rows_source(rows: list[dict[str, Any]]) -> TableSource:
    names = list(dict.fromkeys(name for row in rows for name in row))
    with blame("rows"):
        check_columns(len(names))
    for index, row in enumerate(rows):
        if (position := _first_nested(list(row.values()))) is not None:
            raise InputError(_NOT_A_CELL, field=("rows", index, list(row)[position]))
    return TableSource(
        names,
        len(rows),
        lambda name: _series([row.get(name) for row in rows]),
        omitted=lambda name: np.array([name not in row for row in rows], dtype=bool),
    )


def _pandas_source(frame: Any) -> TableSource:
    names = [str(name) for name in frame.columns]
    if len(set(names)) < len(names):
        raise InputError("The frame has two columns of one name. Rename one of them.")

    def read(name: str) -> pl.Series:
        # By way of NumPy, because Polars' own converter needs pyarrow for text.
        cells = frame.iloc[:, names.index(name)]
        if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "biuf":
            return pl.Series(cells.to_numpy())
        return _series(cells.astype(object).where(cells.notna(), None).tolist())

    return TableSource(names, len(frame), read)


_NOT_A_CELL = "A cell holds one value. Give a number, text, true, false or null."


def _first_nested(cells: list[Any]) -> int | None:
    if {list, dict}.isdisjoint(map(type, cells)):
        return None
    return next(index for index, cell in enumerate(cells) if isinstance(cell, list | dict))


def _series(cells: list[Any]) -> pl.Series:
    """Cells of mixed kinds become text, so that a stray word is reported with its row and never lost."""
    kinds = set(map(type, cells)) - {type(None)}
    try:
        if kinds == {bool}:
            return pl.Series(cells, dtype=pl.Boolean)
        if kinds <= {int, float}:
            return pl.Series(cells, dtype=pl.Int64 if kinds == {int} else pl.Float64)
    except (OverflowError, TypeError):
        pass  # An integer beyond 64 bits keeps its digits as text.
    return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)
