"""Learn a factor's levels, knots or centring from the rows of a fit, whatever their order."""

import math

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.errors import InputError, LimitError, quote, suggest
from cartera.core.formula.arithmetic import Arithmetic
from cartera.core.formula.factors import (
    AnyFactor,
    Bands,
    BSpline,
    Categories,
    NaturalSpline,
    Number,
    Polynomial,
    band_names,
    levels_of,
)
from cartera.core.formula.limits import MOST_COLUMNS
from cartera.core.formula.recipes import Recipe
from cartera.core.spelling import find_level
from cartera.core.tables import Table


def learn_factor(recipe: Recipe, table: Table, weights: Floats) -> AnyFactor:
    """`weights` are repeat counts: the factor is that of the table with its rows repeated."""
    expression = recipe.expression
    is_text = expression.is_column and expression.source(table).is_categorical
    if recipe.function == "C" or (recipe.function is None and is_text):
        return _categories(recipe, table)
    if recipe.function is None:
        return Number(name=recipe.name, expression=expression.text)
    if recipe.function == "cut":
        return _bands(recipe)
    values, places = np.unique(expression.values(table), return_inverse=True)
    learn = {"bs": _b_spline, "cr": _natural_spline, "poly": _polynomial}[recipe.function]
    return learn(recipe, values, np.bincount(places, weights).astype(float))


def _categories(recipe: Recipe, table: Table) -> Categories:
    levels, codes = levels_of(recipe.expression, table)
    if recipe.function is None:
        refuse_stray_words(recipe.expression, table, levels, codes)
    if len(levels) > MOST_COLUMNS:
        raise LimitError(
            f"{quote(recipe.name)} has {len(levels):,} levels, and the limit is {MOST_COLUMNS:,}. Group them."
        )
    if len(levels) < 2:
        raise InputError(
            f"{quote(recipe.name)} is {quote(levels[0])} in every row. Remove it from the formula."
        )
    return Categories(
        name=recipe.name, expression=recipe.expression.text, levels=levels, base=_base(recipe, levels)
    )


def refuse_stray_words(expression: Arithmetic, table: Table, levels: list[str], codes: Integers) -> None:
    """One "n/a" makes text of a column of figures, and each figure would become a level of its own."""
    is_word = np.array([not _is_figure(level) for level in levels])[codes]
    if is_word.mean() < 0.5:
        wanted = f"a number like most others, unless the formula says C({expression.text})"
        expression.source(table).refuse_where(is_word, wanted)


def _is_figure(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def _base(recipe: Recipe, levels: list[str]) -> str:
    if recipe.base is None:
        return levels[0]
    if (base := find_level(recipe.base, levels)) is None:
        raise InputError(
            f"{quote(recipe.name)} has no level {quote(recipe.base)}. {suggest(recipe.base, levels)}"
        )
    return base


def _bands(recipe: Recipe) -> Bands:
    levels = band_names(list(recipe.breaks), right=recipe.right)
    return Bands(
        name=recipe.name,
        expression=recipe.expression.text,
        levels=levels,
        base=_base(recipe, levels),
        breaks=[point if math.isfinite(point) else None for point in recipe.breaks],
        right=recipe.right,
    )


def _b_spline(recipe: Recipe, values: Floats, counts: Floats) -> AnyFactor:
    degree = recipe.degree or 3
    knots = _knots(recipe, values, counts, (recipe.df or degree) - degree)
    return BSpline(name=recipe.name, expression=recipe.expression.text, knots=knots, degree=degree)


def _natural_spline(recipe: Recipe, values: Floats, counts: Floats) -> AnyFactor:
    """As in mgcv and patsy, the knots are spread over the distinct values."""
    knots = _knots(recipe, values, np.sign(counts), (recipe.df or 1) - 1)
    return NaturalSpline(name=recipe.name, expression=recipe.expression.text, knots=knots)


def _knots(recipe: Recipe, values: Floats, counts: Floats, inner_knots: int) -> list[float]:
    low = values[0] if recipe.lower_bound is None else recipe.lower_bound
    high = values[-1] if recipe.upper_bound is None else recipe.upper_bound
    inside = (values >= low) & (values <= high) & (counts > 0)
    inner = recipe.knots or ()
    if inner_knots and inside.any():
        inner = tuple(_quantiles(values[inside], counts[inside], np.linspace(0, 1, inner_knots + 2)[1:-1]))
    knots = [float(knot) for knot in (low, *inner, high)]
    if not (inside.any() and np.all(np.diff(knots) > 0)):
        raise InputError(
            f"The knots of {quote(recipe.name)} must differ and lie between {low:g} and {high:g}, "
            "with data among them. Lower df, or give other knots."
        )
    return knots


def _quantiles(values: Floats, counts: Floats, probabilities: Floats) -> Floats:
    """NumPy's default quantiles of rising values that are repeated `counts` times."""
    counts = counts / min(counts.min(), 1.0)
    last = np.cumsum(counts) - 1
    ranks = np.column_stack([last - (counts - 1), last]).ravel()
    return np.interp(probabilities * last[-1], ranks, np.repeat(values, 2))


def _polynomial(recipe: Recipe, values: Floats, counts: Floats) -> AnyFactor:
    degree = recipe.degree or 1
    if np.count_nonzero(counts) <= degree:
        raise InputError(f"{quote(recipe.name)} needs more than {degree} distinct values. Lower the degree.")
    centres, norms = [], [math.sqrt(counts.sum())]
    before, current = np.zeros_like(values), np.sqrt(counts) / norms[0]
    for _ in range(degree):
        centres.append(float(values @ current**2))
        following = (values - centres[-1]) * current - norms[-1] * before
        norms.append(float(np.hypot.reduce(following)))
        before, current = current, following / norms[-1]
    return Polynomial(name=recipe.name, expression=recipe.expression.text, centres=centres, norms=norms)
