"""Find the line that names the columns, and the lines under it that are not data yet."""

import itertools
import re
import statistics
from collections.abc import Sequence

from cartera.core.errors import InputError, quote
from cartera.core.files.columns import MISSING
from cartera.core.files.dates import is_date
from cartera.core.files.numbers import is_number

Row = Sequence[str | None]

_LONGEST_TITLE = 10
_MAX_SUBHEADERS = 5
_UNIT = re.compile(
    r"(?i)\(\D*\)|\[\D*\]|[-–—=_]+|(?:in |en )?(?:"
    r"%|‰|pct|percent|per ?cent|per ?mille|por (?:mil|ciento)|per [0-9][0-9,. ]*|bps?|p\.a\.|% p\.a\."
    r"|(?:k|m|mn|bn|'?000s?|thousands?|millions?|miles|millones)? ?(?:of |de )?"
    r"(?:[$€£¥]|eur|usd|gbp|chf|jpy|cad|aud|mxn|brl|sek|nok|dkk|pln|euros?|dollars?|pounds?)"
    r" ?(?:k|m|mn|bn|'?000s?|thousands?|millions?)?|thousands|millions"
    r"|years?|yrs?|months?|weeks?|days?|hours?|años|meses|días|km|km/h|kg|kw|hp|cv|cc|m2|m²"
    r"|#|count|number|units?|ratio|fraction|text|date|[dmya]{2,4}[-/.][dm]{2}[-/.][dya]{2,4})"
)
_TICKER = re.compile(r"\^[A-Z0-9]+|[0-9]+\.[A-Z]+")
_PLAIN_NAMES = ("date", "count", "number", "ratio", "units")
_NOT_KNOWN = re.compile(r"(?i)unknown|missing|pending|none|nil|tb[acd]|n/?[ad]|not \w+|desconocido|pendiente")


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
        if usual == 1 and (name := _name_under_title(rows, first, end)):
            return keys[name]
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


def count_subheaders(header: Row, rows: Sequence[Row]) -> int:
    """How many of the first rows under the header hold units, tickers or the lower half of the names.

    A row of data may also have words in the place of numbers, so there has to be more to show than that.
    """
    count = next((at for at, row in enumerate(rows) if not _lacks_values(row)), 0)
    if not 0 < count <= min(_MAX_SUBHEADERS, len(rows) - count + (len(header) > 1)):
        return 0
    columns = [
        [cell for cell in cells if cell and cell not in MISSING] for cells in zip(*rows[count:], strict=True)
    ]
    of_values = [2 * sum(map(is_value, cells)) > len(cells) for cells in columns]
    for at, row in enumerate(rows[:count]):
        names_index = at > 0 and of_values[0] and is_index_name(row, rows[at - 1])
        if not (names_index or _numbers_columns(row) or _is_subheader(row, header, of_values)):
            return at
    return count


def is_index_name(row: Row, above: Row) -> bool:
    """As the last line of a header of several levels, where pandas names the first column."""
    is_level = len(above) > 1 and all(cell and not is_unit(cell) for cell in above[1:])
    return is_level and _filled(row) == 1 and is_name(row[0] or "")


def is_unit(cell: str) -> bool:
    return len(cell) < 100 and bool(_UNIT.fullmatch(cell)) and not _NOT_KNOWN.fullmatch(cell.strip("()[]"))


def is_name(cell: str) -> bool:
    """Whether a word above numbers could name them, and is not a poor first value such as `about 12`."""
    has_amount = re.search(r"\s(?!(?:19|20)\d\d$)\d[\d.,]*$", cell[-100:])
    return cell[:1].isalpha() and cell not in MISSING and not (_NOT_KNOWN.fullmatch(cell) or has_amount)


def is_words(row: Row) -> bool:
    return not any(map(is_value, row))


def show(row: Row) -> str:
    return quote(" | ".join(cell[:80] for cell in row if cell))


def is_value(cell: str | None) -> bool:
    # INF is more often inflation than infinity.
    return cell is not None and not cell.isalpha() and (is_number(cell) or is_date(cell))


def _lacks_values(row: Row) -> bool:
    return _numbers_columns(row) or not any(cell and is_value(cell) and not is_unit(cell) for cell in row)


def _numbers_columns(row: Row) -> bool:
    """Published tables number their columns (1), (2), (3), which would pass for negative amounts."""
    cells = list(filter(None, row))
    return len(cells) > 1 and cells == [f"({number})" for number in range(1, len(cells) + 1)]


def _is_subheader(row: Row, header: Row, of_values: list[bool]) -> bool:
    cells = [
        (cell, name, is_of_values)
        for cell, name, is_of_values in zip(row, header, of_values, strict=True)
        if cell and cell not in MISSING
    ]
    over_values = [cell for cell, _, is_of_values in cells if is_of_values]
    over_text = [cell for cell, name, is_of_values in cells if not is_of_values and cell != name]
    if not over_values or all(cell == name for cell, name, _ in cells):
        return False
    are_labels = all(is_unit(cell) or is_name(cell) or _TICKER.fullmatch(cell) for cell in over_values)
    names = [name for name in header if name]
    if len(set(names)) < len(names) and are_labels and len(over_values) > 1:
        return True
    if not are_labels or not all(map(is_unit, over_text)):  # A row with a level of its own is a record.
        return False
    if all(cell in ("-", "–", "—") for cell in over_values):  # In accounts a dash is a zero.
        return len(row) > 1
    return any(map(is_unit, over_values)) or len(over_values) >= max(2, sum(of_values) - 1)


def _name_under_title(rows: Sequence[Row], first: int, end: int) -> int | None:
    """In a table of one column, the last of the lines of words above its values, if that is not the first."""
    if end - first not in range(2, _LONGEST_TITLE) or any(_filled(row) > 1 for row in rows[end:]):
        return None
    # A column that has more words than values, or words further down, holds words. A total may end it.
    if end - first - 1 > len(rows) - end or any(is_name(next(filter(None, row))) for row in rows[end:-1]):
        return None
    for at in range(end - 1, first, -1):
        cell = next(filter(None, rows[at]))
        # Under a short name, "years" is its unit. Under a sentence, it is the name.
        is_its_unit = is_unit(cell) and (at > first + 1 or " " not in next(filter(None, rows[first])))
        is_its_unit &= cell.lower() not in _PLAIN_NAMES
        if is_name(cell) and not is_its_unit and _stands_over_values(rows[at], rows[end:]):
            return at
    return None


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
        if cell is not None and not is_value(cell) and cell not in MISSING:
            column = [other[position] for other in below if other[position] not in {None, *MISSING}]
            is_name = sum(map(str.isalpha, cell)) > 0
            return is_name and 2 * sum(map(is_value, column)) > len(column)
    return False


def _is_scale(row: Row) -> bool:
    """Whether the cells after the first count years or periods, as over a triangle."""
    labels = [cell for cell in row[1:] if cell is not None and is_value(cell)]
    if is_value(row[0]) or not all(cell.isdigit() and len(cell) < 5 for cell in labels):
        return False
    numbers = list(map(int, labels))
    steps = {after - before for before, after in itertools.pairwise(numbers)}
    if steps <= {1} and len(numbers) > 1 and (row[0] is None or numbers[0] in range(1900, 2100)):
        return True
    return len(steps) == 1 and len(numbers) > 3 and min(steps) > 0
