"""What to know before trusting the figures."""

import numpy as np

from cartera.claims.intervention.arma import ArmaFit
from cartera.claims.intervention.regressions import SeriesFit
from cartera.claims.intervention.request import InterventionRequest
from cartera.claims.intervention.result import InterventionResult
from cartera.claims.intervention.study import SHORTEST_SEGMENT, Study
from cartera.core.context import Context
from cartera.core.criteria import describe_p_value
from cartera.core.errors import quote

_NEAR_ROWS = 3
_FEW_DEGREES_OF_FREEDOM = 20
_FACTORS = {
    "ar": ("autoregressive", "another difference"),
    "ma": ("moving-average", "one difference fewer"),
    "sar": ("seasonal autoregressive", "a seasonal difference"),
    "sma": ("seasonal moving-average", "seasonal dummies in place of a seasonal difference"),
}


def warn_of_request(request: InterventionRequest, study: Study, context: Context) -> None:
    if not study.periods.is_checked:
        context.warn(
            "periods_unchecked",
            f"The labels in {quote(request.time)} are not dates or numbers, so the rows were taken as they "
            "came. They must run from oldest to newest, without gaps.",
        )
    months = study.periods.months_apart
    if request.uses_seasons and months and months * request.season_length != 12:
        context.warn(
            "season_not_a_year",
            f"A season of {request.season_length} periods is {months * request.season_length} months here. "
            "Check season_length.",
        )
    if request.model != "arima" and (request.order != [1, 0, 0] or any(request.seasonal_order)):
        context.warn("option_unused", "The orders were not used, since the model is not arima.")
    for each, start in zip(request.interventions, study.starts, strict=True):
        if each.decay_rate is not None and "decay" not in each.effects:
            context.warn(
                "option_unused", f"{quote(each.name)} has a decay_rate, but no decay in its effects."
            )
        if (after := len(study.response) - start) < request.season_length:
            context.warn(
                "short_follow_up",
                f"{quote(each.name)} is seen for only {after} of a season's {request.season_length} periods, "
                "so its effect is hard to tell from the season's.",
            )


def warn_of_fit(request: InterventionRequest, study: Study, fit: SeriesFit, context: Context) -> None:
    if not fit.converged:
        context.warn("not_converged", "The fit did not reach a maximum. Do not rely on it; use fewer terms.")
    if not fit.residuals.any():
        context.warn("exact_fit", "The terms fit the series exactly, so standard errors and tests are null.")
        return
    if (freedom := len(fit.residuals) - len(fit.estimates)) < _FEW_DEGREES_OF_FREEDOM:
        context.warn(
            "few_periods",
            f"The residuals have {freedom} degrees of freedom. The intervals and Wald tests are those of a "
            "long series, and overstate the certainty.",
        )
    if request.errors == "newey_west" and fit.leverages is not None:
        for each, start in zip(request.interventions, study.starts, strict=True):
            if fit.leverages[start] > 0.5:
                context.warn(
                    "errors_understated",
                    f"The effect of {quote(each.name)} rests on one or two periods, whose noise Newey-West "
                    "errors cannot see, so they are too small. Use classical errors or the arima model.",
                )
    if isinstance(fit, ArmaFit):
        _warn_of_arma(fit, context)


def _warn_of_arma(fit: ArmaFit, context: Context) -> None:
    for kind, modulus in fit.smallest_roots.items():
        if modulus < 1.01:
            factor, remedy = _FACTORS[kind]
            context.warn(
                "near_unit_root",
                f"One {factor} root has modulus {modulus:.4f}, within 0.01 of the unit circle, where "
                f"standard errors are unreliable. Try {remedy}.",
            )
    if np.isnan(fit.arma_std_errors).any():
        context.warn(
            "no_standard_errors",
            "Some ARMA terms lie on a boundary or cancel each other, and have no standard error. The other "
            "errors take them as known. Try lower orders.",
        )


def warn_of_tests(
    request: InterventionRequest, study: Study, result: InterventionResult, context: Context
) -> None:
    p_value = result.diagnostics.ljung_box_p_value
    if p_value is not None and p_value < 0.05:
        context.warn(
            "autocorrelation",
            f"The residuals are autocorrelated (Ljung-Box {describe_p_value(p_value)}). {_remedy(request)}",
        )
    if request.model != "linear":
        return
    if study.starts and (result.chow is None or None in (result.segments or [])):
        context.warn(
            "short_segment",
            f"A stretch between starts has under {SHORTEST_SEGMENT} periods, or cannot have its own line "
            f"beside the other terms. {'Its line' if result.chow else 'The Chow test'} is null.",
        )
    if (search := result.break_search) is None:
        context.warn("no_break_search", "The terms leave no room or nothing to explain for a searched break.")
    elif study.starts:
        found = study.periods.labels.index(search.start)
        if (gap := min(abs(found - start) for start in study.starts)) > _NEAR_ROWS:
            outside = all(study.periods.labels[start] not in search.profile for start in study.starts)
            context.warn(
                "break_elsewhere",
                f"The best single break is at {quote(search.start)}, {gap} periods from the nearest stated "
                "start. Something else may have moved the series."
                + (
                    " No stated start is among the dates searched: lower trim to reach it." if outside else ""
                ),
            )


def _remedy(request: InterventionRequest) -> str:
    if request.model == "arima":
        return "Try other orders."
    if request.model == "linear" and request.interventions:
        return "The classical Chow p-value is then too small: read the robust one, or use the arima model."
    return "Classical standard errors are then too small, and Newey-West ones make up for only part of it."
