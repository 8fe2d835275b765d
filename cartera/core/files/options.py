"""What a caller tells the reader, and what the reader tells back."""

import codecs
import re
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field, field_validator

from cartera.core.errors import InputError, LimitError, quote
from cartera.core.schema import Input, Name, Notice, Schema
from cartera.core.tables import MAX_COLUMNS

Format = Literal["csv", "xlsx", "xlsb", "xls", "ods", "parquet"]
Separator = Literal[",", ";", "tab", "|", "none"]

_SPELLINGS = {
    "comma": ",",
    "semicolon": ";",
    "\t": "tab",
    "\\t": "tab",
    "pipe": "|",
    "point": ".",
    "dot": ".",
    "day_first": "dmy",
    "month_first": "mdy",
}
# Python's codecs also include transforms, such as punycode, that no file is saved in.
_CHARACTER_SET = re.compile(r"utf-(8|16|32)|ascii|cp\d|iso8859|mac-|koi8|gb|big5|shift_jis|euc_|tis-")


class ReadOptions(Input):
    """How to read a file. Each option is needed only where the file itself leaves a doubt."""

    encoding: Name | None = None
    """The character set of a CSV file, such as `utf-8` or `windows-1250`. A byte-order mark overrules it."""
    separator: Separator | None = None
    """What stands between the cells of a CSV file; `none` for a single column."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of numbers written as text. The other mark then groups thousands."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether 03/04/2020 is 3 April (`dmy`) or 4 March (`mdy`)."""
    sheet: Name | None = None
    """The sheet of a workbook, by name or by position from 1. Default: the largest that holds numbers."""
    header_row: int | None = Field(default=None, ge=0, le=10_000)
    """The line of the file or sheet that names the columns, counted from 1; 0 if there is none."""
    text_columns: str | None = Field(default=None, max_length=20_000)
    """Columns to keep as text whatever they look like, by name, with commas between."""
    totals: Literal["drop", "keep"] | None = None
    """Whether rows that look like totals are left out, or are data like the rest."""

    @field_validator("separator", "decimal", "date_order", mode="before")
    @classmethod
    def _spell(cls, given: Any) -> Any:
        return _SPELLINGS.get(given.lower(), given.lower()) if isinstance(given, str) else given

    @field_validator("encoding")
    @classmethod
    def _look_up(cls, given: str | None) -> str | None:
        if given is None:
            return None
        try:
            name = codecs.lookup(given).name
        except (LookupError, ValueError):
            name = ""
        if not _CHARACTER_SET.match(name):
            raise InputError(f"{quote(given)} is no known encoding. Give one such as utf-8 or windows-1252.")
        return name


@dataclass(frozen=True)
class ReadLimits:
    max_rows: int = 20_000_000
    max_columns: int = MAX_COLUMNS
    max_inflated_bytes: int = 4 * 2**30
    """Bounds the file once unpacked, and the table in memory at 8 bytes a cell."""

    def check_bytes(self, size: int) -> None:
        if size > self.max_inflated_bytes:
            raise LimitError(
                f"Unpacked, the file is past the limit of {self.max_inflated_bytes:,} bytes. "
                "Split it, or leave out the columns that are not needed."
            )

    def check_shape(self, rows: int, columns: int, *, spare_rows: int = 0) -> None:
        """`spare_rows` allows for a title, a header and blank lines that are still among the rows."""
        if rows > self.max_rows + spare_rows:
            raise LimitError(f"The file is past the limit of {self.max_rows:,} rows. Split it.")
        if columns > self.max_columns:
            raise LimitError(
                f"The limit is {self.max_columns:,} columns; the file has {columns:,}. "
                "Leave out those that are not needed."
            )
        self.check_bytes(8 * rows * columns)


class ReadReport(Schema):
    """How a file was read. What does not apply to the file is null."""

    format: Format
    """The kind of file, told by its content."""
    compression: Literal["gzip", "zip"] | None = None
    """What the file was packed in."""
    encoding: str | None = None
    """The character set of a CSV file."""
    separator: Separator | None = None
    """What stood between the cells of a CSV file; `none` for a single column."""
    decimal: str | None = None
    """The decimal mark, `.` or `,`, if the numbers showed one and the same."""
    date_order: str | None = None
    """`dmy` or `mdy`, if dates were written with the year last, all in one order."""
    sheet: str | None = None
    """The name of the sheet that was read."""
    header_row: int | None = None
    """The line that named the columns, counted from 1; 0 if there was none."""
    warnings: list[Notice] = Field(default_factory=list, exclude=True)
    """What was left out, assumed or kept as text. Read these before using the table."""


@dataclass(frozen=True)
class Reading:
    """One file on its way through the reader. Each step adds what it finds to the report."""

    options: ReadOptions
    limits: ReadLimits
    report: ReadReport

    def warn(self, code: str, message: str) -> None:
        self.report.warnings.append(Notice(code=code, message=message))
