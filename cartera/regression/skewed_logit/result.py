"""The result of `regression/skewed-logit`."""

from typing import Annotated, ClassVar, Literal

from cartera.core.display import By, Shown
from cartera.core.regression import RegressionFit
from cartera.core.schema import Figure, Schema
from cartera.core.synonyms import same_as
from cartera.regression.skewed_logit.model import SkewedLogitModel
from cartera.regression.skewed_logit.request import Link


class Summary(Schema):
    """The posterior of one figure."""

    estimate: float
    """The posterior mean."""
    std_error: float
    """The posterior standard deviation."""
    lower: float
    """The lower end of the credible interval, which leaves equal tails."""
    upper: float
    """The upper end of that interval."""
    probability_positive: float
    """The posterior probability that the figure is above 0."""
    monte_carlo_error: Figure
    """The standard error of `estimate` that comes from simulating."""
    r_hat: Figure
    """The rank-normalised split R-hat. Above 1.01, the chains disagree."""
    effective_size: Figure
    """How many independent draws would be as informative, in the bulk of the posterior."""


class CoefficientSummary(Summary):
    """The posterior of a coefficient, on the scale of a logit's."""

    relativity: Figure
    """The odds ratio, exp(estimate), under the logit. Null under the skewed link, which has none."""


class SkewDensities(Schema):
    """The skew's prior and posterior, for a chart."""

    skews: list[float]
    """In rising order, over the prior's range."""
    prior: list[float]
    """The prior density at each."""
    posterior: list[float]
    """The posterior density at each, smoothed from the draws."""


class SkewSummary(Summary):
    """The posterior of the skew. Above 0, the probability leaves 0 more slowly than it reaches 1."""

    log_bayes_factor: float
    """The natural logarithm of the evidence for the skewed link over that for the logit."""
    log_bayes_factor_error: Figure
    """Its standard error from simulating."""
    supported: bool
    """Whether the Bayes factor is above 10."""
    prior_overlap: Annotated[float, Shown.PERCENT]
    """The area that the prior and posterior densities share. Near 1, the data say nothing of the skew."""
    densities: Annotated[SkewDensities, Shown.DETAIL]
    """The two densities."""


class Criteria(Schema):
    """How well one link fits, with the latent term integrated out. Of the criteria, lower is better."""

    log_likelihood: float
    """At the posterior means of the rows' probabilities."""
    aic: float
    """Akaike's information criterion. The skew counts as a parameter."""
    bic: float
    """The Bayesian information criterion."""
    dic: float
    """The deviance information criterion: the mean deviance plus `effective_parameters`."""
    effective_parameters: float
    """The mean deviance plus twice `log_likelihood`."""
    waic: float
    """Watanabe's information criterion, on the scale of a deviance."""


class Comparison(Schema):
    """The two links on the same rows."""

    logit: Criteria
    """The symmetric link."""
    skewed: Criteria | None
    """The skewed link. Null if only the logit was asked for."""


class Diagnostics(Schema):
    """Whether the draws can be trusted."""

    max_r_hat: Figure
    """The highest R-hat of the coefficients and the skew."""
    min_effective_size: Figure
    """Their lowest effective size."""
    acceptance_rate: Annotated[float, Shown.PERCENT]
    """The share of independent proposals that the chains took."""
    sampler: Literal["independence", "independence_hamiltonian"]
    """The second adds local moves, where the independent proposals fit the posterior poorly."""


class Trace(Schema):
    """The path of each chain for one parameter, evenly thinned."""

    parameter: Annotated[str, Shown.KEY]
    """`skew`, or the name of a coefficient."""
    every: int
    """One draw in this many is listed."""
    chains: Annotated[list[list[float]], By("Chain", "Draw")]
    """A list for each chain."""


class PosteriorDraws(Schema):
    """Every kept draw, chain after chain."""

    coefficients: Annotated[dict[str, list[float]], By("Term", "Draw")]
    """By term."""
    skew: Annotated[list[float] | None, By("Draw")]
    """Null under the logit."""


class SkewedLogitFit(RegressionFit):
    """The posterior of a logit or skewed logit."""

    link: Link
    """The link that all figures but `comparison` are for."""
    coefficients: dict[str, CoefficientSummary]
    """By term, for noise of the logistic's mean and variance, and so comparable with those of a logit."""
    latent_coefficients: dict[str, Summary]
    """By term, for the noise as Pérez and others write it: a logistic plus the skew times a half-normal."""
    skew: SkewSummary | None
    """Null under the logit."""
    marginal_effects: Annotated[dict[str, Summary | dict[str, Summary]], By("Variable", "Level")]
    """By column, the average effect on the probability: of 1 against 0, of each level against the base, or
    else of one unit, as a derivative."""
    log_likelihood: float
    """At the posterior means of the rows' probabilities."""
    dic: float
    """The deviance information criterion. Lower is better."""
    effective_parameters: float
    """The mean deviance plus twice `log_likelihood`."""
    waic: float
    """Watanabe's information criterion. Lower is better."""
    comparison: Comparison
    """The criteria of each link that was fitted."""
    auc: float
    """The chance that a row with the event is fitted higher than one without. Ties count half."""
    brier_score: float
    """The mean squared difference between the response and its fitted probability."""
    brier: ClassVar = same_as("brier_score", float)
    converged: bool
    """Whether every coefficient and the skew have an R-hat of at most 1.01 and an effective size of 400."""
    iterations: int
    """The steps of each chain, with its warm-up of 200."""
    diagnostics: Diagnostics
    """How well the chains mixed."""
    traces: Annotated[list[Trace], Shown.DETAIL]
    """Of the skew, and of the three coefficients with the lowest effective sizes."""
    draws: Annotated[PosteriorDraws | None, Shown.DETAIL]
    """Null unless `return_draws` is set."""
    simulations: int
    """How many draws were kept."""
    seed: int
    """The seed that gives these figures again."""
    stored_model: SkewedLogitModel
    """What `POST /v1/models/{id}/predict` uses: the coding of rows, and up to 2,000 draws."""
