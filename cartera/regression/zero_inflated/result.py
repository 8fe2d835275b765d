"""The result of `regression/zero-inflated`."""

from typing import Annotated, ClassVar, Literal

from cartera.core.coefficients import LikelihoodRatioTest
from cartera.core.display import By, Shown
from cartera.core.regression import Estimate, ModelScore, RatingCoefficient, RegressionFit
from cartera.core.schema import Figure, Schema
from cartera.core.synonyms import same_as
from cartera.regression.zero_inflated.model import ZeroInflatedModel
from cartera.regression.zero_inflated.request import ModelName

Boundary = Literal["theta", "zero"]


class ModelPart(Schema):
    """One equation of the model."""

    coefficients: dict[str, RatingCoefficient]
    """By term. One that was given, or that runs to infinity, has no standard error."""


class CountFrequency(Schema):
    """How many policies have one number of claims."""

    count: Annotated[int, Shown.KEY]
    """The number of claims."""
    observed: float | None
    """In the data. Null if the parameters were given."""
    expected: float
    """Under the model."""


class VuongTest(Schema):
    """The model against the plain Poisson or negative binomial. Positive values favour the model."""

    statistic: float
    """The gain in log-likelihood over its standard error."""
    aic_corrected: float
    """The same, with the gain lowered by 1 for each extra parameter."""
    bic_corrected: float
    """The same, with the gain lowered by ln(observations)/2 for each extra parameter."""
    p_value: float
    """The upper normal tail of `statistic`. It is valid for a hurdle only."""


class UnreportedTotal(Schema):
    """A total over the portfolio that the extra zeros would hide."""

    expected: float
    """Its mean under the model."""
    std_dev: float
    """Its standard deviation from chance alone, with the parameters taken as known."""
    sd: ClassVar = same_as("std_dev", float)
    lower: float
    """`expected` less the normal quantile times `std_dev`. It can be negative when the total is small."""
    upper: float
    """`expected` plus the same."""
    given_observed: float | None
    """Its mean, knowing which policies reported no claim. Null if the parameters were given."""
    estimation_std_error: Figure
    """The standard error of `expected` from estimating the parameters, which the limits leave out."""


class Unreported(Schema):
    """The extra zeros, read as policyholders who would not report a claim."""

    policyholders: UnreportedTotal
    """Those who had a claim and reported none."""
    claims: UnreportedTotal
    """The claims that they had."""
    claim_share: Annotated[Figure, Shown.PERCENT]
    """The expected unreported claims, as a share of all that occur."""


class ZeroInflatedFit(RegressionFit):
    """A zero-inflated or hurdle regression."""

    model: ModelName
    """The model that was asked for."""
    count: ModelPart
    """The log of the count mean. A relativity multiplies that mean, which is before any zeros are added."""
    zero: ModelPart | None
    """The chance of an extra zero or, in a hurdle, of a claim. A relativity multiplies its odds. Null for the
    tau models, and when `at_boundary` has `zero`."""
    theta: Estimate | None
    """The count's variance is mean + mean²/theta. Null for Poisson counts, as when theta runs to infinity."""
    tau: Estimate | None
    """The zero part over the count part, in the tau models. Null when `at_boundary` has `zero`."""
    at_boundary: list[Boundary]
    """`theta`: it runs to infinity, so the fit is the Poisson one, or else it is held at 1e-6. `zero`: there
    are no extra zeros, so the fit is the plain GLM."""
    frequencies: list[CountFrequency]
    """From 0 to the largest count observed, but 100 at most. With given parameters, to 10."""
    vuong: VuongTest | None = None
    """Null if the parameters were given, or if the two models are the same fit."""
    overdispersion_test: LikelihoodRatioTest | None = None
    """A negative binomial model against its Poisson twin. The p-value is halved, for the boundary."""
    comparison: Annotated[dict[str, ModelScore] | None, By("Model"), Shown.WORDS] = None
    """With `compare`: the two plain, two inflated and two hurdle models, and the one asked for."""
    unreported: Unreported | None
    """For the whole portfolio. Null for a hurdle, and without `data`."""
    unreported_by: Annotated[dict[str, Unreported] | None, By("Level")]
    """For each value of `report_by`."""
    stored_model: ZeroInflatedModel
    """What `POST /v1/models/{id}/predict` uses: coefficients, their covariance, levels and knots."""
