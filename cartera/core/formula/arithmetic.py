"""Arithmetic on columns: the fixed list of what it may hold, and its values."""

import ast
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from cartera.core.arrays import Booleans, Floats
from cartera.core.column import Column
from cartera.core.errors import InputError, LimitError, quote, suggest
from cartera.core.formula.limits import MOST_POWER, MOST_VALUE
from cartera.core.formula.syntax import function_of, number_of, read, write
from cartera.core.tables import Table

_Operation = Callable[..., Floats]

_FUNCTIONS: dict[str, tuple[_Operation, int]] = {
    "I": (np.positive, 1),
    "log": (np.log, 1),
    "log1p": (np.log1p, 1),
    "log10": (np.log10, 1),
    "exp": (np.exp, 1),
    "sqrt": (np.sqrt, 1),
    "abs": (np.abs, 1),
    "pmin": (np.minimum, 2),
    "pmax": (np.maximum, 2),
    "clip": (np.clip, 3),
}
_SIGNS: dict[type[ast.AST], _Operation] = {
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_OUTERMOST = ("C", "cut", "bs", "cr", "poly")


class Arithmetic:
    """An expression that has passed the check."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._tree = read(text)
        self.columns = list(dict.fromkeys(_columns(self._tree)))
        if not self.columns:
            raise InputError(f"{quote(text)} uses no column. Remove it; the intercept is written 1.")
        self.is_column = isinstance(self._tree, ast.Name)
        self._plan = _plan(self._tree)

    def evaluate(self, columns: Mapping[str, Floats]) -> tuple[Floats, Booleans]:
        """On numbers or arrays, refusing nothing: the values, and where `values` would have accepted them."""
        return self._plan(columns)

    def values(self, table: Table) -> Floats:
        with np.errstate(all="ignore"):
            return _values(self._tree, table)

    def source(self, table: Table) -> Column:
        """The column that messages about its rows name."""
        return table.column(self.columns[0], field=())


@lru_cache(maxsize=1024)
def arithmetic(text: str) -> Arithmetic:
    """Remembered, since a stored model reads its expressions again for every quote."""
    return Arithmetic(text)


def _operation(tree: ast.expr) -> tuple[_Operation, list[ast.expr]]:
    """What a node does, and to what. This is the only gate: all that it does not know is refused."""
    if isinstance(tree, ast.Call) and (name := function_of(tree)):
        return _function(name, tree), tree.args
    if isinstance(tree, ast.UnaryOp) and type(tree.op) in _SIGNS:
        return _SIGNS[type(tree.op)], [tree.operand]
    if isinstance(tree, ast.BinOp) and type(tree.op) in _SIGNS:
        if isinstance(tree.op, ast.Pow):
            _check_power(tree)
        return _SIGNS[type(tree.op)], [tree.left, tree.right]
    if isinstance(tree, ast.Compare) and len(tree.ops) == 1 and type(tree.ops[0]) in _SIGNS:
        return _SIGNS[type(tree.ops[0])], [tree.left, *tree.comparators]
    raise InputError(
        f"{quote(write(tree))} is not allowed in a formula. Use columns, numbers, + - * / **, "
        f"a comparison of two numbers, or one of {', '.join(_FUNCTIONS)}."
    )


def _function(name: str, call: ast.Call) -> _Operation:
    if name in _OUTERMOST:
        raise InputError(
            f"{name}() makes a term of its own. It cannot be the response or stand in a function."
        )
    if name not in _FUNCTIONS:
        raise InputError(
            f"A formula has no function {quote(name)}. {suggest(name, [*_OUTERMOST, *_FUNCTIONS])}"
        )
    function, count = _FUNCTIONS[name]
    if len(call.args) != count or call.keywords:
        raise InputError(f"In {quote(write(call))}, give {name} {count} argument(s), without names.")
    return function


def _check_power(tree: ast.BinOp) -> None:
    power = number_of(tree.right)
    if power is None or abs(power) > MOST_POWER:
        raise LimitError(
            f"In {quote(write(tree))}, write the power as a number from -{MOST_POWER} to {MOST_POWER}."
        )


def _columns(tree: ast.expr) -> list[str]:
    if isinstance(tree, ast.Name):
        return [tree.id]
    if (number := number_of(tree)) is None:
        return [name for operand in _operation(tree)[1] for name in _columns(operand)]
    if abs(number) > MOST_VALUE:
        raise LimitError(f"Numbers in a formula go up to {MOST_VALUE:g}. Write a smaller one.")
    return []


def _plan(tree: ast.expr) -> Callable[[Mapping[str, Any]], tuple[Any, Any]]:
    """The tree as nested functions, so that a quote does not walk it again."""
    if isinstance(tree, ast.Name):
        name = tree.id
        return lambda columns: (columns[name], abs(columns[name]) <= MOST_VALUE)
    if (number := number_of(tree)) is not None:
        return lambda columns: (number, True)
    operation, operands = _operation(tree)
    plans = [_plan(operand) for operand in operands]

    def step(columns: Mapping[str, Any]) -> tuple[Any, Any]:
        arguments, defined = [], True
        for plan in plans:
            values, held = plan(columns)
            arguments.append(values)
            defined = defined & held
        values = operation(*arguments) * 1.0  # A comparison counts as 0 or 1.
        return values, defined & (abs(values) <= MOST_VALUE)

    return step


def _values(tree: ast.expr, table: Table) -> Floats:
    if isinstance(tree, ast.Name):
        values = table.column(tree.id, field=()).numbers()
    elif (number := number_of(tree)) is not None:
        return np.asarray(number)
    else:
        operation, operands = _operation(tree)
        values = np.asarray(operation(*(_values(operand, table) for operand in operands)), dtype=float)
    # Checked at every step, or a cap or a comparison would hide the logarithm of a negative number.
    if (bad := ~(np.abs(values) <= MOST_VALUE)).any():
        finite = f"{quote(write(tree))} is finite and at most {MOST_VALUE:g} in size"
        for name in _columns(tree):
            table.column(name, field=()).refuse_where(bad, f"a value for which {finite}")
        raise InputError(f"Change the formula so that {finite}.")
    return values
