"""From a request to the comparison of hedges."""

from typing import Any

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.charts import thinned
from cartera.core.context import Context
from cartera.core.criteria import Score
from cartera.core.regression import Estimate
from cartera.market.hedge import notices
from cartera.market.hedge.backtest import Backtest, HedgeRefits, run_backtests
from cartera.market.hedge.bivariate import correlation_of
from cartera.market.hedge.charts import charts, headlines
from cartera.market.hedge.diagnostics import diagnose
from cartera.market.hedge.evaluation import Judge, least_squares_std_error
from cartera.market.hedge.example import example_prices
from cartera.market.hedge.history import History, read_dates, read_history
from cartera.market.hedge.request import HedgeRequest
from cartera.market.hedge.result import HedgeOutcome, HedgeRatioPath, HedgeResult, HedgeSeries

_CHART_POINTS = 500


def compare_hedges(request: HedgeRequest, context: Context) -> HedgeResult:
    """How many futures to sell against an asset, and whether a moving hedge ratio beats a fixed one.

    Static and bivariate GARCH hedges are judged in sample and on a holdout, by the variance that they remove
    and by utility after the cost of rebalancing. In the holdout, each ratio uses only earlier prices.
    """
    dates, history = read_dates(request, context), read_history(request)
    notices.warn_of_design(request, context)
    notices.warn_of_changes(request, history.changes, context)
    notices.warn_of_splits(request, dates, context)
    judge = Judge(request, history)
    models, paths = {}, {}
    for name, backtest in run_backtests(request, history, context).items():
        _, covariances, variances = backtest.covariances.T
        ratios = np.ones_like(variances) if name == "naive" else covariances / variances
        paths[name] = ratios[:-1]
        models[name] = HedgeOutcome(
            **judge.hedged(paths[name]),
            **_fit(name, request, history, backtest, ratios),
            **_advice(request, history, backtest, ratios[-1]),
            series=_series(backtest.covariances[:-1], paths[name]) if request.include_series else None,
        )
        notices.warn_of_model(name, backtest, models[name], context)
    periods = dates or [str(row) for row in range(request.data.height)]
    return HedgeResult(
        best_model=min(
            models, key=lambda name: (models[name].out_of_sample or models[name].in_sample).variance
        ),
        in_sample_count=request.in_sample_count,
        out_of_sample_count=request.holdout,
        level=request.level,
        risk_aversions=request.risk_aversions,
        models=models,
        unhedged=judge.unhedged(),
        diagnostics=diagnose(history.levels[: request.in_sample_count + 1]),
        periods=periods[1:] if request.include_series else None,
        ratio_path=_ratio_path(paths, dates, request),
    )


def _fit(
    name: str, request: HedgeRequest, history: History, backtest: Backtest, ratios: Floats
) -> dict[str, Any]:
    count, report = request.in_sample_count, backtest.report
    mean = history.mean_model(count)
    if report is None:
        error = least_squares_std_error(mean.errors[:count], ratios[0]) if name == "ols" else None
        return {"hedge_ratio": ratios[0], "hedge_ratio_std_error": error}
    score = Score(report.log_likelihood, len(report.parameters) + mean.coefficients, count)
    return {
        "hedge_ratio": ratios[:count].mean(),
        "parameters": {key: Estimate.of(*pair) for key, pair in report.parameters.items()},
        "persistence": report.persistence,
        "log_likelihood": score.log_likelihood,
        "aic": score.aic,
        "bic": score.bic,
        "converged": bool(report.converged),
        "failed_refits": backtest.failed_refits,
    }


def _advice(request: HedgeRequest, history: History, backtest: Backtest, ratio: float) -> dict[str, Any]:
    """For the period after the last row."""
    contracts = None
    if request.position is not None and request.contract_size is not None:
        contracts = ratio * request.position / request.contract_size
        if request.changes == "log":  # A ratio of returns is one of values, not of units.
            contracts *= np.exp(history.levels[-1, 0] - history.levels[-1, 1])
    speculation = backtest.next_futures_mean / (2 * backtest.covariances[-1, 2])
    return {
        "next_hedge_ratio": ratio,
        "next_utility_ratios": ratio - speculation / np.array(request.risk_aversions),
        "contracts": contracts,
    }


def _series(covariances: Floats, ratios: Floats) -> HedgeSeries:
    return HedgeSeries(
        hedge_ratio=ratios.tolist(),
        spot_volatility=np.sqrt(covariances[:, 0]).tolist(),
        futures_volatility=np.sqrt(covariances[:, 2]).tolist(),
        correlation=np.clip(correlation_of(covariances), -1, 1).tolist(),
    )


def _ratio_path(paths: dict[str, Floats], dates: list[str] | None, request: HedgeRequest) -> HedgeRatioPath:
    last = request.data.height - 2
    even = thinned(last + 1, _CHART_POINTS)
    places = np.union1d(even, min(request.in_sample_count, last))  # The chart marks the holdout's first.
    return HedgeRatioPath(
        change=(places + 1).tolist(),
        date=dates and [dates[place + 1] for place in places],
        ratios={name: path[places].tolist() for name, path in paths.items()},
    )


HEDGE = Calculation(
    name="market/hedge",
    summary="Static and dynamic futures hedges, compared out of sample and after costs.",
    request=HedgeRequest,
    result=HedgeResult,
    function=compare_hedges,
    example={
        "data": example_prices(),
        "models": ["naive", "ols", "dcc"],
        "holdout": 60,
        "transaction_cost": 0.0005,
        "position": 250_000,
        "contract_size": 1000,
    },
    charts=charts,
    headlines=headlines,
    # A GARCH model may have to compile.
    is_heavy=lambda request: bool(request.garch_models) or request.data.height > 5_000 or request.refits > 50,
    parts=[HedgeRefits],
)
