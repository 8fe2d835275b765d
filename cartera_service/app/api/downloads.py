"""Files that leave the service. Users' text stays text in them, and in their headers."""

import re
from pathlib import PurePosixPath
from urllib.parse import quote

import polars as pl

_FORMULA_START = r"^[=+\-@\t\r\n]"


def csv_header(names: list[str]) -> bytes:
    return csv_rows(pl.DataFrame([names], orient="row"))


def csv_rows(frame: pl.DataFrame, line_end: str = "\n") -> bytes:
    """A spreadsheet would run text that starts like a formula, so such text gets a leading apostrophe."""
    guarded = frame.with_columns(as_text_column(pl.col(pl.String)))
    return guarded.write_csv(include_header=False, line_terminator=line_end).encode()


def as_text_column(cells: pl.Expr) -> pl.Expr:
    return cells.str.replace(_FORMULA_START, "'$0")


def as_text(text: str) -> str:
    """The same guard for one cell."""
    return f"'{text}" if re.match(_FORMULA_START, text) else text


def attachment(name: str, extension: str) -> dict[str, str]:
    """The header that names a download (RFC 6266), with a plain ASCII name for old clients."""
    stem = PurePosixPath(re.sub(r"[/\\]", "_", name).removesuffix(".gz")).stem
    file_name = f"{stem or 'table'}.{extension}"
    plain = re.sub(r"[^A-Za-z0-9._-]", "_", file_name)
    exact = quote(file_name, safe="")
    return {"Content-Disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{exact}"}
