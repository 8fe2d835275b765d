"""The result of `regression/switching`."""

from typing import Annotated

from cartera.core.coefficients import Coefficient, LikelihoodRatioTest
from cartera.core.display import By, Shown
from cartera.core.regression import BoundedEstimate, RegressionFit
from cartera.core.schema import Figure, Schema
from cartera.regression.switching.model import SwitchingModel


class SelectionEquation(Schema):
    """The probit of choosing regime 1."""

    coefficients: dict[str, Coefficient]
    """By column of the design. A positive one makes regime 1 more likely."""


class RegimeCorrelation(BoundedEstimate):
    """A correlation, whose interval is symmetric in its inverse hyperbolic tangent."""

    at_boundary: bool
    """Whether it stopped at ±0.9999, with the likelihood still rising. It then has no error or interval."""


class RegimeFit(Schema):
    """The outcome equation of one regime."""

    observations: float
    """How many rows chose the regime, each counted by its weight."""
    coefficients: dict[str, Coefficient]
    """By column of the design, corrected for the selection."""
    sigma: BoundedEstimate
    """The standard deviation of the outcome's error. Its interval is symmetric in its logarithm."""
    rho: RegimeCorrelation
    """Between the errors of the outcome and of the choice. Positive: those who lean to regime 1 for reasons
    that the data do not show have higher outcomes in this regime."""


class SwitchingOptimum(Schema):
    """A maximum of the likelihood."""

    log_likelihood: float
    """Its height."""
    rho_0: float | None
    """The correlation of regime 0 there. Null in the selection model."""
    rho_1: float
    """The correlation of regime 1 there."""


class TwoStepRegime(Schema):
    """Least squares in one regime, with the inverse Mills ratio of the probit as one more regressor."""

    coefficients: dict[str, float]
    """By column of the design."""
    mills_coefficient: float
    """The coefficient of the ratio, which estimates rho times sigma."""
    sigma: float
    """The standard deviation of the outcome's error, corrected for the selection."""
    rho: float
    """The Mills coefficient over sigma. It can lie outside ±1."""


class TwoStepFit(Schema):
    """Heckman's estimates. A regime is null if its Mills ratio follows from its regressors."""

    regime_0: TwoStepRegime | None
    """Null in the selection model too."""
    regime_1: TwoStepRegime | None
    """For the rows that chose regime 1."""


class IndependenceTest(LikelihoodRatioTest):
    """Whether every rho is 0, so that plain regressions would do."""

    restricted_log_likelihood: float
    """Of a probit, and least squares in each regime."""
    wald_statistic: Figure
    """On atanh rho, with the chosen covariance: read this test with robust or clustered errors. Null if a
    rho is on its boundary."""
    wald_p_value: Figure
    """Its chi-square probability, with the same degrees of freedom."""


class EffectHistogram(Schema):
    """The rows' own effects, in 30 equal bins."""

    edges: Annotated[list[float], By("Edge")]
    """The 31 ends of the bins."""
    counts: Annotated[list[float], By("Bin")]
    """The rows in each bin, counted by their weights."""


class TreatmentEffect(BoundedEstimate):
    """The mean expected outcome in regime 1 less that in regime 0. Its error holds the rows fixed."""

    share_positive: Annotated[float, Shown.PERCENT]
    """The share of the rows whose expected outcome is higher in regime 1."""
    histogram: Annotated[EffectHistogram, Shown.DETAIL]
    """How the expected difference varies between the rows."""


class TreatmentEffects(Schema):
    """What regime 1 adds, for three groups."""

    average: TreatmentEffect
    """For all rows, had the regime been assigned at random."""
    on_treated: TreatmentEffect
    """For those who chose regime 1: what they gained by it."""
    on_untreated: TreatmentEffect
    """For those who chose regime 0: what they would have gained in regime 1."""


class SwitchingFit(RegressionFit):
    """The choice and the outcomes, fitted together."""

    selection: SelectionEquation
    """Who chooses regime 1."""
    regime_0: RegimeFit | None
    """The outcome of choice 0. Null in the selection model."""
    regime_1: RegimeFit
    """The outcome of choice 1."""
    optima: list[SwitchingOptimum]
    """The distinct maxima that the search found. The first is the best, and the one reported."""
    two_step: TwoStepFit
    """The estimates from which the search started."""
    independence_test: IndependenceTest
    """Whether the choice is endogenous."""
    effects: TreatmentEffects | None
    """In the unit of the response. Null in the selection model."""
    amount_effects: TreatmentEffects | None
    """In money, with `log_response`. Null otherwise, and in the selection model."""
    stored_model: SwitchingModel
    """What `POST /v1/models/{id}/predict` uses: coefficients, their covariance, levels and knots."""
