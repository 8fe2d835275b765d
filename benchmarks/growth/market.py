"""Curves, volatility, hedges and options."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from benchmarks.growth.case import Case, Growth, Random, Request, example
from benchmarks.growth.samples import autoregression


def bonds(size: int, random: Random) -> Request:
    maturity = 1 + np.linspace(0, 348, size).round() / 12
    rate = 0.03 - 0.012 * np.exp(-maturity / 4) + random.normal(0, 1e-5, size)
    return {"data": pl.DataFrame({"maturity": maturity, "swap_rate": rate}), "method": "svensson"}


def extrapolated(size: int, random: Random) -> Request:
    """Maturities off the anniversaries, so that the instruments have few payment dates in common."""
    maturity = np.linspace(1.03, 30, size)
    data = pl.DataFrame({"maturity": maturity, "swap_rate": 0.03 - 0.012 * np.exp(-maturity / 4)})
    return {"data": data, "method": "smith_wilson", "ultimate_forward_rate": 0.033}


def bootstrapped(size: int, random: Random) -> Request:
    return bonds(size, random) | {"method": "bootstrap"}


def cash_flows(size: int, random: Random) -> Request:
    flows = {"times": random.uniform(0, 60, size).tolist(), "amounts": random.lognormal(8, 1, size).tolist()}
    return example("market/discount") | flows


def daily_sd(days: int, random: Random) -> NDArray[np.float64]:
    return 0.01 * np.exp(0.08 * autoregression(days, 0.97, random))


def prices(size: int, random: Random) -> Request:
    steps = daily_sd(size, random)[:, None] * random.normal(size=(size, 16)) / 4
    path = 100 * np.exp(steps.cumsum().reshape(steps.shape))
    columns = {
        "date": np.busday_offset(np.datetime64("1930-01-01"), np.arange(size)).astype(str),
        "open": path[:, 0],
        "high": path.max(axis=1),
        "low": path.min(axis=1),
        "close": path[:, -1],
    }
    return {"data": pl.DataFrame(columns)}


def forecast_origins(size: int, random: Random) -> Request:
    return prices(2_500, random) | {"origins": size, "window": 1_000}


def spot_and_futures(size: int, random: Random) -> Request:
    common, spot, futures = daily_sd(size, random) * random.normal(size=(3, size))
    paths = {"spot": common + 0.4 * spot, "futures": common + 0.3 * futures}
    return {"data": pl.DataFrame({name: 25 * np.exp(steps.cumsum()) for name, steps in paths.items()})}


def bekk(size: int, random: Random) -> Request:
    return spot_and_futures(size, random) | {"models": ["bekk"]}


def grants(size: int, random: Random) -> Request:
    ranges = {"strike": (25, 55), "maturity": (5, 10), "vesting": (0, 4)}
    data = pl.DataFrame({name: random.uniform(*bounds, size) for name, bounds in ranges.items()})
    return example("market/employee-options", "grants", "sweeps") | {"data": data}


CASES = (
    Case("market/yield-curve", bonds, 30, "instruments", warm_up=10),
    Case("market/yield-curve", extrapolated, 18, "instruments", Growth.CUBIC, "smith-wilson", warm_up=5),
    Case("market/yield-curve", bootstrapped, 30, "instruments", Growth.QUADRATIC, "bootstrap"),
    Case("market/discount", cash_flows, 50_000, "cash flows"),
    Case("market/volatility", prices, 2_500, "days"),
    Case("market/volatility-backtest", forecast_origins, 50, "origins", warm_up=30),
    Case("market/hedge", spot_and_futures, 2_500, "days"),
    Case("market/hedge", bekk, 2_500, "days", variant="bekk"),
    Case("market/employee-options", grants, 100, "grants"),
)
