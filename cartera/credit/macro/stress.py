"""`credit/stress-test`: default rates and losses, given a path of the economy."""

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.display import level
from cartera.core.errors import InputError, LimitError, blame
from cartera.core.intervals import normal_reach
from cartera.credit.macro import losses
from cartera.credit.macro.charts import stress_charts, stress_headlines
from cartera.credit.macro.example import EXAMPLE_MODEL
from cartera.credit.macro.fitting import fit_model, summarise
from cartera.credit.macro.forecast import condition, forecast, logit_normal_mean
from cartera.credit.macro.request import StressTestRequest
from cartera.credit.macro.scenarios import BASELINE, median_paths, read_scenarios, warn_if_extreme
from cartera.credit.macro.series import MacroSeries, places, read_series
from cartera.credit.macro.stress_result import (
    DefaultRateForecast,
    StressedLossHistogram,
    StressedRisk,
    StressOutcome,
    StressTestResult,
)

_MOST_VALUES, _MOST_KEPT, _MOST_WORK = 2_400, 25_000_000, 2 * 10**11
_RECENT = 20
_ASSUMPTIONS = (
    "The fitted parameters are treated as known and the shocks as normal, so the true tail may be wider. "
    "The balance is constant, and losses are not discounted."
)


def stress_test(request: StressTestRequest, context: Context) -> StressTestResult:
    """The default rate and the distribution of the loss under each scenario, beside a baseline.

    The forecast of a vector autoregression is conditioned on the values that a scenario fixes, so all other
    series move with them. The fitted parameters are treated as known, which understates the tail.
    """
    series = read_series(request)
    _check(request, series, context)
    targets = read_scenarios(request, series)
    model, tried = fit_model(request, series, context)
    differenced = np.array([transform.is_differenced for transform in series.transforms])
    with blame("horizon"):
        free = forecast(model, series.levels[-1], differenced, request.horizon)
    with context.stage(0, 0.1):
        summary = summarise(request, series, model, tried, context)

    laws, severities, paths = [], {}, {}
    for name, values in targets.items():
        context.checkpoint()
        with blame("scenarios", name):
            future = condition(free, series.to_scale(values))
        warn_if_extreme(name, future.severity, values, context)
        laws.append(losses.RateLaw(future.mean[:, series.rate], future.loadings[:, series.rate].copy()))
        severities[name], paths[name] = future.severity, median_paths(series, future.mean, values)
    with context.stage(0.1, 0.9):
        defaults = losses.simulate_defaults(
            laws, request.rate_periods, request.obligors, request.simulations, request.seed, context
        )

    at_stake = request.exposure * request.loss_given_default
    edges, outcomes = losses.common_edges(defaults, request.obligors), dict[str, StressOutcome]()
    for name, law, drawn in zip(targets, laws, defaults, strict=True):
        context.checkpoint()
        rates = _rates(law)
        expected = at_stake * sum(rates.mean) / request.rate_periods
        outcomes[name] = StressOutcome(
            expected_loss=expected,
            loss_increase=expected - outcomes[BASELINE].expected_loss if outcomes else 0,
            severity=severities[name],
            risk=_risk(drawn, request.levels, at_stake, expected),
            default_rate=rates,
            paths=paths[name],
            loss_histogram=StressedLossHistogram(
                edges=at_stake * edges, counts=np.histogram(drawn, edges)[0].tolist()
            ),
        )
    return StressTestResult(
        **dict(summary),
        scenarios=outcomes,
        recent_default_rates=special.expit(series.levels[-_RECENT:, series.rate]),
        simulations=request.simulations,
        assumptions=_ASSUMPTIONS,
    )


def _rates(law: losses.RateLaw) -> DefaultRateForecast:
    spreads = np.linalg.norm(law.loadings, axis=1)
    reach = normal_reach(0.95) * spreads
    return DefaultRateForecast(
        median=special.expit(law.mean),
        mean=logit_normal_mean(law.mean, spreads),
        lower=special.expit(law.mean - reach),
        upper=special.expit(law.mean + reach),
    )


def _risk(defaults: Floats, levels: list[float], at_stake: float, expected: float) -> list[StressedRisk]:
    figures, errors = (at_stake * each for each in losses.tail_figures(defaults, levels))
    return [
        StressedRisk(
            level=probability,
            value_at_risk=quantile,
            value_at_risk_std_error=error[0],
            expected_shortfall=shortfall,
            expected_shortfall_std_error=error[1],
            unexpected_loss=quantile - expected,
        )
        for probability, (quantile, shortfall), error in zip(levels, figures, errors, strict=True)
    ]


def _work(request: StressTestRequest, size: int) -> float:
    """Of one simulation, in about a nanosecond each."""
    each_scenario = 20 + size * request.horizon / 10 + (100 if request.obligors else 0)
    return request.horizon * (15 * size + (len(request.scenarios) + 1) * each_scenario)


def _check(request: StressTestRequest, series: MacroSeries, context: Context) -> None:
    size = len(series.names)
    if series.transforms[series.rate].scale != "logit":
        raise InputError(
            "The default rate must stay between 0 and 1 in every future. Give it the transform logit or "
            "logit_difference.",
            field=("transforms", places(request.transforms, series.names, ("transforms",))[series.rate]),
        )
    if size * request.horizon > _MOST_VALUES:
        raise LimitError(
            f"With {size} variables, the limit is {_MOST_VALUES // size} periods. Shorten the horizon.",
            field="horizon",
        )
    most = min(_MOST_KEPT // (len(request.scenarios) + 1), int(_MOST_WORK / _work(request, size)))
    if request.simulations > most:
        raise LimitError(
            f"For this many scenarios, variables and periods, the limit is {most:,} simulations. Ask for "
            "fewer, or split the scenarios over several requests with one seed.",
            field="simulations",
        )
    if places(request.shock_signs, series.names, ("shock_signs",)):
        context.warn("shock_signs_unused", "shock_signs has no effect here: a scenario gives its own values.")
    if round(request.simulations * (1 - max(request.levels)), 6) < losses.BATCHES:
        context.warn(
            "few_simulations",
            f"Fewer than {losses.BATCHES} simulations lie beyond the level {level(max(request.levels))}, so "
            "its figures are rough and their standard errors too small. Ask for more simulations.",
        )


def _is_heavy(request: StressTestRequest) -> bool:
    size = len(request.variables) + 1
    is_large_fit = request.data.height > 500 or request.widest_fit > 50 or size * request.horizon > 200
    return is_large_fit or (request.simulations + 5_000) * _work(request, size) > 6e7


STRESS_TEST = Calculation(
    name="credit/stress-test",
    summary="Default rates and credit losses under scenarios for the economy.",
    request=StressTestRequest,
    result=StressTestResult,
    function=stress_test,
    example=EXAMPLE_MODEL
    | {
        "horizon": 8,
        "scenarios": {
            "slowdown": {"unemployment": [None, None, None, 0.07]},
            "recession": {"unemployment": [0.064, 0.07, 0.077, 0.083, 0.087, 0.089]},
        },
        "exposure": 250_000_000.0,
        "loss_given_default": 0.45,
        "rate_periods": 4,
        "levels": [0.99, 0.995],
        "simulations": 10_000,
    },
    charts=stress_charts,
    headlines=stress_headlines,
    is_heavy=_is_heavy,
)
