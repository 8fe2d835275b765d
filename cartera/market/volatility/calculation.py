"""Measure an asset's volatility, and forecast it."""

import math
from typing import cast

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.criteria import Score
from cartera.core.errors import InputError
from cartera.core.newey_west import ljung_box_p_value
from cartera.core.regression import Estimate
from cartera.core.schema import finite_or_none
from cartera.market.garch.fit import GarchFit
from cartera.market.prices import Prices
from cartera.market.volatility.charts import volatility_charts, volatility_headlines
from cartera.market.volatility.estimators import Estimator, daily_variances
from cartera.market.volatility.example import example_prices
from cartera.market.volatility.models import Filtered, Forecaster, ModelName
from cartera.market.volatility.request import VolatilityRequest
from cartera.market.volatility.result import (
    FittedVolatilityModel,
    MeasuredVolatility,
    Parameter,
    VolatilityForecast,
    VolatilityResult,
    VolatilitySeries,
)
from cartera.market.volatility.sample import (
    HIGH_PERSISTENCE,
    check_windows,
    read_sample,
    warn_of_thin_tail,
)

_ALL = slice(None)


def volatility(request: VolatilityRequest, context: Context) -> VolatilityResult:
    """Measure volatility from daily prices with five estimators, and forecast it by GARCH, EWMA or CARR.

    Closing prices alone are enough for GARCH, EWMA and the close-to-close estimator.
    Each model also gives the next period's value at risk and expected shortfall. Their likelihoods are of
    different data: to choose among the models, use `market/volatility-backtest`.
    """
    sample = prices, periods, forecasters = read_sample(request, context)
    days, count = len(prices.dates), len(periods.returns)
    check_windows(sample, count, 0, 1)
    if request.rolling_days >= days:
        raise InputError(f"There are {days - 1:,} daily returns. Ask for no more.", field="rolling_days")
    warn_of_thin_tail(count, request.level, context)

    models, fitted = {}, {}
    for place, forecaster in enumerate(forecasters):
        context.progress(place / len(forecasters))
        fit = forecaster.fit(_ALL, with_errors=True)
        filtered = forecaster.filter(_ALL, fit.model, request.horizon)
        _warn_of_fit(forecaster.name, fit, context)
        models[forecaster.name] = _report(forecaster, fit, filtered, request.level)
        fitted[forecaster.name] = filtered.volatility.tolist()

    measured = _annual(request, prices, np.array([1, days - request.rolling_days]), np.array([days, days]))
    series = None
    if request.include_series:
        ends = periods.ends[periods.ends > request.rolling_days]
        rolling = _annual(request, prices, ends - request.rolling_days, ends)
        series = VolatilitySeries(
            date=periods.dates.astype(str).tolist(),
            estimators={name: [None] * (count - len(ends)) + each.tolist() for name, each in rolling.items()},
            models=fitted,
        )
    return VolatilityResult(
        period=request.period,
        periods=count,
        last_date=str(periods.dates[-1]),
        level=request.level,
        stale_open_share=prices.stale_open_share,
        estimators={
            name: MeasuredVolatility(volatility=whole, latest=latest)
            for name, (whole, latest) in measured.items()
        },
        models=models,
        series=series,
    )


def _annual(
    request: VolatilityRequest, prices: Prices, starts: Integers, ends: Integers
) -> dict[Estimator, Floats]:
    variances = daily_variances(prices, starts, ends)
    return {name: np.sqrt(request.days_per_year * each) for name, each in variances.items()}


def _report(forecaster: Forecaster, fit: GarchFit, filtered: Filtered, level: float) -> FittedVolatilityModel:
    model, errors = fit.model, filtered.errors
    half_life = long_run = None
    if model.persistence < 1:
        half_life = math.log(0.5) / math.log(model.persistence) if model.persistence > 0 else 0.0
        steady = model.constant / (1 - model.persistence)
        long_run = math.sqrt(steady) if forecaster.ranges is None else filtered.scale * steady
    score = Score(fit.log_likelihood, len(fit.std_errors), len(errors))
    value_at_risk, expected_shortfall = filtered.tail(level)
    return FittedVolatilityModel(
        value_at_risk=value_at_risk,
        expected_shortfall=expected_shortfall,
        persistence=model.persistence,
        half_life=half_life,
        long_run_volatility=long_run,
        scale=filtered.scale,
        log_likelihood=finite_or_none(fit.log_likelihood),
        aic=finite_or_none(score.aic),
        bic=finite_or_none(score.bic),
        converged=fit.converged,
        # Errors that differ only by rounding have no correlation to test.
        ljung_box_p_value=ljung_box_p_value(errors, 12) if np.ptp(errors) > 1e-8 else None,
        parameters={
            cast(Parameter, name): Estimate.of(getattr(model, name), error)
            for name, error in fit.std_errors.items()
        },
        forecast=VolatilityForecast(
            volatility=filtered.forecast.tolist(),
            cumulative_volatility=np.sqrt(np.cumsum(filtered.forecast**2)).tolist(),
        ),
    )


def _warn_of_fit(name: ModelName, fit: GarchFit, context: Context) -> None:
    if name == "ewma":
        return
    if not fit.converged:
        context.warn(
            "not_converged",
            f"The fit of {name} did not converge. Its figures are those of the best point found, without "
            "standard errors. Look for outliers, or long runs of unchanged prices.",
        )
    elif all(map(math.isnan, fit.std_errors.values())):
        context.warn(
            "no_standard_errors",
            f"The data do not tell the parameters of {name} apart, so they have no standard errors.",
        )
    if fit.on_bound:
        context.warn(
            "boundary_optimum",
            f"In {name}, a constraint holds the {' and the '.join(fit.on_bound).replace('_', ' ')}. Such an "
            "estimate has no standard error, and the other errors take it as fixed.",
        )
    if fit.model.persistence > HIGH_PERSISTENCE:
        context.warn(
            "high_persistence",
            f"The persistence of {name} is {fit.model.persistence:.5f}: shocks hardly fade, so the long-run "
            "volatility and distant forecasts are unreliable. A change of regime in the data can cause this.",
        )


VOLATILITY = Calculation(
    name="market/volatility",
    summary="Measure volatility from daily prices, and forecast it and the VaR by GARCH and range models.",
    request=VolatilityRequest,
    result=VolatilityResult,
    function=volatility,
    example={"data": example_prices(), "models": ["garch", "ewma", "carr"], "include_series": True},
    charts=volatility_charts,
    headlines=volatility_headlines,
    is_heavy=lambda request: True,  # The first run compiles the recursion.
)
