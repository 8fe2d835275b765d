"""A linear predictor as a sum of tables: a base, one for each variable, and one for each interaction.

At the base, every factor is at its base level and every numeric column of the design is 0. A table holds what
its term adds to those before it, so that the tables add up to the predictor whatever the coding.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.charts import thinned
from cartera.core.formula.arithmetic import arithmetic
from cartera.core.formula.encoding import Block, Encoding
from cartera.core.formula.factors import AnyFactor, BSpline, Levelled
from cartera.core.formula.limits import MOST_VALUE
from cartera.core.formula.ranges import FittedRange
from cartera.core.formula.syntax import column_text

_MAX_WHOLE_POINTS = 121
"""Up to here a whole number, such as an age, has a point at each of its values."""
_ROUND_POINTS = 50
_POINTS_ACROSS = 11
"""Of a number that heads the columns of a table."""
_MAX_CELLS, _MAX_CELLS_IN_ALL = 2_000, 20_000
"""A number has fewer points in a table, or in all tables, that would be larger. Levels are all kept."""


@dataclass(frozen=True)
class Variable:
    """One side of a table: a factor with levels, or all the numeric factors of one column."""

    name: str
    levels: Sequence[str] | None
    points: Floats
    """The values of a number, or the places of the levels."""
    inputs: dict[int, Floats]
    """By place in the encoding, what each of its factors reads at those points."""

    @property
    def labels(self) -> list[str]:
        return list(self.levels or (repr(point).removesuffix(".0") for point in self.points.tolist()))

    def thinned(self, most: int) -> "Variable":
        if self.levels is not None:
            return self
        kept = thinned(len(self.points), most)
        return replace(self, points=self.points[kept], inputs={k: v[kept] for k, v in self.inputs.items()})


@dataclass(frozen=True)
class EffectTable:
    """It has a cell for each combination of its variables' points, with the last changing fastest."""

    variables: list[Variable]
    own: Floats
    """By cell, the combination of the coefficients that this table adds."""
    combined: Floats
    """The same, with all that its variables add alone and in lower interactions."""

    @property
    def name(self) -> str:
        return ":".join(variable.name for variable in self.variables)

    def cells(self) -> Iterator[tuple[str, ...]]:
        return product(*(variable.labels for variable in self.variables))


