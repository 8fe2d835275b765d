"""The example requests. Their people and prevalences are made up, from logistic curves in age."""

import math
from typing import Any

_GOLDEN = (math.sqrt(5) - 1) / 2
_SURVEYED = [age for age in range(65, 96) for _ in range(10)]


def _curve(ages: range, half_at: float, ceiling: float) -> list[float]:
    return [round(ceiling / (1 + math.exp((half_at - age) / 7)), 4) for age in ages]


def _score(person: int, age: int) -> int:
    rank = (person + 1) * _GOLDEN % 1  # Evenly spread, and the same on every machine.
    return min(max(round(25 + 2.6 * (age - 90) + 18 * math.log(rank / (1 - rank))), 0), 100)


PREVALENCE: dict[str, Any] = {
    "data": {
        "columns": {
            "age": _SURVEYED,
            "score": [_score(person, age) for person, age in enumerate(_SURVEYED)],
            "weight": [80 + 10 * (person % 7) for person in range(len(_SURVEYED))],
        }
    },
    "weight_column": "weight",
    "score_column": "score",
    "thresholds": [25, 50],
    "states": ["independent", "moderate", "severe"],
    "bandwidth": 6,
}

EXPECTANCY: dict[str, Any] = {
    "data": {
        "columns": {
            "age": list(range(65, 101)),
            "moderate": _curve(range(65, 101), 82, 0.3),
            "severe": _curve(range(65, 101), 91, 0.6),
        }
    },
    "states": {"moderate": {"annual_cost": 14000}, "severe": {"annual_cost": 17000}},
    "mortality": {"name": "pasem2020_general", "sex": "female"},
    "inflation": 0.03,
    "interest_rate": 0.02,
}

INSURANCE: dict[str, Any] = {
    "data": {"columns": {"age": list(range(55, 101)), "prevalence": _curve(range(55, 101), 90, 0.7)}},
    "mortality": {"name": "pasem2020_general", "sex": "female"},
    "dependent_mortality": {"ratio": 2},
    "age": 55,
    "cover_start_age": 65,
    "interest_rate": 0.02,
    "annual_benefit": 12000,
}
