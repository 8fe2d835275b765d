"""Files that leave the service. Users' text stays text in them, and in their headers."""

import re
from pathlib import PurePosixPath
from typing import IO
from urllib.parse import quote

import polars as pl

_FORMULA_START = r"^[=+\-@\t\r\n]"


def write_csv(frame: pl.DataFrame, target: IO[bytes]) -> None:
    """A spreadsheet would run text that starts like a formula, so such text gets a leading apostrophe."""
    header = pl.DataFrame([frame.columns], orient="row")
    guarded = pl.col(pl.String).str.replace(_FORMULA_START, "'$0")
    for part in (header, frame):
        part.with_columns(guarded).write_csv(target, include_header=False)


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
