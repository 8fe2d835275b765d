"""What a caller tells the reader, and what the reader tells back."""

import codecs
import re
from dataclasses import dataclass
from typing import Any, Literal, Self

from pydantic import Field, field_validator

from cartera.core.errors import InputError, LimitError, quote
from cartera.core.limits import Limits, limits, past
from cartera.core.schema import Input, Name, Notice, Schema

Format = Literal["csv", "xlsx", "xlsb", "xls", "ods", "parquet"]
Separator = Literal[",", ";", "tab", "|", "space", "none"]

_SPELLINGS = {
    "comma": ",",
    "semicolon": ";",
    "\t": "tab",
    "\\t": "tab",
    "pipe": "|",
    " ": "space",
    "spaces": "space",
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
    """What stands between the cells of a CSV file; `space` for aligned columns, `none` for just one."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of numbers written as text. The other mark then groups thousands."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether 03/04/2020 is 3 April (`dmy`) or 4 March (`mdy`)."""
    sheet: Name | None = None
    """The sheet of a workbook, by name or by position from 1. Default: the largest that holds numbers."""
    header_row: int | None = Field(default=None, ge=0, le=10_000)
    """The line of the file or sheet that names the columns, counted from 1; 0 if there is none."""
    first_row: int | None = Field(default=None, ge=1, le=10_000)
    """The line of the file or sheet where the data start, if units or notes stand under the header."""
    text_columns: str | None = Field(default=None, max_length=20_000)
    """Columns to keep as text whatever they look like, by name, with commas between."""
    number_columns: str | None = Field(default=None, max_length=20_000)
    """Columns to read as numbers though padded with zeros, as 065, by name, with commas between."""
    date_columns: str | None = Field(default=None, max_length=20_000)
    """Columns whose numbers are dates, as Excel's 43904 or as 20200314, by name, with commas between."""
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


class TooLargeError(LimitError):
    """A refusal that a higher `max_inflated_bytes` might lift."""


@dataclass(frozen=True)
class ReadLimits:
    max_rows: int = Limits.max_rows
    max_columns: int = Limits.max_columns
    max_inflated_bytes: int = Limits.max_inflated_bytes
    """Bounds the file once unpacked, and the table in memory at 8 bytes a cell."""

    @classmethod
    def in_force(cls) -> Self:
        return cls(limits().max_rows, limits().max_columns, limits().max_inflated_bytes)

    def check_bytes(self, size: int) -> None:
        if size > self.max_inflated_bytes:
            raise TooLargeError(
                f"Unpacked, the file is past the limit of {self.max_inflated_bytes:,} bytes "
                "(CARTERA_MAX_INFLATED_BYTES). Split it, or leave out the columns that are not needed."
            )

    def check_shape(self, rows: int, columns: int, *, spare_rows: int = 0) -> None:
        """`spare_rows` allows for a title, a header and blank lines that are still among the rows."""
        if rows > self.max_rows + spare_rows:
            raise past("max_rows", self.max_rows, "rows", "Split the file.")
        if columns > self.max_columns:
            remedy = f"The file has {columns:,}; leave out those not needed."
            raise past("max_columns", self.max_columns, "columns", remedy)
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
    first_row: int | None = None
    """The line where the data started, if lines under the header were left out."""
    date_system: Literal[1904] | None = None
    """1904 if the workbook counts its serial dates from that year, and not from 1900."""
    truth_words: dict[str, dict[str, str]] | None = None
    """By column, the file's own words for `false` and `true`, such as `no` and `sí`."""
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
