"""A factor as the formula asks for it: a function from the fixed list, with checked options."""

import ast
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from cartera.core.errors import InputError, LimitError, quote
from cartera.core.formula.arithmetic import Arithmetic, arithmetic
from cartera.core.formula.limits import MOST_DEGREE, MOST_KNOTS, MOST_VALUE
from cartera.core.formula.syntax import function_of, number_of, write

_OPTIONS = {
    "C": ("base",),
    "cut": ("breaks", "right", "base"),
    "bs": ("df", "knots", "degree", "lower_bound", "upper_bound"),
    "cr": ("df", "knots", "lower_bound", "upper_bound"),
    "poly": ("degree",),
}
_TRUTHS = {"True": True, "TRUE": True, "False": False, "FALSE": False}
_INFINITIES = {"Inf": math.inf, "inf": math.inf, "-Inf": -math.inf, "-inf": -math.inf}


@dataclass(frozen=True)
class Recipe:
    name: str
    expression: Arithmetic
    function: str | None = None
    base: str | None = None
    breaks: tuple[float, ...] = ()
    right: bool = True
    df: int | None = None
    knots: tuple[float, ...] | None = None
    degree: int | None = None
    lower_bound: float | None = None
    upper_bound: float | None = None


def read_recipe(tree: ast.expr) -> Recipe:
    name, function = tree.id if isinstance(tree, ast.Name) else write(tree), function_of(tree)
    if not (isinstance(tree, ast.Call) and function in _OPTIONS):
        return Recipe(name, arithmetic(write(tree)))
    known = _OPTIONS[function]
    given = dict(zip(known, tree.args[1:], strict=False)) | {str(key.arg): key.value for key in tree.keywords}
    if not tree.args or len(given) != len(tree.args) - 1 + len(tree.keywords) or given.keys() - known:
        raise InputError(f"In {quote(name)}, give {function} a column and then only: {', '.join(known)}.")
    recipe = Recipe(name, arithmetic(write(tree.args[0])), function)
    for option, node in given.items():
        reader, wanted = _READERS[option]
        if (value := reader(node)) is None:
            raise InputError(f"In {quote(name)}, {option} must be {wanted}.")
        recipe = replace(recipe, **{option: value})
    _check_complete(recipe)
    return recipe


def _check_complete(recipe: Recipe) -> None:
    where = f"In {quote(recipe.name)},"
    if recipe.function == "cut" and len(recipe.breaks) < 3:
        raise InputError(f"{where} give at least three cut points, as in cut(age, [-Inf, 25, 65, Inf]).")
    if recipe.function == "poly" and recipe.degree is None:
        raise InputError(f"{where} give the degree, as in poly(age, 2).")
    if recipe.function in ("bs", "cr") and (recipe.df is None) == (recipe.knots is None):
        raise InputError(f"{where} give either df or knots, as in {recipe.function}(age, df=4).")
    if recipe.function == "bs" and recipe.df is not None and recipe.df < (recipe.degree or 3):
        raise InputError(f"{where} df must be at least the degree, {recipe.degree or 3}.")


def _number(tree: ast.expr) -> float | None:
    number = number_of(tree)
    return number if number is not None and abs(number) <= MOST_VALUE else None


def _count(tree: ast.expr, most: int) -> int | None:
    number = number_of(tree)
    if number is not None and number > most:
        raise LimitError(
            f"A function is asked for a size of {number:g}, and its limit is {most}. Ask for less."
        )
    return int(number) if number is not None and number >= 1 and number.is_integer() else None


def _rising(tree: ast.expr, words: dict[str, float]) -> tuple[float, ...] | None:
    """A list as Python or R writes it."""
    if isinstance(tree, ast.List | ast.Tuple):
        items = tree.elts
    elif isinstance(tree, ast.Call) and function_of(tree) == "c" and not tree.keywords:
        items = tree.args
    else:
        return None
    read = [words.get(write(item), _number(item)) for item in items]
    points = tuple(point for point in read if point is not None)
    is_valid = len(items) == len(points) <= MOST_KNOTS and all(low < high for low, high in pairwise(points))
    return points if is_valid else None


def _level(tree: ast.expr) -> str | None:
    """As `Column.codes` writes it. It may be wrapped as patsy and formulaic have it."""
    if isinstance(tree, ast.Call) and function_of(tree) in ("Treatment", "contr.treatment"):
        inner = [*tree.args, *(key.value for key in tree.keywords if key.arg in ("base", "reference"))]
        return _level(inner[0]) if len(inner) == len(tree.args) + len(tree.keywords) == 1 else None
    if isinstance(tree, ast.Constant) and isinstance(tree.value, str):
        return tree.value
    if write(tree) in _TRUTHS:
        return write(tree).lower()
    return None if number_of(tree) is None else write(tree).removesuffix(".0")


_LIST = f"a list of up to {MOST_KNOTS} rising numbers"
_READERS: dict[str, tuple[Callable[[ast.expr], Any], str]] = {
    "base": (_level, "a level: a number, or text in quotes"),
    "breaks": (lambda tree: _rising(tree, _INFINITIES), _LIST),
    "knots": (lambda tree: _rising(tree, {}), _LIST),
    "right": (lambda tree: _TRUTHS.get(write(tree)), "True or False"),
    "df": (lambda tree: _count(tree, MOST_KNOTS), "a whole number above 0"),
    "degree": (lambda tree: _count(tree, MOST_DEGREE), "a whole number above 0"),
    "lower_bound": (_number, "a number"),
    "upper_bound": (_number, "a number"),
}
