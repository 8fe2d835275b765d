"""Workbooks and Parquet, which are decoded in a child process.

Their decoders allocate whatever a file declares, and a failed allocation aborts the process. A small file
can declare billions of cells, so the child has a cap on its memory, and its death is only a refusal.
"""

import dataclasses
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import polars as pl

from cartera.core.errors import InputError, LimitError, quote, suggest
from cartera.core.files.containers import open_zip
from cartera.core.files.date_system import counts_from_1904
from cartera.core.files.dates import KEPT_LOCAL, MOVED_TO_UTC, as_dates_if_midnight, stand_for_days
from cartera.core.files.delimited import SPARE_ROWS, Grid, split
from cartera.core.files.layout import NO_ROWS, name_columns
from cartera.core.files.names import clean_names, tell_apart
from cartera.core.files.options import Reading, TooLargeError

NO_VALUE = "cells_without_value"

_CHILD = Path(__file__).with_name("child.py")
_BASE_MEMORY = 2**29
_MEMORY_PER_BYTE = 32
_MOST_SECONDS = 300
# An error value, or a formula that was never calculated. The decoder gives both as empty cells.
_NO_VALUE = re.compile(rb' t="e"|</f>(?:<v ?/>|<v></v>)?</c>')
_RECALCULATE = "Open the file in Excel or LibreOffice, recalculate it, save it and send it again."


def read_sheet(content: bytes, reading: Reading) -> Grid:
    size = len(content) if reading.report.format == "xls" else _inspect_parts(content, reading)
    memory = min(_MEMORY_PER_BYTE * size, reading.limits.max_inflated_bytes)
    with _decoded(content, memory, reading) as (facts, table):
        text = table.read()
    sheet, sheets = facts.get("sheet"), facts["sheets"]
    if sheet is None and (wanted := reading.options.sheet):
        raise InputError(f"There is no sheet {quote(wanted)}. {suggest(wanted, sheets)}", field="sheet")
    _warn_of_formulas(facts, reading)
    if not text:
        raise InputError(NO_ROWS, field="sheet")
    reading.report.sheet = sheet
    if others := facts.get("others"):
        reading.warn(
            "several_sheets",
            f"Sheet {quote(sheet)} was read, and not {', '.join(map(quote, others[:10]))}. "
            "Give sheet to read another.",
        )
    if counts_from_1904(content, reading.report.format):
        reading.report.date_system = 1904
    return dataclasses.replace(split(text, ",", reading.limits), merged=facts["merged"])


def read_parquet(content: bytes, reading: Reading) -> pl.DataFrame:
    with _decoded(content, _BASE_MEMORY + 2 * reading.limits.max_inflated_bytes, reading) as (_, table):
        frame = pl.read_ipc_stream(table)
    if frame.is_empty():
        raise InputError(NO_ROWS)
    named = list(zip(tell_apart(clean_names(frame.columns), reading), frame.iter_columns(), strict=True))
    named.sort(key=lambda pair: pair[0] != "__index_level_0__")  # pandas writes its index last.
    columns = {str(at): _plain_type(column, reading) for at, (_, column) in enumerate(named)}
    return name_columns(pl.DataFrame(columns), [name for name, _ in named], reading)


@contextmanager
def _decoded(content: bytes, memory: int, reading: Reading) -> Iterator[tuple[dict[str, Any], IO[bytes]]]:
    """What the child found, and the file that it wrote the table to."""
    kind, limits = reading.report.format, reading.limits
    with (
        _shared_file(f"upload.{kind}") as (source, source_path),
        _shared_file("table") as (table, table_path),
    ):
        source.write(content)
        source.seek(0)
        facts = _run_child(
            [source.fileno(), table.fileno()] if os.name == "posix" else [],
            format=kind,
            source=source_path,
            table=table_path,
            sheet=reading.options.sheet,
            memory=_BASE_MEMORY + memory,
            rows=limits.max_rows + SPARE_ROWS,
            columns=limits.max_columns,
            bytes=limits.max_inflated_bytes,
        )
        limits.check_shape(*facts.get("shape", (0, 0)), spare_rows=SPARE_ROWS)
        limits.check_bytes(facts.get("bytes", 0))
        if nested := facts.get("nested"):
            raise InputError(
                f"Column {quote(nested[0])} is of type {quote(nested[1])}. A cell must be a number, text, "
                "true or false, or a date. Convert the column or leave it out."
            )
        table.seek(0)
        yield facts, table


