"""A stored dataset, read a batch at a time, so that a download's memory does not grow with its size."""

import io
import tempfile
from collections.abc import Iterator
from typing import IO

import polars as pl

from cartera.core.files.saved import row_bytes
from cartera_service.store import datasets
from cartera_service.store.database import Database

_BYTES_READ, _BYTES_YIELDED = 2**24, 2**20
_FIRST_ROWS, _GROWTH = 32, 8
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
    """The length of a text is not known before it is read, so each step goes by the rows before it."""
    start, step = rows.start, _FIRST_ROWS
    while start < rows.stop:
        parquet.seek(0)
        # A scan keeps in memory all of the file that it has touched, so each step has its own.
        frame = pl.scan_parquet(parquet).slice(start, min(step, rows.stop - start)).collect()
        ends = row_bytes(frame).cum_sum()
        first = 0
        for length in (ends // _BYTES_YIELDED).rle().struct.field("len"):
            yield frame.slice(first, length)
            first += length
        start += frame.height
        step = max(min(step * _GROWTH, _BYTES_READ * frame.height // ends[-1]), 1)
