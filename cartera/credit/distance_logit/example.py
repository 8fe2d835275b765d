"""A small book of made-up loans, in which the young and the old are the worse risks."""

from typing import Any


def _spread(row: int, root: int) -> float:
    """Multiples of a square root fill (0, 1) evenly, and are the same on every machine."""
    return (row * root**0.5) % 1


def _loan(row: int) -> dict[str, Any]:
    age, months = 20 + 2 * int(26 * _spread(row, 2)), 12 * (1 + int(5 * _spread(row, 3)))
    housing, odds = [("own", 0.04), ("own", 0.04), ("rent", 0.2), ("family", 0.1)][int(4 * _spread(row, 5))]
    odds *= (1 + ((age - 50) / 9) ** 2) * (months / 36) ** 2
    return {"bad": int(_spread(row, 7) < odds / (1 + odds)), "age": age, "months": months, "housing": housing}


_LOANS = [_loan(row) for row in range(1, 241)]

EXAMPLE: dict[str, Any] = {
    "data": {"columns": {name: [loan[name] for loan in _LOANS] for name in _LOANS[0]}},
    "formula": "bad ~ age + months + C(housing)",
    "explained_variability": 0.9,
    "folds": 3,
    "new_data": {"rows": [{"age": 23, "months": 48, "housing": "rent"}]},
}
