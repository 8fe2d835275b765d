"""What one cell means as a level, a number or a flag.

A table turns a column of mixed kinds into text, so every value means the same as its own text. Otherwise a
risk's price would depend on the rows around it.
"""

import math
import re
import sys
from collections.abc import Iterable
from decimal import Decimal

from cartera.core.errors import InputError, quote
from cartera.core.spelling import TRUTH_WORDS

FLAGS = TRUTH_WORDS | {"1": True, "0": False}
TRUTHS = frozenset({"true", "false"})

# A number as a program writes it. "007", "+3" and "1E5" are codes.
_NUMERAL = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?(e[+-][0-9]{1,3})?")
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")


def level_of(cell: object) -> str:
    """The one spelling of a level: 3, 3.0 and "3.0" are all "3". An empty cell is ""."""
    text = "" if cell is None else str(cell).strip()
    if numeral := _NUMERAL.fullmatch(text):
        if numeral[3]:
            text = format(Decimal(text), "f")
        if "." in text:
            text = text.rstrip("0").removesuffix(".")
        return "0" if text == "-0" else text
    if text.lower() in TRUTHS:
        return text.lower()
    return "" if text == "nan" else text


def number_of(cell: object) -> float:
    """NaN for anything but a finite number or the text of one. True and false are not numbers."""
    if type(cell) is int:
        return float(cell) if abs(cell) <= sys.float_info.max else math.nan
    if type(cell) is not float:
        text = str(cell).strip()
        cell = float(text) if _NUMBER.fullmatch(text) else math.nan
    return cell if math.isfinite(cell) else math.nan


def check_distinct(levels: Iterable[str], remedy: str) -> None:
    """Refuse a list in which a cell could mean two levels."""
    seen: dict[str, str] = {}
    for level in levels:
        if (first := seen.setdefault(level_of(level), level)) != level:
            raise InputError(f"{quote(first)} and {quote(level)} are the same level. {remedy}")
