"""How well each hedge did, what it says to do next, and what the two series look like."""

from typing import Annotated, ClassVar

from cartera.core.display import By, Shown
from cartera.core.regression import Estimate
from cartera.core.schema import Figure, Result, Schema
from cartera.core.synonyms import same_as


class PositionRisk(Schema):
    """One period's change in the value of a unit of the position, over a sample."""

    mean: float
    """The average change, less the transaction cost times the turnover."""
    variance: float
    """Of the changes, with divisor n - 1."""
    value_at_risk: float
    """The historical loss at the request's level, before costs. A loss is positive."""
    expected_shortfall: float
    """The average of the losses beyond that level."""
    tail_value_at_risk: ClassVar = same_as("expected_shortfall", float)
    utility: Annotated[list[float], By("risk_aversions")]
    """The mean less the risk aversion times the variance."""


class HedgedRisk(PositionRisk):
    """The same for the spot change less the hedge ratio times the futures change."""

    effectiveness: Annotated[Figure, Shown.PERCENT]
    """The share of the spot variance that the hedge removes. Null if the spot did not move."""
    utility_gain: Annotated[list[float], By("risk_aversions")]
    """The utility less that of the unhedged position."""
    turnover: float
    """The average absolute move of the hedge ratio from one period to the next."""


class UnhedgedRisk(Schema):
    """The asset held alone."""

    in_sample: PositionRisk
    """Over the changes that the models were fitted to."""
    out_of_sample: PositionRisk | None
    """Over the holdout. Null without one."""


class HedgeSeries(Schema):
    """A model's forecasts for every change, in sample and then in the holdout."""

    hedge_ratio: Annotated[list[float], By("periods")]
    """Futures sold for each unit of the asset."""
    spot_volatility: Annotated[list[float], By("periods")]
    """The standard deviation of the spot change, for one period."""
    futures_volatility: Annotated[list[float], By("periods")]
    """The standard deviation of the futures change, for one period."""
    correlation: Annotated[list[float], By("periods")]
    """Between the two changes."""


class HedgeOutcome(Schema):
    """One model's hedge. The figures of the fit are those in sample, and null for the static models."""

    hedge_ratio: float
    """Futures sold for each unit of the asset, in sample; the average if it moves."""
    hedge_ratio_std_error: Figure = None
    """Newey and West's, for `ols` alone."""
    next_hedge_ratio: float
    """The ratio of least variance for the period after the last row."""
    contracts: Figure = None
    """How many to sell for that period, not rounded; negative to buy. Null without a position."""
    next_utility_ratios: Annotated[list[float], By("risk_aversions")]
    """The next ratio, less the expected futures change over twice the risk aversion times its variance."""
    in_sample: HedgedRisk
    """Over the changes that the model was fitted to."""
    out_of_sample: HedgedRisk | None
    """Over the holdout. Null without one."""
    parameters: Annotated[dict[str, Estimate] | None, By("Parameter"), Shown.WORDS] = None
    """With sandwich standard errors. In BEKK's matrices, 1 is spot and 2 is futures."""
    persistence: Figure = None
    """How much of a shock to the covariance is left a period later. From 1 on, it never fades."""
    log_likelihood: Figure = None
    """Of all in-sample changes, in the data's units."""
    aic: Figure = None
    """Akaike's criterion, which counts the mean's coefficients too. Lower is better."""
    bic: Figure = None
    """Schwarz's criterion, likewise."""
    converged: bool | None = None
    """Whether the search ended at a maximum."""
    failed_refits: int | None = None
    """How many refits did not converge, so that the fit before stayed in use."""
    series: Annotated[HedgeSeries | None, Shown.DETAIL] = None
    """Only with `include_series`."""


class ChangeDiagnostics(Schema):
    """The in-sample changes of one series."""

    mean: float
    """Their average."""
    variance: float
    """With divisor n - 1."""
    skewness: float
    """0 for a normal law."""
    kurtosis: float
    """3 for a normal law."""
    adf_statistic: Figure
    """The augmented Dickey-Fuller t ratio, with a constant and one lag."""
    adf_p_value: Figure
    """A small one speaks against a unit root in the changes."""
    kpss_statistic: Figure
    """Of the test that the changes are stationary about a level. Above 0.463, it rejects at 5%."""


class HedgeDiagnostics(Schema):
    """Whether the changes are stationary, and the prices tied in the long run."""

    spot: ChangeDiagnostics
    """Of the asset."""
    futures: ChangeDiagnostics
    """Of the contract."""
    johansen_trace: Annotated[list[Figure], By("Cointegration rank", first=0)]
    """Of the prices, or their logs. Above its critical value at rank 0, it speaks for `error_correction`."""
    johansen_critical_95: Annotated[list[float], By("Cointegration rank", first=0)]
    """The trace above which that rank is rejected at 5%."""


class HedgeRatioPath(Schema):
    """The points of the chart of ratios: some 500 changes at most, evenly spaced."""

    change: Annotated[list[int], Shown.KEY, Shown.PLAIN]
    """The number of the change, from 1."""
    date: Annotated[list[str] | None, By("change")]
    """The date on which it ends. Null without dates."""
    ratios: Annotated[dict[str, list[float]], By("Model", "change"), Shown.WORDS]
    """Each model's hedge ratio then."""


class HedgeResult(Result):
    best_model: Annotated[str, Shown.WORDS]
    """That of the highest effectiveness: out of sample if there is a holdout. A tie goes to the first."""
    in_sample_count: int
    """How many changes the models were fitted to."""
    out_of_sample_count: int
    """How many were held out."""
    level: Annotated[float, Shown.PERCENT]
    """Of the value at risk and the expected shortfall."""
    risk_aversions: Annotated[list[float], Shown.KEY]
    """As requested. The lists of utilities follow them."""
    models: Annotated[dict[str, HedgeOutcome], By("Model"), Shown.WORDS]
    """Each hedge that was asked for."""
    unhedged: UnhedgedRisk
    """What the hedges are measured against."""
    diagnostics: HedgeDiagnostics
    """Of the sample that the models were fitted to."""
    periods: Annotated[list[str] | None, Shown.KEY, Shown.DETAIL] = None
    """With `include_series`: the date on which each change ends or, without dates, its number."""
    ratio_path: Annotated[HedgeRatioPath, Shown.INTERNAL]
    """For the chart."""
