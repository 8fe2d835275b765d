"""The request and the result of `frequency/diagnose`."""

from typing import Annotated

from cartera.core.display import By, Shown
from cartera.core.schema import Figure, Result, Schema
from cartera.frequency.request import CountsRequest


class DiagnoseRequest(CountsRequest):
    """The claim counts to examine."""


class CountRow(Schema):
    """The policies with one number of claims."""

    claims: Annotated[int, Shown.KEY]
    """The number of claims."""
    observed: int
    """Policies with that many."""
    poisson_expected: float
    """Policies that a Poisson law with the portfolio's frequency expects to have that many."""
    difference: float
    """Observed less expected."""
    ratio: Figure
    """Observed over expected. Null if next to none are expected."""
    panjer_ratio: Figure
    """`claims` times `observed`, over the row before's `observed`; null if there is none. At equal exposures
    it is linear in `claims`: level for Poisson, rising for negative binomial, falling for binomial."""


class ScoreTest(Schema):
    """A one-sided score test of the Poisson law."""

    statistic: float
    """Standard normal if the counts are Poisson."""
    p_value: float
    """The probability of a larger statistic."""


class ExposurePower(Schema):
    """The Poisson regression ln E[claims] = a + b·ln(exposure)."""

    estimate: float
    """b. It is 1 if claims are proportional to exposure."""
    std_error: float
    """The standard error of b."""
    p_value: float
    """Of the two-sided Wald test of b = 1."""


class PoissonTests(Schema):
    """Tests of what the Poisson law assumes."""

    overdispersion: ScoreTest
    """Against a variance above the mean."""
    zero_inflation: ScoreTest | None
    """Against too many policies without a claim. Null where means in the hundreds make it overflow."""
    exposure_power: ExposurePower | None
    """Against claims that are not proportional to exposure. Null if all exposures are equal."""


class Diagnosis(Result):
    """How the counts depart from Poisson ones. Moments are for one unit of exposure, with divisor n."""

    policies: int
    """The number of policies, n."""
    total_claims: int
    """The number of claims."""
    total_exposure: float
    """The exposure of all policies together."""
    mean: float
    """The claim frequency: claims over exposure."""
    variance: float
    """Of the number of claims."""
    skewness: Figure
    """Of the number of claims. Null if the variance is not positive."""
    dispersion_index: float
    """The variance over the mean; 1 for Poisson."""
    zero_inflation_index: Figure
    """Policies without a claim, observed over Poisson."""
    one_deflation_index: Figure
    """Policies with one claim, observed over Poisson."""
    tail_inflation_index: Figure
    """Policies with two or more claims, observed over Poisson."""
    third_moment_ratio: Figure
    """κ₃·κ₁/κ₂², in the cumulants of a policy's own frequency. It is 1 for Neyman type A, 1.5 for
    Polya-Aeppli, 2 for negative binomial, 3 for inverse Gaussian and 3 + κ₂/κ₁² for lognormal mixing. Null
    if the variance does not exceed the mean."""
    closest_family: Annotated[str, Shown.WORDS]
    """The one of those five with the nearest ratio; `binomial` or `poisson` without overdispersion."""
    implied_skewness: Annotated[dict[str, Figure], By("Family"), Shown.WORDS]
    """The skewness that each of the five has at this mean and variance."""
    tests: PoissonTests
    """Whether the departures are significant."""
    table: list[CountRow]
    """A row for each number of claims, from 0 to the largest observed."""
