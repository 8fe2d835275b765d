"""Compare volatility models on periods that they have not seen."""

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.coefficients import normal_p_value
from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError
from cartera.core.schema import finite_or_none
from cartera.market.volatility.backtest_result import (
    BacktestSeries,
    DieboldMarianoTest,
    ForecastLosses,
    Loss,
    OneStepForecasts,
    VarBreaches,
    VolatilityBacktestResult,
)
from cartera.market.volatility.charts import backtest_charts, backtest_headlines
from cartera.market.volatility.example import example_prices
from cartera.market.volatility.models import ModelName
from cartera.market.volatility.periods import POWERS
from cartera.market.volatility.request import FEWEST_PERIODS, VolatilityBacktestRequest
from cartera.market.volatility.rolling import RollingFits, Schedule, Track, roll_models
from cartera.market.volatility.sample import HIGH_PERSISTENCE, check_windows, read_sample, warn_of_thin_tail
from cartera.market.volatility.scoring import diebold_mariano, kupiec_p_value, qlike_terms

MOST_FORECASTS = 10**7
MOST_PERIODS_FILTERED = 10**9


def volatility_backtest(request: VolatilityBacktestRequest, context: Context) -> VolatilityBacktestResult:
    """Refit each volatility model on a rolling window, and score its forecasts by horizon.

    It gives the losses against up to four benchmarks, Diebold and Mariano's test against the first model, and
    Kupiec's test of the one-period VaR. No forecast uses a price from after its origin.
    """
    sample = read_sample(request, context)
    periods = sample.periods
    schedule = _schedule(request, len(periods.returns), len(sample.forecasters))
    check_windows(sample, schedule.window, schedule.first, schedule.origins)
    warn_of_thin_tail(schedule.window, request.level, context)
    tracks = roll_models(sample, schedule, context)
    _warn(request, tracks, context)

    origins = schedule.first + schedule.window - 1 + np.arange(request.origins)
    targets = origins[:, None] + np.arange(1, request.horizon + 1)
    losses, tests = {}, {}
    for column, (benchmark, values) in enumerate(periods.benchmarks.items()):
        context.checkpoint()
        outcomes, power = values[targets], POWERS[benchmark]
        forecasts = {
            name: each.volatility**power * each.factors[:, [column]] for name, each in tracks.items()
        }
        losses[benchmark] = {name: _losses(each, outcomes, power) for name, each in forecasts.items()}
        if benchmark == "realized_variance":
            leader, *others = tracks
            first = qlike_terms(forecasts[leader], outcomes)
            tests = {name: _test(qlike_terms(forecasts[name], outcomes) - first) for name in others}

    returns, dates = periods.returns[origins + 1], periods.dates[origins].astype(str).tolist()
    return VolatilityBacktestResult(
        period=request.period,
        window=schedule.window,
        origins=request.origins,
        first_origin=dates[0],
        level=request.level,
        expected_breaches=round(request.origins * (1 - request.level), 10),
        value_at_risk={name: _breaches(returns, each, request.level) for name, each in tracks.items()},
        failed_fits={name: int(each.failed.sum()) for name, each in tracks.items()},
        wins={benchmark: _wins(each) for benchmark, each in losses.items()},
        diebold_mariano=tests,
        losses=losses,
        series=BacktestSeries(
            origin=dates,
            next_return=returns.tolist(),
            models={name: _one_step(each) for name, each in tracks.items()},
        ),
    )


def _schedule(request: VolatilityBacktestRequest, periods: int, models: int) -> Schedule:
    origins, horizon = request.origins, request.horizon
    room = periods - origins - horizon + 1
    window = request.window or max(room, FEWEST_PERIODS)
    if window > room:
        remedy = f"a window of at most {room:,}, " if room >= FEWEST_PERIODS else ""
        raise InputError(
            f"A window of {window:,}, {origins:,} origins and a horizon of {horizon:,} need "
            f"{window + origins + horizon - 1:,} {request.period}s, and the prices give {periods:,}. "
            f"Give {remedy}fewer origins, a shorter horizon or a longer history.",
            field="window" if remedy else "origins",
        )
    for name, size, limit in (
        ("horizon", horizon, MOST_FORECASTS),
        ("window", window, MOST_PERIODS_FILTERED),
    ):
        if (product := models * origins * size) > limit:
            raise LimitError(
                f"Models × origins × {name} is {product:,}, and the limit is {limit:,}. Lower one of them.",
                field="origins",
            )
    return Schedule(room - window, window, origins, horizon, request.refit_every, request.level)


