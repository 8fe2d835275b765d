"""The variables of a model's formula, read from risks without a design matrix.

Each gives a place and a few weights. Its columns of the design would be a fixed table, looked up at that
place, times those weights. So the table can be multiplied into the coefficients once and for all.
"""

import math
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.errors import quote
from cartera.core.formula import factors
from cartera.core.formula.arithmetic import arithmetic
from cartera.core.formula.limits import MOST_VALUE
from cartera.pricing.tariff.needs import LevelColumn, NumberColumn, one_of
from cartera.pricing.tariff.risks import Risks, Values


class Reading(NamedTuple):
    place: Values
    weights: list[Values]
    """Empty stands for the one weight 1."""


class Regressor:
    """A number that enters as it is. Subclasses code it."""

    places = 1

    def __init__(
        self, factor: factors.Factor, low: float = -math.inf, high: float = math.inf, **ends: bool
    ) -> None:
        self._expression = expression = arithmetic(factor.expression)
        self._range = NumberColumn(expression.columns[0], low, high, **ends)
        self._plain = [NumberColumn(name) for name in expression.columns]
        self._wanted = f"{quote(expression.text)} to be {self._range.need.wanted}"
        self._finite = f"{quote(expression.text)} to be defined, and at most {MOST_VALUE:g} in size"
        self.needs = [self._range.need] if expression.is_column else [each.need for each in self._plain]

    def read(self, risks: Risks) -> Reading:
        return Reading(0, [self._numbers(risks)])

    def absorb(self, coefficients: Floats, *, full: bool) -> Floats:
        """Turn the last axis, of design columns, into two: places and weights."""
        return coefficients[..., None, :]

    def _numbers(self, risks: Risks) -> Values:
        columns = self._expression.columns
        if self._expression.is_column:
            values = self._range.read(risks)
            risks.require((abs(values) > MOST_VALUE) ^ True, columns, self._finite)
            return values
        cells, already_refused = {}, False
        for column in self._plain:
            cells[column.need.column] = numbers = column.read(risks)
            already_refused = already_refused | (numbers != numbers)
        values, defined = self._expression.evaluate(cells)
        risks.require(defined | already_refused, columns, self._finite)
        risks.require(self._range.holds(values) | already_refused | (defined ^ True), columns, self._wanted)
        return values


class _Levelled(Regressor):
    _base: int

    def absorb(self, coefficients: Floats, *, full: bool) -> Floats:
        return (coefficients if full else np.insert(coefficients, self._base, 0.0, axis=-1))[..., None]


class Level(_Levelled):
    """A column whose values are the levels."""

    def __init__(self, factor: factors.Categories) -> None:
        self._column = LevelColumn(arithmetic(factor.expression).columns[0], factor.levels)
        self.spellings = np.array(factor.levels, dtype=object)
        self.places, self._base = len(factor.levels), factor.levels.index(factor.base)
        self.needs = [self._column.need]

    def read(self, risks: Risks) -> Reading:
        place = self._column.read(risks)
        return Reading(place if risks.sound is True else risks.where(place < 0, 0, place), [])


class _WorkedLevel(_Levelled):
    """Arithmetic whose results are the levels, as in C(pmin(claims, 3))."""

    def __init__(self, factor: factors.Categories) -> None:
        super().__init__(factor)
        self.places, self._base = len(factor.levels), factor.levels.index(factor.base)
        numbers = np.array([float(level) for level in factor.levels])
        self._order = np.argsort(numbers)
        self._levels, self._edges = numbers, numbers[self._order][1:].tolist()
        self._listed = f"{quote(factor.expression)} to be {one_of(factor.levels)}"

    def read(self, risks: Risks) -> Reading:
        values = self._numbers(risks)
        place = self._order[risks.rank(values, self._edges)]
        held = (self._levels[place] == values) | (values != values)
        risks.require(held, self._expression.columns, self._listed)
        return Reading(place, [])


class _Band(_Levelled):
    def __init__(self, factor: factors.Bands) -> None:
        low, *inner, high = factor.breaks
        low, high = -math.inf if low is None else low, math.inf if high is None else high
        super().__init__(factor, low, high, open_low=factor.right, open_high=not factor.right)
        self._edges, self._right = [edge for edge in inner if edge is not None], factor.right
        self.places, self._base = len(factor.levels), factor.levels.index(factor.base)

    def read(self, risks: Risks) -> Reading:
        return Reading(risks.rank(self._numbers(risks), self._edges, strictly=self._right), [])


class _Polynomial(Regressor):
    def __init__(self, factor: factors.Polynomial) -> None:
        super().__init__(factor)
        self._factor = factor

    def read(self, risks: Risks) -> Reading:
        return Reading(0, self._factor.degrees(self._numbers(risks)))


class _Spline(Regressor):
    """Between two knots the basis is a polynomial, which is recovered from the basis's own values."""

    def __init__(self, factor: factors.BSpline | factors.NaturalSpline) -> None:
        knots = np.unique(factor.knots)
        if isinstance(factor, factors.BSpline):
            super().__init__(factor, factor.knots[0], factor.knots[-1])
            degrees = [factor.degree] * (len(knots) - 1)
        else:
            super().__init__(factor)
            degrees, span = [1, *[3] * (len(knots) - 1), 1], knots[-1] - knots[0]
            knots = np.array([knots[0] - span, *knots, knots[-1] + span])  # The two straight ends.
        self.places, self._degree, self._edges = len(degrees), max(degrees), knots[1:-1].tolist()
        self._middles, self._halves = (knots[1:] + knots[:-1]) / 2, np.diff(knots) / 2
        self._basis = np.zeros((len(factor.labels(full=False)), self.places, self._degree + 1))
        for piece, degree in enumerate(degrees):
            middle, half = self._middles[piece], self._halves[piece]
            points = middle + half * np.polynomial.chebyshev.chebpts1(degree + 1)
            powers = np.vander((points - middle) / half, increasing=True)
            self._basis[:, piece, : degree + 1] = np.linalg.solve(
                powers, factor.columns(points, full=False)
            ).T

    def read(self, risks: Risks) -> Reading:
        values = self._numbers(risks)
        piece = risks.rank(values, self._edges)
        share, weights = (values - self._middles[piece]) / self._halves[piece], [1.0]
        for _ in range(self._degree):
            weights.append(weights[-1] * share)
        return Reading(piece, weights)

    def absorb(self, coefficients: Floats, *, full: bool) -> Floats:
        return np.tensordot(coefficients, self._basis, axes=1)


def regressor_of(factor: factors.AnyFactor) -> Regressor:
    if isinstance(factor, factors.Categories):
        return Level(factor) if arithmetic(factor.expression).is_column else _WorkedLevel(factor)
    if isinstance(factor, factors.Bands):
        return _Band(factor)
    if isinstance(factor, factors.Polynomial):
        return _Polynomial(factor)
    return Regressor(factor) if isinstance(factor, factors.Number) else _Spline(factor)
