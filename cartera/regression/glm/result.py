"""The result of a GLM."""

from typing import Annotated

from cartera.core.display import By, Shown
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


class CurvePoint(Schema):
    """One value of a number."""

    value: Annotated[float, Shown.KEY, Shown.PLAIN]
    """As in the data, before any logarithm or spline."""
    relativity: Figure
    """What all the terms in this number multiply the base rate by. Null if beyond floating point."""
    lower: Figure
    """The lower end of the confidence interval. Null without a standard error."""
    upper: Figure
    """The upper end of the confidence interval."""


class InteractionCell(Schema):
    """One combination of the variables of an interaction."""

    levels: list[str]
    """The level or the value of each variable, in the order of the interaction's name."""
    relativity: Figure
    """As in `interactions`: it multiplies the relativities of the variables alone."""
    lower: Figure
    """The lower end of the confidence interval. Null without a standard error."""
    upper: Figure
    """The upper end of the confidence interval."""
    combined: Figure
    """The cell's rate over the base rate, with the relativities of its variables already multiplied in."""
    exposure: float | None = None
    """The total of exposure times prior weight. Null, as are the next two, if a variable is a number."""
    observed: float | None = None
    """The total of the response times its prior weight."""
    fitted: float | None = None
    """The same total by the model."""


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
    """The mean for one unit of exposure, with factors at their base and numeric terms at 0. Log link only."""
    relativities: Annotated[dict[str, dict[str, Relativity]] | None, By("Factor", "Level")]
    """By column and level, for each categorical or banded main effect. A rate is `base_rate` times these,
    times the `curves` and `interactions` if there are any. Log link only."""
    curves: Annotated[dict[str, list[CurvePoint]] | None, By("Variable")] = None
    """By column, the relativity of each number over the range of the data. Log link only."""
    interactions: Annotated[
        dict[str, dict[str, dict[str, Figure]]] | None, By("Interaction", "Level", "Last level", across=True)
    ] = None
    """What each combination multiplies the rate by, on top of `relativities` and `curves`. The last variable
    of the interaction goes across, and the others go down. Log link only."""
    interaction_cells: Annotated[dict[str, list[InteractionCell]] | None, By("Interaction", "Cell")] = None
    """The same multipliers with their intervals, and each cell's whole relativity. Log link only."""
    lift: Annotated[list[Experience], By("Group")]
    """Ten bands of equal exposure, from the lowest fitted rate up. Rows of one rate are shared pro rata."""
    stored_model: StoredGlm
    """What `POST /v1/models/{id}/predict` uses: coefficients, their covariance, levels and knots."""
