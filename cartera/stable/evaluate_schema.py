"""The request and the result of `stable/evaluate`."""

from typing import Annotated, Any

from pydantic import Field

from cartera.core.display import By, Shown
from cartera.core.limits import SCENARIOS
from cartera.core.references import MAIN, OrJob
from cartera.core.schema import Figure, Positive, Result, Schema
from cartera.core.simulation import Seeded
from cartera.distributions.law import DISTRIBUTION
from cartera.distributions.losses import Stable, TemperedStable
from cartera.distributions.losses.limits import Amount

MOST_POINTS = 1_000_000
MOST_PROBABILITIES = 10_000
MOST_SIMULATIONS = 10_000_000
DRAWS_SHOWN = 100_000

StableLaw = Annotated[Stable | TemperedStable, Field(discriminator="family")]
Level = Annotated[float, Field(ge=1e-200, lt=1)]
"""Under its bound, the integral behind a tail mean could underflow."""


class StableRequest(Seeded):
    distribution: Annotated[StableLaw, OrJob(DISTRIBUTION)]
    """A `stable` or `tempered_stable` law, or a job that fitted one."""
    points: Annotated[list[Amount], MAIN] = Field(default=[], max_length=MOST_POINTS, fail_fast=True)
    """Amounts at which to give the density and both tail probabilities."""
    probabilities: Annotated[list[Level], MAIN] = Field(default=[], max_length=MOST_PROBABILITIES)
    """Levels at which to give the quantile and the mean on either side of it."""
    copies: Positive = Field(default=1.0, le=1e15)
    """Every figure is for the sum of this many independent copies, such as days or policies. It need not
    be whole."""
    simulations: Annotated[int, SCENARIOS] = Field(default=0, ge=0, le=MOST_SIMULATIONS)
    """How many random amounts to draw."""


class StableCurve(Schema):
    """The law at amounts that span all but 0.01% of either tail, for plots."""

    value: list[float]
    """The amounts, rising."""
    density: list[float]
    """The density at each."""
    cdf: list[float]
    """The probability of an amount up to each."""
    survival: list[float]
    """The probability of an amount above each."""


class StableEvaluation(Result):
    distribution: StableLaw
    """The law of the sum of the copies, in the parametrization given."""
    location_s0: float | None
    """Its location in S0. Null for a tempered law."""
    location_s1: float | None
    """Its location in S1. Null for a tempered law."""
    mean: float | None
    """The expected amount. Null for a stable law with a tail index of 1 or less, which has none."""
    points: Annotated[list[float], Shown.KEY]
    """The amounts asked for. The next four lists follow them."""
    density: Annotated[list[float], By("points")]
    """The probability density."""
    log_density: Annotated[list[float | None], By("points")]
    """Its natural logarithm, also where the density is too small for a number. Null outside the support."""
    cdf: Annotated[list[float], By("points")]
    """The probability of an amount up to the point."""
    survival: Annotated[list[float], By("points")]
    """The probability of an amount above the point, with all its digits however small it is."""
    probabilities: Annotated[list[float], Shown.KEY, Shown.PERCENT]
    """The levels asked for. The next four lists follow them."""
    quantile: Annotated[list[Figure], By("probabilities")]
    """The amount that is not exceeded with that probability."""
    value_at_risk: Annotated[list[Figure], By("probabilities")]
    """The quantile, under the name it has for a loss."""
    tail_value_at_risk: Annotated[list[float | None], By("probabilities")]
    """The mean of the amounts above the quantile. Null if infinite."""
    lower_tail_mean: Annotated[list[float | None], By("probabilities")]
    """The mean of the amounts below the quantile: for a return, minus the expected shortfall. Null if
    infinite."""
    draws: Annotated[list[float] | None, By("Draw"), Shown.DETAIL] = None
    """The first 100,000 random amounts. Null without simulations, as are the next three."""
    seed: int | None = None
    """The seed that gives these draws again."""
    simulated_cdf: Annotated[list[float] | None, By("points")] = None
    """The share of all the draws that lie at or below each point."""
    simulated_cdf_std_error: Annotated[list[float] | None, By("points")] = None
    """The standard error of that share."""
    curve: Annotated[StableCurve, Shown.DETAIL]
    """The data of the charts."""

    def offer(self, kind: str, view: str | None) -> Any:
        return self.distribution if kind == DISTRIBUTION else None
