"""The one path from formulas and a table to responses, designs and side columns.

    equations = [Equation("formula", request.formula), Equation("zero_formula", "~ age", has_response=False)]
    sample = read_sample(request.data, request, equations, context, {"exposure": request.exposure})
    sample.counts("formula"), sample.design("zero_formula"), sample.log_exposure(), sample.weights

Equations and side columns go by their field of the request, and their errors point there.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.column import Column
from cartera.core.context import Context
from cartera.core.errors import InputError, blame, listed, quote
from cartera.core.formula import Design, Formula, build_design, parse_formula
from cartera.core.formula.arithmetic import Arithmetic
from cartera.core.models import read_new_exposures
from cartera.core.spelling import folded
from cartera.core.tables import Table
from cartera.regression.equal_rows import equal_rows
from cartera.regression.request import RegressionOptions, check_height

MOST_COUNT = 1e12
LEAST_EXPOSURE, MOST_EXPOSURE = 1e-30, 1e30


@dataclass(frozen=True)
class Equation:
    field: str
    text: str
    has_response: bool = True
    """True requires a left side, and False refuses one."""
    only_where: tuple[str, float] | None = None
    """The field of an earlier equation, and a value of its response. Other rows are not read for this."""


@dataclass(frozen=True)
class Sample:
    """Rows that miss no used value and have a weight above 0. Messages give the user's own row numbers."""

    table: Table
    weights: Floats
    rows_dropped: int
    equations: Mapping[str, Equation]
    formulas: Mapping[str, Formula]
    sides: Mapping[str, str]
    """By field, the name of each side column that was given."""
    unmerged: Table | None = None
    """The rows before equal ones were summed. A summed row has only one of the values in its band."""

    @property
    def observations(self) -> float:
        return float(self.weights.sum())

    def active(self, field: str) -> Booleans:
        """The rows that an equation is about. Its response and design have these rows only."""
        if (where := self.equations[field].only_where) is None:
            return np.ones(self.table.height, dtype=bool)
        return np.equal(self.response(where[0]), where[1])

    def response(self, field: str) -> Floats:
        with blame(field):
            return self._left_side(field).values(self._rows_of(field))

    def refuse_response(self, field: str, bad: Booleans, wanted: str) -> None:
        """Refuse the request if any response is `bad`. `wanted` completes "must be …"."""
        left = self._left_side(field)
        if not left.is_column:
            wanted = f"such that {left.text} is {wanted}"
        with blame(field):
            left.source(self._rows_of(field)).refuse_where(bad, wanted)

    def counts(self, field: str) -> Floats:
        """A response of whole numbers."""
        values = self.response(field)
        bad = (values < 0) | (values > MOST_COUNT) | (values != np.floor(values))
        self.refuse_response(field, bad, f"a count: a whole number from 0 to {MOST_COUNT:g}")
        return values

    def outcomes(self, field: str) -> Floats:
        """A response of 0 and 1, with both present."""
        values = self.response(field)
        self.refuse_response(field, (values != 0) & (values != 1), "0 or 1")
        if values.min() == values.max():
            raise InputError(f"The response is {values[0]:g} in every row. Give rows of both.", field=field)
        return values

    def design(self, field: str, base_levels: Mapping[str, str] | None = None) -> Design:
        table, weights = self._rows_of(field), self.weights[self.active(field)]
        # An equation about some of the rows is summed by its values, and not by its bands.
        unmerged = self.unmerged if self.equations[field].only_where is None else None
        with blame(field):
            return build_design(
                self.formulas[field], table, weights=weights, base_levels=base_levels, unmerged=unmerged
            )

    def side(self, field: str) -> Column | None:
        """None if the request names no such column."""
        return self.table.column(self.sides[field], field=field) if field in self.sides else None

    def log_exposure(self) -> Floats:
        """Of the side column `exposure`; 0 without one."""
        column = self.side("exposure")
        return np.zeros(self.table.height) if column is None else np.log(exposures(column))

    def clusters(self) -> Integers | None:
        """Each row's cluster, counted from 0."""
        if (column := self.side("cluster")) is None:
            return None
        clusters, firsts = equal_rows([column.cells], self.table.height)
        if len(firsts) < 2:
            raise InputError("All rows are in one cluster. Name a column with several.", field="cluster")
        return clusters

    def check_size(self, parameters: int) -> None:
        if self.observations <= parameters:
            raise InputError(
                f"{self.observations:g} observations cannot determine {parameters:,} parameters. "
                "Give more rows, or use fewer terms.",
                field="data",
            )

    def summed(self) -> "Sample":
        """With each set of rows that the model cannot tell apart as one row, of their total weight."""
        keys = [self.table.column(name, field=field).cells for field, name in self.sides.items()]
        for field, formula in self.formulas.items():
            names = formula.response.columns if formula.response else []
            own = [self.table.column(name, field=field).cells for name in names]
            if self.equations[field].only_where is None:
                keys += [*own, *self._regressors(field)]
            else:
                own += [self.table.column(name, field=field).cells for name in _regressor_names(formula)]
                keys += own
        return self._merged(keys)[0]

    def rating_cells(self, field: str) -> tuple["Sample", Integers]:
        """One row for each combination of regressors, good for its `design` only; and each row's cell."""
        return self._merged(list(self._regressors(field)))

    def _merged(self, keys: list[pl.Series]) -> tuple["Sample", Integers]:
        cells, firsts = equal_rows(keys, self.table.height)
        if len(firsts) == self.table.height:
            return self, np.arange(len(firsts))
        table = self.table.take(firsts, np.bincount(cells))
        weights = np.bincount(cells, self.weights).astype(float)
        return replace(self, table=table, weights=weights, unmerged=self.unmerged or self.table), cells

    def _regressors(self, field: str) -> Iterator[pl.Series]:
        """All that tells the rows of a design apart. Of a banded column, that is only the band."""
        with blame(field):
            for recipe in self.formulas[field].recipes:
                if recipe.function == "cut":
                    values = recipe.expression.values(self.table)
                    yield pl.Series(np.digitize(values, recipe.breaks, right=recipe.right))
                else:
                    yield from (self.table.column(name, field=()).cells for name in recipe.expression.columns)

    def _left_side(self, field: str) -> Arithmetic:
        if (left := self.formulas[field].response) is None:
            raise InputError("Put the response to the left of ~, as in claims ~ C(zone).", field=field)
        return left

    def _rows_of(self, field: str) -> Table:
        if (where := self.equations[field].only_where) is None:
            return self.table
        if not (active := self.active(field)).any():
            raise InputError(f"No row has the response {where[1]:g}. Give some that do.", field=where[0])
        return self.table.take(np.flatnonzero(active))


