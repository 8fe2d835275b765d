"""Where in a result a figure lies, and which of its neighbours belong with it."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from pydantic import BaseModel

from cartera.core.display import Shown, words
from cartera.core.sheets import Cell
from cartera_service.app.layout.fields import Described, fields_of

Members = list[tuple[Described, Any]]
Row = tuple[tuple[int | str, Cell], ...]
"""On each axis, a position and its label. Labels may repeat."""


class Axis(NamedTuple):
    name: str
    heading: str
    """Empty for a list that says nothing of its items."""
    unit: Shown | None = None
    across: bool = False


@dataclass(frozen=True)
class Place:
    owner: tuple[str, ...] = ()
    column: str = ""
    axes: tuple[Axis, ...] = ()
    row: Row = ()
    described: Described = field(default_factory=lambda: Described(""))
    depth: int = 0
    """How many of the axes lie within the present field."""
    sibling: str = ""
    """The first field of the same object whose items correspond to this one's."""
    scope: tuple[Members, ...] = ()
    note: str = ""
    detail: bool = False


def members_of(model: BaseModel) -> Members:
    return [(described, getattr(model, described.name)) for described in fields_of(type(model))]


def inside(place: Place) -> Place:
    return replace(place, owner=(*place.owner, place.column), note=place.described.meaning)


def among(names: list[str], place: Place) -> Place:
    """Fields that hold like objects, such as gross, ceded and net, are the rows of one table."""
    *others, last = [words(name, capital=not position) for position, name in enumerate(names)]
    are_all = place.owner and all(
        value is None or isinstance(value, BaseModel) for _, value in place.scope[0]
    )
    return replace(
        place,
        owner=place.owner if are_all else (*place.owner, f"{', '.join(others)} and {last}"),
        axes=(*place.axes, Axis(names[0], " ")),
        row=(*place.row, (place.described.name, place.column)),
        note=place.note if are_all else "",
    )


def deeper(place: Place, axis: Axis) -> Place:
    return replace(place, axes=(*place.axes, axis), depth=place.depth + 1)


def declared(place: Place) -> str | None:
    by = place.described.by
    return by.names[place.depth] if by and place.depth < len(by.names) else None


def is_row_number(place: Place) -> bool:
    return isinstance(place.row[-1][0], int)


def in_words(place: Place) -> bool:
    """In a dict, the mark is about the keys."""
    is_listed = place.depth == 1 and is_row_number(place)
    return Shown.WORDS in place.described.marks and (is_listed or not place.depth)


def is_estimate(model: BaseModel) -> bool:
    fields = fields_of(type(model))
    return 0 < len(fields) <= 5 and fields[0].name == "estimate" and all(each.is_scalar for each in fields)


def is_list_of_names(described: Described, value: Any, members: Members) -> bool:
    if described.by or not isinstance(value, list) or not value:
        return False
    is_column = len(members) > 1 and all(
        isinstance(each, list) and len(each) == len(value) for _, each in members
    )
    return not is_column and all(isinstance(item, str) for item in value)


def are_alike(value: Any, other: Any) -> bool:
    if isinstance(value, BaseModel) and isinstance(other, BaseModel):
        return not is_estimate(value) and list(type(value).model_fields) == list(type(other).model_fields)
    if isinstance(value, dict) and isinstance(other, dict):
        return value.keys() <= other.keys() and not any(isinstance(v, BaseModel) for v in other.values())
    return isinstance(value, list) and isinstance(other, list) and len(value) == len(other)
