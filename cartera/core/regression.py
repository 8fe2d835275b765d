"""The one shape of a regression's result, and the small blocks that regressions share."""

from typing import Annotated, Self, TypedDict

import numpy as np

from cartera.core.coefficients import Coefficient
from cartera.core.criteria import Score
from cartera.core.display import By, Shown
from cartera.core.intervals import normal_reach
from cartera.core.models import ModelFit, PredictedRow
from cartera.core.schema import Figure, Schema


class RegressionFit(ModelFit):
    """What every regression reports. The statistics of the fit are null if the parameters were given."""

    log_likelihood: float | None
    """At the estimates, with all of its constants."""
    aic: float | None
    """Akaike's information criterion. Lower is better."""
    bic: float | None
    """The Bayesian information criterion, whose n is `observations`. Lower is better."""
    parameter_count: int | None
    """The coefficients, and every dispersion or shape that was estimated."""
    converged: bool | None
    """Whether the search reached a maximum."""
    iterations: int | None
    """How many steps the search took."""
    observations: float | None
    """How many rows were used, each counted by its weight."""
    rows_dropped: int
    """How many rows were left out because they miss a value that the model uses."""
    predictions: Annotated[list[PredictedRow], By("Row"), Shown.WORDS]
    """The model's figures for each of `predict_rows`."""


class FitStatistics(TypedDict):
    log_likelihood: float | None
    aic: float | None
    bic: float | None
    parameter_count: int | None
    converged: bool | None
    iterations: int | None
    observations: float | None


def fit_statistics(score: Score, *, converged: bool, iterations: int) -> FitStatistics:
    """To unpack into a `RegressionFit`."""
    return FitStatistics(
        log_likelihood=score.log_likelihood,
        aic=score.aic,
        bic=score.bic,
        parameter_count=score.free_parameters,
        converged=converged,
        iterations=iterations,
        observations=score.observations,
    )


def not_fitted(observations: float | None = None) -> FitStatistics:
    """To unpack into a `RegressionFit` whose parameters were given."""
    return FitStatistics(
        log_likelihood=None,
        aic=None,
        bic=None,
        parameter_count=None,
        converged=None,
        iterations=None,
        observations=observations,
    )


class RatingCoefficient(Coefficient):
    """A coefficient, and the factor that it puts on a rate or on odds."""

    relativity: Figure = None
    """The exponential of the estimate under a log or logit link; otherwise null."""


class Estimate(Schema):
    """A parameter that is not a coefficient."""

    estimate: float
    """Its value."""
    std_error: Figure = None
    """Its standard error. Null if it was given, or lies on a boundary."""

    @classmethod
    def of(cls, estimate: float, std_error: float = np.nan) -> Self:
        """A standard error that does not exist is given as NaN; the caller warns of the reason."""
        return cls(estimate=estimate, std_error=std_error if np.isfinite(std_error) else None)


class BoundedEstimate(Estimate):
    """An estimate with its confidence interval."""

    lower: Figure = None
    """The lower end of the confidence interval. Null without a standard error."""
    upper: Figure = None
    """The upper end of the confidence interval. Null likewise."""

    @classmethod
    def normal(cls, estimate: float, std_error: float, confidence: float) -> Self:
        """With the symmetric interval of a normal estimate."""
        if not np.isfinite(std_error):
            return cls(estimate=estimate)
        reach = normal_reach(confidence) * std_error
        return cls(estimate=estimate, std_error=std_error, lower=estimate - reach, upper=estimate + reach)


class ModelScore(Schema):
    """How well one model of a comparison fits the same rows."""

    log_likelihood: float
    """At its maximum."""
    parameter_count: int
    """How many parameters it estimates."""
    aic: float
    """Akaike's information criterion. Lower is better."""
    bic: float
    """The Bayesian information criterion. Lower is better."""

    @classmethod
    def of(cls, score: Score) -> Self:
        return cls(
            log_likelihood=score.log_likelihood,
            parameter_count=score.free_parameters,
            aic=score.aic,
            bic=score.bic,
        )
