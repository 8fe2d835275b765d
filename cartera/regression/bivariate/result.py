"""The result of `regression/bivariate-count`."""

from typing import Annotated

from cartera.core.display import By, Shown
from cartera.core.regression import ModelScore, RatingCoefficient, RegressionFit
from cartera.core.schema import Schema
from cartera.regression.bivariate.fitting import Model
from cartera.regression.bivariate.model import BivariateModel


class FittedEquation(Schema):
    """The regression of one log rate, or of one log odds."""

    coefficients: dict[str, RatingCoefficient] | None
    """By term. Null at the boundary."""
    at_boundary: bool
    """Whether the rate or the odds is 0 for every policy. Its coefficients still count as parameters."""


class Component(Schema):
    """One bivariate Poisson regression."""

    count_1: FittedEquation
    """The rate of claims on the first cover alone. Its relativities act on that rate, and not on the mean
    of the first count, which includes the common rate."""
    count_2: FittedEquation
    """The rate of claims on the second cover alone."""
    common: FittedEquation | None
    """The rate of events that claim on both covers. Null for independent counts."""
    mixing: FittedEquation | None
    """The odds of this component against the first. Null for the first."""
    share: Annotated[float | None, Shown.PERCENT]
    """The part of the portfolio that belongs to it. Under zero inflation the rest never claims. Null if the
    coefficients were given."""


class JointFrequencies(Schema):
    """How many policies have each pair of counts. A row is a first count, and a column a second."""

    counts: Annotated[list[str], Shown.KEY]
    """The headings of the rows and of the columns: 0 to 4, and 5 or more."""
    observed: Annotated[list[list[float]], By("counts", "counts")]
    """In the data."""
    expected: Annotated[list[list[float]], By("counts", "counts")]
    """Under the model."""


class Portfolio(Schema):
    """Totals over the policies of the fit."""

    observed_1: float
    """The claims on the first cover."""
    observed_2: float
    """The claims on the second cover."""
    mean_1: float
    """The expected claims on the first cover."""
    mean_2: float
    """The expected claims on the second cover."""
    pure_premium: float
    """The expected cost of both covers."""
    variance: float
    """The variance of that cost, for independent policies."""
    loaded_premium: float
    """The pure premium plus the loading times the variance."""


class BivariateFit(RegressionFit):
    """Two covers' claim counts in one model, and their premiums."""

    model: Model
    """The model that the coefficients and premiums belong to."""
    components: Annotated[list[Component], By("Component")]
    """One, unless the model is a mixture. Fitted ones are in rising order of their mean claims."""
    zero: FittedEquation | None
    """The odds that a policy never claims. Null unless the model is `zero_inflated`."""
    comparison: Annotated[dict[Model, ModelScore] | None, By("Model")] = None
    """This model and `independent`, or with `compare` all four. Null if the coefficients were given."""
    starts_at_best: int | None = None
    """How many starting values led to the highest likelihood. Null likewise."""
    frequencies: JointFrequencies | None = None
    """The joint table of the counts, observed and expected. Null likewise."""
    portfolio: Portfolio | None = None
    """The totals of claims and premiums over the data. Null likewise."""
    stored_model: BivariateModel
    """What `POST /v1/models/{id}/predict` uses: coefficients, levels, knots, claim costs and loading."""
