"""Split delimited text into a grid of text cells.

Polars does the splitting. It pads short rows without a word and trusts every quote, so the fields of each
line are counted and the quotes checked first.
"""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from cartera.core.arrays import Integers
from cartera.core.errors import InputError, quote
from cartera.core.files.aligned import find_alignment, refuse_if_in_doubt, with_tabs
from cartera.core.files.decoding import line_at
from cartera.core.files.header import is_name, is_value
from cartera.core.files.numbers import is_number
from cartera.core.files.options import Reading, ReadLimits, Separator

SPARE_ROWS = 10_000
"""Lines that a file may have beyond the limit on rows, for its title, header and blank lines."""

# In order of preference: a comma also turns up inside numbers and names. Text holds no NUL.
_CHARACTERS: dict[Separator, str] = {"tab": "\t", ";": ";", "|": "|", ",": ",", "none": "\0"}
_QUOTE, _LINE_END = ord('"'), ord("\n")
_BLOCK = 2**18
_SAMPLE_BYTES, _SAMPLE_LINES = 2**20, 200


@dataclass(frozen=True)
class Grid:
    cells: pl.DataFrame
    """One row for each line: trimmed text, or null."""
    widths: Integers
    """How many fields each line had."""
    merged: Sequence[Sequence[int]] = ()
    """The top, left, bottom and right of each merged range of a sheet."""


def read_grid(text: bytes, reading: Reading) -> Grid:
    options = reading.options
    separator = options.separator
    if fence := re.match(rb"```\w*(?=\n)", text):  # As a table is copied from a chat or a README.
        text = text[fence.end() :].rstrip().removesuffix(b"```") + b"\n"
    for name, character in _CHARACTERS.items():
        if hint := re.match(rb'(?i)"?sep=%s"?[,;\t]*(?=\n)' % re.escape(character.encode()), text):
            separator, text = separator or name, text[hint.end() :]
    start = (options.header_row or (options.first_row if options.header_row == 0 else None) or 1) - 1
    reading.report.separator = separator or _find_separator(text, start, options.header_row)
    if reading.report.separator == "space":
        return split(
            with_tabs(text, start, is_start_known=options.header_row is not None), "\t", reading.limits
        )
    return split(text, _CHARACTERS[reading.report.separator], reading.limits)


def split(text: bytes, separator: str, limits: ReadLimits) -> Grid:
    """`text` is UTF-8 and ends in a line feed."""
    widths = _count_fields(text, separator, limits)
    if widths is None:
        return split(_tidy_quotes(text, separator), separator, limits)
    width = int(widths.max())
    limits.check_shape(len(widths), width, spare_rows=SPARE_ROWS)
    # A header of our own fixes the width, and keeps Polars from taking a first cell "x^2" for zlib data.
    header = separator.join(map(str, range(width))).encode() + b"\n"
    cells = pl.read_csv(header + text, separator=separator, infer_schema=False, null_values="")
    if not text.isascii():
        cells = cells.select(pl.all().str.normalize("NFC"))
    elif not any(space in text for space in (b" ", b'"', b"\t") if space != separator.encode()):
        return Grid(cells, widths)
    for index in range(width):
        trimmed = cells.to_series(index).str.strip_chars()
        cells.replace_column(index, trimmed.set(trimmed == "", None) if (trimmed == "").any() else trimmed)
    return Grid(cells, widths)


def _find_separator(text: bytes, start: int, header_row: int | None) -> Separator:
    """The one that splits the longest run of lines into equally many fields."""
    sample = re.sub(r'"[^"]*"', "q", text[:_SAMPLE_BYTES].decode(errors="ignore"))
    lines = [line for line in sample.split("\n")[start:] if line.strip()][:_SAMPLE_LINES]
    runs: dict[Separator, int] = {}
    for name, character in _CHARACTERS.items():
        first = next((line for line in lines if character in line), None)
        # Where the first comma is inside a number, no header has one: it is a column of 12,5.
        is_in_number = first is not None and name == "," and is_number(first.strip())
        if is_in_number and header_row == 0 and not runs:
            raise InputError(
                f"{quote(first)} may be one number or two. Give separator=comma or separator=none.",
                field="separator",
            )
        if first is not None and not is_in_number:
            counts = itertools.groupby(line.count(character) for line in lines)
            runs[name] = max(len(list(run)) for count, run in counts if count)
    alignment = find_alignment(lines)
    if alignment and len(lines) - alignment.header > max(runs.values(), default=0):
        return "space"
    if runs and not _is_titled_column(lines):
        return max(runs, key=runs.__getitem__)
    refuse_if_in_doubt(lines)
    return "none"


def _is_titled_column(lines: list[str]) -> bool:
    """Whether only a title holds a separator, above one name and its column of numbers or dates."""
    cells = [line.strip() for line in lines]
    first = next((at for at, cell in enumerate(cells) if is_value(cell)), 0)
    if first < 2 or not is_name(cells[first - 1]) or re.search("[,;|\t]", lines[first - 1]):
        return False
    plain = [line for line in lines[first:] if not re.search("[,;|\t]", line)]
    return bool(plain) and all(is_value(line.strip()) or line in plain for line in lines[first:])


def _count_fields(text: bytes, separator: str, limits: ReadLimits) -> Integers | None:
    """The number of fields on each line; None if a quote stands where RFC 4180 has none."""
    codes = np.frombuffer(text, np.uint8)
    borders = np.zeros(256, dtype=bool)
    borders[[ord(separator), _LINE_END, _QUOTE]] = True
    line_ends, lines, fields, in_quotes = [], 0, 0, False
    for start in range(0, len(codes), _BLOCK):
        block = codes[start : start + _BLOCK]
        ends_field = (block == ord(separator)) | (block == _LINE_END)
        if (is_quote := block == _QUOTE).any() or in_quotes:
            quotes = np.flatnonzero(is_quote) + start
            opening, closing = quotes[int(in_quotes) :: 2], quotes[int(not in_quotes) :: 2]
            # Before the first byte, index -1 finds the final line feed.
            if not (borders[codes[opening - 1]].all() and borders[codes[closing + 1]].all()):
                return None
            ends_field &= np.logical_xor.accumulate(is_quote) == in_quotes
            in_quotes ^= len(quotes) % 2 == 1
        marks = np.compress(ends_field, block)
        line_ends.append(np.flatnonzero(marks == _LINE_END) + fields)
        lines, fields = lines + len(line_ends[-1]), fields + len(marks)
        limits.check_shape(lines, 1, spare_rows=SPARE_ROWS)
    ends: Integers = np.concatenate([[-1], *line_ends])
    return None if in_quotes else ends[1:] - ends[:-1]


def _tidy_quotes(text: bytes, separator: str) -> bytes:
    """Drop the padding around quoted cells, and quote cells such as 15" wheels."""
    border = re.escape(separator.encode()) + rb"\n"
    quoted = rb' *+("(?:[^"]++|"")*+") *+(?=[%s])' % border
    holds_quote = rb'[^"%s]*+"[^%s]*+' % (border, border)

    def tidy(cell: re.Match[bytes]) -> bytes:
        if cell[1]:
            return cell[1]
        if cell[0].lstrip(b" ").startswith(b'"'):
            raise InputError(
                f"Line {line_at(text, cell.start()):,} opens a quote that does not close at the end of its "
                f"cell: {quote(cell[0][:200].decode(errors='ignore'))}. Close it, or remove it."
            )
        return b'"%s"' % cell[0].replace(b'"', b'""')

    return re.sub(rb"(?<![^%s])(?:%s|%s)" % (border, quoted, holds_quote), tidy, text)
