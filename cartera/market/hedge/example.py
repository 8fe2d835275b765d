"""Simulated prices for the example: volatility that clusters, and a correlation that drifts."""

import math
from typing import Any

import numpy as np

_DAYS = 360


def example_prices() -> dict[str, Any]:
    shocks = np.random.default_rng(3).standard_normal((_DAYS, 2)).tolist()
    spot, futures, variance = [24.0], [24.5], 4e-4
    for day, (common, own) in enumerate(shocks[1:]):
        correlation, deviation = 0.85 + 0.13 * math.cos(day / 35), math.sqrt(variance)
        change = deviation * (correlation * common + math.sqrt(1 - correlation**2) * own)
        spot.append(spot[-1] * math.exp(change))
        futures.append(futures[-1] * math.exp(deviation * common))
        variance = 2e-5 + 0.06 * (variance * common**2 + change**2) + 0.83 * variance
    prices = {"spot": spot, "futures": futures}
    dates = np.busday_offset(np.datetime64("2024-01-02"), np.arange(_DAYS)).astype(str).tolist()
    return {"columns": {"date": dates} | {name: np.round(each, 2).tolist() for name, each in prices.items()}}
