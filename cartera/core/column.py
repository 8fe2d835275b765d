"""One column of a table, and the one way to take checked values out of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.context import warn
from cartera.core.errors import InputError, Path, listed, quote
from cartera.core.files.dates import A_DATE, dates_of_numbers, read_dates
from cartera.core.spelling import similar_spellings

MOST_WEIGHT = 1e12
_MAX_COMPARED_LEVELS = 100_000
"""A column with more distinct values holds ids, whose case may well matter."""


class Origin(NamedTuple):
    """Where the rows of a part of a table stand in the whole, so that messages count as the user does."""

    places: Integers
    repeats: Integers
    """How many of the user's rows each row stands for."""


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

    def weights(self) -> Floats:
        """How many times each row counts. Some may be 0, but not all."""
        weights = self.numbers(at_least=0, at_most=MOST_WEIGHT)
        if not weights.any():
            raise InputError("Every weight is 0. Give some rows a weight above 0.", field=self._field)
        return weights

    def labels(self, *, warn_similar: bool = True) -> list[str]:
        """Every cell as text, none of them missing. A caller that merges spellings needs no warning."""
        cells = self._cells.fill_nan(None) if self._cells.dtype.is_float() else self._cells
        self.refuse_where(cells.is_null().to_numpy(), "a value")
        if cells.dtype.is_float() and ((cells == cells.floor()) & (cells.abs() < 2**53)).all():
            cells = cells.cast(pl.Int64)  # Spreadsheets hold the code 7 as 7.0.
        if warn_similar and self.is_categorical:
            self._warn_of_similar(cells.unique().cast(pl.String))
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

    def codes(self, *, warn_similar: bool = True) -> tuple[list[str], Integers]:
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
            if warn_similar:
                self._warn_of_similar(levels)
            return levels.to_list(), cells.cast(pl.Enum(levels)).to_physical().cast(pl.Int64).to_numpy()
        return levels.to_list(), np.searchsorted(distinct.to_numpy(), cells.to_numpy())

    def _warn_of_similar(self, levels: pl.Series) -> None:
        if not 1 < len(levels) <= _MAX_COMPARED_LEVELS:
            return
        if groups := similar_spellings(levels.to_list()):
            shown = listed([" and ".join(map(quote, group[:4])) for group in groups], 4)
            warn(
                "similar_levels",
                f"In column {quote(self.name)}, values that differ only in letter case or spacing count as "
                f"different: {shown}. If they are the same level, spell them alike and run again.",
            )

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

    def refuse_repeats(self, keys: Sequence[str] | Integers | pl.Series, wanted: str) -> None:
        """Refuse the request if a row has the key of an earlier one."""
        self.refuse_where(~pl.Series(keys).is_first_distinct().to_numpy(), wanted)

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
