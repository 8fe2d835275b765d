"""Figures laid out as tables, for whatever shows or saves them."""

from collections.abc import Sequence
from dataclasses import dataclass

from cartera.core.display import Shown

Cell = str | float | bool | None


@dataclass(frozen=True)
class Measure:
    """What the figures of a column are."""

    unit: Shown | None = None
    meaning: str = ""


@dataclass(frozen=True)
class Cut:
    """Of a table whose result lists only its first rows."""

    total: int
    downloads_whole: bool


@dataclass(frozen=True)
class Grid:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    keys: int = 0
    """How many of the first columns label the rows."""
    measures: Sequence[Measure] = ()
    """One for each column, or in a listing for each row. May be left empty."""
    listing: bool = False
    """Each row is a figure of its own kind, so a column's numbers share no unit or size."""
    matrix: bool = False
    """All columns after the keys hold the same figure."""
    rank: Shown | None = None
    """`DETAIL` or `INTERNAL` for a table that most readers pass over."""
    cut: Cut | None = None


@dataclass(frozen=True)
class Sheet:
    name: str
    grids: Sequence[Grid]
    """From top to bottom."""
