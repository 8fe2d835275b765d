"""A motor tariff, a simulated book, and fits to it."""

from functools import cache

import numpy as np
import polars as pl

import cartera
from cartera.pricing.tariff.document import Tariff
from cartera.pricing.tariff.engine import Engine

ZONES = {"column": "zone", "levels": {"rural": 0.85, "town": 1, "city": 1.3}}
MOTOR = {
    "currency": "EUR",
    "covers": {
        "liability": {
            "base": 180,
            "factors": {
                "zone": ZONES,
                "age": {"column": "age", "from": [18, 25, 70], "values": [1.6, 1, 1.2]},
            },
        },
        "theft": {"base": 2.5, "when": "wants_theft", "factors": {"value": {"column": "value", "per": 1000}}},
    },
    "loadings": {"risk_margin": 0.05, "fixed_expense": 20, "variable_expense": 0.08, "commission": 0.17},
    "minimum_premium": 250,
    "tax_rate": 0.08,
    "rules": [
        {"when": [{"column": "claims", "op": ">", "value": 2}], "decision": "refer", "reason": "Claims"},
        {"when": [{"column": "age", "op": "<", "value": 18}], "decision": "decline", "reason": "Under age"},
    ],
}
RISK = {"zone": "city", "age": 22, "claims": 0, "wants_theft": True, "value": 18000}


def only(factor, base=1, **more):
    """A tariff of one factor."""
    return {"currency": "EUR", "covers": {"all": {"base": base, "factors": {"f": factor}}}} | more


def engine(document):
    return Engine(Tariff(**document))


def rate(tariff, rows, **options):
    data = {"rows": rows} if isinstance(rows, list) else rows
    return cartera.run("pricing/rate", tariff=tariff, data=data, **options)


@cache
def book():
    random, size = np.random.default_rng(5), 600
    age, years = random.integers(18, 81, size), random.uniform(0.2, 1, size)
    age[:2] = 18, 80
    return pl.DataFrame(
        {
            "zone": random.choice(["rural", "town", "city"], size),
            "grade": random.integers(1, 4, size),
            "garage": random.random(size) < 0.5,
            "age": age,
            "value": random.uniform(1000, 50000, size).round(2),
            "years": years,
            "shift": random.normal(0, 0.1, size),
            "count": random.poisson(years * (3 - age / 40)),
            "lapsed": (random.random(size) < 0.3).astype(int),
            "cost": 100 + random.gamma(3, 200 + 2 * age),
        }
    )


@cache
def glm(formula, **options):
    return cartera.run("regression/glm", data=book(), formula=formula, term_tests=False, **options)
