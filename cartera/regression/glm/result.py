"""The result of a GLM."""

from typing import Annotated

from cartera.core.display import By
from cartera.core.regression import Estimate, RatingCoefficient, RegressionFit
from cartera.core.schema import Figure, Schema
from cartera.regression.glm.families import FamilyName
from cartera.regression.glm.links import LinkName
from cartera.regression.glm.model import StoredGlm


class TermTest(Schema):
    """Whether the model is better with a term than refitted without it."""

    statistic: float
    """The rise in deviance on dropping the term, over `dispersion`."""
    degrees_of_freedom: int
    """How many coefficients the term has."""
    p_value: float
    """The chi-square probability of so large a rise by chance."""


class Experience(Schema):
    """What a part of the portfolio brought, against what the model expects of it."""

    exposure: float
    """The total of exposure times prior weight. Each counts as 1 where it is not given."""
    observed: float
    """The total of the response times its prior weight: the claims, or their cost."""
    fitted: float
    """The same total by the model."""
    observed_rate: float
    """`observed` for each unit of `exposure`."""
    fitted_rate: float
    """`fitted` for each unit of `exposure`."""


class Relativity(Experience):
    """One level of a rating factor."""

    relativity: Figure
    """Its rate over the base level's, other things equal. In an interaction: with the rest at their base."""
    lower: Figure
    """The lower end of the confidence interval. 1 at the base; null without a standard error."""
    upper: Figure
    """The upper end of the confidence interval."""


class GlmResult(RegressionFit):
    """A fitted GLM, and the tariff that it implies."""

    family: FamilyName
    """The law of the response."""
    link: LinkName
    """The link that was used."""
    coefficients: dict[str, RatingCoefficient]
    """By term, on the scale of the link."""
    deviance: float
    """Not divided by the dispersion. It cannot be compared across families, powers or values of theta."""
    null_deviance: float
    """The deviance with only an intercept, and the exposure and offset."""
    pearson_dispersion: float
    """The sum of squared Pearson residuals, over the observations less the coefficients."""
    dispersion: float
    """The one in the errors and tests: 1 for counts and shares, and otherwise Pearson's."""
    theta: Estimate | None
    """Of the negative binomial. Null for other families, and if the counts are not overdispersed."""
    tweedie_power: float | None
    """As given or estimated. Null for other families."""
    term_tests: Annotated[dict[str, TermTest] | None, By("Term")]
    """For each term that is not part of an interaction. Null with a penalty, or if not asked for."""
    base_rate: Figure
    """The mean for one unit of exposure, with factors at their base and numbers at 0. Log link only."""
    relativities: Annotated[dict[str, dict[str, Relativity]] | None, By("Factor", "Level")]
    """By column and level, for each categorical or banded main effect. Log link only."""
    lift: Annotated[list[Experience], By("Group")]
    """Ten bands of equal exposure, from the lowest fitted rate up. Rows of one rate are shared pro rata."""
    stored_model: StoredGlm
    """What `POST /v1/models/{id}/predict` uses: coefficients, their covariance, levels and knots."""
