"""The table that a request carries, and the one way to take checked columns out of it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Annotated, Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import (
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.errors import InputError, Path, blame, quote, suggest
from cartera.core.files.dates import A_DATE, dates_of_numbers, read_dates
from cartera.core.limits import Limits, check_columns, check_rows
from cartera.core.references import Hint, TableSource, library_of
from cartera.core.schema import CellText, Input, Name
from cartera.core.spelling import find_name

MAX_COLUMNS = Limits.max_columns
"""The default of the setting."""

ColumnName = Annotated[Name, Hint("x-column")]
"""A field that names a column of the request's first table. A form lists the columns for it."""

TypedRow = Annotated[dict[Name, bool | int | float | CellText | None], Field(max_length=16_384)]
"""One row that is typed into a request, as wide as a spreadsheet at most."""


class Origin(NamedTuple):
    """Where the rows of a part of a table stand in the whole, so that messages count as the user does."""

    places: Integers
    repeats: Integers
    """How many of the user's rows each row stands for."""


class Table(Input):
    """A table, given in one of three ways. Messages count its rows from 1, without the header."""

    model_config = ConfigDict(json_schema_extra={"x-table": True})

    columns: dict[Name, list[Any]] | None = None
    """Equally long lists of cells, by column name. A cell is a number, text, true, false or null."""
    rows: Annotated[list[dict[Name, Any]], Field(fail_fast=True)] | None = None
    """One object a row, from column name to cell. A name left out is a missing value."""
    dataset: Name | None = None
    """The id of an uploaded dataset."""

    _source: TableSource = PrivateAttr()
    _origin: Origin | None = PrivateAttr(default=None)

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
        """The column of that name or, failing that, the only one that differs from it in case or padding."""
        return find_name(name, self.names)

    def column(self, name: str, *, field: str | Path) -> "Column":
        """`field` is the part of the request that errors about this column point at."""
        found = self.find(name)
        if found is None:
            raise InputError(
                f"The table has no column {quote(name)}. {suggest(name, self.names)}", field=field
            )
        return Column(found, self._source.read(found), field, self._origin)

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
        table._source = replace(source, height=len(rows), read=read)
        table._origin = Origin(rows if origin is None else origin.places[rows], repeats)
        return table

    def remembering(self) -> "Table":
        """The same table, but each column is read from its source only once."""
        table = Table.model_construct()
        table._source = replace(self._source, read=cache(self._source.read))
        table._origin = self._origin
        return table

    def row_number(self, row: int) -> int:
        """As the user counts: from 1, in the table that was given."""
        return (row if self._origin is None else int(self._origin.places[row])) + 1


