"""`regression/skewed-logit`: from the request to the chains, and from their draws to the result."""

import math

import numpy as np
import polars as pl

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.display import Headline
from cartera.core.errors import blame
from cartera.core.formula import Encoding
from cartera.core.threads import one_blas_thread
from cartera.regression.sample import Equation, Sample, read_sample
from cartera.regression.skewed_logit import notices
from cartera.regression.skewed_logit.chains import ChainParts, Problem, Run, run_chains
from cartera.regression.skewed_logit.charts import skewed_logit_charts
from cartera.regression.skewed_logit.convergence import mixing
from cartera.regression.skewed_logit.effects import Portfolio, distinct_rows, used_columns
from cartera.regression.skewed_logit.link import latent_coefficients
from cartera.regression.skewed_logit.model import STORED_DRAWS, SkewedLogitModel
from cartera.regression.skewed_logit.posterior import Draws
from cartera.regression.skewed_logit.request import SkewedLogitRequest
from cartera.regression.skewed_logit.result import (
    CoefficientSummary,
    Comparison,
    Diagnostics,
    PosteriorDraws,
    SkewedLogitFit,
    SkewSummary,
    Summary,
    Trace,
)
from cartera.regression.skewed_logit.sampler import WARM_UP
from cartera.regression.skewed_logit.summaries import (
    criteria,
    discrimination,
    summarise,
    summarise_skew,
    traces,
)

_EFFECT_BUDGET = 5e7
"""Rows times coefficients times draws. Past it, marginal effects use thinned draws, but at least 2,000."""
_TRACED_COEFFICIENTS = 3


def fit_skewed_logit(request: SkewedLogitRequest, context: Context) -> SkewedLogitFit:
    """Find what drives a yes-or-no event, with posterior uncertainty, and whether a skewed link fits better.

    The noise keeps the logistic's mean and variance at every skew, so the coefficients compare with a
    logit's. Judge the skew by its Bayes factor and WAIC, and not by its interval.
    """
    sample = read_sample(request.data, request, [Equation("formula", request.formula)], context)
    outcomes, design = sample.outcomes("formula"), sample.design("formula")
    names, is_skewed = design.names, request.link == "skewed"
    sample.check_size(len(names) + is_skewed)
    request.check_size(len(outcomes), len(names), sample.observations)
    if (new_rows := request.rows_to_predict()) is not None:
        with blame("predict_rows"):
            design.encoding.encode(new_rows)  # Refuse a bad row before the chains run.
    notices.warn_of_data(design, outcomes, sample.weights, context)

    problem, centres, spreads = _standardised(design.matrix, outcomes, sample.weights, request)
    with context.stage(0, 0.7):
        runs = run_chains(problem, [0.0, request.skew_prior_scale] if is_skewed else [0.0], context)
    run, draws = runs[-1], _on_original_columns(runs[-1].draws, centres, spreads)
    with context.stage(0.7, 1), one_blas_thread():
        effects = _marginal_effects(sample, design.encoding, draws, request, context)

    summaries = _summaries(names, draws.coefficients, request)
    skew = _skew(runs, request, context) if is_skewed else None
    r_hat, effective_size = notices.worst_mixing([*summaries.values(), *([skew] if skew else [])])
    scores = [criteria(each, problem.weights, len(names) + extra) for extra, each in enumerate(runs)]
    if skew is not None:
        notices.warn_of_hollow_support(skew, scores[0].waic - scores[1].waic, context)
    auc, brier_score = discrimination(run, problem)
    model = _stored(design.encoding, draws, request.confidence)
    return SkewedLogitFit(
        **dict(scores[-1]),
        link=request.link,
        coefficients={
            name: CoefficientSummary(**dict(own), relativity=None if is_skewed else np.exp(own.estimate))
            for name, own in summaries.items()
        },
        latent_coefficients=_summaries(names, latent_coefficients(*draws), request),
        skew=skew,
        marginal_effects=effects,
        comparison=Comparison(logit=scores[0], skewed=scores[1] if is_skewed else None),
        auc=auc,
        brier_score=brier_score,
        converged=notices.check_mixing(r_hat, effective_size, "the fit", context),
        diagnostics=Diagnostics(
            max_r_hat=r_hat,
            min_effective_size=effective_size,
            acceptance_rate=run.acceptance,
            sampler="independence_hamiltonian" if run.has_local_moves else "independence",
        ),
        traces=_traces(summaries, draws, request),
        draws=_listed(names, draws, is_skewed) if request.return_draws else None,
        simulations=len(draws.skews),
        seed=request.seed,
        parameter_count=len(names) + is_skewed,
        iterations=WARM_UP + problem.length,
        observations=sample.observations,
        rows_dropped=sample.rows_dropped,
        predictions=request.predictions(model, context),
        stored_model=model,
    )


def _standardised(
    matrix: Floats, outcomes: Floats, weights: Floats, request: SkewedLogitRequest
) -> tuple[Problem, Floats, Floats]:
    """With each column's centre and spread. The rows are sorted, so that their order changes no draw."""
    rows, places = distinct_rows(np.column_stack([1 - outcomes, matrix]))
    matrix, weights = rows[:, 1:], np.bincount(places, weights).astype(float)
    centres = np.average(matrix, axis=0, weights=weights)
    spreads = np.sqrt(np.average((matrix - centres) ** 2, axis=0, weights=weights))
    centres[0], spreads[0] = 0.0, 1.0
    problem = Problem(
        design=(matrix - centres) / spreads,
        weights=weights,
        events=int(np.count_nonzero(rows[:, 0] == 0)),
        prior_scale=request.prior_scale,
        chains=request.chains,
        length=math.ceil(request.simulations / request.chains),
        seed=request.seed,
    )
    return problem, centres, spreads


