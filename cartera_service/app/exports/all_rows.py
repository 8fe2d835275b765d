"""The rows of a job's output dataset, which stand in its downloads in place of the first 1,000."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import IO

import polars as pl

from cartera.core.display import words
from cartera.core.sheets import Grid
from cartera_service.app.exports.batches import read_batches
from cartera_service.app.layout.previews import Preview

_ROW = "\0row"
"""No column of a dataset has this name."""


@dataclass(frozen=True)
class LongGrid:
    """A table that is read a batch at a time. Its `grid` has the title and the header, and no rows."""

    grid: Grid
    columns: Sequence[pl.Expr]
    parquet: IO[bytes]
    rows: range

    def batches(self) -> Iterator[pl.DataFrame]:
        """The first column numbers the rows from 1."""
        first = self.rows.start + 1
        for batch in read_batches(self.parquet, self.rows):
            numbered = batch.with_row_index(_ROW, first)
            yield numbered.select(column.alias(str(place)) for place, column in enumerate(self.columns))
            first += batch.height

    def split(self, max_rows: int) -> list["LongGrid"]:
        starts = range(0, len(self.rows), max_rows)
        return [replace(self, rows=self.rows[start : start + max_rows]) for start in starts]


def long_grids(preview: Preview, parquet: IO[bytes]) -> list[LongGrid]:
    """Under the titles and headers that the page gives them: single figures, then each list or map."""
    parquet.seek(0)
    types = dict(pl.read_parquet_schema(parquet))
    main: dict[str, pl.Expr] = {}
    tables = {preview.title: main}
    for name in preview.figures:
        if types.pop(name, None) is not None:
            main[words(name)] = pl.col(name)
            continue
        parts = [own for own in types if re.fullmatch(rf"{re.escape(name)}(_\d+|\..*)", own, re.DOTALL)]
        if parts and types[parts[0]] == pl.String:
            main[words(name)] = pl.concat_str(parts, separator=", ", ignore_nulls=True).replace("", None)
        elif parts:
            tables[f"{preview.title} · {words(name)}"] = {
                _heading(own[len(name) :]): pl.col(own) for own in parts
            }
        types = {own: kind for own, kind in types.items() if own not in parts}
    main |= {words(name): pl.col(name) for name in types}
    return [
        LongGrid(
            Grid(title, ["Row", *columns], (), "Every row, in the order of the data.", keys=1),
            [pl.col(_ROW), *columns.values()],
            parquet,
            range(preview.total),
        )
        for title, columns in tables.items()
    ]


def _heading(suffix: str) -> str:
    return suffix[1:] if suffix[0] == "." else f"Item {suffix[1:]}"
