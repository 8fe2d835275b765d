"""A scorecard on 100,000 simulated loans with 20 predictors, and its AUC on 50,000 others."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from scipy import special

import cartera
from benchmarks.measure import Comparison, best_of
from benchmarks.peers import Peer
from cartera.core.discrimination import Tally

METHOD = "Monotone bins from counts, then Newton's method"
LOANS, TARGET, MOST_AUC_LOST = 100_000, 1.0, 0.005
PEER = Peer("optbinning", "1.0.0")


def loans(count: int, seed: int) -> pl.DataFrame:
    """Correlated ratios, amounts and counts, some with gaps and some of no use, and four categoricals."""
    random = np.random.default_rng(seed)
    drivers = 0.5 * random.normal(size=count) + 0.87 * random.normal(size=(16, count))
    strengths = np.array([0.5, -0.45, 0.4, 0.35, -0.3, 0.3, 0.25, -0.25, 0.2, 0.2, -0.15, 0.1, 0, 0, 0, 0])
    risk = -3 + strengths[::2] @ drivers[::2] + 1.5 * strengths[1::2] @ np.tanh(drivers[1::2])
    columns = {}
    for place, driver in enumerate(drivers):
        values = (driver, np.exp(9 + driver).round(2), special.expit(driver).round(3), np.exp(driver) // 1)
        gaps = random.random(count) < (0.05 if place % 3 == 0 else 0)
        columns[f"x{place}"] = np.where(gaps, np.nan, values[place % 4])
        risk += 0.3 * gaps
    for place, levels in enumerate((3, 6, 12, 40)):
        codes = random.integers(levels, size=count)
        columns[f"group{place}"] = np.char.add("level ", codes.astype(str))
        risk += 0.4 * np.sin(2.0 * codes)
    bad = (random.random(count) < special.expit(risk)).astype(int)
    return pl.DataFrame({"bad": bad} | columns, nan_to_null=True)


def compare() -> Iterator[Comparison]:
    training, holdout = loans(LOANS, 1), loans(LOANS // 2, 2)

    def fit_and_predict(folds: int) -> np.ndarray:
        card = cartera.run("credit/scorecard", data=training, formula="bad ~ .", folds=folds)
        return cartera.run("models/predict", model=card, data=holdout).table["probability"].to_numpy()

    def auc(probabilities: np.ndarray) -> float:
        return Tally.of(probabilities, holdout["bad"].to_numpy()).auc

    with tempfile.TemporaryDirectory() as folder:
        files = {name: str(Path(folder) / f"{name}.csv") for name in ("training", "holdout")}
        training.write_csv(files["training"])
        holdout.write_csv(files["holdout"])
        theirs = PEER.best_of(3, "optbinning_scorecard", monotonic_trend="auto_asc_desc", **files)
    their_auc = auc(np.array(theirs.value))
    for folds, task, target in ((0, "", TARGET), (5, ", ours with 5-fold cross-validation", None)):
        run = best_of(3, lambda folds=folds: fit_and_predict(folds))
        verdict = "" if auc(run.value) >= their_auc - MOST_AUC_LOST else f", MORE THAN {MOST_AUC_LOST} BELOW"
        yield Comparison(
            task=f"scorecard on {LOANS:,} loans, 20 predictors{task}",
            ours=run.seconds,
            peer_name=PEER.name,
            peer=theirs.seconds,
            target=target,
            note=f"out-of-sample AUC {auc(run.value):.4f} against {their_auc:.4f}{verdict}",
        )
