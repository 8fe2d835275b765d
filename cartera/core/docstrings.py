"""The docstrings of a model's fields. Pydantic's own reader parses a module again for each of its classes."""

import ast
import inspect
import linecache
import sys
from functools import lru_cache
from itertools import pairwise


def field_docstrings(model: type) -> dict[str, str]:
    """By field name. Empty for a class that is nested, or whose source is not in a file."""
    module = sys.modules.get(model.__module__)
    if (file := getattr(module, "__file__", None)) is None:
        return {}
    return _docstrings_by_class(file).get(model.__qualname__, {})


@lru_cache(maxsize=16)
def _docstrings_by_class(file: str) -> dict[str, dict[str, str]]:
    tree = ast.parse("".join(linecache.getlines(file)))
    return {node.name: _docstrings(node) for node in tree.body if isinstance(node, ast.ClassDef)}


def _docstrings(definition: ast.ClassDef) -> dict[str, str]:
    found = {}
    for statement, following in pairwise(definition.body):
        match statement, following:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = inspect.cleandoc(text)
    return found
