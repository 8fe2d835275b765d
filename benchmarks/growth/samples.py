"""Simulated tables that several domains share."""

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import expit

from benchmarks.growth.case import Random

RATING = "age + power + zone + use"
SCORING = "bad ~ age + months + debt_ratio + income + home + purpose"


def labels(prefix: str, codes: NDArray[np.integer]) -> pl.Series:
    return prefix + pl.Series(codes).cast(pl.String)


def policies(rows: int, random: Random, zones: int = 10) -> pl.DataFrame:
    """A motor portfolio with overdispersed, correlated counts on two covers, and a few other responses."""
    age, power = random.integers(18, 80, rows), random.normal(size=rows)
    zone, use = random.integers(zones, size=rows), random.integers(4, size=rows)
    years = random.uniform(0.3, 1, rows)
    score = 0.01 * (45 - age) + 0.2 * power + 0.4 * zone / zones + 0.1 * use
    mean = 0.25 * years * np.exp(score) * random.gamma(2, 0.5, rows) * (random.random(rows) < 0.8)
    claims = random.poisson(mean)
    return pl.DataFrame(
        {
            "age": age,
            "power": power,
            "zone": labels("zone", zone),
            "use": labels("use", use),
            "years": years,
            "claims": claims,
            "damage": random.poisson(1.5 * mean),
            "amount": random.gamma(2 * claims, 900),
            "loss": random.lognormal(7 + score, 1.2),
            "lapsed": (random.random(rows) < expit(2 * score - 2)).astype(int),
        }
    )


def loans(rows: int, random: Random) -> pl.DataFrame:
    age, months = random.integers(20, 70, rows), 12 * random.integers(1, 7, rows)
    debt_ratio, income = random.beta(2, 5, rows), random.lognormal(3.3, 0.5, rows)
    home, purpose = random.integers(3, size=rows), random.integers(6, size=rows)
    chance = expit(-2 - 0.03 * age + 0.02 * months + 4 * debt_ratio - 0.02 * income + 0.4 * home)
    return pl.DataFrame(
        {
            "bad": (random.random(rows) < chance).astype(int),
            "pd": chance,
            "age": age,
            "months": months,
            "debt_ratio": debt_ratio.round(3),
            "income": income.round(1),
            "home": labels("home", home),
            "purpose": labels("purpose", purpose),
        }
    )


def correlated(rows: int, columns: int, random: Random) -> pl.DataFrame:
    """Lognormal losses by line, with one common factor."""
    normal = 0.6 * random.normal(size=(rows, 1)) + 0.8 * random.normal(size=(rows, columns))
    return pl.DataFrame(100 * np.exp(0.4 * normal), schema=[f"line{line}" for line in range(columns)])


def autoregression(periods: int, persistence: float, random: Random) -> NDArray[np.float64]:
    """Stationary, with innovations of variance 1."""
    values = random.normal(size=periods)
    for period in range(1, periods):
        values[period] += persistence * values[period - 1]
    return values
