"""A stored request as tables. Fields keep the names that the API gives them, and values every digit."""

from collections.abc import Iterator
from typing import Any

from cartera.core.display import Shown
from cartera.core.sheets import Cell, Grid, Measure

_MOST_IN_A_ROW = 24


def leaves(node: Any, path: str = "") -> Iterator[tuple[str, Cell]]:
    """Each value of some JSON, with its path."""
    if isinstance(node, dict):
        for key, value in node.items():
            yield from leaves(value, _within(path, key))
    elif isinstance(node, list):
        for position, value in enumerate(node):
            yield from leaves(value, f"{path}[{position}]")
    else:
        yield path, node


def split_inputs(node: Any, path: str = "") -> Iterator[tuple[str, list[Cell]] | Grid]:
    """A field with its value or its few values, or a table for data given in the request."""
    if _are_columns(node) and path.split(".")[-1] == "columns":
        yield _table(path, list(node), list(zip(*node.values(), strict=True)))
    elif isinstance(node, dict):
        for key, value in node.items():
            yield from split_inputs(value, _within(path, key))
    elif not isinstance(node, list):
        yield path, [node]
    elif _is_flat(node) and len(node) <= _MOST_IN_A_ROW:
        yield path, node
    elif _is_flat(node):
        yield _table(path, [path], [[value] for value in node])
    elif len(node) > 1 and all(isinstance(row, dict) and _is_flat(list(row.values())) for row in node):
        names = list(dict.fromkeys(name for row in node for name in row))
        yield _table(path, names, [list(map(row.get, names)) for row in node])
    else:
        for position, value in enumerate(node):
            yield from split_inputs(value, f"{path}[{position}]")


def _table(path: str, header: list[str], rows: list[Any]) -> Grid:
    title = f"Input {path.removesuffix('.columns').removesuffix('.rows')}"
    return Grid(title, header, rows, measures=[Measure(Shown.PLAIN)] * len(header))


def _within(path: str, key: str) -> str:
    return f"{path}.{key}" if path else key


def _is_flat(values: Any) -> bool:
    return isinstance(values, list) and not any(isinstance(value, list | dict) for value in values)


def _are_columns(node: Any) -> bool:
    return (
        isinstance(node, dict) and all(map(_is_flat, node.values())) and len({*map(len, node.values())}) == 1
    )
