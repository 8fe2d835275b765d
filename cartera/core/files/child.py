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
import tempfile
import zipfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

_LOOKS_GROUPED = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_CALCULATE_ON_LOAD = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_SAVED_UNCALCULATED = re.compile(rb"""calc(?:OnSave|Completed)=["'](?:0|false)""")
_FORMULA = re.compile(rb"f(?<=[<:]f)[ >/]")  # The search is quickest from a letter.
_SPAN = re.compile(rb"""-spanned=["'](?!1["'])""")
_ADDRESS = re.compile(r"([A-Z]{1,3})\$?([0-9]+)")

Attributes = dict[str, str]
Range = tuple[tuple[int, int], tuple[int, int]]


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


def _opened(source: str, kind: str) -> Any:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        return CalamineWorkbook.from_path(source)
    except CalamineError:
        if Path(source).suffix:
            raise
    # Without an extension the decoder tries each format, and does not say why the right one failed.
    with tempfile.TemporaryDirectory() as folder:
        (link := Path(folder, f"upload.{kind}")).symlink_to(source)
        return CalamineWorkbook.from_path(link)


def _workbook(request: dict[str, Any]) -> dict[str, Any]:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    book = _opened(request["source"], request["format"])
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
    facts: dict[str, Any] = {"sheets": names, "sheet": sheet.name, "others": others, "shape": shape}
    if not _fits(*shape, request):
        return facts
    rows = _calculated_rows(sheet, request["source"], facts) if request["format"] == "xlsx" else None
    facts["bytes"] = _write_sheet(rows or sheet.iter_rows(), request)
    facts["merged"] = _merged_ranges(sheet, request)
    return facts


def _write_sheet(rows: Iterator[list[Any]], request: dict[str, Any]) -> int:
    """Write CSV and return its length. Stops past the limit: one long text can be shared by every cell."""
    size = 0
    with Path(request["table"]).open("w", encoding="utf-8", newline="") as table:
        writer = csv.writer(table, lineterminator="\n")
        for row in rows:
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


def _merged_ranges(sheet: Any, request: dict[str, Any]) -> list[tuple[int, int, int, int]]:
    """Top, left, bottom and right in the table that is written, which starts at the first used column."""
    ranges = _ods_ranges(request["source"], sheet.name) if request["format"] == "ods" else None
    (_, first), (last_row, last) = sheet.start, sheet.end
    return [
        (top, left - first, min(bottom, last_row), min(right, last) - first)
        for (top, left), (bottom, right) in ranges or sheet.merged_cell_ranges or ()
        if top <= min(bottom, last_row) and first <= left <= min(right, last)
    ]


