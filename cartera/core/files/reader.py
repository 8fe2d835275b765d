"""The way from a file to a table: unpack, split into cells, find the table, give each column its type."""

from pathlib import Path

import polars as pl

from cartera.core.errors import Fault, InputError, LimitError
from cartera.core.files.binary import NO_VALUE, read_parquet, read_sheet
from cartera.core.files.columns import type_columns
from cartera.core.files.containers import unpack
from cartera.core.files.decoding import as_utf8
from cartera.core.files.delimited import read_grid
from cartera.core.files.layout import find_table
from cartera.core.files.options import Reading, ReadLimits, ReadOptions, ReadReport
from cartera.core.files.totals import settle_totals, warn_of_bare_total

_NO_OPTIONS = ReadOptions()


def read_table(
    path: Path, options: ReadOptions = _NO_OPTIONS, limits: ReadLimits | None = None
) -> tuple[pl.DataFrame, ReadReport]:
    """Read a CSV file, workbook or Parquet file, or raise an `InputError` that says why not.

    The frame has at least one row, unique and trimmed names, and only Int64, Float64, Boolean, String,
    Date and Datetime columns. A missing value is null, never NaN; infinity stays.
    """
    limits = limits or ReadLimits.in_force()
    reading = Reading(options, limits, ReadReport(format="csv"))
    try:
        table = settle_totals(_read_cells(path, reading), reading)
        limits.check_shape(*table.shape)
        table = type_columns(table, reading)
        warn_of_bare_total(table, reading)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise InputError("The file cannot be read as a table. Export it again as CSV.") from error
    return table, reading.report


def _read_cells(path: Path, reading: Reading) -> pl.DataFrame:
    content = unpack(path, reading)
    if reading.report.format == "parquet":
        return read_parquet(content, reading)
    if reading.report.format != "csv":
        return _sheet_cells(content, reading)
    content = as_utf8(content, reading)
    return find_table(read_grid(content, reading), reading)


def _sheet_cells(content: bytes, reading: Reading) -> pl.DataFrame:
    try:
        return find_table(read_sheet(content, reading), reading)
    except InputError as error:
        # A refusal carries no warnings, and formulas without values may be why there is no table.
        causes = [warning.message for warning in reading.report.warnings if warning.code == NO_VALUE]
        if not causes or isinstance(error, LimitError):
            raise
        fault = error.errors[0]
        raise InputError.of([Fault(fault.path, f"{fault.detail} {causes[-1]}")]) from error
