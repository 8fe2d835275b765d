"""A table saved as Parquet, in row groups that are small enough to be read one at a time."""

from dataclasses import dataclass
from typing import IO, Any, Self

import polars as pl

_GROUP_BYTES, _MAX_GROUP_ROWS = 2**25, 2**17
_GROUP_ROWS = "cartera_group_rows"

_TYPE_NAMES: dict[object, str] = {
    pl.Int64: "integer",
    pl.Float64: "number",
    pl.Boolean: "boolean",
    pl.String: "text",
    pl.Date: "date",
    pl.Datetime: "datetime",
}


@dataclass(frozen=True)
class SavedTable:
    """A table in a Parquet file, and what can be said of it without opening that."""

    file: IO[bytes]
    rows: int
    columns: list[dict[str, Any]]

    @classmethod
    def of(cls, frame: pl.DataFrame, file: IO[bytes]) -> Self:
        rows = _group_rows(frame)
        try:
            # Statistics would swell the index of a wide table, which every reader holds whole.
            frame.write_parquet(
                file, row_group_size=rows, statistics=False, metadata={_GROUP_ROWS: str(rows)}
            )
        except pl.exceptions.ComputeError:
            # Polars may not say that the disk is full. One more write gets the system to.
            file.write(bytes(2**16))
            raise
        columns = [
            {"name": cells.name, "type": _TYPE_NAMES[cells.dtype.base_type()], "missing": cells.null_count()}
            for cells in frame.iter_columns()
        ]
        return cls(file, frame.height, columns)


def saved_group_rows(file: IO[bytes]) -> int | None:
    """How many rows can be read at a time. A file of an earlier version does not say."""
    file.seek(0)
    rows = pl.read_parquet_metadata(file).get(_GROUP_ROWS)
    return int(rows) if rows else None


def row_bytes(frame: pl.DataFrame) -> pl.Series:
    """Roughly what each row takes in memory."""
    sizes = pl.repeat(8 * frame.width, frame.height, dtype=pl.Int64, eager=True)
    for cells in frame.iter_columns():
        if cells.dtype == pl.String:
            sizes += cells.str.len_bytes().fill_null(0) + 8
    return sizes


def _group_rows(frame: pl.DataFrame) -> int:
    """As many as fit where the rows are longest."""
    ends, rows = row_bytes(frame).cum_sum(), _MAX_GROUP_ROWS
    while rows > 1 and ((ends - ends.shift(rows, fill_value=0)) > _GROUP_BYTES).any():
        rows //= 2
    return rows
