"""Fifteen years of an invented economy, for the examples."""

import math
import random
from typing import Any


def _quarters() -> dict[str, list[Any]]:
    draw = random.Random(7).gauss
    odds, unemployment, change, income, growth = -3.3, 0.07, 0.0, 100.0, 0.005
    rows = []
    for quarter in range(60):
        shock = draw(0, 0.002)
        odds += 0.4 * (-3.3 - odds) + 14 * change - 4 * (growth - 0.005) + 8 * shock + draw(0, 0.03)
        change = 0.55 * change + shock
        growth = 0.005 - 0.8 * change + draw(0, 0.005)
        unemployment, income = unemployment + change, income * math.exp(growth)
        period, rate = f"{2010 + quarter // 4}Q{quarter % 4 + 1}", 1 / (1 + math.exp(-odds))
        rows.append((period, round(rate, 4), round(unemployment, 4), round(income, 2)))
    names = ("period", "default_rate", "unemployment", "income")
    return {name: [row[place] for row in rows] for place, name in enumerate(names)}


EXAMPLE_MODEL: dict[str, Any] = {
    "data": {"columns": _quarters()},
    "default_rate": "default_rate",
    "variables": ["unemployment", "income", "default_rate"],
    "transforms": {"unemployment": "difference", "income": "log_difference"},
    "seed": 1,
}
