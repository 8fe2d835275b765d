"""What a result's class says of its fields."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from cartera.core.display import By, Shown, words

_UNITS = (Shown.PERCENT, Shown.CENTS, Shown.PLAIN)
# Criteria are read by their differences, however large they are.
_UNIT_BY_NAME = dict.fromkeys(("log_likelihood", "aic", "bic", "dic", "waic"), Shown.CENTS)


@dataclass(frozen=True)
class Described:
    name: str
    meaning: str = ""
    marks: frozenset[Shown] = frozenset()
    by: By | None = None
    is_scalar: bool = True
    alias: str | None = None
    inner_names: frozenset[str] = frozenset()
    """The keys of dicts within the field's dict that its type lists: they too show as words."""

    @property
    def label(self) -> str:
        return words(self.alias or self.name)

    @property
    def unit(self) -> Shown | None:
        if self.name.endswith(("seed", "_id")) or self.name == "year":
            return Shown.PLAIN
        return next((unit for unit in _UNITS if unit in self.marks), _UNIT_BY_NAME.get(self.name))


@cache
def fields_of(model: type[BaseModel]) -> tuple[Described, ...]:
    """Those in the JSON. Tables that a class inherits come after its own, which say more."""
    described = []
    for name, field in model.model_fields.items():
        parts = [*field.metadata, *_parts(field.annotation)]
        marks = {part for part in parts if isinstance(part, Shown)}
        keys = [get_args(part)[0] for part in parts if get_origin(part) is dict]
        inner = frozenset(word for key in keys[1:] if get_origin(key) is Literal for word in get_args(key))
        if any(get_origin(key) is Literal for key in keys):
            marks.add(Shown.WORDS)
        if name == "stored_model":  # Each fit declares it anew, to narrow its type.
            marks.add(Shown.INTERNAL)
        if not field.exclude:
            by = next((part for part in parts if isinstance(part, By)), None)
            meaning = " ".join((field.description or "").split())
            is_scalar = not any(map(_holds_more, parts))
            described.append(
                Described(name, meaning, frozenset(marks), by, is_scalar, field.serialization_alias, inner)
            )
    own = vars(model).get("__annotations__", {})
    return tuple(sorted(described, key=lambda each: not each.is_scalar and each.name not in own))


def singular(name: str) -> str:
    """A heading for one item of the field."""
    if name.endswith("coefficients"):
        return "Term"
    if name.endswith("ies"):
        return words(name[:-3] + "y")
    return words(name if name.endswith(("ss", "is", "us")) else name.removesuffix("s"))


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for part in get_args(annotation):
        yield from _parts(part)


def _holds_more(part: Any) -> bool:
    return get_origin(part) in (list, dict, tuple) or (isinstance(part, type) and issubclass(part, BaseModel))
