"""The result of a backtest of volatility forecasts."""

from typing import Annotated, Literal

from cartera.core.display import By, Shown
from cartera.core.schema import Figure, Result, Schema
from cartera.market.volatility.models import ModelName
from cartera.market.volatility.periods import Benchmark, Period

Loss = Literal["rmse", "mae", "qlike"]
_AHEAD = By("Periods ahead")


class ForecastLosses(Schema):
    """Of one model against one benchmark, by horizon. Lower is better."""

    rmse: Annotated[list[float], _AHEAD]
    """The root of the mean squared error."""
    mae: Annotated[list[float], _AHEAD]
    """The mean absolute error. Against a noisy benchmark it favours forecasts that are too low."""
    qlike: Annotated[list[float] | None, _AHEAD] = None
    """The mean of ln(forecast) + outcome/forecast. Null unless the benchmark is a variance."""


class DieboldMarianoTest(Schema):
    """A model's QLIKE on realized variance against that of the first model, by horizon."""

    statistic: Annotated[list[Figure], _AHEAD]
    """Negative where this model is the better. Null if the difference in loss never varies."""
    p_value: Annotated[list[Figure], _AHEAD]
    """Of the two-sided normal test that the two are equally good."""


class VarBreaches(Schema):
    """How a model's one-period VaR held."""

    breaches: int
    """The origins after which the loss exceeded the VaR."""
    kupiec_p_value: float
    """A small one says that there were too many breaches for the level, or too few."""


class OneStepForecasts(Schema):
    """One model's forecasts of the period after each origin."""

    volatility: Annotated[list[float], By("origin"), Shown.PERCENT]
    """Of that period's return."""
    value_at_risk: Annotated[list[float], By("origin"), Shown.PERCENT]
    """As a positive log loss."""
    log_likelihood: Annotated[list[Figure], By("origin")]
    """Of the fit at the origin. Null where none was made, or it failed."""


class BacktestSeries(Schema):
    """The backtest, origin by origin."""

    origin: Annotated[list[str], Shown.KEY]
    """The last day that the forecast knew."""
    next_return: Annotated[list[float], By("origin"), Shown.PERCENT]
    """The log return of the period after it."""
    models: dict[ModelName, OneStepForecasts]
    """What each model expected of that period."""


class VolatilityBacktestResult(Result):
    """How well each model forecast periods that it had not seen."""

    period: Annotated[Period, Shown.WORDS]
    """What one step of the models spans."""
    window: int
    """The periods in each fit."""
    origins: int
    """How many forecasts each model made for each horizon."""
    first_origin: str
    """The last day of the first window."""
    level: Annotated[float, Shown.PERCENT]
    """Of the VaR."""
    expected_breaches: float
    """Of a VaR that is right."""
    value_at_risk: Annotated[dict[ModelName, VarBreaches], By("Model")]
    """The test of each model's VaR."""
    failed_fits: Annotated[dict[ModelName, int], By("Model")]
    """The fits that did not converge, at which the previous parameters were kept."""
    wins: Annotated[
        dict[Benchmark, dict[Loss, dict[ModelName, int]]], By("Benchmark", "Loss", "Model", across=True)
    ]
    """At how many horizons each model has the lowest loss. A tie goes to the first listed."""
    diebold_mariano: Annotated[dict[ModelName, DieboldMarianoTest], By("Model")]
    """For each model but the first."""
    losses: Annotated[dict[Benchmark, dict[ModelName, ForecastLosses]], By("Benchmark", "Model")]
    """With each forecast put on the benchmark's scale, within its own window."""
    series: Annotated[BacktestSeries, Shown.DETAIL]
    """The one-period forecasts behind the test of the VaR."""
