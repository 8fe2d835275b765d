"""Numbers as text: enough digits to work with, the same in a whole column, and never a false zero."""

import math
from collections.abc import Sequence

from cartera.core.display import Shown
from cartera.core.sheets import Cell

MISSING = "–"
_MOST_DECIMALS, _MOST_DIGITS = 6, 7
_TINY, _HUGE = 1e-4, 1e15
_YEARS = range(1900, 2200)


def is_number(cell: object) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def column_text(cells: Sequence[Cell], unit: Shown | None = None) -> list[str]:
    if unit is Shown.PLAIN:
        return [exact_text(cell) for cell in cells]
    scale, sign = (100, "%") if unit is Shown.PERCENT else (1, "")
    numbers = {
        place: cell * scale
        for place, cell in enumerate(cells)
        if isinstance(cell, int | float) and is_number(cell) and abs(cell) < 1e300
    }
    sizes = sorted(abs(number) for number in numbers.values() if 0 < abs(number) < _HUGE)
    decimals = 2 if unit is Shown.CENTS else _decimals(sizes, percent=bool(sign))
    grouped = len(sizes) < 2 or not all(isinstance(size, int) and size in _YEARS for size in sizes)
    return [
        _number(numbers[place], decimals, grouped, sign) if place in numbers else exact_text(cell)
        for place, cell in enumerate(cells)
    ]


def cell_text(cell: Cell, unit: Shown | None = None) -> str:
    return column_text([cell], unit)[0]


def exact_text(cell: Cell) -> str:
    if cell is None:
        return MISSING
    if isinstance(cell, bool):
        return "Yes" if cell else "No"
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _decimals(sizes: Sequence[float], *, percent: bool) -> int:
    if not sizes:
        return 0
    legible = [size for size in sizes if size >= _TINY]
    if not legible:
        return _MOST_DECIMALS - 1
    largest, typical = legible[-1], legible[len(legible) // 2]
    if percent:
        wanted = 2 if typical >= 0.1 else min(2 - _exponent(typical), 4 if largest < 1 else 3)
    else:
        wanted = max(3 - _exponent(typical), 2 - _exponent(legible[0]), 2 if largest < 10_000 else 0)
        wanted = min(wanted, max(_MOST_DIGITS - 1 - _exponent(largest), 2), _MOST_DECIMALS)
    # Figures that were typed or rounded keep just their own decimals.
    for decimals in range(_MOST_DECIMALS + 1):
        is_short = decimals + _exponent(largest) < 12 or decimals <= 2
        if is_short and all(math.isclose(round(size, decimals), size, rel_tol=4e-16) for size in sizes):
            return 2 if decimals == 1 and largest >= 10 and not percent else decimals
    return wanted


def _exponent(size: float) -> int:
    return math.floor(math.log10(size) + 1e-9)


def _number(value: float, decimals: int, grouped: bool, sign: str) -> str:
    size = abs(value)
    text = f"{size:{',' if grouped else ''}.{decimals}f}"
    is_lost = 0 < size < max(9.5 * 10.0**-decimals, _TINY) and not math.isclose(round(size, decimals), size)
    if size == 0 and decimals > 4:
        text = "0"
    elif size >= _HUGE or (is_lost and size < _TINY):
        text = f"{size:.2e}".replace("e-0", "e-").replace("e+", "e")
    elif is_lost and size < 1:
        text = f"{size:#.2g}"
    elif sign and 1e-10 < 100 - value < 0.5 * 10.0**-decimals:  # Nearly certain is not certain.
        text = f"{size:.{-_exponent(100 - value)}f}"
    return f"{'-' if value < 0 else ''}{text}{sign}".replace("-", "−")