def _on_original_columns(draws: Draws, centres: Floats, spreads: Floats) -> Draws:
    coefficients = draws.coefficients / spreads
    coefficients[:, 0] -= (coefficients * centres).sum(axis=1)
    return Draws(coefficients, draws.skews)


def _summaries(names: list[str], draws: Floats, request: SkewedLogitRequest) -> dict[str, Summary]:
    return {
        name: summarise(own, request.chains, request.confidence)
        for name, own in zip(names, draws.T, strict=True)
    }


def _skew(runs: list[Run], request: SkewedLogitRequest, context: Context) -> SkewSummary:
    logit, skewed = runs
    skew = summarise_skew(skewed, logit, request.skew_prior_scale, request.chains, request.confidence)
    notices.warn_of_skew(skew, skewed.draws.skews, request.skew_prior_scale, context)
    r_hats, sizes = np.transpose(
        [mixing(own.reshape(request.chains, -1)) for own in logit.draws.coefficients.T]
    )
    notices.check_mixing(r_hats.max(), sizes.min(), "the logit, on which the comparison rests,", context)
    return skew


def _marginal_effects(
    sample: Sample, encoding: Encoding, draws: Draws, request: SkewedLogitRequest, context: Context
) -> dict[str, Summary | dict[str, Summary]]:
    if not (columns := used_columns(encoding, sample.table)):
        return {}
    cells = sample.rating_cells("formula")[0]
    rows = pl.DataFrame({name: cells.table.column(name, field="formula").cells for name in columns})
    wanted = max(_EFFECT_BUDGET / (rows.height * draws.coefficients.shape[1]), STORED_DRAWS)
    every = max(int(len(draws.skews) / wanted), 1)
    kept = np.arange(len(draws.skews)).reshape(request.chains, -1)[:, ::every].ravel()
    portfolio = Portfolio(encoding, rows, cells.weights, Draws(draws.coefficients[kept], draws.skews[kept]))
    effects: dict[str, Summary | dict[str, Summary]] = {}
    for done, column in enumerate(columns, 1):
        effect = portfolio.effect(column, context)
        if isinstance(effect, np.ndarray):
            effects[column] = summarise(effect, request.chains, request.confidence)
        elif effect is not None:
            effects[column] = _summaries(list(effect), np.column_stack(list(effect.values())), request)
        context.progress(done / len(columns))
    notices.warn_of_omitted_effects([column for column in columns if column not in effects], context)
    return effects


def _stored(encoding: Encoding, draws: Draws, confidence: float) -> SkewedLogitModel:
    count = min(len(draws.skews), STORED_DRAWS)
    kept = np.arange(count) * len(draws.skews) // count
    coefficients, skews = draws.coefficients[kept].tolist(), draws.skews[kept].tolist()
    return SkewedLogitModel(encoding=encoding, coefficients=coefficients, skews=skews, confidence=confidence)


def _traces(summaries: dict[str, Summary], draws: Draws, request: SkewedLogitRequest) -> list[Trace]:
    paths = dict(zip(summaries, draws.coefficients.T, strict=True))
    slowest = sorted(summaries, key=lambda name: summaries[name].effective_size or 0)[:_TRACED_COEFFICIENTS]
    skew = traces({"skew": draws.skews}, request.chains) if request.link == "skewed" else []
    return skew + traces({name: paths[name] for name in slowest}, request.chains)


def _listed(names: list[str], draws: Draws, is_skewed: bool) -> PosteriorDraws:
    coefficients = dict(zip(names, draws.coefficients.T.tolist(), strict=True))
    return PosteriorDraws(coefficients=coefficients, skew=draws.skews.tolist() if is_skewed else None)


def _headlines(result: SkewedLogitFit) -> list[Headline]:
    skew = result.skew
    return [
        Headline("Skew", skew.estimate, "", skew.std_error) if skew else Headline("Link", "Logit"),
        Headline("Log Bayes factor of skew", skew.log_bayes_factor if skew else None),
        Headline("DIC", result.dic),
        Headline("AUC", result.auc),
        Headline("Largest R-hat", result.diagnostics.max_r_hat),
        Headline("Observations", result.observations),
    ]


SKEWED_LOGIT = Calculation(
    name="regression/skewed-logit",
    summary="Fit a Bayesian logit with a skewed link, and test it against the symmetric one.",
    request=SkewedLogitRequest,
    result=SkewedLogitFit,
    function=fit_skewed_logit,
    example={
        "data": {
            "columns": {
                "rise": [0, 0, 5, 5, 10, 10, 15, 15, 20, 20, 30, 30],
                "lapsed": [1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0],
                "policies": [52, 448, 81, 419, 98, 302, 105, 195, 101, 99, 88, 12],
            }
        },
        "formula": "lapsed ~ rise",
        "weights": "policies",
        "simulations": 4000,
        "predict_rows": [{"rise": 12}],
    },
    charts=skewed_logit_charts,
    headlines=_headlines,
    is_heavy=lambda request: True,
    parts=(ChainParts,),
)
