"""The factors that a tariff spells out, made ready to price."""

import math
from abc import ABC, abstractmethod

import numpy as np

from cartera.pricing.tariff.cells import level_of
from cartera.pricing.tariff.factors import AmountFactor, BandsFactor, CurveFactor, TableFactor
from cartera.pricing.tariff.needs import LevelColumn, NumberColumn, one_of
from cartera.pricing.tariff.risks import Need, Risks, Values


class Multiplier(ABC):
    """A factor, compiled. It never changes, so threads can share it."""

    needs: list[Need]

    @abstractmethod
    def value(self, risks: Risks) -> Values: ...

    def explained(self, risks: Risks) -> tuple[Values, dict[str, float] | None]:
        """For one risk: the value and, if it is a product of terms, each of them."""
        return self.value(risks), None


class ByLevel(Multiplier):
    def __init__(self, column: str, levels: dict[str, float], other: float | None = None) -> None:
        self._column = LevelColumn(column, levels, open_ended=other is not None)
        self._values = np.array([*levels.values(), math.nan, math.nan if other is None else other], float)
        self.needs = [self._column.need]

    def value(self, risks: Risks) -> Values:
        return self._values[self._column.read(risks)]


class ByBand(Multiplier):
    def __init__(self, factor: BandsFactor) -> None:
        end = math.inf if factor.to is None else factor.to
        self._column = NumberColumn(factor.column, factor.from_[0], end, open_high=True)
        self._edges, self._values = factor.from_[1:], np.array(factor.values, float)
        self.needs = [self._column.need]

    def value(self, risks: Risks) -> Values:
        return self._values[risks.rank(self._column.read(risks), self._edges)]


class OnCurve(Multiplier):
    def __init__(self, factor: CurveFactor) -> None:
        self._column = NumberColumn(factor.column, factor.points[0], factor.points[-1])
        self._edges = factor.points[1:-1]
        self._points, self._values = np.array(factor.points, float), np.array(factor.values, float)
        self.needs = [self._column.need]

    def value(self, risks: Risks) -> Values:
        numbers = self._column.read(risks)
        piece = risks.rank(numbers, self._edges)
        start, end = self._points[piece], self._points[piece + 1]
        first, last = self._values[piece], self._values[piece + 1]
        # A weighted mean is exact at both points and cannot cancel; a flat piece keeps its value as typed.
        mean = first * ((end - numbers) / (end - start)) + last * ((numbers - start) / (end - start))
        return risks.where(first == last, first, mean)


class PerAmount(Multiplier):
    def __init__(self, factor: AmountFactor) -> None:
        self._column, self._per = NumberColumn(factor.column, 0), factor.per
        self.needs = [self._column.need]

    def value(self, risks: Risks) -> Values:
        return self._column.read(risks) / self._per + 0.0  # Adding 0 turns -0 into 0.


class ByCombination(Multiplier):
    """Narrows the rows of the table one column at a time, so no array is as large as all combinations."""

    def __init__(self, factor: TableFactor) -> None:
        *cells, values = zip(*factor.table, strict=True)
        self._names = tuple(factor.columns)
        self._steps = []
        groups = np.zeros(len(values), dtype=np.int64)
        for name, levels in zip(factor.columns, cells, strict=True):
            column = LevelColumn(name, levels)
            places = np.array([column.places[level_of(level)] for level in levels])
            keys, groups = np.unique(groups * len(column.places) + places, return_inverse=True)
            self._steps.append((column, keys[1:].tolist(), keys))
        self._values = np.empty(len(values))
        self._values[groups] = values
        self._wanted = f"a combination that its table lists: {one_of(row[:-1] for row in factor.table)}"
        self.needs = [column.need for column, _, _ in self._steps]

    def value(self, risks: Risks) -> Values:
        group: Values = 0
        found: Values = True
        already_refused: Values = False
        for column, edges, keys in self._steps:
            places = column.read(risks)
            key = group * len(column.places) + places
            group = risks.rank(key, edges)
            found, already_refused = found & (keys[group] == key), already_refused | (places < 0)
        risks.require(found | already_refused, self._names, self._wanted)
        return self._values[group]
