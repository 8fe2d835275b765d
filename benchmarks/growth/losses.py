"""Claim counts, bonus-malus scales, claim sizes and aggregate losses."""

import numpy as np
import polars as pl

from benchmarks.growth.case import Case, Growth, Random, Request, example
from benchmarks.growth.samples import RATING, policies

COUNTS = {"family": "negative_binomial", "mean": 0.12, "size": 1.3}
SIZES = {"family": "lognormal", "meanlog": 9, "sdlog": 1.4}
STABLE = {"family": "stable", "tail_index": 1.7, "skew": 0.5}


def claim_counts(size: int, random: Random) -> Request:
    return {"data": policies(size, random)}


def daily_exposures(size: int, random: Random) -> Request:
    years = (pl.col("years") * 365).round() / 365
    return {"data": policies(size, random).with_columns(years), "exposure": "years"}


def fleet_counts(size: int, random: Random) -> Request:
    claims = random.negative_binomial(3, 3 / (3 + size / 6), 5_000)
    return {"counts": np.bincount(claims[claims <= size]).tolist()}


def scale_rule(size: int, random: Random) -> Request:
    rule = {"classes": size, "first_claim_step": max(2, size // 8)}
    return {"distribution": COUNTS, "rule": rule, "entry_class": size // 2}


def scale(size: int, random: Random) -> Request:
    return scale_rule(size, random) | {"scale": np.linspace(0.5, 2, size).tolist(), "retention": 0.9}


def rating_cells(size: int, random: Random) -> Request:
    cells = [{"weight": 1, "frequency": frequency} for frequency in random.lognormal(-2.2, 0.4, size)]
    return scale_rule(20, random) | {"a_priori_classes": cells}


def histories(size: int, random: Random) -> Request:
    rows = [{"claims": claims} for claims in random.poisson(0.15, (size, 5)).tolist()]
    return example("bonus-malus/experience-premiums") | {"histories": rows}


def claim_sizes(size: int, random: Random) -> Request:
    return {"data": policies(size, random), "column": "loss", "seed": 1}


def covered_sizes(size: int, random: Random) -> Request:
    losses = random.lognormal(7, 1.3, 2 * size)
    reported = np.minimum(losses[losses > 300][:size], 50_000)
    return {"losses": reported.tolist(), "deductible": 300, "limit": 50_000, "seed": 1}


def size_regression(size: int, random: Random) -> Request:
    return {"data": policies(size, random), "formula": f"loss ~ {RATING}", "family": "burr"}


def stable_points(size: int, random: Random) -> Request:
    return {"distribution": STABLE, "points": random.standard_t(2, size).tolist(), "seed": 1}


def returns(size: int, random: Random) -> Request:
    return {"values": (0.01 * random.standard_t(3, size)).tolist(), "seed": 1}


def layers(size: int, random: Random) -> Request:
    amounts = np.geomspace(100, 1e7, size).tolist()
    return {
        "distribution": SIZES,
        "points": amounts,
        "probabilities": np.linspace(0.01, 0.999, size).tolist(),
        "layers": [{"attachment": amount, "limit": amount} for amount in amounts],
    }


def empirical(size: int, random: Random) -> Request:
    law = {"family": "empirical", "values": random.lognormal(9, 1.4, size).tolist()}
    return layers(20, random) | {"distribution": law}


def fourier_grid(size: int, random: Random) -> Request:
    return example("aggregate/distribution") | {"grid": {"size": size, "step": 1e7 / size}}


def panjer_grid(size: int, random: Random) -> Request:
    return fourier_grid(size, random) | {"method": "panjer"}


def simulated_years(size: int, random: Random) -> Request:
    return example("aggregate/distribution") | {"method": "simulation", "simulations": size, "seed": 1}


def ruin_capitals(size: int, random: Random) -> Request:
    return example("aggregate/ruin") | {"severity": SIZES, "capitals": np.linspace(0, 2e6, size).tolist()}


def ruin_horizon(size: int, random: Random) -> Request:
    return example("aggregate/ruin") | {"horizon": size}


CASES = (
    Case("frequency/diagnose", claim_counts, 100_000, "policies"),
    Case("frequency/fit", claim_counts, 100_000, "policies"),
    Case("frequency/fit", daily_exposures, 50_000, "policies", Growth.N_LOG_N, "exposure"),
    Case("frequency/fit", fleet_counts, 40, "claims at most", Growth.QUADRATIC, "fleets", warm_up=10),
    Case("bonus-malus/evaluate", scale, 10, "classes", Growth.CUBIC, warm_up=4),
    Case("bonus-malus/design", scale_rule, 10, "classes", Growth.CUBIC, warm_up=4),
    Case("bonus-malus/design", rating_cells, 200, "rating cells", variant="cells"),
    Case("bonus-malus/experience-premiums", histories, 5_000, "histories"),
    Case("severity/fit", claim_sizes, 10_000, "losses", Growth.N_LOG_N),
    Case("severity/fit", covered_sizes, 10_000, "losses", Growth.N_LOG_N, "truncated"),
    Case("severity/regression", size_regression, 10_000, "losses"),
    Case("stable/evaluate", stable_points, 10_000, "points"),
    Case("stable/fit", returns, 2_500, "returns"),
    Case("distributions/evaluate", layers, 100, "layers"),
    Case("distributions/evaluate", empirical, 50_000, "losses", Growth.N_LOG_N, "empirical"),
    Case("aggregate/distribution", fourier_grid, 65_536, "grid points", Growth.N_LOG_N),
    Case("aggregate/distribution", panjer_grid, 4_096, "grid points", Growth.QUADRATIC, "panjer"),
    Case("aggregate/distribution", simulated_years, 100_000, "years", Growth.N_LOG_N, "simulation"),
    Case("aggregate/ruin", ruin_capitals, 20, "capitals"),
    Case("aggregate/ruin", ruin_horizon, 10, "years", variant="horizon"),
)
