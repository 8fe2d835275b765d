"""A million policies rated by two GLMs, against glum's bare predictions; and one quote in the process."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import cartera
from benchmarks.bench_glm import GLUM, LEVELS, portfolio
from benchmarks.measure import Comparison, best_of
from cartera.pricing.tariff.document import Tariff
from cartera.pricing.tariff.engine import Engine

METHOD = "The quote's engine, on whole columns"
POLICIES = 1_000_000
QUOTES = 2000
TERMS = " + ".join(f"C({name})" for name in LEVELS)


def history() -> tuple[pl.DataFrame, str]:
    """The motor portfolio, with simulated costs."""
    frame, source = portfolio()
    costs = np.random.default_rng(2026).gamma(2, 700 + 40 * frame["DrivAge"].to_numpy())
    return frame.with_columns(Cost=costs), source


def tariff_of(past: pl.DataFrame) -> dict[str, Any]:
    def fit(data: pl.DataFrame, response: str, **options: Any) -> dict[str, Any]:
        formula = f"{response} ~ {TERMS}"
        return {
            "model": cartera.run("regression/glm", data=data, formula=formula, term_tests=False, **options)
        }

    factors = {
        "frequency": fit(past, "ClaimNb", exposure="Exposure"),
        "severity": fit(past.filter(pl.col("ClaimNb") > 0), "Cost", family="gamma"),
    }
    return {
        "currency": "EUR",
        "covers": {"liability": {"factors": factors}},
        "loadings": {"risk_margin": 0.05, "fixed_expense": 20, "commission": 0.12},
        "minimum_premium": 100,
        "tax_rate": 0.08,
    }


def quote_seconds(tariff: dict[str, Any], policies: pl.DataFrame) -> float:
    """With ten plain factors beside the two models."""
    bands = {"column": "DrivAge", "from": [0, 2, 4], "values": [1.2, 1, 1.1]}
    levels = {"column": "VehGas", "levels": dict.fromkeys(policies["VehGas"].unique(), 1.05)}
    curve = {"column": "BonusMalus", "points": [0, 3, 6], "values": [0.9, 1, 1.4]}
    plain = {f"plain {place}": (bands, levels, curve)[place % 3] for place in range(10)}
    covers = {"liability": {"factors": tariff["covers"]["liability"]["factors"] | plain}}
    engine, risks = Engine(Tariff(**tariff | {"covers": covers})), policies.head(QUOTES).to_dicts()
    return best_of(5, lambda: [engine.quote(risk)["total"] for risk in risks]).seconds / QUOTES


def compare() -> Iterator[Comparison]:
    past, source = history()
    tariff = tariff_of(past)
    policies = past.select(*LEVELS).sample(POLICIES, with_replacement=True, seed=1)
    # glum gets pandas categoricals, coded beforehand. An Enum is the same thing in Polars.
    text = [name for name, kind in policies.schema.items() if kind == pl.String]
    coded = policies.cast({name: pl.Enum(policies[name].unique()) for name in text})
    own = best_of(5, lambda: cartera.run("pricing/rate", tariff=tariff, data=coded))
    with tempfile.TemporaryDirectory() as folder:
        past.write_csv(fitted := Path(folder) / "past.csv")
        policies.write_csv(rated := Path(folder) / "policies.csv")
        files = {"fitted": str(fitted), "rated": str(rated)}
        seconds, from_text, theirs = GLUM.best_of(1, "glum_predict", **files, factors=list(LEVELS)).value
    gap = np.abs(np.divide(own.value.rows.pure_premium, theirs) - 1).max()
    yield Comparison(
        task=f"Rerate {POLICIES:,} policies by two GLMs, from coded columns ({source})",
        ours=own.seconds,
        peer_name=GLUM.name,
        peer=seconds,
        target=1,
        note=f"pure premiums agree to {gap:.0e}; ours includes checks, loadings, rounding, tax and the "
        f"output table; a quote with ten more factors takes {quote_seconds(tariff, policies) * 1e3:.2f} ms",
    )
    yield Comparison(
        task=f"The same from plain columns, {len(text)} of them text, which each side has to code",
        ours=best_of(5, lambda: cartera.run("pricing/rate", tariff=tariff, data=policies)).seconds,
        peer_name=GLUM.name,
        peer=from_text,
        target=1,
    )
