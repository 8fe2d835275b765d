"""The charts and headlines of the two volatility routes."""

from cartera.core.charts import Axis, Chart, Series
from cartera.core.display import Headline, level, words
from cartera.market.volatility.backtest_result import VolatilityBacktestResult
from cartera.market.volatility.periods import Benchmark
from cartera.market.volatility.result import VolatilityResult


def volatility_headlines(result: VolatilityResult) -> list[Headline]:
    name, model = next(iter(result.models.items()))
    measured, label = result.estimators["close_to_close"], words(name)
    return [
        Headline("Annual volatility, close to close", measured.volatility, "%"),
        Headline("Latest annual volatility", measured.latest, "%"),
        Headline(f"Next {result.period}'s volatility, {label}", model.forecast.volatility[0], "%"),
        Headline(f"One-{result.period} VaR {level(result.level)}, {label}", model.value_at_risk, "%"),
        Headline(f"Expected shortfall, {label}", model.expected_shortfall, "%"),
    ]


def volatility_charts(result: VolatilityResult) -> list[Chart]:
    per_period, annual = (
        Axis(f"Volatility of a {result.period}", percent=True),
        Axis("Annual volatility", percent=True),
    )
    forecasts = [
        Series(words(name), _steps(model.forecast.volatility), model.forecast.volatility, "line_points")
        for name, model in result.models.items()
    ]
    names, measured = list(map(words, result.estimators)), result.estimators.values()
    bars = [
        Series("All days", names, [each.volatility for each in measured], "bars"),
        Series("Latest days", names, [each.latest for each in measured], "bars"),
    ]
    charts = [
        Chart("forecast", "Forecast volatility", _ahead(result.period), per_period, forecasts),
        Chart("estimators", "Measured volatility", Axis("Estimator"), annual, bars),
    ]
    if (series := result.series) is not None:
        fitted = [Series(words(name), series.date, each) for name, each in series.models.items()]
        rolling = [Series(words(name), series.date, each) for name, each in series.estimators.items()]
        charts += [
            Chart("fitted", "Fitted volatility", Axis("Date", dates=True), per_period, fitted),
            Chart("rolling", "Rolling volatility", Axis("Date", dates=True), annual, rolling),
        ]
    return charts


def backtest_headlines(result: VolatilityBacktestResult) -> list[Headline]:
    qlikes = {name: each.qlike or [] for name, each in result.losses["realized_variance"].items()}
    best = min(qlikes, key=lambda name: round(qlikes[name][0], 8))
    wins = result.wins["realized_variance"]["qlike"]
    most, held = max(wins, key=wins.__getitem__), result.value_at_risk[best]
    return [
        Headline(f"Lowest QLIKE a {result.period} ahead", words(best)),
        Headline(f"Lowest at {wins[most]} of {sum(wins.values())} horizons", words(most)),
        Headline(f"Breaches of VaR {level(result.level)}, {words(best)}", held.breaches),
        Headline("Breaches expected", result.expected_breaches),
        Headline(f"Kupiec p-value, {words(best)}", held.kupiec_p_value),
    ]


def backtest_charts(result: VolatilityBacktestResult) -> list[Chart]:
    ahead, series = _ahead(result.period), result.series
    qlike = [
        Series(words(name), _steps(each.rmse), each.qlike or [], "line_points")
        for name, each in result.losses["realized_variance"].items()
    ]
    benchmark: Benchmark = "range" if "range" in result.losses else "absolute_return"
    title = f"Error in the {benchmark.replace('_', ' ')}"
    mae = [
        Series(words(name), _steps(each.mae), each.mae, "line_points")
        for name, each in result.losses[benchmark].items()
    ]
    limits = [
        Series(f"VaR, {words(name)}", series.origin, [-loss for loss in each.value_at_risk])
        for name, each in series.models.items()
    ]
    returns = Series(f"Next {result.period}'s return", series.origin, series.next_return, "points", colour=7)
    return [
        Chart("qlike", "Loss on realized variance (lower is better)", ahead, Axis("QLIKE"), qlike),
        Chart(benchmark, title, ahead, Axis("Mean absolute error", percent=True), mae),
        Chart(
            "value_at_risk",
            f"Returns against the VaR {level(result.level)}",
            Axis("Origin", dates=True),
            Axis("Log return", percent=True),
            [*limits, returns],
        ),
    ]


def _ahead(period: str) -> Axis:
    return Axis(f"{period.title()}s ahead")


def _steps(values: list[float]) -> range:
    return range(1, len(values) + 1)
