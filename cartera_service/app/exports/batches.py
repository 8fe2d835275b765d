"""A stored dataset, read a batch at a time, so that a download's memory does not grow with its size."""

import io
import tempfile
from collections.abc import Iterator
from typing import IO

import polars as pl

from cartera.core.files.saved import row_bytes, saved_group_rows
from cartera_service.store import datasets
from cartera_service.store.database import Database

_BYTES_READ, _BYTES_YIELDED = 2**24, 2**20
_FIRST_ROWS, _GROWTH = 32, 8
_COLUMNS_OF_A_LARGE_GROUP = 50
_MAX_BYTES_IN_MEMORY = 2**23


def local_copy(database: Database, dataset_id: str) -> IO[bytes]:
    """The Parquet file, without a name. A small one stays in memory, and so can be read on a full disk."""
    file: IO[bytes] = io.BytesIO()
    try:
        for chunk in datasets.parquet_chunks(database, dataset_id):
            if isinstance(file, io.BytesIO) and file.tell() + len(chunk) > _MAX_BYTES_IN_MEMORY:
                start, file = file.getvalue(), tempfile.TemporaryFile()  # noqa: SIM115
                file.write(start)
            file.write(chunk)
        file.flush()
    except BaseException:
        file.close()
        raise
    return file


def read_batches(parquet: IO[bytes], rows: range) -> Iterator[pl.DataFrame]:
    """A row group at a time. If the file does not give their size, each step goes by the rows before it."""
    start, step, group = rows.start, _FIRST_ROWS, saved_group_rows(parquet)
    parquet.seek(0)
    width = len(pl.read_parquet_schema(parquet))
    # An earlier version's row group may be huge, and a scan loads all of it for the columns that it reads.
    across = width if group else _COLUMNS_OF_A_LARGE_GROUP
    blocks = [range(first, min(first + across, width)) for first in range(0, width, across)]
    while start < rows.stop:
        step = group - start % group if group else step
        length = min(step, rows.stop - start)
        frame = pl.DataFrame([cells for block in blocks for cells in _read(parquet, block, start, length)])
        ends = row_bytes(frame).cum_sum()
        first = 0
        for length in (ends // _BYTES_YIELDED).rle().struct.field("len"):
            yield frame.slice(first, length)
            first += length
        start += frame.height
        step = max(min(step * _GROWTH, _BYTES_READ * frame.height // ends[-1]), 1)


def _read(parquet: IO[bytes], columns: range, start: int, length: int) -> list[pl.Series]:
    """A scan keeps in memory all of the file that it has touched, so each read has its own."""
    parquet.seek(0)
    return pl.scan_parquet(parquet).select(pl.nth(list(columns))).slice(start, length).collect().get_columns()
