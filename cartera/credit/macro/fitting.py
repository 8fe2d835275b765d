"""From a request to a fitted model, its tests and its warnings."""

import numpy as np

from cartera.core.coefficients import Coefficient, coefficient_table
from cartera.core.context import Context
from cartera.core.criteria import Score, describe_p_value
from cartera.core.errors import InputError, listed, quote
from cartera.core.time_series import dickey_fuller
from cartera.credit.macro import diagnostics
from cartera.credit.macro.autoregression import Autoregression, CollinearError, choose_lags, fit, most_lags
from cartera.credit.macro.fit_result import LagCriteria, MacroFit
from cartera.credit.macro.request import USUAL_MAX_LAGS, MacroModelRequest
from cartera.credit.macro.series import MacroSeries, refuse_constant

_SIGNIFICANT, _UNIT_ROOT_ABOVE, _ROWS_A_TERM = 0.05, 0.1, 5


def fit_model(
    request: MacroModelRequest, series: MacroSeries, context: Context
) -> tuple[Autoregression, list[Score]]:
    """The model, and the score of each number of lags that a criterion tried."""
    most = _longest_lag(request, series, context)
    refuse_constant(series)
    _warn_of_percent(series, context)
    try:
        if isinstance(request.lags, int):
            return fit(series.values, request.lags), []
        lags, scores = choose_lags(series.values, most, request.lags)
        return fit(series.values, lags), list(scores.values())
    except CollinearError as error:
        raise InputError(
            f"Column {quote(series.names[error.variable])} is collinear: over the rows used, it follows "
            "exactly from the other series or from the past, as a total, a copy or a time trend does. "
            "Leave out one of the series involved.",
            field=series.fields[error.variable],
        ) from None


def _warn_of_percent(series: MacroSeries, context: Context) -> None:
    """Rates in percent that all lie under 1 pass for fractions. Only the logit depends on the unit."""
    if (transform := series.transforms[series.rate]).scale != "logit":
        return
    rates = transform.from_scale(series.levels[:, series.rate])
    if (usual := np.median(rates)) > 0.15 or rates.max() > 0.5:
        context.warn(
            "high_default_rate",
            f"Column {quote(series.names[series.rate])} is read as a default rate of typically "
            f"{usual:.1%}, and up to {rates.max():.1%}. Rates are fractions: if it is in percent, divide it "
            "by 100.",
        )


def _longest_lag(request: MacroModelRequest, series: MacroSeries, context: Context) -> int:
    periods, size = series.values.shape
    possible = most_lags(periods, size)
    field, asked = ("lags", request.lags) if isinstance(request.lags, int) else ("max_lags", request.max_lags)
    if possible < (least := asked or 1):
        needed = least * (size + 1) + size + 2 + len(series.levels) - periods
        fewer = f"Set {field} to {possible} or less, drop" if possible > 0 else "Drop"
        raise InputError(
            f"The series is too short: {size} variables with {_lags(least)} need {needed} rows, and there "
            f"are {len(series.levels)}. {fewer} a variable, or give a longer history.",
            field=field if possible > 0 else "data",
        )
    if asked is None and possible < USUAL_MAX_LAGS:
        context.warn(
            "lag_search_shortened",
            f"The series is too short for {USUAL_MAX_LAGS} lags, so the search stopped at {possible}.",
        )
    return asked or min(possible, USUAL_MAX_LAGS)


def _lags(count: int) -> str:
    return f"{count} lag{'s' * (count != 1)}"


def summarise(
    request: MacroModelRequest,
    series: MacroSeries,
    model: Autoregression,
    tried: list[Score],
    context: Context,
) -> MacroFit:
    names, moduli, test_lags = series.names, model.root_moduli(), min(request.test_lags, model.rows - 1)
    unit_root = {}
    for place, name in enumerate(names):
        context.progress(place / len(names))
        unit_root[name] = dickey_fuller(model.series[:, place])
    causes = {name: place for place, name in enumerate(names) if place != series.rate}
    summary = MacroFit(
        default_rate=names[series.rate],
        variables=names,
        transforms=series.transform_names,
        lags=model.lags,
        rows_used=model.rows,
        log_likelihood=model.score.log_likelihood,
        aic=model.score.aic,
        bic=model.score.bic,
        converged=True,
        stable=moduli[0] < 1,
        seed=request.seed,
        granger={name: diagnostics.granger(model, place, series.rate) for name, place in causes.items()},
        unit_root=unit_root,
        portmanteau=diagnostics.portmanteau(model, test_lags),
        serial_correlation=diagnostics.serial_correlation(model, test_lags),
        lag_selection=[LagCriteria(aic=score.aic, bic=score.bic) for score in tried],
        coefficients=_coefficients(model, names),
        residual_covariance=model.covariance.tolist(),
        root_moduli=moduli,
    )
    _warn_of_model(summary, context)
    _warn_of_tests(summary, request.test_lags, context)
    return summary


def _coefficients(model: Autoregression, names: list[str]) -> dict[str, dict[str, Coefficient]]:
    terms = ["Intercept", *(f"{name}_lag{lag}" for lag in range(1, model.lags + 1) for name in names)]
    estimates = np.column_stack([model.intercept, model.slopes])
    return {
        name: coefficient_table(terms, row, errors, 0.95)
        for name, row, errors in zip(names, estimates, model.std_errors(), strict=True)
    }


def _warn_of_model(summary: MacroFit, context: Context) -> None:
    if not summary.stable:
        context.warn(
            "unstable_model",
            f"The largest root has modulus {summary.root_moduli[0]:.4f}, so shocks never die out, and "
            "responses and forecasts cannot be trusted far ahead. Difference the series that trend.",
        )
    terms = len(summary.variables) * summary.lags + 1
    if summary.rows_used < _ROWS_A_TERM * terms:
        context.warn(
            "short_series",
            f"Each equation estimates {terms} terms from {summary.rows_used} rows, fewer than {_ROWS_A_TERM} "
            "a term, so the estimates and tests are rough. Use fewer lags or variables, or a longer history.",
        )


def _warn_of_tests(summary: MacroFit, test_lags: int, context: Context) -> None:
    wandering = [
        f"{quote(name)} ({describe_p_value(test.p_value)})"
        for name, test in summary.unit_root.items()
        if test.p_value is not None and test.p_value > _UNIT_ROOT_ABOVE
    ]
    if wandering:
        context.warn(
            "unit_root",
            f"A unit root cannot be ruled out in {listed(wandering)}. A series that wanders can seem related "
            "to any other. Consider a transform that differences it.",
        )
    serial = summary.serial_correlation
    # The later lags share one allowance, or a long list of them would always raise an alarm.
    signs = [
        f"at lag {lag} ({describe_p_value(test.p_value)})"
        for lag, test in enumerate(serial, 1)
        if test.p_value is not None and test.p_value < _SIGNIFICANT / (1 if lag == 1 else len(serial))
    ]
    if (overall := summary.portmanteau[-1].adjusted_p_value) is not None and overall < _SIGNIFICANT:
        signs.append(f"over lags 1 to {len(serial)} ({describe_p_value(overall)})")
    if signs:
        context.warn(
            "residual_autocorrelation",
            f"The residuals are autocorrelated {listed(signs)}, so standard errors and bands may mislead. "
            "Try more lags, or seasonally adjusted series.",
        )
    p_values = [test.p_value for test in serial] + [test.p_value for test in summary.unit_root.values()]
    if len(serial) < test_lags or None in p_values:
        context.warn(
            "tests_incomplete",
            "The series is too short or too regular for some tests of autocorrelation or of a unit root. "
            "They are null or left out.",
        )
