"""From the text of a factor to its syntax tree, and back. A tree is only ever read, never compiled."""

import ast
import copy
import re

from cartera.core.errors import InputError, LimitError, quote
from cartera.core.formula.limits import MOST_DEPTH

_NAME = r"[^\W\d][\w.\u0300-\u036f]*"
_PIECE = re.compile(
    rf"""`(?P<quoted>[^`]+)`
    | (?P<text>'[^']*'|"[^"]*")
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)(?![\w.])
    | (?P<name>{_NAME})
    | (?P<sign>%in%|[-+*/^:~()\[\],=<>!.])
    | (?P<space>\s+)
    | (?P<other>\w+|.)""",
    re.VERBOSE,
)


class Masks:
    """Stand-ins for the user's names and texts.

    The parsers see only these, numbers and signs. So any name can be a column's: one with dots, spaces or
    accents, or a word that Python reserves.
    """

    def __init__(self) -> None:
        self._words: list[str] = []

    @property
    def words(self) -> set[str]:
        return set(self._words)

    def hide(self, text: str) -> str:
        return _PIECE.sub(self._mask, text).strip()

    def tree(self, hidden: str) -> ast.expr:
        """Parse a piece of hidden text, and put the user's words back in the tree."""
        try:
            tree = ast.parse(hidden, mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            shown = re.sub(r"_([0-9]+)_", lambda mask: self._word(mask[0]), hidden)
            raise InputError(f"{quote(shown)} cannot be read. Check its brackets and commas.") from None
        _check_depth(tree)
        for node in ast.walk(tree):
            if isinstance(node, ast.Name):
                node.id = self._word(node.id)
            elif isinstance(node, ast.Attribute):
                raise InputError("A dot is not allowed after a bracket. It can only be part of a name.")
            elif isinstance(node, ast.keyword) and node.arg:
                node.arg = self._word(node.arg)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                node.value = self._word(node.value)
        return tree

    def _mask(self, piece: re.Match[str]) -> str:
        kind, text = piece.lastgroup, piece[0]
        if kind == "other":
            raise InputError(
                f"{quote(text)} has no meaning in a formula. If it is part of a column's name, "
                "put that name between backticks."
            )
        if kind == "space":
            return " "
        if kind in ("sign", "number"):
            return "**" if text == "^" else text
        self._words.append(text if kind == "name" else text[1:-1])
        mask = f"_{len(self._words) - 1}_"
        return f"'{mask}'" if kind == "text" else mask

    def _word(self, mask: str) -> str:
        if not re.fullmatch(r"_[0-9]+_", mask):
            raise InputError("Two names or texts stand side by side. Put a sign or a comma between them.")
        return self._words[int(mask[1:-1])]


def _check_depth(tree: ast.expr) -> None:
    layer: list[ast.AST] = [tree]
    for _ in range(MOST_DEPTH):
        if not (layer := [child for node in layer for child in ast.iter_child_nodes(node)]):
            return
    raise LimitError(f"A factor is nested over {MOST_DEPTH} deep. Compute it as a column of the table.")


def read(text: str) -> ast.expr:
    masks = Masks()
    return masks.tree(masks.hide(text))


def write(tree: ast.expr) -> str:
    """In standard spacing, with backticks where `read` needs them."""
    tree = ast.Name(tree.id) if isinstance(tree, ast.Name) else copy.deepcopy(tree)
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and not re.fullmatch(_NAME, node.id):
            node.id = f"`{node.id}`"
    return ast.unparse(tree)


def column_text(name: str) -> str:
    """A column as a formula writes it."""
    return write(ast.Name(name))


def function_of(tree: ast.expr) -> str | None:
    """The name of the function, if the tree is a call of one."""
    return tree.func.id if isinstance(tree, ast.Call) and isinstance(tree.func, ast.Name) else None


def number_of(tree: ast.expr) -> float | None:
    """The value, if the tree is a written number with or without a minus sign."""
    sign = 1.0
    if isinstance(tree, ast.UnaryOp) and isinstance(tree.op, ast.USub):
        sign, tree = -1.0, tree.operand
    if isinstance(tree, ast.Constant) and isinstance(tree.value, int | float):
        return sign * float(str(tree.value))  # By way of text, a huge integer becomes inf and not an error.
    return None
