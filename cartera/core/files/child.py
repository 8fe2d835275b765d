"""The program that `binary` runs to decode a workbook or a Parquet file.

It takes a JSON request on standard input, answers with JSON facts, and writes the table to a file if it is
within the limits. It imports nothing of Cartera, so that it starts quickly.
"""

import contextlib
import csv
import itertools
import json
import re
import sys
from pathlib import Path
from typing import Any

_LOOKS_GROUPED = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def main() -> None:
    request = json.load(sys.stdin)
    with contextlib.suppress(ImportError, ValueError, OSError):  # Not every system has these caps.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (request["memory"], request["memory"]))
    decode = _parquet if request["format"] == "parquet" else _workbook
    json.dump(decode(request), sys.stdout)


def _fits(rows: int, columns: int, request: dict[str, Any]) -> bool:
    return (
        rows <= request["rows"] and columns <= request["columns"] and 8 * rows * columns <= request["bytes"]
    )


def _parquet(request: dict[str, Any]) -> dict[str, Any]:
    import polars as pl

    scan = pl.scan_parquet(request["source"], glob=False, hive_partitioning=False)
    schema = scan.collect_schema()
    for name, dtype in schema.items():
        if dtype.is_nested() or dtype in (pl.Binary, pl.Duration, pl.Object, pl.Extension):
            return {"nested": (name, str(dtype))}
    shape = scan.select(pl.len()).collect().item(), len(schema)
    if not _fits(*shape, request):
        return {"shape": shape}
    frame = scan.with_columns(pl.col(pl.Categorical, pl.Enum).cast(pl.String)).collect()
    if frame.estimated_size() <= request["bytes"]:
        frame.write_ipc_stream(request["table"], compression="lz4")
    return {"shape": shape, "bytes": frame.estimated_size()}


def _workbook(request: dict[str, Any]) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_path(request["source"])
    names, wanted = book.sheet_names, request["sheet"]
    if wanted is None:
        candidates = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
        ]
    else:
        known = {str(position): name for position, name in enumerate(names, 1)}
        known |= {name.strip().casefold(): name for name in names}
        candidates = [known[key]] if (key := wanted.strip().casefold()) in known else []
    sheets = [sheet for sheet in map(book.get_sheet_by_name, candidates) if sheet.end]
    if not sheets:
        return {"sheets": names, "sheet": next(iter(candidates), None)}
    sheet = max(sheets, key=lambda sheet: (_holds_numbers(sheet), sheet.height * sheet.width))
    shape = (sheet.end or (0, 0))[0] + 1, sheet.width
    others = [other.name for other in sheets if other is not sheet]
    size = _write_sheet(sheet, request) if _fits(*shape, request) else 0
    return {"sheets": names, "sheet": sheet.name, "others": others, "shape": shape, "bytes": size}


def _write_sheet(sheet: Any, request: dict[str, Any]) -> int:
    """Write CSV and return its length. Stops past the limit: one long text can be shared by every cell."""
    size = 0
    with Path(request["table"]).open("w", encoding="utf-8", newline="") as table:
        writer = csv.writer(table, lineterminator="\n")
        for row in sheet.iter_rows():
            size += writer.writerow(map(_as_text, row) if row.count("") < len(row) else ())
            if size > request["bytes"]:
                break
    return size


def _holds_numbers(sheet: Any) -> bool:
    rows = itertools.islice(sheet.iter_rows(), sheet.start[0], sheet.start[0] + 100)
    return any(isinstance(cell, int | float) for row in rows for cell in row)


def _as_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.replace("\0", "").replace("\r\n", "\n").replace("\r", "\n")
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    text = str(cell)
    # A fourth decimal keeps the number 1.234 from ever being taken for thousands.
    return text + "0" if _LOOKS_GROUPED.fullmatch(text) else text


if __name__ == "__main__":
    main()