def _ods_ranges(source: str, name: str) -> list[Range]:
    """The decoder gives the merged ranges of Excel's formats only."""
    ranges: list[Range] = []
    is_wanted, row, next_row, column = False, 0, 0, 0

    def visit(tag: str, attributes: Attributes) -> None:
        nonlocal is_wanted, row, next_row, column
        if tag == "table":
            is_wanted, next_row = attributes.get("table:name") == name, 0
        elif tag == "table-row":
            row, column = next_row, 0
            next_row += int(attributes.get("table:number-rows-repeated", 1))
        elif is_wanted and tag in ("table-cell", "covered-table-cell"):
            down, across = (
                int(attributes.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns")
            )
            if down * across > 1:
                # A row that is repeated repeats the ranges that lie within it.
                tops = range(row, next_row if down == 1 and "office:value-type" in attributes else row + 1)
                ranges.extend(((top, column), (top + down - 1, column + across - 1)) for top in tops)
            column += int(attributes.get("table:number-columns-repeated", 1))

    with zipfile.ZipFile(source) as archive:
        if _holds(archive, "content.xml", _SPAN):
            _walk(archive, "content.xml", visit)
    return ranges


def _calculated_rows(sheet: Any, source: str, facts: dict[str, Any]) -> Iterator[list[Any]] | None:
    """The rows without the placeholders of formulas, or None if the saved values can all be trusted.

    A program that cannot calculate saves a placeholder with each formula, and marks the workbook so that
    Excel calculates on opening. Excel clears that mark. Some programs set it and save true values too, so
    only a column whose formulas mostly share one value is taken to hold placeholders.
    """
    with zipfile.ZipFile(source) as archive:
        on_load = _holds(archive, "xl/workbook.xml", _CALCULATE_ON_LOAD)
        if not (on_load or _holds(archive, "xl/workbook.xml", _SAVED_UNCALCULATED)):
            return None
        part = _sheet_part(archive, sheet.name)
        if not _holds(archive, part, _FORMULA):
            return None
        marks = _formula_cells(archive, part, sheet)
    saved: dict[int, Counter[Any]] = defaultdict(Counter)
    for row, columns in _with_formulas(sheet, marks):
        for column in columns:
            saved[column][row[column]] += 1
    placeholders = {}
    # People also turn calculation off in Excel itself. There, only zeros throughout are placeholders.
    if on_load or all(set(values) == {0} for values in saved.values()):
        for column, values in saved.items():
            [(value, count)] = values.most_common(1)
            if 2 * count > values.total() and (count > 1 or not isinstance(value, str)):
                placeholders[column] = value
    return _without_placeholders(sheet, marks, placeholders, facts)


def _with_formulas(sheet: Any, marks: bytearray) -> Iterator[tuple[list[Any], list[int]]]:
    """Each row, and the columns where it has a formula's saved value."""
    for line, row in enumerate(sheet.iter_rows()):
        marked = itertools.compress(range(len(row)), marks[line * sheet.width : (line + 1) * sheet.width])
        yield row, [column for column in marked if row[column] != ""]


def _without_placeholders(
    sheet: Any, marks: bytearray, placeholders: dict[int, Any], facts: dict[str, Any]
) -> Iterator[list[Any]]:
    """Counts in `facts` the formulas that it empties, and the doubtful ones that it keeps."""
    for line, (row, columns) in enumerate(_with_formulas(sheet, marks)):
        for column in columns:
            kind, value = "doubtful", row[column]
            # Other text is a heading that a formula fetched.
            if column in placeholders and (value == placeholders[column] or not isinstance(value, str)):
                row[column], kind = "", "placeholders"
            if kind not in facts:
                facts[kind] = {"first": _address(line, column + sheet.start[1]), "count": 0}
            facts[kind]["count"] += 1
        yield row


def _formula_cells(archive: zipfile.ZipFile, part: str, sheet: Any) -> bytearray:
    """1 for each cell that a formula fills, row after row. An array formula fills its whole range."""
    (_, first), (last_row, last) = sheet.start, sheet.end
    marks = bytearray((last_row + 1) * sheet.width)
    row, column, is_in_cell = -1, -1, False

    def visit(tag: str, attributes: Attributes) -> None:
        nonlocal row, column, is_in_cell
        # A cell's formula is its first child. Validations and sparklines have an `f` too.
        is_formula, is_in_cell = tag == "f" and is_in_cell, tag == "c"
        if tag == "row":
            row, column = int(attributes.get("r", row + 2)) - 1, -1
        elif tag == "c":
            row, column = _positions(attributes["r"])[0] if "r" in attributes else (row, column + 1)
        elif is_formula:
            fills_range = attributes.get("t") in ("array", "dataTable")
            corners = _positions(attributes.get("ref", "") if fills_range else "") or [(row, column)]
            (top, left), (bottom, right) = corners[0], corners[-1]
            left, right = max(left, first) - first, min(right, last) - first + 1
            for line in range(max(top, 0), min(bottom, last_row) + 1) if left < right else ():
                marks[line * sheet.width + left : line * sheet.width + right] = b"\1" * (right - left)

    _walk(archive, part, visit)
    return marks


def _sheet_part(archive: zipfile.ZipFile, name: str) -> str:
    links, targets = {}, {}

    def visit(tag: str, attributes: Attributes) -> None:
        if tag == "sheet":
            links[attributes.get("name")] = next((v for k, v in attributes.items() if k.endswith(":id")), "")
        elif tag == "Relationship":
            targets[attributes.get("Id")] = attributes.get("Target", "")

    _walk(archive, "xl/workbook.xml", visit)
    _walk(archive, "xl/_rels/workbook.xml.rels", visit)
    return "xl/" + targets[links[name]].removeprefix("/").removeprefix("xl/")


def _member(archive: zipfile.ZipFile, part: str) -> str:
    """Like the decoder, this overlooks case and the kind of slash."""
    return next(name for name in archive.namelist() if name.replace("\\", "/").lower() == part.lower())


def _holds(archive: zipfile.ZipFile, part: str, pattern: re.Pattern[bytes]) -> bool:
    with archive.open(_member(archive, part)) as content:
        end = b""
        while block := content.read(2**22):
            if pattern.search(end + block):
                return True
            end = block[-64:]
    return False


def _walk(archive: zipfile.ZipFile, part: str, visit: Callable[[str, Attributes], None]) -> None:
    """Visit each XML element by its name without a prefix, and keep none in memory."""
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: visit(tag.rpartition(":")[2], attributes)
    with archive.open(_member(archive, part)) as content:
        parser.ParseFile(content)


def _positions(addresses: str) -> list[tuple[int, int]]:
    """The row and column, from 0, of each cell in `B2` or `B2:C9`."""
    return [
        (int(row) - 1, sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1)
        for letters, row in _ADDRESS.findall(addresses.upper())
    ]


def _address(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(65 + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"


if __name__ == "__main__":
    main()
