"""Classifiers of loans, default rates under stress, and deposit guarantees."""

import numpy as np
import polars as pl
from scipy.special import expit

from benchmarks.growth.case import Case, Growth, Random, Request, example
from benchmarks.growth.samples import SCORING, autoregression, labels, loans


def scored_loans(size: int, random: Random) -> Request:
    return {"data": loans(size, random), "outcome": "bad", "probability": "pd"}


def applications(size: int, random: Random) -> Request:
    return {"data": loans(size, random), "formula": SCORING, "seed": 1}


def economy(periods: int, variables: int, random: Random) -> Request:
    series = {f"factor{place}": autoregression(periods, 0.7, random) for place in range(variables)}
    rate = expit(-3.5 + 0.05 * series["factor0"] + 0.05 * autoregression(periods, 0.7, random))
    return {"data": pl.DataFrame(series | {"default_rate": rate}), "variables": list(series), "seed": 1}


def resampled_shocks(size: int, random: Random) -> Request:
    return economy(120, 4, random) | {"simulations": size}


def long_history(size: int, random: Random) -> Request:
    return economy(size, 4, random)


def stressed_paths(size: int, random: Random) -> Request:
    return example("credit/stress-test") | {"simulations": size}


def loans_by_quarter(size: int, random: Random) -> Request:
    request = example("credit/macro-scoring", "models", "folds")
    quarters = request["macro_data"]["columns"]["quarter"][1:]
    data = loans(size, random).with_columns(quarter=random.choice(quarters, size))
    return request | {"data": data, "formula": SCORING, "models": ["logit", "probit"], "seed": 1}


def neural_network(size: int, random: Random) -> Request:
    return loans_by_quarter(size, random) | {"models": ["neural_network"], "folds": 2}


def banks(size: int, random: Random) -> Request:
    columns = {
        "bank": labels("bank", np.arange(size)),
        "deposits": random.lognormal(8, 1.5, size),
        "capital_ratio": random.uniform(0.07, 0.2, size),
        "npl_ratio": random.uniform(0.005, 0.1, size),
        "liquid_ratio": random.uniform(0.1, 0.5, size),
    }
    return example("credit/deposit-guarantee") | {"data": pl.DataFrame(columns)}


CASES = (
    Case("credit/validate", scored_loans, 100_000, "loans", Growth.N_LOG_N),
    Case("credit/distance-logit", applications, 5_000, "loans", warm_up=2_500),
    Case("credit/scorecard", applications, 20_000, "loans", Growth.N_LOG_N),
    Case("credit/decision-list", applications, 2_000, "loans", Growth.QUADRATIC),
    Case("credit/rough-set", applications, 2_000, "loans", Growth.QUADRATIC),
    Case("credit/macro-var", resampled_shocks, 1_000, "resamples"),
    Case("credit/macro-var", long_history, 120, "periods", variant="periods", warm_up=60),
    Case("credit/stress-test", stressed_paths, 100_000, "scenarios", Growth.N_LOG_N),
    Case("credit/macro-scoring", loans_by_quarter, 10_000, "loans", Growth.N_LOG_N),
    Case("credit/macro-scoring", neural_network, 500, "loans", variant="network", warm_up=100),
    Case("credit/deposit-guarantee", banks, 500, "banks", Growth.N_LOG_N),
)
