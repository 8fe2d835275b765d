"""The tables of a result that hold only the first of many rows."""

from dataclasses import dataclass

from pydantic import BaseModel

from cartera.core.display import FirstOf, words
from cartera.core.schema import Result
from cartera.core.sheets import Grid


@dataclass(frozen=True)
class Preview:
    title: str
    figures: list[str]
    """The names of a row's figures."""
    listed: int
    total: int
    output: str | None
    """The id of the dataset that has all rows."""

    def holds(self, grid: Grid) -> bool:
        return grid.title == self.title or grid.title.startswith(f"{self.title} · ")


def preview_of(result: Result) -> Preview | None:
    """None if the result lists all of its rows."""
    for name, field in type(result).model_fields.items():
        mark = next((each for each in field.metadata if isinstance(each, FirstOf)), None)
        if mark is None or not (rows := getattr(result, name)):
            continue
        if isinstance(rows, BaseModel):  # A list for each figure.
            figures = list(type(rows).model_fields)
            listed = len(getattr(rows, figures[0]))
        else:
            figures, listed = list(dict(rows[0])), len(rows)
        if listed < (total := getattr(result, mark.total)):
            return Preview(words(name), figures, listed, total, getattr(result, "output", None))
    return None
