"""Capital, its allocation, and the dependence between risks."""

import numpy as np
import polars as pl

from benchmarks.growth.case import Case, Growth, Random, Request, example
from benchmarks.growth.samples import correlated, labels

SEGMENTS = ("motor_liability", "general_liability")


def volumes(size: int, random: Random) -> Request:
    row = np.arange(size)
    amounts = {name: random.uniform(10, 100, size) for name in ("premium_last", "premium_next", "reserve")}
    keys = {"segment": pl.Series(SEGMENTS).gather(row % 2), "region": labels("region", row // 2)}
    return example("solvency/standard-formula") | {"data": pl.DataFrame(keys | amounts)}


def accounts(size: int, random: Random) -> Request:
    line, year = np.divmod(np.arange(10 * size), 10)
    premiums = random.uniform(50, 150, size)[line] * 1.03**year
    columns = {
        "line": labels("line", line),
        "year": 2015 + year,
        "premiums": premiums,
        "claims": premiums * random.normal(0.7, 0.05, line.size),
        "expenses": premiums * random.normal(0.22, 0.01, line.size),
    }
    copula = {"family": "student_t", "df": 4, "correlation": 0.25}
    return {"data": pl.DataFrame(columns), "copula": copula, "simulations": 100_000, "seed": 1}


def scenarios(size: int, random: Random) -> Request:
    return risks(10, random) | {"simulations": size}


def risks(size: int, random: Random) -> Request:
    laws = [{"family": "lognormal", "meanlog": 4, "sdlog": sdlog} for sdlog in random.uniform(0.2, 0.8, size)]
    named = [{"name": f"risk{place}", "distribution": law} for place, law in enumerate(laws)]
    return example("solvency/simulate") | {"risks": named, "simulations": 100_000}


def joint_losses(size: int, random: Random) -> Request:
    return {"data": correlated(size, 3, random), "seed": 1}


def many_lines(size: int, random: Random) -> Request:
    return {"data": correlated(500, size, random), "seed": 1}


def simulated_losses(size: int, random: Random) -> Request:
    return {"data": correlated(size, 6, random), "seed": 1}


def many_units(size: int, random: Random) -> Request:
    return {"data": correlated(5_000, size, random), "simulations": 200, "seed": 1}


def lapse_history(size: int, random: Random) -> Request:
    segment, year = np.divmod(np.arange(10 * size), 10)
    lapses = random.binomial(20_000, random.beta(40, 300, segment.size))
    columns = {"segment": labels("product", segment), "period": 2015 + year, "lapses": lapses}
    return {"data": pl.DataFrame(columns).with_columns(policies=20_000)}


def insurers(size: int, random: Random) -> Request:
    ratios = correlated(size, 10, random)
    data = ratios.with_columns(insurer=labels("insurer", np.arange(size)))
    choice = {"criterion": "silhouette", "max_groups": 8, "seed": 1}
    return {"data": data, "name_column": "insurer", "columns": ratios.columns, **choice}


CASES = (
    Case("solvency/standard-formula", volumes, 200, "volumes"),
    Case("solvency/internal-model", accounts, 12, "lines", Growth.QUADRATIC, warm_up=2),
    Case("solvency/simulate", scenarios, 500_000, "scenarios"),
    Case("solvency/simulate", risks, 20, "risks", Growth.QUADRATIC, "risks"),
    Case("solvency/fit-copula", joint_losses, 2_000, "rows", Growth.N_LOG_N),
    Case("solvency/fit-copula", many_lines, 3, "lines", Growth.CUBIC, "lines", warm_up=3),
    Case("solvency/allocate", simulated_losses, 100_000, "scenarios"),
    Case("solvency/allocate", many_units, 20, "units", variant="units"),
    Case("solvency/lapse", lapse_history, 10, "segments"),
    Case("solvency/insurer-profiles", insurers, 300, "insurers", Growth.QUADRATIC),
)