class Column:
    """One column. Every refusal names the column, the first bad row and its value."""

    def __init__(self, name: str, cells: pl.Series, field: str | Path, origin: Origin | None = None) -> None:
        self.name = name
        self._cells = cells
        self._field = field
        self._origin = origin

    @property
    def cells(self) -> pl.Series:
        """As they are, unchecked: only for telling equal cells from unequal ones."""
        return self._cells

    def missing(self) -> Booleans:
        """Which cells are null, NaN or blank."""
        cells = self._cells
        if cells.dtype.is_float():
            return np.isnan(cells.to_numpy())
        # Blank text sorts before "!", and the least of a column is far quicker to find than to strip it.
        if cells.dtype in (pl.String, pl.Categorical, pl.Enum) and str(cells.cast(pl.String).min()) < "!":
            return (cells.cast(pl.String).str.strip_chars_start() == "").fill_null(True).to_numpy()
        return cells.is_null().to_numpy() if cells.has_nulls() else np.zeros(len(cells), dtype=bool)

    def numbers(
        self,
        *,
        above: float | None = None,
        at_least: float | None = None,
        at_most: float | None = None,
        whole: bool = False,
        allow_missing: bool = False,
    ) -> Floats:
        """Finite numbers within the given bounds, read-only. Missing cells, where allowed, are NaN."""
        values = self._as_floats()
        missing = np.isnan(values)
        if not allow_missing:
            self.refuse_where(missing, "a number")
        self.refuse_where(np.isinf(values), "a finite number")
        if above is not None:
            self.refuse_where(values <= above, f"a number above {above:g}")
        if at_least is not None:
            self.refuse_where(values < at_least, f"a number of at least {at_least:g}")
        if at_most is not None:
            self.refuse_where(values > at_most, f"a number of at most {at_most:g}")
        if whole and not self._cells.dtype.is_integer():
            self.refuse_where((values != np.floor(values)) & ~missing, "a whole number")
        return values

    def labels(self) -> list[str]:
        """Every cell as text, none of them missing."""
        cells = self._cells.fill_nan(None) if self._cells.dtype.is_float() else self._cells
        self.refuse_where(cells.is_null().to_numpy(), "a value")
        if cells.dtype.is_float() and ((cells == cells.floor()) & (cells.abs() < 2**53)).all():
            cells = cells.cast(pl.Int64)  # Spreadsheets hold the code 7 as 7.0.
        return cells.cast(pl.String).to_list()

    def dates(self, *, allow_missing: bool = False) -> NDArray[np.datetime64]:
        """Days, without any time of day. Numbers are Excel's serials or 20200314. Missing cells are NaT."""
        cells, missing = self._cells, self.missing()
        if not allow_missing:
            self.refuse_where(missing, A_DATE)
        if not cells.dtype.is_temporal():
            cells = self._read_dates()
        days = cells.cast(pl.Date, strict=False).to_numpy()
        self.refuse_where(np.isnat(days) & ~missing, A_DATE)
        return days

    def _read_dates(self) -> pl.Series:
        text = self._cells.cast(pl.String).str.strip_chars().replace("", None)
        readings = [*read_dates(text).values(), dates_of_numbers(text.cast(pl.Float64, strict=False))]
        best = max(readings, key=pl.Series.count)
        for other in readings:
            if other is not best and other.count() == best.count():
                differs = (other.cast(pl.Date) != best.cast(pl.Date)).fill_null(False).to_numpy()
                self.refuse_where(differs, "a date that shows which is the month, as in 2020-03-14")
        return best

    @property
    def is_categorical(self) -> bool:
        """Whether it holds text, or true and false."""
        return self._cells.dtype in (pl.String, pl.Categorical, pl.Enum, pl.Boolean)

    def codes(self) -> tuple[list[str], Integers]:
        """The distinct values in rising order, as text, and each row's place among them. None is missing.

        Unlike with `labels`, the text of a cell does not depend on the other rows.
        """
        cells = self._cells
        if cells.dtype.is_float():
            cells = cells.fill_nan(None).replace(-0.0, 0.0)
        elif not cells.dtype.is_integer():
            cells = cells.cast(pl.String).replace("", None)
        self.refuse_where(cells.is_null().to_numpy(), "a value")
        distinct = cells.unique().sort()
        levels = distinct.cast(pl.String)
        if cells.dtype.is_float():
            levels = levels.str.strip_suffix(".0")
        if cells.dtype == pl.String:
            return levels.to_list(), cells.cast(pl.Enum(levels)).to_physical().cast(pl.Int64).to_numpy()
        return levels.to_list(), np.searchsorted(distinct.to_numpy(), cells.to_numpy())

    def refuse_where(self, bad: Booleans, wanted: str) -> None:
        """Refuse the request if any row is `bad`. `wanted` completes "must be …"."""
        if not bad.any():
            return
        row, count = int(bad.argmax()), int(bad.sum())
        cell = self._cells[row]
        if self._origin is not None:
            row, count = int(self._origin.places[row]), int(self._origin.repeats[bad].sum())
        found = "is missing" if cell is None or cell != cell else f"is {quote(cell)}"
        others = f"the {count:,} rows like it" if count > 1 else "that row"
        raise InputError(
            f"Column {quote(self.name)}, row {row + 1}, {found}, but must be {wanted}. "
            f"Correct or remove {others}.",
            field=self._field,
        )

    def _as_floats(self) -> Floats:
        cells = self._cells
        if cells.dtype.is_numeric() or cells.dtype in (pl.Boolean, pl.Null):
            return cells.cast(pl.Float64).to_numpy()
        if cells.dtype not in (pl.String, pl.Categorical, pl.Enum):
            self.refuse_where(cells.is_not_null().to_numpy(), "a number")
            return np.full(len(cells), np.nan)
        text = cells.cast(pl.String).str.strip_chars().replace("", None)
        values = text.cast(pl.Float64, strict=False)
        unread = (values.is_null() & text.is_not_null()).to_numpy()
        # Words first: one of them keeps a whole column of figures such as "1.234,5 €" as text.
        self.refuse_where(unread & text.str.contains(r"\p{L}|^\D*$").fill_null(False).to_numpy(), "a number")
        self.refuse_where(unread, "a number, written as in 1234.5")
        return values.to_numpy()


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
    return TableSource(names, len(rows), lambda name: _series([row.get(name) for row in rows]))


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
