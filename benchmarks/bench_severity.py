"""Severity fits under a deductible and a limit: how they grow with the claims, and against SciPy."""

import tracemalloc
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from scipy import stats

import cartera
from benchmarks.measure import Comparison, best_of

METHOD = "Newton's method, with the maximum first sought on a coarse sketch of the claims"
DEDUCTIBLE, LIMIT = 250, 50_000


def losses(size: int, deductible: float) -> pl.DataFrame:
    drawn = np.random.default_rng(2026).lognormal(7, 1.5, 2 * size)
    return pl.DataFrame({"loss": drawn[drawn > deductible][:size]})


def fit(frame: pl.DataFrame, **request: Any) -> Any:
    return cartera.run("severity/fit", data=frame, column="loss", limit=LIMIT, **request)


def default_fit(size: int) -> tuple[float, float]:
    """Seconds, and peak megabytes from a run of its own, since tracing slows it."""
    frame = losses(size, DEDUCTIBLE)
    seconds = best_of(1, lambda: fit(frame, deductible=DEDUCTIBLE), warm_up=False).seconds
    tracemalloc.start()
    fit(frame, deductible=DEDUCTIBLE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def compare() -> Iterator[Comparison]:
    frame = losses(100_000, 0)
    amounts = frame["loss"].to_numpy()
    censored = stats.CensoredData.right_censored(np.minimum(amounts, LIMIT), amounts >= LIMIT)
    own = best_of(3, lambda: fit(frame, families=["weibull"]).fits["weibull"].parameters)
    other = best_of(2, lambda: stats.weibull_min.fit(censored, floc=0), warm_up=False)
    gap = max(abs(own.value["shape"] / other.value[0] - 1), abs(own.value["scale"] / other.value[2] - 1))
    yield Comparison(
        task="Weibull fit of 100,000 claims with a limit",
        ours=own.seconds,
        peer_name="SciPy (censored fit)",
        peer=other.seconds,
        target=1,
        note=f"estimates agree to {gap:.0e}; ours includes standard errors, distances and diagnostics",
    )
    (small, small_peak), (large, large_peak) = default_fit(100_000), default_fit(1_000_000)
    yield Comparison(
        task="Eight default families, 1,000,000 claims with a deductible and a limit",
        ours=large,
        peer_name="ten times our fit of 100,000",
        peer=10 * small,
        target=0.8,
        note=f"peak memory {large_peak:.0f} MB, against {small_peak:.0f} MB for 100,000",
    )
