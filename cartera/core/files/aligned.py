"""Columns with only spaces between them, as the Human Mortality Database saves them."""

import re
from typing import NamedTuple

from cartera.core.errors import InputError, quote
from cartera.core.files.header import is_unit, is_value
from cartera.core.files.numbers import is_number

# Any space parts two cells. Failing that, only several do, and a name or a cell may hold one.
_GAPS = (r"[ \t]+", r"[ \t]{2,}|\t")
_LONGEST_TITLE, _LONGEST_NOTES = 30, 10
_SAMPLE_BYTES, _SAMPLE_LINES, _SAMPLE_CELLS = 2**20, 200, 100
_BAND = re.compile(r"(?i)(?:from |de |von )?[\d.,]+ (?:[-–/x]|to|a|à|bis) [\d.,]+(?: \D+)?")
_QUOTED = r'"[^"\n]*"'


class Alignment(NamedTuple):
    header: int
    """The header's position among the lines."""
    gap: str
    """What parts two cells, as a regular expression."""
    width: int


def find_alignment(lines: list[str]) -> Alignment | None:
    """A line of names above lines of as many cells, if the spaces cannot be those within one cell.

    The lines are not blank, and their quoted cells have been replaced by a word.
    """
    lines = [line.strip() for line in lines]
    for gap in _GAPS:
        rows = [re.split(gap, line) for line in lines]
        for first in range(1, min(len(rows), _LONGEST_TITLE)):
            header, width = first - 1, len(rows[first])
            if width < 2 or len(rows[header]) != width or re.search("[,;|\t]", lines[header]):
                continue
            if is_value(rows[header][0]) or not _is_row(lines[first], rows[first]):
                continue
            body = [line for line, row in zip(lines[first:], rows[first:], strict=True) if len(row) == width]
            if 2 * len(body) <= len(rows) - first or 2 * sum(map(is_value, body)) > len(body):
                continue
            # Among lines of free text, two may have as many words by chance.
            if not all(_is_row(line, re.split(gap, line)) or is_value(line) for line in body[:3]):
                continue
            if header and len(rows[header - 1]) == width and all(map(is_unit, rows[header][1:])):
                header -= 1
            return Alignment(header, gap, width)
    return None


def refuse_if_in_doubt(lines: list[str]) -> None:
    """For lines that would otherwise be one column: `18 100` may be two cells, or one number."""
    words = [re.split(" +", line.strip()) for line in lines]
    is_aligned = len(words) > 1 and len(set(map(len, words))) == 1
    if is_aligned and all(map(is_number, words[1][:2])) and len(words[1]) > 1:
        raise InputError(
            f"The cells seem to have only spaces between them, as in {quote(lines[1])}. "
            "Give separator=space if so, or separator=none if it is one column.",
            field="separator",
        )


def with_tabs(text: bytes, start: int, *, is_start_known: bool) -> bytes:
    """The same lines with a tab between cells. Each line of a title or of notes becomes one cell."""
    sample = re.sub(_QUOTED, "q", text[:_SAMPLE_BYTES].decode(errors="ignore")).split("\n")
    numbers = [number for number in range(start, len(sample)) if sample[number].strip()][:_SAMPLE_LINES]
    alignment = find_alignment([sample[number] for number in numbers])
    if alignment and not is_start_known:
        start = numbers[alignment.header]
    gap = (alignment.gap if alignment else _GAPS[0]).encode()
    *title, table = text.split(b"\n", start)
    table = re.sub(rb"(?m)^[ \t]+|(?<![ \t])[ \t]+$", b"", table).rstrip(b"\n")
    before, _, last = table.rpartition(b"\n\n")
    notes = last.split(b"\n", _LONGEST_NOTES)
    if (
        alignment
        and before
        and len(notes) <= _LONGEST_NOTES
        and all(_is_note(line, alignment) for line in notes)
    ):
        table = before + b"\n"
    else:
        notes = []
    if b'"' in table:
        table = re.sub(b"(%s)|%s" % (_QUOTED.encode(), gap), lambda match: match[1] or b"\t", table)
    else:
        table = re.sub(gap, b"\t", table)
    return b"\n".join([*map(_as_cell, title), table, *map(_as_cell, notes), b""])


def _is_row(line: str, cells: list[str]) -> bool:
    """Two values make a row. `Group 1` is one cell, unless wider spaces show that it is aligned."""
    values = sum(is_value(cell) or cell == "." for cell in cells[:_SAMPLE_CELLS])
    is_one_value = (is_value(line) and not all(map(is_number, cells))) or bool(_BAND.fullmatch(line))
    return not is_one_value and not re.search("[;|\t]", line) and values > ("  " not in line)


def _is_note(line: bytes, alignment: Alignment) -> bool:
    cells = re.split(alignment.gap, line.decode())
    return not is_value(cells[0]) and (len(cells) != alignment.width or not any(map(is_value, cells)))


def _as_cell(line: bytes) -> bytes:
    return b'"%s"' % line.replace(b'"', b'""')
