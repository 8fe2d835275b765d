"""What the engine reads risks through, and the reader of a single risk.

The engine's arithmetic is written once, with operators that mean the same for a number and for an array. A
quote passes numbers through it and a portfolio passes columns, so the two cannot disagree.
"""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.errors import Fault, quote
from cartera.core.formula.near_levels import NearLevels
from cartera.core.formula.ranges import EXTRAPOLATION, FittedRange, extrapolation_message
from cartera.core.spelling import find_level, find_name
from cartera.pricing.tariff.cells import level_of, number_of

Values: TypeAlias = Any
"""A number or a truth for one risk, and an array of them for many. Negate a truth with ``^ True``."""

UNLISTED, EMPTY = -1, -2
"""Places that count from the end, so that a table of values can hold theirs too."""


class Need(NamedTuple):
    """What a part of the tariff asks of a column."""

    column: str
    wanted: str
    """Completes "needs …"."""
    schema: dict[str, Any]


def complaint(
    columns: Sequence[str], cells: Sequence[object], asker: str, wanted: str, near: NearLevels | None = None
) -> str:
    """Why a risk has no price. A quote and a skipped row say it in the same words."""
    if near is not None and (meant := near.respelt(level_of(cells[0]))) is not None:
        wanted += f" (did you mean {quote(meant)}?)"
    found = " and ".join(
        f"{quote(column)} is {'missing' if is_empty(cell) else quote(cell)}"
        for column, cell in zip(columns, cells, strict=True)
    )
    return f"{found}, but {asker} needs {wanted}." if found else f"{asker[0].upper()}{asker[1:]} {wanted}."


def place_of(level: str, levels: Mapping[str, int]) -> int:
    return levels.get(find_level(level, levels) or level, UNLISTED) if level else EMPTY


def is_empty(cell: object) -> bool:
    return not level_of(cell)


class Risks(ABC):
    """Reading never fails: a bad cell gives a stand-in, and `require` notes it where the price needs it."""

    asker = "the tariff"
    """The part of the tariff that is reading."""
    needed: Values = True
    """The risks whose price depends on that part."""
    sound: Values = True
    """The risks in which nothing has been refused so far."""

    @abstractmethod
    def numbers(self, column: str) -> Values:
        """NaN for anything but a finite number."""

    @abstractmethod
    def places(self, column: str, levels: Mapping[str, int]) -> Values:
        """What `levels` holds for each cell, or else `UNLISTED` or `EMPTY`."""

    @abstractmethod
    def empty(self, column: str) -> Values: ...

    @abstractmethod
    def require(
        self, held: Values, columns: Sequence[str], wanted: str, near: NearLevels | None = None
    ) -> None:
        """Refuse the needed risks in which a condition has not `held`. `near` has the levels to suggest."""

    @abstractmethod
    def note_outside(self, outside: Values, values: Values, fitted: FittedRange) -> None:
        """Note the needed risks whose values lie outside the range that a model was fitted on."""

    def note_unlisted(self, places: Values, column: str, near: NearLevels) -> None:  # noqa: B027
        """Note an unlisted level that is spelt nearly as a listed one. A table is checked as a whole."""

    @abstractmethod
    def any(self, truths: Values) -> bool: ...

    @abstractmethod
    def where(self, truths: Values, then: Values, otherwise: Values) -> Values: ...

    @abstractmethod
    def rank(self, values: Values, edges: Sequence[float], *, strictly: bool = False) -> Values:
        """How many of the rising edges each value has reached or, `strictly`, passed."""

    @abstractmethod
    def spelt(self, column: str) -> Values:
        """Each cell as a level."""

    @abstractmethod
    def apply(self, model: Callable[[dict[str, Any]], Floats], columns: Mapping[str, Values]) -> Values:
        """Put the risks that are needed and sound through a function of columns. The others get NaN."""

    def require_figure(self, held: Values, fault: str) -> None:
        """Of a figure that was worked out, which says nothing where a cell is already at fault."""
        self.require(held | (self.sound ^ True), (), fault)


class OneRisk(Risks):
    def __init__(self, cells: Mapping[str, Any]) -> None:
        self._cells = cells
        self.faults: dict[tuple[str, ...], Fault] = {}
        self._outside: dict[tuple[str, float, float], str] = {}
        self._misspelt: dict[str, str] = {}

    def warnings(self) -> list[dict[str, str]]:
        found = [{"code": "similar_levels", "message": message} for message in self._misspelt.values()]
        if self._outside:
            found.append({"code": EXTRAPOLATION, "message": extrapolation_message([*self._outside.values()])})
        return found

    def _name(self, column: str) -> str:
        """As a table finds a column: by its name or, failing that, in another case or padding."""
        return find_name(column, self._cells) or column

    def _cell(self, column: str) -> Any:
        cell = self._cells.get(column)
        return self._cells.get(self._name(column)) if cell is None else cell

    def numbers(self, column: str) -> float:
        cell = self._cells.get(column)
        return number_of(self._cell(column) if cell is None else cell)

    def places(self, column: str, levels: Mapping[str, int]) -> int:
        cell = self._cells.get(column)
        # Most cells are written as their level is, and skip the search for another spelling.
        written = cell if type(cell) is str else str(cell).lower() if type(cell) in (int, bool) else None
        if written is not None and (place := levels.get(written)) is not None:
            return place
        cell = self._cell(column)
        if isinstance(cell, list | tuple | set | dict | np.ndarray):
            return EMPTY  # Or it would be priced as an unlisted level.
        return place_of(level_of(cell), levels)

    def empty(self, column: str) -> bool:
        return is_empty(self._cell(column))

    def note_outside(self, outside: Values, values: Values, fitted: FittedRange) -> None:
        if outside:
            key = (fitted.expression, fitted.low, fitted.high)
            self._outside.setdefault(key, fitted.finding(values, model=self.asker))

    def note_unlisted(self, places: Values, column: str, near: NearLevels) -> None:
        if places == UNLISTED and (meant := near.respelt(level := self.spelt(column))) is not None:
            self._misspelt.setdefault(
                column,
                f"{quote(column)} is {quote(level)}, which {self.asker} does not take for its level "
                f"{quote(meant)}. If they are the same level, spell it as the tariff does and ask again.",
            )

    def require(
        self, held: Values, columns: Sequence[str], wanted: str, near: NearLevels | None = None
    ) -> None:
        if held or not self.needed:
            return
        self.sound = False
        detail = complaint(columns, [self._cell(column) for column in columns], self.asker, wanted, near)
        path = tuple(map(self._name, columns[:1]))
        self.faults.setdefault(path, Fault(path, detail))

    def require_figure(self, held: Values, fault: str) -> None:
        if not held and self.sound:
            self.require(False, (), fault)

    def any(self, truths: Values) -> bool:
        return bool(truths)

    def where(self, truths: Values, then: Values, otherwise: Values) -> Values:
        return then if truths else otherwise

    def rank(self, values: Values, edges: Sequence[float], *, strictly: bool = False) -> int:
        return (bisect_left if strictly else bisect_right)(edges, values)

    def spelt(self, column: str) -> str:
        return level_of(self._cell(column))

    def apply(self, model: Callable[[dict[str, Any]], Floats], columns: Mapping[str, Values]) -> float:
        if not self.sound:
            return math.nan
        return float(model({name: [cell] for name, cell in columns.items()})[0])
