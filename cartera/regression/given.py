"""The coding of a one-sided formula whose coefficients are given by name, so that nothing is learnt."""

import re
from collections.abc import Mapping

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import InputError, listed, quote, suggest
from cartera.core.formula import Encoding, Formula
from cartera.core.formula.design import lay_out
from cartera.core.formula.factors import AnyFactor, Categories, Number, levels_of
from cartera.core.formula.learning import learn_factor
from cartera.core.formula.limits import check_size
from cartera.core.formula.recipes import Recipe
from cartera.core.tables import Table


def given_coefficients(
    formula: Formula, values: Mapping[str, float], table: Table, context: Context
) -> tuple[Encoding, Floats]:
    """The encoding, and the values in the order of its columns. Errors carry no field: call under `blame`.

    `table` holds the rows to be priced. It is read only for the name of a base level that the formula omits.
    """
    if formula.response is not None:
        raise InputError("With given parameters a formula takes no response. Start it with ~.")
    encoding = lay_out(formula, [_factor(recipe, values, table, context) for recipe in formula.recipes])
    check_size(1, sum(encoding.widths()))
    names = encoding.names()
    if unknown := [name for name in values if name not in names]:
        raise InputError(f"The formula has no term {quote(unknown[0])}. {suggest(unknown[0], names)}")
    if absent := [quote(name) for name in names if name not in values]:
        raise InputError(f"There is no value for {listed(absent)}. Give one for each term.")
    return encoding, np.array([values[name] for name in names], dtype=float)


def _factor(recipe: Recipe, values: Mapping[str, float], table: Table, context: Context) -> AnyFactor:
    if recipe.function in ("bs", "cr", "poly"):
        raise InputError(
            f"The columns of {quote(recipe.name)} depend on the rows of a fit, so its coefficients cannot be "
            "given. Use cut() or powers such as I(age**2)."
        )
    pattern = re.compile(rf"(?:^|:){re.escape(recipe.name)}\[(T\.)?(.+?)\](?=:|$)")
    named = [match for name in values for match in pattern.finditer(name)]
    if recipe.function == "cut":
        return learn_factor(recipe, table, np.ones(table.height))
    if recipe.function is None and not named:
        return Number(name=recipe.name, expression=recipe.expression.text)
    levels = list(dict.fromkeys(match[2] for match in named))
    contrasts = {match[2] for match in named if match[1]}
    spare = [level for level in levels if level not in contrasts]
    base = recipe.base or (spare[0] if spare else _unnamed_level(recipe, levels, table, context))
    return Categories(
        name=recipe.name,
        expression=recipe.expression.text,
        levels=list(dict.fromkeys([base, *levels])),
        base=base,
    )


def _unnamed_level(recipe: Recipe, levels: list[str], table: Table, context: Context) -> str:
    """The one level in the rows that has no coefficient."""
    others = [level for level in levels_of(recipe.expression, table)[0] if level not in levels]
    if len(others) > 1:
        raise InputError(
            f"Only the base level of {quote(recipe.name)} goes without a coefficient, but there is none for "
            f"{listed([quote(level) for level in others])}. Give the rest, named as in "
            f"{quote(f'{recipe.name}[T.{others[-1]}]')}."
        )
    if not others:
        return "(base)"
    context.warn(
        "base_level_assumed",
        f"{quote(others[0])} has no coefficient, so it is taken as the base level of {quote(recipe.name)}. "
        "To be sure of it, name the base in the formula, as in C(zone, base='a').",
    )
    return others[0]
