"""The result of measuring and forecasting volatility."""

from typing import Annotated, ClassVar, Literal

from cartera.core.display import By, Shown
from cartera.core.regression import Estimate
from cartera.core.schema import Figure, Result, Schema
from cartera.core.synonyms import same_as
from cartera.market.volatility.estimators import Estimator
from cartera.market.volatility.models import ModelName
from cartera.market.volatility.periods import Period

Parameter = Literal["mean", "constant", "reaction", "asymmetry", "memory", "degrees_of_freedom"]


class MeasuredVolatility(Schema):
    """By one estimator, from the daily rows."""

    volatility: Annotated[float, Shown.PERCENT]
    """Annualised, over all days."""
    latest: Annotated[float, Shown.PERCENT]
    """Annualised, over the last `rolling_days` days."""


class VolatilityForecast(Schema):
    """For each period up to the horizon. It is not annualised."""

    volatility: Annotated[list[float], By("Periods ahead"), Shown.PERCENT]
    """Of that period's return alone."""
    cumulative_volatility: Annotated[list[float], By("Periods ahead"), Shown.PERCENT]
    """Of the return from now to the end of that period."""


class FittedVolatilityModel(Schema):
    """One model, fitted to all periods."""

    value_at_risk: Annotated[float, Shown.PERCENT]
    """The next period's log loss that is exceeded with probability 1 - level."""
    expected_shortfall: Annotated[float, Shown.PERCENT]
    """The mean log loss at or beyond the VaR."""
    tail_value_at_risk: ClassVar = same_as("expected_shortfall", float)
    persistence: float
    """The share of a shock that is left a period later."""
    half_life: Figure
    """The periods in which a shock halves. Null at a persistence of 1."""
    long_run_volatility: Annotated[Figure, Shown.PERCENT]
    """Of one period, to which the forecast tends. Null at a persistence of 1."""
    scale: float
    """A CARR model's volatility over its expected range. It is 1 for the other models."""
    log_likelihood: Figure
    """Null for EWMA. Only those of the two GARCH models can be compared: the others explain other data."""
    aic: Figure
    """Akaike's criterion, with the same caution."""
    bic: Figure
    """The Bayesian criterion, with the same caution."""
    converged: bool
    """Whether the fit reached a maximum."""
    ljung_box_p_value: Figure
    """With 12 lags. A small one says that the model leaves clusters of volatility unexplained."""
    parameters: Annotated[dict[Parameter, Estimate], By("Parameter")]
    """With sandwich standard errors. EWMA estimates none."""
    forecast: VolatilityForecast
    """The volatility ahead."""


class VolatilitySeries(Schema):
    """The history, with one entry a period."""

    date: Annotated[list[str], Shown.KEY]
    """The period's last trading day."""
    estimators: Annotated[dict[Estimator, list[Figure]], By("Estimator", "date"), Shown.PERCENT]
    """Annualised, over the `rolling_days` days to that date. Null until there are so many."""
    models: Annotated[dict[ModelName, list[float]], By("Model", "date"), Shown.PERCENT]
    """The fitted volatility of the period's return, not annualised."""


class VolatilityResult(Result):
    """An asset's past volatility, and each model's forecast."""

    period: Annotated[Period, Shown.WORDS]
    """What one step of the models spans."""
    periods: int
    """How many were modelled."""
    last_date: str
    """The last day modelled. The forecasts start with the period after it."""
    level: Annotated[float, Shown.PERCENT]
    """Of the VaR and the expected shortfall."""
    stale_open_share: Annotated[float, Shown.PERCENT]
    """The share of days whose open equals the previous close. It is 0 if no opens were read."""
    estimators: dict[Estimator, MeasuredVolatility]
    """The volatility measured without a model, by each estimator that the columns allow."""
    models: dict[ModelName, FittedVolatilityModel]
    """Each with its risk figures for the next period. Do not rank them by likelihood: run a backtest."""
    series: Annotated[VolatilitySeries | None, Shown.DETAIL] = None
    """Null without `include_series`."""