class Effects:
    def __init__(self, encoding: Encoding) -> None:
        self._encoding, self._edges = encoding, np.cumsum([0, *encoding.widths()])
        terms: dict[str, dict[int, None]] = {}
        for block in reversed(encoding.blocks):  # A term's last block has all of its factors, in their order.
            terms.setdefault(block.term, {}).update(dict.fromkeys(part.factor for part in block.parts))
        self._terms = [tuple(term) for term in reversed(terms.values()) if term]
        self._sides = [_side_of(place, factor) for place, factor in enumerate(encoding.factors)]
        self._pieces: dict[frozenset[int | str], list[tuple[int, set[int]]]] = {}
        for place, block in enumerate(encoding.blocks):
            for moved in self._moved_factors(block):
                # With a main effect left out of the formula, the first term that holds it shows it.
                owner = next(term for term in self._terms if moved.issubset(term)) if moved else ()
                self._pieces.setdefault(self._sides_of(owner), []).append((place, moved))

    def base(self) -> Floats:
        """The combination of the coefficients that is the predictor at the base."""
        return self._combinations([frozenset()], {}, 1)[0]

    def tables(self) -> Iterator[EffectTable]:
        """In the order of the terms. Numbers come first in a table. Their ranges must be known."""
        variables = self._variables()
        orders: dict[frozenset[int | str], list[int | str]] = {}
        for term in self._terms:
            sides = sorted(
                dict.fromkeys(self._sides[place] for place in term), key=lambda s: isinstance(s, int)
            )
            orders.setdefault(frozenset(sides), sides)
        most = min(_MAX_CELLS, _MAX_CELLS_IN_ALL // max(len(orders), 1))
        for key, sides in orders.items():
            own = _fitted_into([variables[side] for side in sides], most)
            grid = np.indices([len(variable.points) for variable in own]).reshape(len(own), -1)
            inputs = {
                k: v[places] for each, places in zip(own, grid, strict=True) for k, v in each.inputs.items()
            }
            within = [other for other in orders if other <= key]
            yield EffectTable(
                own, *(self._combinations(keys, inputs, grid.shape[1]) for keys in ([key], within))
            )

    @property
    def has_ranges(self) -> bool:
        """An older model has none, so its numbers cannot be tabulated."""
        return bool(self._encoding.ranges) or all(isinstance(side, int) for side in self._sides)

    def cell_of(self, table: EffectTable, values: Sequence[Floats]) -> Integers:
        """Each row's cell in a table of levels alone, from what every factor read of the rows."""
        places = [values[place].astype(int) for variable in table.variables for place in variable.inputs]
        return np.ravel_multi_index(places, [len(variable.points) for variable in table.variables])

    def _sides_of(self, term: Sequence[int]) -> frozenset[int | str]:
        return frozenset(self._sides[place] for place in term)

    def _moved_factors(self, block: Block) -> Iterator[set[int]]:
        """A factor that has a column for its base level is that level, plus a move away from it."""
        factors = self._encoding.factors
        full = [
            part.factor for part in block.parts if part.full and isinstance(factors[part.factor], Levelled)
        ]
        for size in range(len(full) + 1):
            for at_base in combinations(full, size):
                yield {part.factor for part in block.parts}.difference(at_base)

    def _combinations(
        self, keys: Sequence[frozenset[int | str]], inputs: dict[int, Floats], rows: int
    ) -> Floats:
        matrix = np.zeros((rows, self._edges[-1]))
        for place, moved in (piece for key in keys for piece in self._pieces.get(key, ())):
            columns = np.ones((rows, 1))
            for part in self._encoding.blocks[place].parts:
                factor = self._encoding.factors[part.factor]
                own = _at_base(factor, full=part.full)
                if part.factor in moved:
                    own = factor.columns(inputs[part.factor], full=part.full) - own
                columns = (own[:, :, None] * columns[:, None, :]).reshape(rows, -1)
            matrix[:, self._edges[place] : self._edges[place + 1]] += columns
        return matrix

    def _variables(self) -> dict[int | str, Variable]:
        factors, ranges = self._encoding.factors, {each.expression: each for each in self._encoding.ranges}
        columns = [_column_of(factor) if isinstance(factor, Levelled) else None for factor in factors]
        variables: dict[int | str, Variable] = {}
        for side in dict.fromkeys(self._sides):
            if isinstance(side, str):
                own = {place: factors[place] for place, each in enumerate(self._sides) if each == side}
                variables[side] = _number(ranges[side], own)
                continue
            factor, column = factors[side], columns[side]
            assert isinstance(factor, Levelled)
            is_alone = column and columns.count(column) == 1 and column_text(column) not in self._sides
            places = np.arange(len(factor.levels), dtype=float)
            name = column if column and is_alone else factor.name
            variables[side] = Variable(name, factor.levels, places, {side: places})
        return variables


def _column_of(factor: AnyFactor) -> str | None:
    expression = arithmetic(factor.expression)
    return expression.columns[0] if expression.is_column else None


def _side_of(place: int, factor: AnyFactor) -> int | str:
    """A factor with levels is its own variable. Numbers share one by column: age + I(age**2) is one curve."""
    if isinstance(factor, Levelled):
        return place
    columns = arithmetic(factor.expression).columns
    return column_text(columns[0]) if len(columns) == 1 else factor.expression


def _at_base(factor: AnyFactor, *, full: bool) -> Floats:
    if isinstance(factor, Levelled):
        return factor.columns(np.array([factor.levels.index(factor.base)], dtype=float), full=full)
    return np.zeros((1, 1))


def _fitted_into(variables: list[Variable], most: int) -> list[Variable]:
    if len(variables) == 1:
        return variables
    variables = [variables[0], *(variable.thinned(_POINTS_ACROSS) for variable in variables[1:])]
    while math.prod(len(variable.points) for variable in variables) > most:
        longest = max(len(variable.points) if variable.levels is None else 0 for variable in variables)
        if longest <= 2:
            break
        variables = [variable.thinned((longest + 1) // 2) for variable in variables]
    return variables


@np.errstate(all="ignore")
def _number(fitted: FittedRange, factors: dict[int, AnyFactor]) -> Variable:
    """Without the points between the data at which a factor is not defined, as 1 / x is not at 0."""
    points = _round_points(fitted)
    inputs, usable = {}, np.ones(len(points), dtype=bool)
    for place, factor in factors.items():
        expression, values = arithmetic(factor.expression), points
        if len(expression.columns) == 1:
            values, defined = expression.evaluate({expression.columns[0]: points})
            usable &= defined
        if isinstance(factor, BSpline):
            usable &= (values >= factor.knots[0]) & (values <= factor.knots[-1])
        inputs[place] = values
    return Variable(fitted.name, None, points[usable], {k: v[usable] for k, v in inputs.items()})


def _round_points(fitted: FittedRange) -> Floats:
    """Both ends and round figures between them, in equal ratios if the range spans orders of magnitude."""
    low, high = fitted.low, fitted.high
    if high - low < 1 / MOST_VALUE:
        return np.unique([low, high])
    if fitted.whole and high - low < _MAX_WHOLE_POINTS:
        return np.unique(low + np.arange(high - low + 1))
    if low > 0 and high > 100 * low:
        inner = [float(f"{point:.2g}") for point in np.geomspace(low, high, _ROUND_POINTS)[1:-1]]
        inner = np.round(inner).tolist() if fitted.whole else inner
    else:
        least = (high - low) / _ROUND_POINTS
        power = math.floor(math.log10(least))
        digit = next(digit for digit in (1, 2, 5, 10) if digit * 10.0**power >= least * (1 - 1e-9))
        first = math.ceil(low / (digit * 10.0**power))
        inner = [float(f"{(first + step) * digit}e{power}") for step in range(_ROUND_POINTS + 1)]
    return np.unique([low, *(point for point in inner if low < point < high), high])
