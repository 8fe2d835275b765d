"""From the text of a formula to its terms.

formulaic gives the tree of operators. It is expanded here, where each step is held to the limit on terms.
"""

import ast
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from cartera.core.context import warn
from cartera.core.errors import InputError, LimitError, quote
from cartera.core.formula.arithmetic import Arithmetic, arithmetic
from cartera.core.formula.limits import MOST_CHARACTERS, MOST_ORDER, MOST_TERMS
from cartera.core.formula.recipes import Recipe, read_recipe
from cartera.core.formula.syntax import Masks, write
from cartera.core.spelling import find_name, folded

Term = tuple[Recipe, ...]
"""A product of factors. The intercept has none."""

_Terms = list[tuple[str, ...]]
_MOST_PRODUCTS = 200_000
_TOO_MANY = (
    f"The formula expands to too many terms; the limit is {MOST_TERMS}. Write out those that you need."
)
_UNREADABLE = (
    "The formula cannot be read. Write it as in loss ~ age + C(zone), with matching brackets, and with "
    "backticks around a name that holds spaces or signs."
)


@dataclass(frozen=True)
class Formula:
    response: Arithmetic | None
    terms: list[Term]
    """The intercept, the main effects, and then the interactions by their order."""
    self_crossed: Mapping[Recipe, bool] = field(default_factory=dict, compare=False)
    """The factors that were crossed with themselves: true if outright, and false if as part of a sum."""

    @property
    def recipes(self) -> list[Recipe]:
        """Each factor of the terms, once."""
        return list(dict.fromkeys(recipe for term in self.terms for recipe in term))

    def check_squares(self, have_levels: Sequence[bool]) -> None:
        """A factor crossed with itself is that factor. With levels that is right, but a number loses its
        square. `have_levels` has an item for each of `recipes`.
        """
        for recipe, has_levels in zip(self.recipes, have_levels, strict=True):
            if has_levels or recipe not in self.self_crossed:
                continue
            square = "raise its degree" if recipe.function else f"write I({recipe.expression.text}**2)"
            message = (
                f"The formula crosses {quote(recipe.name)} with itself, which leaves it as it is and gives "
                f"no square. For the square, {square}."
            )
            if self.self_crossed[recipe]:
                raise InputError(message)
            warn("square_dropped", message)


def parse_formula(text: str, others: Sequence[str] = ()) -> Formula:
    """Check a formula, without evaluating any of it. A dot in it stands for `others`, less the response."""
    if len(text) > MOST_CHARACTERS:
        raise LimitError(f"A formula may have {MOST_CHARACTERS:,} characters. Shorten it.")
    masks = Masks()
    root, response = _operator_tree(masks.hide(text)), None
    if _symbol(root) == "~":
        *left, root = root.args
        if left and _symbol(left[0]) is not None:
            raise InputError(
                "Put one column to the left of ~. Arithmetic goes in I(), as in I(paid / claims)."
            )
        response = arithmetic(write(masks.tree(left[0].token))) if left else None
    used = set(map(folded, response.columns)) if response else set()
    expansion = _Expansion(masks, [name for name in others if folded(name) not in used])
    try:
        terms = sorted(expansion.terms(root), key=len)
    except RecursionError:
        raise LimitError("The formula is nested too deeply. Write it with fewer brackets.") from None
    recipes = expansion.recipes
    return Formula(
        response,
        [tuple(recipes[key] for key in term) for term in terms],
        {recipes[key]: outright for key, outright in expansion.self_crossed.items()},
    )


def _checked(text: str) -> str:
    parse_formula(text)
    return text


FormulaText = Annotated[str, Field(min_length=1, max_length=MOST_CHARACTERS), AfterValidator(_checked)]
"""The type of a request's formula."""


@lru_cache(maxsize=64)  # A request reads each of its formulas several times.
def _operator_tree(hidden: str) -> Any:
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultFormulaParser

    parser = DefaultFormulaParser(feature_flags=DefaultFormulaParser.FeatureFlags.TWOSIDED)
    try:
        return parser.get_ast(hidden)
    # Mismatched brackets and deep nesting escape formulaic as plain errors of Python.
    except (FormulaicError, SyntaxError, AttributeError, LookupError, RecursionError, MemoryError):
        raise InputError(_UNREADABLE) from None


