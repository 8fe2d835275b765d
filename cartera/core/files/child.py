"""The program that `binary` runs to decode a workbook or a Parquet file.

It takes the file's path and a JSON request as its arguments. It writes one line of JSON facts and then, if
they are within the limits, the table. It imports nothing of Cartera, so that it starts quickly.
"""

import contextlib
import csv
import io
import itertools
import json
import re
import sys
from typing import Any

_LOOKS_GROUPED = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def main() -> None:
    path, request = sys.argv[1], json.loads(sys.argv[2])
    with contextlib.suppress(ImportError, ValueError, OSError):  # Not every system has these caps.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (request["memory"], request["memory"]))
    (_parquet if request["format"] == "parquet" else _workbook)(path, request)


def _tell(**facts: Any) -> None:
    sys.stdout.buffer.write(json.dumps(facts).encode() + b"\n")


def _fits(rows: int, columns: int, request: dict[str, Any]) -> bool:
    return (
        rows <= request["rows"] and columns <= request["columns"] and 8 * rows * columns <= request["bytes"]
    )


def _parquet(path: str, request: dict[str, Any]) -> None:
    import polars as pl

    scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    schema = scan.collect_schema()
    for name, dtype in schema.items():
        if dtype.is_nested() or dtype in (pl.Binary, pl.Duration, pl.Object, pl.Extension):
            return _tell(nested=(name, str(dtype)))
    shape = scan.select(pl.len()).collect().item(), len(schema)
    if not _fits(*shape, request):
        return _tell(shape=shape)
    frame = scan.with_columns(pl.col(pl.Categorical, pl.Enum).cast(pl.String)).collect()
    _tell(shape=shape, bytes=frame.estimated_size())
    if frame.estimated_size() <= request["bytes"]:
        frame.write_ipc_stream(sys.stdout.buffer)
    return None


def _workbook(path: str, request: dict[str, Any]) -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_path(path)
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
        return _tell(sheets=names, sheet=next(iter(candidates), None))
    sheet = max(sheets, key=lambda sheet: (_holds_numbers(sheet), sheet.height * sheet.width))
    shape = (sheet.end or (0, 0))[0] + 1, sheet.width
    others = [other.name for other in sheets if other is not sheet]
    text = io.StringIO()
    if _fits(*shape, request):
        writer = csv.writer(text, lineterminator="\n")
        for row in sheet.iter_rows():
            writer.writerow(map(_as_text, row) if row.count("") < len(row) else ())
            if text.tell() > request["bytes"]:  # One long text can be shared by every cell.
                return _tell(bytes=text.tell())
    _tell(sheets=names, sheet=sheet.name, others=others, shape=shape)
    sys.stdout.buffer.write(text.getvalue().encode())
    return None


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
