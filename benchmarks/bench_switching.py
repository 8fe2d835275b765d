"""A switching regression of 24,938 claims and 79 parameters, against SciPy's BFGS.

switching_model.csv has the means, deviations and coefficients of tables 1 to 3 of Santolino (2011),
"Análisis de endogeneidad en el cálculo de las indemnizaciones por lesiones derivadas de accidentes de
tráfico". The claims are private, so these are simulated from that model.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from scipy import optimize

import cartera
from benchmarks.measure import Comparison, best_of
from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.regression.switching.calculation import SWITCHING
from cartera.regression.switching.problem import read_problem
from cartera.regression.switching.search import climb, fit_independent, fit_two_step, two_step_start

METHOD = "Newton's method with the exact Hessian, on a basis of both equations' columns"
CLAIMS = 24_938
SIGMAS, RHOS = (0.363, 0.716), (0.137, -0.826)
ROLES = {"passenger_other": (0, 0.219), "passenger_at_fault": (0.219, 0.373), "pedestrian": (0.373, 0.495)}
"""The victim has one role at most: each is a stretch of one uniform draw."""


def regressors(model: pl.DataFrame, random: np.random.Generator) -> dict[str, Floats]:
    columns = {"Intercept": np.ones(CLAIMS)}
    for term, mean, sd in model.select("term", "mean", "sd").rows()[1:]:
        if term.endswith("_sq"):
            columns[term] = columns[term.removesuffix("_sq")] ** 2
        elif term.endswith("age"):
            size = mean * (1 - mean) / sd**2 - 1
            columns[term] = random.beta(mean * size, (1 - mean) * size, CLAIMS)
        elif term.endswith(("_days", "_points")) and not term.startswith("fewer_"):
            columns[term] = random.gamma((mean / sd) ** 2, sd**2 / mean, CLAIMS)
        elif term == next(iter(ROLES)):
            drawn = random.random(CLAIMS)
            columns |= {role: 1.0 * ((low <= drawn) & (drawn < high)) for role, (low, high) in ROLES.items()}
        elif term not in ROLES:
            columns[term] = 1.0 * (random.random(CLAIMS) < mean)
    return columns


def paper_request() -> dict[str, Any]:
    model, random = pl.read_csv(Path(__file__).with_name("switching_model.csv")), np.random.default_rng(2011)
    frame = pl.DataFrame(regressors(model, random))
    index, *means = (frame.to_numpy() @ model.select("selection", "regime_0", "regime_1").fill_null(0)).T
    leaning, *noises = random.standard_normal((3, CLAIMS))
    settled, awarded = (
        mean + sigma * (rho * leaning + np.sqrt(1 - rho**2) * noise)
        for mean, sigma, rho, noise in zip(means, SIGMAS, RHOS, noises, strict=True)
    )
    court = index + leaning > 0
    return {
        "data": frame.with_columns(court=1 * court, log_award=np.where(court, awarded, settled)),
        "selection_formula": "court ~ " + " + ".join(model.drop_nulls("selection")["term"][1:]),
        "formula": "log_award ~ " + " + ".join(model["term"][1:]),
        "log_response": True,
    }


def compare() -> Iterator[Comparison]:
    request, context = paper_request(), Context()
    problem = read_problem(SWITCHING.parse(request), context)
    likelihood = problem.likelihood
    independent = fit_independent(likelihood, context).point
    start = two_step_start(likelihood, independent, fit_two_step(likelihood, independent))
    ours = best_of(5, lambda: climb(likelihood, start, context))
    with np.errstate(all="ignore"):
        peer = best_of(
            1, lambda: optimize.minimize(lambda x: -likelihood.value(x), start, method="BFGS"), warm_up=False
        )
    reached = f"{problem.log_likelihood(-peer.value.fun):.6f}"
    yield Comparison(
        task="Switching regression, 24,938 claims and 79 parameters: one climb from the two-step start",
        ours=ours.seconds,
        peer_name="SciPy (BFGS, numerical gradients)",
        peer=peer.seconds,
        target=50,
        note=f"log-likelihood {problem.log_likelihood(ours.value.summit.log_likelihood):.6f} in "
        f"{ours.value.steps} steps, against {reached} in {peer.value.nit}; same function, scaling and start",
    )
    whole = best_of(3, lambda: cartera.run(SWITCHING.name, **request))
    yield Comparison(
        task="The same claims: the whole request, with the global search, errors and effects",
        ours=whole.seconds,
        peer_name="SciPy (that one climb)",
        peer=peer.seconds,
        note="maxima at " + ", ".join(f"{optimum.log_likelihood:.3f}" for optimum in whole.value.optima),
    )
