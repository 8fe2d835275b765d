"""The sizes that a formula and its design matrix may have."""

from cartera.core.errors import LimitError

MOST_CHARACTERS = 10_000
MOST_TERMS = 500
MOST_ORDER = 6
"""Factors in one interaction."""
MOST_DEPTH = 40
"""Of the syntax tree of one factor."""
MOST_POWER = 20
MOST_DEGREE = 10
"""Of a polynomial or a spline."""
MOST_KNOTS = 100
"""Also of a spline's columns, and of cut points."""
MOST_VALUE = 1e100
MOST_COLUMNS = 1_000
MOST_CELLS = 100_000_000


def check_size(rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise LimitError(
            f"The formula gives {columns:,} columns, and the limit is {MOST_COLUMNS:,}. "
            "Group rare levels or drop interactions."
        )
    if rows * columns > MOST_CELLS:
        raise LimitError(
            f"{rows:,} rows by {columns:,} columns is past the limit of {MOST_CELLS:,} cells. "
            "Use fewer terms or fewer rows."
        )
