"""Sort every figure of a result into blocks.

Each list or dict on the way to a figure is an axis. Figures of one object that lie on the same axes share a
block, in which the axes give the row and the field gives the column.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import BaseModel

from cartera.core.display import By, Shown, words
from cartera.core.sheets import Cell, Measure
from cartera_service.app.layout.fields import Described, fields_of, singular
from cartera_service.app.layout.places import (
    Axis,
    Members,
    Place,
    Row,
    among,
    are_alike,
    declared,
    deeper,
    in_words,
    inside,
    is_estimate,
    is_list_of_names,
    is_row_number,
    members_of,
)

_ITEMS = By("Item", first=0, across=True)
"""Numbered as in the columns of an output dataset."""


@dataclass
class Block:
    place: Place
    columns: dict[str, Measure] = field(default_factory=dict)
    rows: dict[Row, dict[str, Cell]] = field(default_factory=lambda: defaultdict(dict))


class Blocks:
    def __init__(self, result: BaseModel) -> None:
        self._blocks: dict[tuple[Any, ...], Block] = {((), (), False): Block(Place())}
        self._labelling: set[int] = set()
        self._later: list[tuple[list[Any], Place]] = []
        self._object(members_of(result), Place())
        for items, place in self._later:
            if id(items) not in self._labelling:  # Or it is shown already, beside the figures that it labels.
                self._list(items, place)

    def all(self) -> list[Block]:
        return list(self._blocks.values())

    def _walk(self, value: Any, place: Place) -> None:
        marks = place.described.marks
        if isinstance(value, BaseModel) and not place.depth and is_estimate(value):
            self._estimate(value, place)
        elif isinstance(value, BaseModel):
            self._object(members_of(value), inside(place))
        elif isinstance(value, dict) and place.depth and Shown.WORDS in marks and is_row_number(place):
            self._object([(_predicted(name, item), item) for name, item in value.items()], inside(place))
        elif isinstance(value, dict):
            self._dict(value, place)
        elif isinstance(value, list | tuple):
            self._list(value, place)
        elif value is not None or place.depth or place.described.is_scalar:
            self._put(words(value) if isinstance(value, str) and in_words(place) else value, place, place.row)

    def _put(self, value: Any, place: Place, row: Row) -> None:
        key = (place.owner, place.axes, place.detail)
        block = self._blocks.get(key) or self._blocks.setdefault(key, Block(place))
        column, cells = place.column, block.rows[row]
        while column in cells:  # Two names may read the same, and neither figure may be lost.
            column += "′"
        if column not in block.columns:
            block.columns[column] = Measure(place.described.unit, place.described.meaning)
        cells[column] = value if value is None or isinstance(value, str | int | float) else str(value)

    def _object(self, members: Members, place: Place) -> None:
        members = [member for member in members if Shown.INTERNAL not in member[0].marks]
        place = replace(place, scope=(members, *place.scope))
        for described, value in members:
            if Shown.KEY in described.marks and place.row and place.row[-1][1] == _label(value, described):
                continue
            here = replace(place, column=described.label, described=described, depth=0)
            alike = [
                each.name for each, other in members if each.by == described.by and are_alike(value, other)
            ]
            here = replace(here, sibling=(alike or [described.name])[0])
            here = replace(here, detail=place.detail or Shown.DETAIL in described.marks)
            if isinstance(value, BaseModel) and len(alike) > 1:
                self._object(members_of(value), among(alike, here))
            elif isinstance(value, list) and Shown.KEY in described.marks:
                self._later.append((value, replace(here, sibling=described.name)))
            elif is_list_of_names(described, value, members):
                self._put(", ".join(map(words, value) if in_words(here) else value), here, here.row)
            elif place.axes and isinstance(value, dict) and all(isinstance(v, str) for v in value.values()):
                for name, text in value.items():
                    self._put(text, replace(here, column=f"{singular(described.name)} of {name}"), here.row)
            else:
                self._walk(value, here)

    def _estimate(self, estimate: BaseModel, place: Place) -> None:
        for described, value in members_of(estimate):
            if described.name == "estimate":
                self._put(value, place, place.row)
            else:
                column = f"{place.column} {words(described.name, capital=False)}"
                if described.name in ("std_error", "lower", "upper"):
                    described = replace(described, marks=place.described.marks)
                self._put(value, replace(place, column=column, described=described), place.row)

    def _dict(self, items: dict[Any, Any], place: Place) -> None:
        by = place.described.by
        heading = declared(place) or ("Name" if place.depth else singular(place.sibling))
        inner = deeper(place, Axis(place.sibling, heading, across=bool(by and by.across)))
        for key, item in items.items():
            is_ours = (
                key in place.described.inner_names if place.depth else Shown.WORDS in place.described.marks
            )
            label = words(str(key)) if is_ours else key
            self._walk(item, replace(inner, row=(*place.row, (key, label))))

    def _list(self, items: Sequence[Any], place: Place) -> None:
        axis, labels = self._labels(items, place)
        inner = deeper(place, axis)
        for position, (label, item) in enumerate(zip(labels, items, strict=True)):
            row = (*place.row, (position, label))
            if isinstance(item, float | int):  # A list may hold 100,000 draws.
                self._put(item, inner, row)
            else:
                self._walk(item, replace(inner, row=row))

    def _labels(self, items: Sequence[Any], place: Place) -> tuple[Axis, Sequence[Cell]]:
        name, by = declared(place), place.described.by
        across = bool(place.depth and is_row_number(place))
        if name and by:
            across = place.depth + 1 == len(by.names) and (by.across or across)
            for described, labels in (member for members in place.scope for member in members):
                if described.name == name and isinstance(labels, list | dict) and len(labels) == len(items):
                    self._labelling.add(id(labels))
                    return Axis(name, singular(name), described.unit, across), list(labels)
            first = by.first[place.depth]
            heading = singular(name) if name.islower() else name
            return Axis(name, heading, None, across), range(first, first + len(items))
        if items and isinstance(items[0], BaseModel):
            for key in (each for each in fields_of(type(items[0])) if Shown.KEY in each.marks):
                labels = [_label(getattr(item, key.name), key) for item in items]
                return Axis(key.name, words(key.name), key.unit), labels
        return Axis(place.sibling, "", None, across), range(1, len(items) + 1)


def _predicted(name: str, item: Any) -> Described:
    is_numbered = not (isinstance(item, list) and all(isinstance(each, str) for each in item))
    return Described(name, by=_ITEMS if is_numbered else None, is_scalar=False)


def _label(value: Any, key: Described) -> Any:
    return words(value) if isinstance(value, str) and Shown.WORDS in key.marks else value
