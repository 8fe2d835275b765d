"""A stored dataset, read a batch at a time, so that a download's memory does not grow with its rows."""

import tempfile
from collections.abc import Iterator
from typing import IO

import polars as pl

from cartera_service.store import datasets
from cartera_service.store.database import Database

_CELLS_READ, _CELLS_YIELDED = 2**21, 2**17


def local_copy(database: Database, dataset_id: str) -> IO[bytes]:
    """The Parquet file, whole before the first byte is sent. The caller closes it, and it has no name."""
    file = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        file.writelines(datasets.parquet_chunks(database, dataset_id))
        file.flush()
    except BaseException:
        file.close()
        raise
    return file


def read_batches(parquet: IO[bytes], rows: range) -> Iterator[pl.DataFrame]:
    parquet.seek(0)
    table = pl.scan_parquet(parquet)
    width = len(table.collect_schema())
    step = max(_CELLS_READ // width, 1)
    for start in range(rows.start, rows.stop, step):
        frame = table.slice(start, min(step, rows.stop - start)).collect()
        yield from frame.iter_slices(max(_CELLS_YIELDED // width, 1))
