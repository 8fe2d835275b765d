"""A Poisson tariff on a motor portfolio: against glum, and how it grows with the policies."""

import tempfile
import tracemalloc
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import cartera
from benchmarks.measure import Comparison, best_of, data_file
from benchmarks.peers import Peer

METHOD = "Equal rating cells summed, then IRLS"
GLUM = Peer("glum", "3.4.1")
POLICIES = 678_013
LEVELS = {"Area": 6, "VehAge": 3, "DrivAge": 7, "BonusMalus": 6, "VehBrand": 11, "VehGas": 2, "Region": 22}
BANDS = {"VehAge": [0, 10], "DrivAge": [20, 25, 30, 40, 50, 70], "BonusMalus": [50, 60, 80, 100, 120]}
FORMULA = "ClaimNb ~ " + " + ".join(f"C({name})" for name in LEVELS)


def portfolio() -> tuple[pl.DataFrame, str]:
    if path := data_file("freMTPL2freq.csv.gz"):
        frame = pl.read_csv(path, columns=["ClaimNb", "Exposure", *LEVELS], infer_schema_length=None)
        bands = {name: np.digitize(frame[name], breaks, right=True) for name, breaks in BANDS.items()}
        return frame.with_columns(**bands).select("ClaimNb", "Exposure", *LEVELS), "freMTPL2"
    generator = np.random.default_rng(2026)
    years = np.minimum(generator.integers(1, 135, POLICIES) / 100, 1.0)
    factors = {
        name: (generator.geometric(min(3 / count, 0.6), POLICIES) - 1) % count
        for name, count in LEVELS.items()
    }
    effects = sum(generator.normal(0, 0.2, LEVELS[name])[codes] for name, codes in factors.items())
    claims = generator.poisson(0.1 * years * np.exp(effects))
    return pl.DataFrame({"ClaimNb": claims, "Exposure": years, **factors}), "simulated"


def fit(frame: pl.DataFrame, **options: Any) -> list[float]:
    result = cartera.run("regression/glm", data=frame, formula=FORMULA, exposure="Exposure", **options)
    return [row.estimate for row in result.coefficients.values()]


def compare() -> Iterator[Comparison]:
    frame, source = portfolio()
    own, bare = best_of(5, lambda: fit(frame)), best_of(5, lambda: fit(frame, term_tests=False))
    with tempfile.TemporaryDirectory() as folder:
        frame.write_csv(path := Path(folder) / "policies.csv")
        seconds, theirs = GLUM.best_of(1, "glum_fit", path=str(path), alpha=0).value
    yield Comparison(
        task=f"Poisson tariff of {POLICIES:,} policies, {len(theirs)} coefficients ({source})",
        ours=bare.seconds,
        peer_name=GLUM.name,
        peer=seconds,
        target=2,
        note=f"estimates agree to {np.abs(np.subtract(own.value, theirs)).max():.0e}; ours includes standard "
        "errors, relativities and lift, but not `term_tests`",
    )
    yield Comparison(
        task="The same by default, with a refit without each term",
        ours=own.seconds,
        peer_name=GLUM.name,
        peer=seconds,
    )
    tenfold = pl.concat([frame] * 10, rechunk=True)
    large = best_of(2, lambda: fit(tenfold), warm_up=False)
    tracemalloc.start()
    fit(tenfold)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield Comparison(
        task=f"The same tariff of {tenfold.height:,} policies",
        ours=large.seconds,
        peer_name="ten times our own time",
        peer=10 * own.seconds,
        target=1,
        note=f"{peak / 1e6:,.0f} MB of arrays at the peak",
    )
