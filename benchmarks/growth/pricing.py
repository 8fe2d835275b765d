"""Regressions, predictions and tariffs."""

import numpy as np
import polars as pl

import cartera
from benchmarks.growth.case import Case, Growth, Random, Request, example
from benchmarks.growth.samples import RATING, labels, policies


def claim_frequency(size: int, random: Random) -> Request:
    return {"data": policies(size, random), "formula": f"claims ~ {RATING}", "exposure": "years"}


def many_zones(size: int, random: Random) -> Request:
    return claim_frequency(1, random) | {"data": policies(50_000, random, zones=size)}


def pure_premium(size: int, random: Random) -> Request:
    model = {"formula": f"amount ~ {RATING}", "family": "tweedie", "tweedie_power": "estimate"}
    return claim_frequency(size, random) | model


def awards(size: int, random: Random) -> Request:
    points, lawyer, taste, noise = random.normal(size=(4, size))
    court = (0.3 * points + 0.8 * lawyer + taste > 0.5).astype(int)
    award = 8 + 0.3 * points + 0.2 * court + 0.3 * taste + 0.6 * noise
    data = pl.DataFrame({"court": court, "points": points, "lawyer": lawyer, "award": award})
    return {"data": data, "selection_formula": "court ~ points + lawyer", "formula": "award ~ points"}


def lapses(size: int, random: Random) -> Request:
    return {"data": policies(size, random), "formula": "lapsed ~ age + power", "simulations": 2_000}


def excess_zeros(size: int, random: Random) -> Request:
    return claim_frequency(size, random) | {"model": "zinb", "zero_formula": "~ power"}


def two_covers(size: int, random: Random) -> Request:
    formulas = {"formula_1": f"claims ~ {RATING}", "formula_2": f"damage ~ {RATING}"}
    return {"data": policies(size, random), "exposure": "years", **formulas}


def new_policies(size: int, random: Random) -> Request:
    fit = cartera.run("regression/glm", **claim_frequency(2_000, random))
    return {"model": fit, "data": policies(size, random)}


def rerating(size: int, random: Random) -> Request:
    zones = pl.Series(["rural", "town", "city"]).gather(random.integers(3, size=size))
    return example("pricing/rate") | {"data": policies(size, random).with_columns(zone=zones)}


def members(size: int, random: Random) -> Request:
    rating = {"factors": ["age", "zone", "use"], "bands": {"age": [0, 30, 40, 50, 60, 70]}}
    return {"data": policies(size, random), "exposure": "years", **rating}


def schemes(size: int, random: Random) -> Request:
    group = np.repeat(np.arange(size), 5)
    ratio = random.gamma(20, 10, size)[group] * random.gamma(30, 1 / 30, group.size)
    columns = {
        "group": labels("scheme", group),
        "ratio": ratio,
        "members": random.integers(9, 900, group.size),
    }
    return {"data": pl.DataFrame(columns), "weight": "members"}


CASES = (
    Case("regression/glm", claim_frequency, 100_000, "policies"),
    Case("regression/glm", many_zones, 20, "levels", Growth.QUADRATIC, "levels"),
    Case("regression/glm", pure_premium, 10_000, "policies", variant="tweedie"),
    Case("regression/switching", awards, 5_000, "claims"),
    Case("regression/skewed-logit", lapses, 1_000, "policies"),
    Case("regression/zero-inflated", excess_zeros, 20_000, "policies"),
    Case("regression/bivariate-count", two_covers, 20_000, "policies"),
    Case("models/predict", new_policies, 100_000, "policies"),
    Case("pricing/rate", rerating, 100_000, "policies"),
    Case("pricing/group-health", members, 100_000, "members"),
    Case("pricing/credibility", schemes, 2_000, "groups"),
)
