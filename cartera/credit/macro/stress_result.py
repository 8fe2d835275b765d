"""The result of `credit/stress-test`."""

from typing import Annotated, ClassVar

from cartera.core.display import By, Shown
from cartera.core.schema import Figure, Schema
from cartera.core.synonyms import same_as
from cartera.credit.macro.fit_result import MacroFit

RatePath = Annotated[list[float], By("Step"), Shown.PERCENT]


class DefaultRateForecast(Schema):
    median: RatePath
    """The rate is as likely to be above it as below."""
    mean: RatePath
    """The expected rate, which gives the expected loss."""
    lower: RatePath
    """The lower end of the 95% interval."""
    upper: RatePath
    """The upper end of the 95% interval."""


class StressedRisk(Schema):
    level: Annotated[float, Shown.KEY, Shown.PERCENT]
    """The probability that the loss stays within the value at risk."""
    value_at_risk: float
    """The quantile of the loss over the whole horizon."""
    value_at_risk_std_error: float
    """Its simulation error."""
    expected_shortfall: float
    """The mean loss in the worst outcomes, beyond the level."""
    tail_value_at_risk: ClassVar = same_as("expected_shortfall", float)
    expected_shortfall_std_error: float
    """Its simulation error."""
    unexpected_loss: float
    """The value at risk less the expected loss."""


class StressedLossHistogram(Schema):
    edges: Annotated[list[float], By("Edge", first=0)]
    """The bounds of the bins, the same in every scenario. Bin i runs from edge i to edge i + 1."""
    counts: Annotated[list[int], By("Bin", first=0)]
    """How many simulated losses fall in each."""


class StressOutcome(Schema):
    expected_loss: float
    """Over the whole horizon. It is computed, not simulated."""
    loss_increase: float
    """The expected loss less that of the baseline."""
    severity: float
    """How far the scenario lies from the baseline, in standard deviations of all its shocks together."""
    risk: list[StressedRisk]
    """The tail of the loss at each level, given the scenario."""
    default_rate: DefaultRateForecast
    """In each coming period, in the units of the data."""
    paths: Annotated[dict[str, list[Figure]], By("Variable", "Step", across=True), Shown.DETAIL]
    """The median of each series given the scenario, in the units of the data."""
    loss_histogram: Annotated[StressedLossHistogram, Shown.DETAIL]
    """Of the simulated losses."""


class StressTestResult(MacroFit):
    scenarios: dict[str, StressOutcome]
    """The `baseline`, in which nothing is fixed, and then each scenario of the request."""
    recent_default_rates: Annotated[list[float], By("Row"), Shown.PERCENT, Shown.DETAIL]
    """The last observed rates, oldest first, from which the forecasts start."""
    simulations: int
    """How many futures were drawn."""
    assumptions: str
    """What the intervals and the risk figures leave out."""
