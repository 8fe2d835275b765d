"""Put the rows of long tables into a workbook. XlsxWriter would loop over each cell in Python."""

import re
import zipfile
from collections.abc import Iterator, Mapping
from typing import IO

import polars as pl

from cartera.core.errors import LimitError
from cartera_service.app.exports.all_rows import LongGrid

_END = b"</sheetData>"
_CONTROLS = [chr(code) for code in (*range(9), *range(11, 32), 0xFFFE, 0xFFFF)]
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {each: f"_x{ord(each):04X}_" for each in _CONTROLS}


def add_rows(book: IO[bytes], tables: Mapping[int, LongGrid], target: IO[bytes], longest_text: int) -> None:
    """Copy `book`, in which the sheets at these places hold their table's header and nothing else."""
    from xlsxwriter.utility import xl_rowcol_to_cell

    by_part = {f"xl/worksheets/sheet{place + 1}.xml": table for place, table in tables.items()}
    with (
        zipfile.ZipFile(book) as source,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy,
    ):
        for name in source.namelist():
            content = source.read(name)
            if (table := by_part.get(name)) is None:
                copy.writestr(name, content)
                continue
            corner = xl_rowcol_to_cell(len(table.rows), len(table.columns) - 1)
            head, _, tail = content.partition(_END)
            head = re.sub(rb'<dimension ref="[^"]*"', f'<dimension ref="A1:{corner}"'.encode(), head, count=1)
            with copy.open(name, "w") as part:
                size = part.write(head)
                for piece in _rows(table, longest_text):
                    if (size := size + len(piece)) > zipfile.ZIP64_LIMIT // 2:
                        raise LimitError("The rows hold too much text for a workbook. Export CSV.")
                    part.write(piece)
                part.write(_END + tail)


def _rows(table: LongGrid, longest_text: int) -> Iterator[bytes]:
    from xlsxwriter.utility import xl_col_to_name

    for batch in table.batches():
        line = (pl.col("0") - table.rows.start + 1).cast(pl.String)
        cells = [
            pl.concat_str(pl.lit(f'<c r="{xl_col_to_name(place)}'), line, *_cell(name, kind, longest_text))
            for place, (name, kind) in enumerate(batch.schema.items())
        ]
        # A null leaves out its cell.
        row = pl.concat_str(
            pl.lit('<row r="'), line, pl.lit('">'), *cells, pl.lit("</row>"), ignore_nulls=True
        )
        yield batch.select(row.str.join("")).item().encode()


def _cell(name: str, kind: pl.DataType, longest_text: int) -> tuple[pl.Expr, pl.Expr, pl.Expr]:
    cells = pl.col(name)
    if kind == pl.Boolean:
        return pl.lit('" t="b"><v>'), cells.cast(pl.Int8).cast(pl.String), pl.lit("</v></c>")
    if kind.is_numeric():
        return pl.lit('"><v>'), cells.cast(pl.String), pl.lit("</v></c>")
    text = cells.cast(pl.String).str.slice(0, longest_text)
    # Text that looks like one of Excel's escapes is itself escaped.
    text = text.str.replace_all(r"_x[0-9A-Fa-f]{4}_", "_x005F${0}").str.replace_many(_ESCAPES)
    return pl.lit('" t="inlineStr"><is><t xml:space="preserve">'), text, pl.lit("</t></is></c>")
