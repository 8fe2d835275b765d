"""The effects, the fit behind them, and the tests for a break."""

from typing import Annotated

from cartera.core.coefficients import Coefficient
from cartera.core.display import By, Shown
from cartera.core.regression import Estimate
from cartera.core.schema import Figure, Result, Schema


class InterventionEffect(Schema):
    """What one intervention added to the series, in the series' own units."""

    start: str
    """The label of the first period affected, as the table has it."""
    cumulative: float
    """The effect summed from the start to the last period."""
    lower: Figure
    """The lower end of its confidence interval, by the delta method."""
    upper: Figure
    """The upper end of that interval."""
    relative: Annotated[Figure, Shown.PERCENT]
    """The cumulative effect as a share of what those periods would have had without it."""
    p_value: Figure
    """Of the chi-square Wald test that all the intervention's coefficients are 0."""


class ChowTest(Schema):
    """Whether the intercept and the trend change at the stated starts."""

    statistic: Figure
    """The F ratio, from residual sums of squares."""
    numerator_df: int
    """How many coefficients the changes add."""
    denominator_df: int
    """The periods less the coefficients of the model with the changes."""
    p_value: Figure
    """By the F law. It is too small if the residuals are positively autocorrelated."""
    robust_p_value: Figure
    """Of the Newey-West Wald test of the same coefficients, as an F."""
    pooled_rss: float
    """The residual sum of squares without the changes."""
    split_rss: float
    """The residual sum of squares with them."""


class TrendLine(Schema):
    """The adjusted series, or its logarithm, regressed on the row number alone, with classical errors."""

    start: str
    """The label of its first period."""
    count: int
    """How many periods it covers."""
    intercept: Estimate
    """The line at row 0 of the whole series."""
    slope: Estimate
    """Its rise in one period."""
    r_squared: Figure
    """The share of the variance that the line explains. Null if the stretch is constant."""
    rss: float
    """The residual sum of squares."""


class BreakSearch(Schema):
    """The one break that fits best, whatever the interventions say."""

    start: str
    """The label of the first period after the break."""
    statistic: Figure
    """The largest Chow F. As a maximum, it does not follow the F law."""
    p_value: Figure
    """How often AR(1) noise without a break gives so large an F. Null without simulations."""
    p_value_std_error: Figure
    """The simulation's standard error of that."""
    autocorrelation: float
    """Of that noise: the lag-1 autocorrelation of the residuals at the best break."""
    profile: Annotated[dict[str, Figure], By("Start"), Shown.DETAIL]
    """The F of each candidate. Null where the covariates already hold that break."""


class SerialDiagnostics(Schema):
    """Of the residuals: Pearson's for counts, and the standardised innovations for ARIMA."""

    durbin_watson: Figure
    """Near 2 without autocorrelation, and lower if it is positive."""
    ljung_box_p_value: Figure
    """A small one shows autocorrelation. Null if there are too few lags for the test."""
    ljung_box_lags: int
    """How many autocorrelations the test takes."""


class InterventionSeries(Schema):
    """Period by period, in the series' own units."""

    time: Annotated[list[str], Shown.KEY]
    """The period's label."""
    observed: Annotated[list[float], By("time")]
    """The series as given."""
    adjusted: Annotated[list[float], By("time")]
    """After multiplicative or additive seasonal adjustment, if any, and before any logarithm."""
    fitted: Annotated[list[Figure], By("time")]
    """The model's value, seasons included. For ARIMA, the forecast from the periods before, if any."""
    counterfactual: Annotated[list[float], By("time")]
    """The observed series, or for counts the fitted one, without any of the interventions."""
    effect: Annotated[list[float], By("time")]
    """What all the interventions together added."""


class InterventionResult(Result):
    effects: Annotated[dict[str, InterventionEffect], By("Intervention")]
    """The size of each intervention's effect."""
    coefficients: Annotated[dict[str, Coefficient], By("Term")]
    """On the scale of the fit: seasonally adjusted, and logarithmic for counts or with `log`."""
    arima: Annotated[dict[str, Estimate] | None, By("Term")] = None
    """The autoregressive and moving-average coefficients of the errors. The latter have a plus sign."""
    chow: ChowTest | None = None
    """The test for a break at the stated starts. Only for a linear model with interventions."""
    break_search: BreakSearch | None = None
    """Where the data put a break. Only for a linear model."""
    pooled: TrendLine | None = None
    """One line through the whole series. Only for a linear model."""
    segments: Annotated[list[TrendLine | None] | None, By("Segment")] = None
    """A line for each stretch between starts, or null for one of under 3 periods. Only for a linear model."""
    diagnostics: SerialDiagnostics
    """Whether the residuals are autocorrelated."""
    seasonal_indices: Annotated[list[float] | None, By("Season")] = None
    """The factors or amounts that the adjustment removed. The first belongs to the first row."""
    series: Annotated[InterventionSeries, Shown.DETAIL]
    """The series beside its fit and its counterfactual."""
    log_likelihood: Figure
    """Of the series as fitted: adjusted, transformed and differenced. For counts, the Poisson one."""
    aic: Figure
    """Akaike's information criterion. Compare only fits of the same adjusted and transformed series."""
    bic: Figure
    """The Bayesian information criterion, on the periods left after differencing."""
    dispersion: float | None = None
    """For counts: Pearson's chi-square over its degrees of freedom, which is near 1 for Poisson counts."""
    converged: bool
    """Whether the fit reached a maximum."""
    seed: Annotated[int, Shown.PLAIN]
    """The seed of the break search's simulation."""