def _losses(forecasts: Floats, outcomes: Floats, power: int) -> ForecastLosses:
    errors = forecasts - outcomes
    return ForecastLosses(
        rmse=np.sqrt(np.mean(errors**2, axis=0)).tolist(),
        mae=np.abs(errors).mean(axis=0).tolist(),
        qlike=qlike_terms(forecasts, outcomes).mean(axis=0).tolist() if power == 2 else None,
    )


def _wins(losses: dict[ModelName, ForecastLosses]) -> dict[Loss, dict[ModelName, int]]:
    wins: dict[Loss, dict[ModelName, int]] = {}
    kinds: tuple[Loss, ...] = ("rmse", "mae", "qlike")
    for kind in kinds:
        figures = [getattr(each, kind) for each in losses.values()]
        if figures[0] is not None:
            # Two models can be one, as CARR and its Parkinson form are by day: rounding must not part them.
            best = np.isclose(figures, np.min(figures, axis=0), rtol=1e-9, atol=0).argmax(axis=0)
            wins[kind] = {name: int(np.sum(best == place)) for place, name in enumerate(losses)}
    return wins


def _test(differences: Floats) -> DieboldMarianoTest:
    statistics = [diebold_mariano(column, step) for step, column in enumerate(differences.T, 1)]
    p_values = [None if each is None else normal_p_value(each) for each in statistics]
    return DieboldMarianoTest(statistic=statistics, p_value=p_values)


def _breaches(returns: Floats, track: Track, level: float) -> VarBreaches:
    breaches = int(np.sum(-returns > track.value_at_risk))
    return VarBreaches(breaches=breaches, kupiec_p_value=kupiec_p_value(breaches, len(returns), level))


def _one_step(track: Track) -> OneStepForecasts:
    return OneStepForecasts(
        volatility=track.volatility[:, 0].tolist(),
        value_at_risk=track.value_at_risk.tolist(),
        log_likelihood=list(map(finite_or_none, track.log_likelihood)),
    )


def _warn(request: VolatilityBacktestRequest, tracks: dict[ModelName, Track], context: Context) -> None:
    if request.origins < max(30, 2 * request.horizon):
        context.warn(
            "few_origins",
            "With under 30 origins, or under twice the horizon, the ranking is largely chance and the "
            "p-values are unreliable. Use more origins.",
        )
    for name, track in tracks.items():
        if failed := int(track.failed.sum()):
            context.warn(
                "not_converged",
                f"{failed:,} of the fits of {name} did not converge. The previous parameters were kept or, "
                "where there were none, the best found.",
            )
        if name != "ewma" and (lasting := int(np.sum(track.persistence > HIGH_PERSISTENCE))):
            context.warn(
                "high_persistence",
                f"In {lasting:,} of the fits of {name} the persistence is above {HIGH_PERSISTENCE}: shocks "
                "hardly fade, so its distant forecasts are unreliable.",
            )


VOLATILITY_BACKTEST = Calculation(
    name="market/volatility-backtest",
    summary="Find which volatility model forecasts best out of sample, and test its VaR.",
    request=VolatilityBacktestRequest,
    result=VolatilityBacktestResult,
    function=volatility_backtest,
    example={
        "data": example_prices(),
        "models": ["garch", "ewma", "carr"],
        "origins": 60,
        "refit_every": 30,
        "horizon": 5,
        "level": 0.95,
    },
    charts=backtest_charts,
    headlines=backtest_headlines,
    is_heavy=lambda request: True,  # The first run compiles the recursion.
    parts=(RollingFits,),
)
