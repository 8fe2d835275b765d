"""From a formula of main effects to columns of numbers or levels, in which a cell may be missing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.errors import InputError, blame, quote
from cartera.core.formula import parse_formula
from cartera.core.formula.arithmetic import Arithmetic, arithmetic
from cartera.core.formula.factors import levels_of
from cartera.core.formula.learning import refuse_stray_words
from cartera.core.formula.limits import check_size
from cartera.core.formula.recipes import Recipe
from cartera.core.schema import Schema
from cartera.core.spelling import find_level
from cartera.core.tables import Table

MISSING, UNSEEN = -1, -2
"""Codes of a categorical cell that has no level."""


class Levels(NamedTuple):
    names: list[str]
    """Rising: numbers by value, and text by code point."""
    codes: Integers
    """Each row's place among them, or `MISSING`."""

    def among(self, known: Sequence[str]) -> Integers:
        """Each row's place among the levels of a fit, or `MISSING` or `UNSEEN`."""
        places = {level: place for place, level in enumerate(known)}
        found = [places.get(find_level(name, places) or name, UNSEEN) for name in self.names]
        return np.array([*found, MISSING])[self.codes]


class Feature(Schema):
    """A predictor of a classifier. Its errors carry no field: read it under `blame`."""

    name: str
    """As it stands in results: the column's name, without any `C()`."""
    expression: str
    """The column, or the arithmetic on columns, that it is made from."""
    categorical: bool
    """Whether its values are levels, and not numbers."""

    def numbers(self, table: Table) -> Floats:
        """NaN where a cell is missing."""
        expression = arithmetic(self.expression)
        known, values = _known_rows(expression, table), np.full(table.height, np.nan)
        if len(known):
            values[known] = expression.values(table if len(known) == table.height else table.take(known))
        return values

    def levels(self, table: Table) -> Levels:
        expression = arithmetic(self.expression)
        known, codes = _known_rows(expression, table), np.full(table.height, MISSING)
        if not len(known):
            return Levels([], codes)
        names, codes[known] = levels_of(
            expression, table if len(known) == table.height else table.take(known)
        )
        return Levels(names, codes)


def _known_rows(expression: Arithmetic, table: Table) -> Integers:
    gaps = [table.column(name, field=()).missing() for name in expression.columns]
    return np.flatnonzero(~np.logical_or.reduce(gaps))


@dataclass(frozen=True)
class MainEffects:
    """A formula, read against a table. Errors point at the field `formula`."""

    table: Table
    response: Feature
    features: list[Feature]

    def outcomes(self) -> Floats:
        """A response of 0 and 1."""
        expression = arithmetic(self.response.expression)
        with blame("formula"):
            values = expression.values(self.table)
            expression.source(self.table).refuse_where((values != 0) & (values != 1), "0 (good) or 1 (bad)")
        return values

    def values(self, feature: Feature) -> Floats | Levels:
        with blame("formula"):
            if not feature.categorical:
                return feature.numbers(self.table)
            return feature.levels(self.table)


def read_main_effects(table: Table, formula: str, reserved: Iterable[str | None] = ()) -> MainEffects:
    """A dot in the formula stands for the columns other than the response and the `reserved` ones."""
    table = table.remembering()
    taken = {table.find(name) for name in reserved if name is not None}
    with blame("formula"):
        parsed = parse_formula(formula, [name for name in table.names if name not in taken])
        if (response := parsed.response) is None:
            raise InputError("Put the response to the left of ~, as in bad ~ age + C(job).")
        if crossed := [":".join(part.name for part in term) for term in parsed.terms if len(term) > 1]:
            raise InputError(f"This model takes main effects only. Remove {quote(crossed[0])}.")
        if () not in parsed.terms:
            raise InputError("This model has no use for - 1 or + 0. Remove it.")
        if not parsed.recipes:
            raise InputError("The formula has no predictor. Add one, as in bad ~ age + C(job).")
        check_size(table.height, len(parsed.recipes))
        features = [_feature(recipe, table) for recipe in parsed.recipes]
        parsed.check_squares([feature.categorical for feature in features])
        _check_distinct(features, response, table)
    return MainEffects(
        table, Feature(name=response.text, expression=response.text, categorical=True), features
    )


def _feature(recipe: Recipe, table: Table) -> Feature:
    expression = recipe.expression
    if recipe.function not in (None, "C"):
        raise InputError(f"This model finds each effect's shape itself. Write {quote(recipe.name)} plainly.")
    is_text = expression.source(table).is_categorical and expression.is_column
    name = expression.columns[0] if expression.is_column else expression.text
    if is_text and recipe.function is None and len(known := _known_rows(expression, table)):
        rows = table if len(known) == table.height else table.take(known)
        refuse_stray_words(expression, rows, *levels_of(expression, rows))
    return Feature(name=name, expression=expression.text, categorical=is_text or recipe.function == "C")


def _check_distinct(features: list[Feature], response: Arithmetic, table: Table) -> None:
    seen = {table.find(response.columns[0]) or response.text if response.is_column else response.text}
    for feature in features:
        if (name := table.find(feature.name) or feature.name) in seen:
            raise InputError(f"{quote(feature.name)} is in the formula twice. Remove one.")
        seen.add(name)