@contextmanager
def _shared_file(name: str) -> Iterator[tuple[IO[bytes], str]]:
    """A file, and the path by which a child opens it. Where it can, it has no name for a crash to leave."""
    if os.name == "posix":
        with tempfile.TemporaryFile() as file:
            yield file, f"/dev/fd/{file.fileno()}"
    else:
        with tempfile.TemporaryDirectory() as folder, Path(folder, name).open("w+b") as file:
            yield file, file.name


def _run_child(descriptors: list[int], **request: object) -> dict[str, Any]:
    try:
        child = subprocess.run(
            [sys.executable, "-P", _CHILD],
            input=json.dumps(request).encode(),
            capture_output=True,
            pass_fds=descriptors,
            timeout=_MOST_SECONDS,
            env=os.environ | {"POLARS_MAX_THREADS": "2", "RUST_BACKTRACE": "0"},
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise LimitError(f"The file takes over {_MOST_SECONDS} s to read. Save it as CSV.") from None
    if not child.returncode:
        return json.loads(child.stdout)
    kind = request["format"]
    cause = ChildProcessError(child.stderr[-2000:].decode(errors="replace"))
    if re.search(rb"memory allocation of|MemoryError|Cell limit exceeded", child.stderr):
        raise TooLargeError(
            f"The {kind} file spans more cells than fit in memory (CARTERA_MAX_INFLATED_BYTES), or is "
            "damaged. Delete any stray cell far from the table, or save the table as CSV."
        ) from cause
    raise InputError(
        f"The {kind} file is cut short, damaged, locked with a password or holds no table. "
        "Save it again, or send it as CSV."
    ) from cause


def _inspect_parts(content: bytes, reading: Reading) -> int:
    """The unpacked size of a zipped workbook. Reading its sheets through also checks their checksums."""
    lacks_values = False
    with open_zip(content) as archive:
        for part in archive.infolist():
            if part.filename.startswith("xl/worksheets/") and part.filename.endswith(".xml"):
                with archive.open(part) as sheet:
                    while block := sheet.read(2**22) + sheet.readline(256):
                        if b' t="e"' in block or b"</f>" in block:
                            lacks_values = lacks_values or bool(_NO_VALUE.search(block))
        size = sum(part.file_size for part in archive.infolist())
    if lacks_values:
        reading.warn(
            NO_VALUE,
            "The workbook has errors such as #DIV/0!, or formulas that were never calculated. "
            f"Any in the table were read as missing values. {_RECALCULATE}",
        )
    return size


def _warn_of_formulas(facts: dict[str, Any], reading: Reading) -> None:
    if placeholders := facts.get("placeholders"):
        reading.warn(
            NO_VALUE,
            f"{placeholders['count']:,} formula(s), the first in cell {placeholders['first']}, were saved "
            f"without being calculated. They were read as missing values. {_RECALCULATE}",
        )
    if doubtful := facts.get("doubtful"):
        reading.warn(
            "stale_formulas",
            f"The workbook is marked as not yet calculated. The saved values of {doubtful['count']:,} "
            f"formula(s), the first in cell {doubtful['first']}, were read, and may be out of date. "
            f"{_RECALCULATE}",
        )


def _plain_type(column: pl.Series, reading: Reading) -> pl.Series:
    dtype = column.dtype
    if dtype.is_integer() or (isinstance(dtype, pl.Decimal) and not dtype.scale):
        whole = column.cast(pl.Int64, strict=False)
        return whole if whole.null_count() == column.null_count() else column.cast(pl.String)
    if dtype.is_numeric():
        # By way of text, a single-precision 0.1 stays 0.1.
        return (column if dtype == pl.Float64 else column.cast(pl.String)).cast(pl.Float64).fill_nan(None)
    if dtype not in (pl.Date, pl.Datetime):
        return column if dtype == pl.Boolean else column.cast(pl.String)
    if not column.dt.year().is_between(1, 9999).fill_null(column.is_null()).all():
        raise InputError(f"Column {quote(column.name)} has a date outside the years 1 to 9999. Correct it.")
    if not isinstance(dtype, pl.Datetime):
        return column
    if dtype.time_zone not in (None, "UTC"):
        local = column.dt.replace_time_zone(None)
        distinct = local.drop_nulls().unique()
        is_midnight = distinct == distinct.dt.truncate("1d")
        if is_local := stand_for_days(is_midnight):
            column = local
        if not is_midnight.all():
            assumption = KEPT_LOCAL if is_local else MOVED_TO_UTC
            reading.warn("assumed_date", f"Column {quote(column.name)}: {assumption}")
    return as_dates_if_midnight(
        column.to_physical().cast(pl.Datetime(dtype.time_unit)).cast(pl.Datetime("us"))
    )
