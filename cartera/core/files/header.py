"""Find the line that names the columns, and make names of it."""

import itertools
import statistics
import unicodedata
from collections.abc import Sequence

from cartera.core.errors import InputError, quote
from cartera.core.files.columns import MISSING
from cartera.core.files.dates import is_date
from cartera.core.files.numbers import is_number

Row = Sequence[str | None]

_LONGEST_NAME = 256
_LONGEST_TITLE = 10


def find_header(lines: dict[int, Row]) -> int:
    """The header's key among the first lines that are not blank, which are keyed by their position."""
    keys, rows = list(lines), list(lines.values())
    # A title fills fewer cells than the rows of the table, and just one where those rows are sparse.
    usual = statistics.median_high(map(_filled, rows))
    if usual == 1 and any(_filled(row) > 1 and is_words(row) for row in rows[:_LONGEST_TITLE]):
        usual = 2
    first = next((at for at, row in enumerate(rows) if _filled(row) >= usual and not _is_remark(row)), 0)
    if is_words(rows[first]):
        end = next((at for at in range(first, len(rows)) if not is_words(rows[at])), first + 1)
        # A title as wide as the table gives itself away by the blank line between it and the header.
        if end - first in range(2, _LONGEST_TITLE) and keys[end - 1] - keys[end - 2] > 1:
            return keys[end - 1] if _stands_over_values(rows[end - 1], rows[end:]) else keys[first]
        if not (first and _lacks_only_first(rows[first - 1], rows[first]) and all(map(is_words, rows))):
            return keys[first]
    elif _stands_over_values(rows[first], rows[first + 1 :]) or _is_scale(rows[first]):
        return keys[first]
    if first and (2 * _filled(rows[first - 1]) > usual or _lacks_only_first(rows[first - 1], rows[first])):
        above = rows[first - 1]
        if is_words(above) or _is_scale(above):
            return keys[first - 1]
    raise InputError(
        f"Line {keys[first] + 1:,} looks like data, not column names: {show(rows[first])}. Add a header, "
        "give its line as header_row, or give header_row=0 to have the columns numbered.",
        field="header_row",
    )


def clean_names(cells: Row) -> list[str]:
    """Trimmed and unique names; "" for a column without one."""
    names = [" ".join(unicodedata.normalize("NFC", cell or "").replace("\0", "").split()) for cell in cells]
    seen = set()
    for position, name in enumerate(names, 1):
        if len(name) > _LONGEST_NAME:
            raise InputError(
                f"The name of column {position} is past the limit of {_LONGEST_NAME} characters: "
                f"{quote(name)}. Shorten it."
            )
        if name == "*" or (name.startswith("^") and name.endswith("$")):  # Polars takes these for patterns.
            raise InputError(f"A column cannot be named {quote(name)}. Rename it.")
        if name and name in seen:
            raise InputError(
                f"Two columns are named {quote(name)}. Rename one, or give the header's line as header_row.",
                field="header_row",
            )
        seen.add(name)
    return names


def is_words(row: Row) -> bool:
    return not any(map(_is_value, row))


def show(row: Row) -> str:
    return quote(" | ".join(cell[:80] for cell in row if cell))


def _is_value(cell: str | None) -> bool:
    # INF is more often inflation than infinity.
    return cell is not None and not cell.isalpha() and (is_number(cell) or is_date(cell))


def _filled(row: Row) -> int:
    return len(row) - row.count(None)


def _is_remark(row: Row) -> bool:
    first = next(filter(None, row))
    return first.endswith(":") or (first.startswith("# ") and (_filled(row) == 1 or ":" in first))


def _lacks_only_first(row: Row, below: Row) -> bool:
    """As the header that R and pandas write over their row names."""
    cells = [cell for cell, under in zip(row, below, strict=True) if under is not None]
    return len(cells) > 1 and cells[0] is None and None not in cells[1:]


def _stands_over_values(row: Row, below: Sequence[Row]) -> bool:
    """Whether its first word heads a column of numbers, as in age | 2019 | 2020."""
    for position, cell in enumerate(row):
        if cell is not None and not _is_value(cell) and cell not in MISSING:
            column = [other[position] for other in below if other[position] not in {None, *MISSING}]
            is_name = sum(map(str.isalpha, cell)) > 0
            return is_name and 2 * sum(map(_is_value, column)) > len(column)
    return False


def _is_scale(row: Row) -> bool:
    """Whether the cells after the first count years or periods, as over a triangle."""
    labels = [cell for cell in row[1:] if cell is not None and _is_value(cell)]
    if _is_value(row[0]) or not all(cell.isdigit() and len(cell) < 5 for cell in labels):
        return False
    numbers = list(map(int, labels))
    steps = {after - before for before, after in itertools.pairwise(numbers)}
    if steps <= {1} and len(numbers) > 1 and (row[0] is None or numbers[0] in range(1900, 2100)):
        return True
    return len(steps) == 1 and len(numbers) > 3 and min(steps) > 0