def _symbol(node: Any) -> str | None:
    """Of an operator; None for a factor or a number."""
    return node.operator.symbol if hasattr(node, "operator") else None


class _Expansion:
    def __init__(self, masks: Masks, others: Sequence[str]) -> None:
        self._masks, self._others = masks, others
        self._products = 0
        self.recipes: dict[str, Recipe] = {}
        self.self_crossed: dict[str, bool] = {}

    def terms(self, node: Any) -> _Terms:
        # A long sum leans to the left, so that side is walked in a loop.
        steps = []
        while _symbol(node) is not None and len(node.args) == 2:
            steps.append((node.operator.symbol, node.args[1]))
            node = node.args[0]
        if steps and steps[-1][0] == "**" and _symbol(node) is None:
            raise InputError("Outside I(), a power crosses terms and leaves one as it is. Write I(x**2).")
        terms = self._operand(node)
        for symbol, right in reversed(steps):
            terms = (
                self._power(terms, right) if symbol == "**" else self._join(symbol, terms, self.terms(right))
            )
        return terms

    def _operand(self, node: Any) -> _Terms:
        symbol = _symbol(node)
        if symbol is None:
            return [()] if node.token == "1" else [self._factor(self._masks.tree(node.token))]
        if symbol == ".":
            # As the formula spells them, or ". - age" would leave in a column headed Age.
            words = self._masks.words
            spelt = {find_name(word, self._others): word for word in sorted(words)}
            names = (name if name in words else spelt.get(name, name) for name in self._others)
            return _distinct(self._factor(ast.Name(name)) for name in names)
        if symbol == "+":
            return self.terms(node.args[0])
        raise InputError("A minus sign or a 0 has no terms before it to remove from. Move it to the end.")

    def _factor(self, tree: ast.expr) -> tuple[str]:
        key = write(tree)
        if key not in self.recipes:
            self.recipes[key] = read_recipe(tree)
        return (key,)

    def _join(self, symbol: str, left: _Terms, right: _Terms) -> _Terms:
        if symbol == "+":
            return _distinct(left + right)
        if symbol == "-":
            if () in right and () not in left:
                raise InputError("Remove the intercept once, and outside any brackets.")
            removed = set(map(frozenset, right))
            return [term for term in left if frozenset(term) not in removed]
        self._note_self_crossed(left, right)
        if symbol == ":":
            return self._cross(left, right)
        if symbol == "*":
            return _distinct(left + right + self._cross(left, right))
        if symbol == "/":
            return _distinct(left + self._cross([sum(left, ())], right))
        if symbol == "in":
            return self._cross([sum(right, ())], left)
        raise InputError(_UNREADABLE)

    def _power(self, terms: _Terms, exponent: Any) -> _Terms:
        if _symbol(exponent) or exponent.token not in map(str, range(1, MOST_ORDER + 1)):
            raise LimitError(f"Terms can be crossed to a whole power from 1 to {MOST_ORDER}. Lower it.")
        if len(terms) == 1 and exponent.token != "1":  # The power of a sum is the usual way to write pairs.
            self._note_self_crossed(terms, terms)
        crossed = terms
        for _ in range(int(exponent.token) - 1):
            crossed = self._cross(crossed, terms)
        return crossed

    def _note_self_crossed(self, left: _Terms, right: _Terms) -> None:
        for key in set().union(*left) & set().union(*right):
            self.self_crossed[key] = self.self_crossed.get(key, False) or len(left) == len(right) == 1

    def _cross(self, left: _Terms, right: _Terms) -> _Terms:
        self._products += len(left) * len(right)
        if self._products > _MOST_PRODUCTS:
            raise LimitError(_TOO_MANY)
        return _distinct(tuple(dict.fromkeys(first + second)) for first in left for second in right)


def _distinct(terms: Iterable[tuple[str, ...]]) -> _Terms:
    found: dict[frozenset[str], tuple[str, ...]] = {}
    for term in terms:
        found.setdefault(frozenset(term), term)
        if len(found) > MOST_TERMS:
            raise LimitError(_TOO_MANY)
        if len(term) > MOST_ORDER:
            raise LimitError(f"An interaction may have {MOST_ORDER} factors. Remove the larger ones.")
    return list(found.values())