def read_sample(
    table: Table,
    options: RegressionOptions,
    equations: Sequence[Equation],
    context: Context,
    sides: Mapping[str, str | None] | None = None,
) -> Sample:
    """The complete rows, with identical ones summed. `sides` names further columns by their field."""
    return complete_rows(table, options, equations, context, sides).summed()


def complete_rows(
    table: Table,
    options: RegressionOptions,
    equations: Sequence[Equation],
    context: Context,
    sides: Mapping[str, str | None] | None = None,
) -> Sample:
    """As `read_sample`, but with every row on its own."""
    check_height(table)
    table = table.remembering()
    fields = {"weights": options.weights, "cluster": options.cluster, **(sides or {})}
    given = {field: name for field, name in fields.items() if name is not None}
    named = {field: table.column(name, field=field).name for field, name in given.items()}
    formulas = _parse(equations, [name for name in table.names if name not in named.values()])
    # A model goes on asking for a column by the request's name, even if `column_names` led to another.
    named = {
        field: own if folded(own) == folded(given[field]) else given[field] for field, own in named.items()
    }
    gaps = _gaps(table, equations, formulas, named)
    incomplete = np.logical_or.reduce([np.zeros(table.height, dtype=bool), *gaps.values()])
    if dropped := int(incomplete.sum()):
        table = _without(table, incomplete, list(gaps), context)
    weights = np.ones(table.height)
    if (name := named.pop("weights", None)) is not None:
        weights = table.column(name, field="weights").weights()
        if not weights.all():
            table, weights = table.take(np.flatnonzero(weights)), weights[weights > 0]
    return Sample(table, weights, dropped, {each.field: each for each in equations}, formulas, named)


