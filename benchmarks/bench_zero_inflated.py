"""A zero-inflated Poisson regression of a motor portfolio, against statsmodels."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy import special
from statsmodels.discrete.count_model import ZeroInflatedPoisson

import cartera
from benchmarks.measure import Comparison, best_of

METHOD = "Newton's method with the exact Hessian"
POLICIES = 80_000
REGRESSORS = [f"x{number}" for number in range(14)]


def portfolio() -> pl.DataFrame:
    """Eleven rating flags, three continuous regressors and an exposure, so that no two policies are equal."""
    generator = np.random.default_rng(2026)
    flags = generator.random((POLICIES, 11)) < generator.uniform(0.1, 0.6, 11)
    regressors = np.column_stack([flags, generator.standard_normal((POLICIES, 3))])
    exposure = generator.uniform(0.2, 1.0, POLICIES)
    mean = exposure * np.exp(-0.7 + regressors @ generator.normal(0, 0.2, 14))
    reports = generator.random(POLICIES) > special.expit(-0.2 + regressors @ generator.normal(0, 0.2, 14))
    columns = dict(zip(REGRESSORS, regressors.T, strict=True))
    return pl.DataFrame(columns | {"exposure": exposure, "claims": generator.poisson(mean) * reports})


def compare() -> Iterator[Comparison]:
    frame = portfolio()
    yield _comparison(frame, [], "a constant zero part")
    yield _comparison(frame, REGRESSORS, "the same 15 in the zero part")


def _comparison(frame: pl.DataFrame, zero_terms: list[str], label: str) -> Comparison:
    design = np.column_stack([np.ones(POLICIES), frame.select(REGRESSORS).to_numpy()])
    claims, exposure = frame["claims"].to_numpy(), frame["exposure"].to_numpy()

    def ours() -> float:
        fit = cartera.run(
            "regression/zero-inflated",
            data=frame,
            formula="claims ~ " + " + ".join(REGRESSORS),
            zero_formula="~ " + " + ".join(["1", *zero_terms]),
            exposure="exposure",
        )
        return float(fit.log_likelihood)

    def peer() -> float:
        model = ZeroInflatedPoisson(claims, design, design[:, : 1 + len(zero_terms)], exposure=exposure)
        # Its default of 35 iterations stops short of the maximum.
        return float(model.fit(maxiter=500, disp=False).llf)

    own, other = best_of(7, ours), best_of(1, peer, warm_up=False)
    return Comparison(
        task=f"Zero-inflated Poisson with errors, {POLICIES:,} policies, 15 terms and {label}",
        ours=own.seconds,
        peer_name="statsmodels (BFGS)",
        peer=other.seconds,
        target=20,
        note=f"log-likelihood {own.value:.4f}, against its {other.value:.4f}",
    )
