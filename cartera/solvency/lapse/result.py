"""What a lapse study answers."""

from typing import Annotated, ClassVar

from cartera.core.display import By, Shown
from cartera.core.schema import Figure, Result, Schema
from cartera.core.synonyms import same_as


class LapseScenario(Schema):
    """The stressed rates of one method."""

    down: Annotated[float, Shown.PERCENT]
    """The rate if few policyholders leave."""
    up: Annotated[float, Shown.PERCENT]
    """The rate if many do."""
    down_change: Annotated[Figure, Shown.PERCENT]
    """The lower rate over the best estimate, less 1. Null if the best estimate is 0."""
    up_change: Annotated[Figure, Shown.PERCENT]
    """The same for the upper rate."""
    clipped: bool
    """Whether a rate was brought back to 0 or 1."""


class LapseIndependenceTest(Schema):
    """Pearson's test that all policies, in all periods, lapse independently at one rate."""

    statistic: float
    """Chi-square."""
    df: int
    """The periods, less one."""
    degrees_of_freedom: ClassVar = same_as("df", int)
    p_value: float
    """A small value says that the rate moves more than chance explains."""


class BetaBinomialFit(Schema):
    """The maximum-likelihood fit to the counts. Weights play no part in it."""

    mean: Annotated[float, Shown.PERCENT]
    """The mean lapse rate."""
    contagion: float
    """The correlation between two policies' decisions; 0 if the binomial fits as well."""
    log_likelihood: float
    """At the maximum."""
    aic: float
    """Akaike's criterion, for two parameters."""
    bic: float
    """Schwarz's criterion, with the periods as observations."""
    converged: bool
    """Whether the search reached a maximum."""


class ObservedLapses(Schema):
    """One period of a segment."""

    period: Annotated[str, Shown.KEY]
    """As in the data."""
    lapse_rate: Annotated[float, Shown.PERCENT]
    """Lapses over policies."""


class LapseSegment(Schema):
    """The estimates and scenarios of one segment."""

    periods: int
    """How many were observed."""
    average_policies: float
    """The weighted mean of the policies in force."""
    policies_next: float
    """The policies on which the beta-binomial scenarios and the capital are computed."""
    best_estimate: Annotated[float, Shown.PERCENT]
    """The weighted mean of the periods' rates."""
    pooled_rate: Annotated[float, Shown.PERCENT]
    """All lapses over all policies."""
    contagion: float | None
    """The correlation between two policies' decisions, as a fraction. Null if none or all lapsed."""
    variance_inflation: float | None
    """How many times the rate's variance is that of independent policies."""
    scenarios: Annotated[dict[str, LapseScenario], By("Method"), Shown.WORDS]
    """Next period's stressed rates. Prefer the prediction method, which allows for the estimation error."""
    independence_test: LapseIndependenceTest | None
    """Null if no policy lapsed, or all did."""
    beta_binomial: BetaBinomialFit | None
    """Null if no policy lapsed, or all did."""
    history: Annotated[list[ObservedLapses], Shown.DETAIL]
    """The observed rates, in the order in which the periods were taken."""


class LapseCapital(Schema):
    """The own funds lost in one period, with all segments moving together."""

    up: float
    """If rates rise, in the segments where a lapse is a loss."""
    down: float
    """If rates fall, in the segments where a lapse is a gain."""
    charge: float
    """The larger of the two. For the standard method, the mass lapse counts as a third."""


class LapseResult(Result):
    """Best estimates, stressed rates and their cost."""

    level: Annotated[float, Shown.PERCENT]
    """The one-sided level of the scenarios."""
    mass_lapse_loss: float | None
    """The own funds lost in the standard formula's mass lapse. Null without a `loss_per_lapse`."""
    capital: Annotated[dict[str, LapseCapital] | None, By("Method"), Shown.WORDS]
    """The own funds lost in one period, with all segments moving together. Null without a
    `loss_per_lapse`."""
    segments: Annotated[dict[str, LapseSegment], By("Segment")]
    """In the order of the data."""