def exposures(column: Column, *, allow_missing: bool = False) -> Floats:
    return column.numbers(
        above=0, at_least=LEAST_EXPOSURE, at_most=MOST_EXPOSURE, allow_missing=allow_missing
    )


def new_exposures(table: Table, name: str | None) -> Floats:
    """Of rows to predict: 1 for a row that omits the field. An empty cell is refused."""
    return read_new_exposures(table, name, exposures)


def _parse(equations: Sequence[Equation], free: list[str]) -> dict[str, Formula]:
    """A dot in a formula stands for the columns that are neither a response nor a side column."""
    responses: set[str] = set()
    for equation in equations:
        with blame(equation.field):
            left = parse_formula(equation.text).response
            if equation.has_response and left is None:
                raise InputError("Put the response to the left of ~, as in claims ~ C(zone).")
            if left is not None and not equation.has_response:
                raise InputError("This formula takes no response. Start it with ~, as in ~ C(zone).")
        responses.update(folded(name) for name in (left.columns if left else []))
    others, formulas = [name for name in free if folded(name) not in responses], {}
    for equation in equations:
        with blame(equation.field):
            formulas[equation.field] = parse_formula(equation.text, others)
    return formulas


def _regressor_names(formula: Formula) -> list[str]:
    return list(dict.fromkeys(name for recipe in formula.recipes for name in recipe.expression.columns))


def _gaps(
    table: Table, equations: Sequence[Equation], formulas: Mapping[str, Formula], sides: Mapping[str, str]
) -> dict[str, Booleans]:
    """By column, the rows that miss a value which is needed. Columns without any are left out."""
    gaps: dict[str, Booleans] = {}

    def note(column: Column, needed: Booleans | bool) -> None:
        if (missing := column.missing()).any() and (missing := missing & needed).any():
            gaps[column.name] = missing | gaps.get(column.name, False)

    for field, name in sides.items():
        note(table.column(name, field=field), True)
    for equation in equations:
        formula, where = formulas[equation.field], equation.only_where
        needed = True if where is None else _responds(table, formulas[where[0]], *where)
        for name in [*(formula.response.columns if formula.response else []), *_regressor_names(formula)]:
            note(table.column(name, field=equation.field), needed)
    return gaps


def _responds(table: Table, formula: Formula, field: str, value: float) -> Booleans:
    """The rows whose response is known and has that value."""
    found = np.zeros(table.height, dtype=bool)
    if (left := formula.response) is not None:
        known = ~np.logical_or.reduce([table.column(name, field=field).missing() for name in left.columns])
        with blame(field):
            found[known] = left.values(table.take(np.flatnonzero(known))) == value
    return found


def _without(table: Table, incomplete: Booleans, names: list[str], context: Context) -> Table:
    columns = listed([quote(name) for name in names])
    if incomplete.all():
        raise InputError(f"Every row misses a value in {columns}. Fill them, or do without.", field="data")
    context.warn(
        "rows_dropped",
        f"Dropped for a missing value in {columns}: {int(incomplete.sum()):,} of {table.height:,} rows. "
        f"The first is row {table.row_number(int(incomplete.argmax()))}.",
    )
    return table.take(np.flatnonzero(~incomplete))
