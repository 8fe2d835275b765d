"""A download holds a bounded part of a table at a time, whatever its shape."""

import io
import tempfile

import polars as pl
import pytest

from cartera.core.files import saved
from cartera_service.app.exports import batches

TABLES = {
    "long": pl.DataFrame({"claims": range(20_000)}),
    "wide": pl.DataFrame({f"c{column}": range(100) for column in range(200)}),
    "names like patterns": pl.DataFrame({"^a.*$": range(50), "*": ["x"] * 50, "ab": range(50, 100)}),
    "long text at the end": pl.DataFrame({"note": ["x", None] * 500 + ["y" * 2000] * 100}),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_saved_table_is_read_a_small_part_at_a_time(name, monkeypatch):
    table, read = TABLES[name], []
    monkeypatch.setattr(saved, "_GROUP_BYTES", 20_000)
    monkeypatch.setattr(batches, "row_bytes", lambda frame: read.append(frame) or saved.row_bytes(frame))
    with tempfile.TemporaryFile() as file:
        saved.SavedTable.of(table, file)
        assert pl.concat(batches.read_batches(file, range(7, table.height))).equals(table[7:])
    assert max(frame.estimated_size() for frame in read) <= 20_000


@pytest.mark.parametrize("name", TABLES)
def test_a_table_of_an_earlier_version_is_read_whole_in_small_batches(name, monkeypatch):
    table = TABLES[name]
    monkeypatch.setattr(batches, "_BYTES_YIELDED", 10_000)
    table.write_parquet(file := io.BytesIO())
    parts = list(batches.read_batches(file, range(table.height)))
    assert pl.concat(parts).equals(table)
    assert max(saved.row_bytes(part).sum() for part in parts) < 12_100
