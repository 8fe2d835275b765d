"""Exact Shapley allocation of TVaR, against the NumPy script that an actuary would write."""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl

import cartera
from benchmarks.measure import Comparison, best_of

METHOD = "Running sums over the coalitions, and a partial sort of each"
SCENARIOS, UNITS, LEVEL = 500_000, 8, 0.995


def compare() -> Iterator[Comparison]:
    generator = np.random.default_rng(2026)
    losses = np.exp(generator.normal(size=(UNITS, SCENARIOS)) + generator.normal(size=SCENARIOS) / 2)
    frame = pl.DataFrame({f"unit_{unit}": row for unit, row in enumerate(losses)})

    def ours() -> float:
        result = cartera.run("solvency/allocate", data=frame, measure={"level": LEVEL})
        return float(result.model_dump()["allocations"]["shapley"]["capital"]["unit_0"])

    def tvar(coalition: int) -> float:
        totals = ((coalition >> np.arange(UNITS)) & 1) @ losses
        var = np.quantile(totals, LEVEL, method="inverted_cdf")
        return float(var + np.maximum(totals - var, 0).mean() / (1 - LEVEL))

    def peer() -> float:
        return sum(
            (tvar(others + 1) - tvar(others)) / (UNITS * math.comb(UNITS - 1, others.bit_count()))
            for others in range(0, 2**UNITS, 2)
        )

    own, other = best_of(3, ours), best_of(1, peer, warm_up=False)
    yield Comparison(
        task=f"Shapley allocation of TVaR, {SCENARIOS:,} scenarios of {UNITS} units",
        ours=own.seconds,
        peer_name="NumPy, a quantile for each coalition",
        peer=other.seconds,
        note=f"Ours gives all six principles. Relative difference {abs(own.value / other.value - 1):.0e}.",
    )
