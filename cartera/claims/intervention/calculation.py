"""From a request to the effects and the tests for a break."""

from typing import Any

import numpy as np

from cartera.claims.intervention import notices
from cartera.claims.intervention.arma import ArmaFit
from cartera.claims.intervention.break_search import search_for_break
from cartera.claims.intervention.charts import charts, headlines
from cartera.claims.intervention.chow import chow_test, segments_of, trend_line
from cartera.claims.intervention.effects import Effects
from cartera.claims.intervention.fitting import fit_study, orders_of
from cartera.claims.intervention.regressions import SeriesFit
from cartera.claims.intervention.request import InterventionRequest
from cartera.claims.intervention.result import InterventionResult, SerialDiagnostics
from cartera.claims.intervention.study import Study, study_of
from cartera.core.calculation import Calculation
from cartera.core.coefficients import coefficient_table
from cartera.core.context import Context
from cartera.core.newey_west import ljung_box_p_value
from cartera.core.regression import Estimate
from cartera.core.schema import finite_or_none


def analyse_interventions(request: InterventionRequest, context: Context) -> InterventionResult:
    """Whether a change of law, product or process moved the level or the trend of a series, and by how much.

    The effect is given in the series' own units, against a counterfactual. A linear model also tests the
    stated dates and searches for the best one. A break shows coincidence in time, not cause: anything else
    that changed at that date is counted in the effect.
    """
    study = study_of(request)
    names, fit = fit_study(request, study, context)
    effects = Effects(request, study, names, fit)
    result = InterventionResult(
        effects={
            each.name: effects.of(each, start)
            for each, start in zip(request.interventions, study.starts, strict=True)
        },
        coefficients=coefficient_table(names, fit.estimates, fit.std_errors, request.level),
        diagnostics=_diagnostics(request, fit),
        seasonal_indices=study.adjustment.indices,
        series=effects.series(),
        log_likelihood=finite_or_none(fit.score.log_likelihood),
        aic=finite_or_none(fit.score.aic),
        bic=finite_or_none(fit.score.bic),
        converged=fit.converged,
        seed=request.seed,
    )
    if isinstance(fit, ArmaFit):
        estimates = map(Estimate.of, fit.arma_estimates, fit.arma_std_errors)
        result.arima = dict(zip(orders_of(request).names, estimates, strict=True))
    elif request.model == "count":
        result.dispersion = fit.rss / (len(fit.residuals) - len(names))
    else:
        _add_break_tests(result, request, study, context)
    notices.warn_of_request(request, study, context)
    notices.warn_of_fit(request, study, fit, context)
    notices.warn_of_tests(request, study, result, context)
    return result


def _diagnostics(request: InterventionRequest, fit: SeriesFit) -> SerialDiagnostics:
    lags = min(2 * request.season_length, request.data.height // 5)
    arma_terms = len(fit.arma_estimates) if isinstance(fit, ArmaFit) else 0
    return SerialDiagnostics(
        durbin_watson=np.sum(np.diff(fit.residuals) ** 2) / fit.rss if fit.rss else None,
        ljung_box_p_value=ljung_box_p_value(fit.residuals, lags, arma_terms),
        ljung_box_lags=lags,
    )


def _add_break_tests(
    result: InterventionResult, request: InterventionRequest, study: Study, context: Context
) -> None:
    baseline = np.column_stack(list(study.baseline.values()))
    if study.starts:
        result.chow = chow_test(baseline, study.response, study.starts, trend=request.trend)
    result.pooled, result.segments = trend_line(study, 0, len(baseline)), segments_of(study)
    result.break_search = search_for_break(
        baseline,
        study.response,
        study.periods.labels,
        trend=request.trend,
        trim=request.trim,
        simulations=request.simulations,
        seed=request.seed,
        context=context,
    )


def _example_columns() -> dict[str, list[Any]]:
    """Made-up monthly claims that peak in winter, and fall by 90 with a reform in July 2021."""
    rows = np.arange(72)
    seasons = 1 + 0.08 * np.cos(np.pi * rows / 6)
    noise = np.random.RandomState(3).normal(0, 18, len(rows))
    return {
        "month": [f"{2018 + row // 12}-{row % 12 + 1:02d}" for row in rows],
        "claims": np.rint((800 + 1.2 * rows - 90 * (rows >= 42) + noise) * seasons).astype(int).tolist(),
    }


def _is_heavy(request: InterventionRequest) -> bool:
    periods = request.data.height
    draws = periods * request.simulations if request.model == "linear" else 0
    return request.model == "arima" or periods > 600 or draws > 500_000


INTERVENTION = Calculation(
    name="claims/intervention",
    summary="Whether a change of law, product or process moved a series of claims, by how much, and when.",
    request=InterventionRequest,
    result=InterventionResult,
    function=analyse_interventions,
    example={
        "data": {"columns": _example_columns()},
        "formula": "claims ~ 1",
        "time": "month",
        "interventions": [{"name": "reform", "start": "2021-07"}],
        "seed": 1,
    },
    charts=charts,
    headlines=headlines,
    is_heavy=_is_heavy,
)
