"""The docstrings of a model's fields.

They are found by the layout that the formatter gives our source. Parsing it, as pydantic would, adds half a
second to the start of every process. A test holds the two to the same answers.
"""

import ast
import inspect
import linecache
import re
import sys
from functools import lru_cache

_CLASS = re.compile(r"^class (\w+).*\n((?:[ )].*\n|\n)*)", re.MULTILINE)
# A field, any lines that continue it, and a docstring. Other docstrings are matched too, and so skipped.
_FIELD = re.compile(r'^(?:    (\w+): .*\n(?:    [ )\]}].*\n)*)?    ("""(?s:.*?)""")', re.MULTILINE)


def field_docstrings(model: type) -> dict[str, str]:
    """By field name. Empty for a class that is nested, or whose source is not in a file."""
    module = sys.modules.get(model.__module__)
    if (file := getattr(module, "__file__", None)) is None:
        return {}
    fields = _FIELD.findall(_class_bodies(file).get(model.__qualname__, ""))
    return {name: inspect.cleandoc(_value(literal)) for name, literal in fields if name}


@lru_cache(maxsize=16)
def _class_bodies(file: str) -> dict[str, str]:
    return dict(_CLASS.findall("".join(linecache.getlines(file))))


def _value(literal: str) -> str:
    return ast.literal_eval(literal) if "\\" in literal else literal[3:-3]
