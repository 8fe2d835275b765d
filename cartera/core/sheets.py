"""Figures laid out as tables, for whatever shows or saves them."""

from collections.abc import Sequence
from dataclasses import dataclass

Cell = str | float | bool | None


@dataclass(frozen=True)
class Grid:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""


@dataclass(frozen=True)
class Sheet:
    name: str
    grids: Sequence[Grid]
    """From top to bottom."""
