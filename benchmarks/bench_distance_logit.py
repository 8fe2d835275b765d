"""The distance logit: against the dense n × n method, and how its time and memory grow with the rows."""

import multiprocessing
import re
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl
import statsmodels.api as sm
from scipy import linalg, special

import cartera
from benchmarks.measure import Comparison, best_of

METHOD = "Block Lanczos, without forming the distance matrix"
DENSE_ROWS = 4_000
ROWS = (25_000, 100_000, 200_000)
MOST_BYTES = 2e9


def borrowers(rows: int) -> pl.DataFrame:
    """Ten numbers with no value repeated, which is the costly case, and ten categories."""
    generator = np.random.default_rng(2026)
    numbers = generator.normal(size=(10, rows)) + generator.normal(0, 0.5, rows)
    levels = {f"kind{count}": generator.integers(0, count, rows).astype(str) for count in range(3, 13)}
    risk = numbers[0] + np.sin(2 * numbers[1]) + (levels["kind3"] == "0") - 2
    bad = (generator.random(rows) < special.expit(risk)).astype(int)
    return pl.DataFrame({f"ratio{place}": each for place, each in enumerate(numbers)} | levels | {"bad": bad})


def fit(frame: pl.DataFrame) -> tuple[int, float]:
    result = cartera.run("credit/distance-logit", data=frame, formula="bad ~ .", folds=0)
    return result.rank, result.log_likelihood


def dense_fit(frame: pl.DataFrame, rank: int) -> float:
    """It is told the rank, and so finds only those eigenvectors."""
    rows = frame.height
    products = np.zeros((rows, rows))
    for column in frame.drop("bad"):
        cells = column.cast(pl.Float64).to_numpy()
        gaps = np.abs(cells[:, None] - cells)
        products -= (gaps > 0 if column.dtype == pl.String else gaps / np.ptp(cells)) / (2 * frame.width - 2)
    products -= products.mean(axis=0)
    products -= products.mean(axis=1, keepdims=True)
    values, vectors = linalg.eigh(products, subset_by_index=(rows - rank, rows - 1))
    design = sm.add_constant(vectors * np.sqrt(values))
    return sm.GLM(frame["bad"].to_numpy(), design, sm.families.Binomial()).fit().llf


def measure(rows: int) -> tuple[float, int, int]:
    """Seconds, rank, and the peak bytes of the whole process, which must be a new one."""
    fit(borrowers(500))
    frame = borrowers(rows)
    timed = best_of(2, lambda: fit(frame), warm_up=False)
    # Unlike ru_maxrss, this peak is not inherited from the parent.
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return timed.seconds, timed.value[0], 1024 * int(peak)


def compare() -> Iterator[Comparison]:
    frame = borrowers(DENSE_ROWS)
    own = best_of(3, lambda: fit(frame))
    rank, log_likelihood = own.value
    dense = best_of(1, lambda: dense_fit(frame, rank), warm_up=False)
    yield Comparison(
        task=f"Distance logit of {DENSE_ROWS:,} rows by 20 columns, rank {rank}",
        ours=own.seconds,
        peer_name="the n × n matrix, SciPy and statsmodels",
        peer=dense.seconds,
        note=f"log-likelihoods agree to {abs(log_likelihood - dense.value):.0e}",
    )
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        (base, _, _), *larger = pool.map(measure, ROWS)
    for rows, (seconds, rank, peak) in zip(ROWS[1:], larger, strict=True):
        verdict = f", {'under' if peak < MOST_BYTES else 'MISSED:'} 2 GB" if rows == ROWS[1] else ""
        yield Comparison(
            task=f"The same of {rows:,} rows, rank {rank}",
            ours=seconds,
            peer_name=f"{rows / ROWS[0]:g} times our own time for {ROWS[0]:,}",
            peer=base * rows / ROWS[0],
            note=f"the process peaks at {peak / 1e6:,.0f} MB{verdict}; a ratio of 1 is proportional growth",
        )
