"""The checked ways to read a column. Each knows how to say what it allows, in words and in JSON Schema."""

import math
from collections.abc import Iterable
from typing import Any

from cartera.core.errors import listed, quote
from cartera.core.formula.near_levels import NearLevels
from cartera.pricing.tariff.cells import FLAGS, TRUTHS, level_of, number_of
from cartera.pricing.tariff.risks import EMPTY, Need, Risks, Values

_MOST_LEVELS_SHOWN = 20
_FLAG_PLACES = {
    spelling: int(truth) for word, truth in FLAGS.items() for spelling in (word, word.title(), word.upper())
}


class NumberColumn:
    """Finite numbers between two ends. An end is allowed unless it is open."""

    def __init__(
        self,
        column: str,
        low: float = -math.inf,
        high: float = math.inf,
        *,
        open_low: bool = False,
        open_high: bool = False,
    ) -> None:
        self._columns = (column,)
        self._least = math.nextafter(low, math.inf) if open_low else low
        self._most = math.nextafter(high, -math.inf) if open_high else high
        schema: dict[str, Any] = {"type": "number"}
        ends = []
        if low > -math.inf:
            schema["exclusiveMinimum" if open_low else "minimum"] = low
            ends.append(f" {'above' if open_low else 'of at least'} {low:.15g}")
        if high < math.inf:
            schema["exclusiveMaximum" if open_high else "maximum"] = high
            ends.append(f" {'below' if open_high else 'of at most'} {high:.15g}")
        self.need = Need(column, "a number" + " and".join(ends), schema)

    def holds(self, values: Values) -> Values:
        return (values >= self._least) & (values <= self._most)

    def read(self, risks: Risks) -> Values:
        values = risks.numbers(self.need.column)
        risks.require(self.holds(values), self._columns, self.need.wanted)
        return values


class LevelColumn:
    """Gives each cell's place among the levels. If `open_ended`, an unlisted level is no fault."""

    def __init__(self, column: str, levels: Iterable[object], *, open_ended: bool = False) -> None:
        self._columns = (column,)
        self.places = {level: place for place, level in enumerate(dict.fromkeys(map(level_of, levels)))}
        self.near, self._open_ended = NearLevels(self.places), open_ended
        self._floor = EMPTY if open_ended else -1
        if open_ended:
            schema: dict[str, Any] = {"type": ["string", "number", "boolean"], "minLength": 1}
            self.need = Need(column, "a level: text, a number, true or false", schema)
        else:
            choices = [choice for level in self.places for choice in _spellings(level)]
            self.need = Need(column, one_of(self.places), {"enum": choices})

    def read(self, risks: Risks) -> Values:
        places = risks.places(self.need.column, self.places)
        risks.require(places > self._floor, self._columns, self.need.wanted, self.near)
        if self._open_ended:
            risks.note_unlisted(places, self.need.column, self.near)
        return places


class FlagColumn:
    def __init__(self, column: str) -> None:
        self.need = Need(column, "true or false", {"type": "boolean"})

    def places(self, risks: Risks) -> Values:
        """1 for true, 0 for false, and below 0 for anything else."""
        return risks.places(self.need.column, _FLAG_PLACES)

    def read(self, risks: Risks) -> Values:
        places = self.places(risks)
        risks.require(places >= 0, (self.need.column,), self.need.wanted)
        return places == 1


def one_of(levels: Iterable[object]) -> str:
    return f"one of {listed([quote(level) for level in levels], _MOST_LEVELS_SHOWN)}"


def _spellings(level: str) -> list[str | float | bool]:
    if level in TRUTHS:
        return [level == "true", level]
    number = number_of(level)
    if not math.isnan(number) and level_of(number) == level:
        return [int(number) if number.is_integer() else number, level]
    return [level]
