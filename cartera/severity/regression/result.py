"""The result of a severity regression."""

from typing import Annotated, Any

from cartera.core.coefficients import Coefficient, LikelihoodRatioTest
from cartera.core.display import Shown
from cartera.core.errors import InputError, quote
from cartera.core.goodness import GoodnessOfFit
from cartera.core.intervals import QuantileInterval
from cartera.core.regression import RegressionFit
from cartera.core.schema import Figure, Schema
from cartera.distributions.law import DISTRIBUTION
from cartera.distributions.losses import AnyLossLaw, Truncated
from cartera.severity.regression.families import FamilyName
from cartera.severity.regression.model import SeverityModel
from cartera.severity.views import ABOVE, TRUNCATE, split_view, warn_of_ground_up


class NullModel(Schema):
    """The same family with an intercept alone, and every parameter fitted again."""

    log_likelihood: float
    """Its maximised log-likelihood."""
    aic: float
    """Its Akaike criterion. The factors earn their place if the regression's is lower."""


class ProbabilityPlot(Schema):
    """At up to 200 uncensored claims. The points follow the diagonal if the model is right."""

    fitted: list[float]
    """The probability of a smaller claim, given the row's factors and its deductible."""
    empirical: list[float]
    """The share of claims whose such probability is no larger, allowing for censoring."""


class DoubleLogGroup(Schema):
    """Up to 200 claims of one risk profile. If the model is right, the groups lie on parallel lines."""

    group: Annotated[str, Shown.KEY]
    """The columns of the design that are not 0 for it."""
    log_log_amount: list[float]
    """ln ln(amount/minimum)."""
    empirical: list[float]
    """ln(−ln S), with S = 1 − i/(n + 1) for the i-th of n claims, or its product-limit form."""
    fitted: list[float]
    """The model's line: the linear predictor, plus the shape times `log_log_amount`."""


class Prediction(Schema):
    """The fitted law of one risk profile, from the ground up."""

    distribution: AnyLossLaw
    """Any route that takes a distribution takes this one."""
    mean: Figure
    """The expected claim. Null if infinite."""
    quantiles: list[QuantileInterval]
    """At the requested probabilities."""


class RegressionResult(RegressionFit):
    """How the factors move the size of claims."""

    family: FamilyName
    """The law of a claim."""
    linked_parameter: str
    """The parameter that differs by row: e to the linear predictor, or for `meanlog` the predictor itself."""
    coefficients: dict[str, Coefficient]
    """By term. For `pareto_positive_stable` and `pareto`, a positive coefficient means SMALLER losses. For
    the other families it means larger ones, by the factor e to the coefficient."""
    parameters: Annotated[dict[str, float], Shown.WORDS]
    """Those that all rows share, fixed ones included."""
    std_errors: Annotated[dict[str, float | None], Shown.WORDS]
    """Of `parameters`. Null for one that is fixed, lies on a boundary, or is a Pareto law's minimum."""
    estimated_parameters: int
    """The same as `parameter_count`, under the name that `severity/fit` uses."""
    at_boundary: bool
    """Whether a parameter ended on a bound or has no finite estimate. A warning says which."""
    censored: float
    """How many claims reached their limit."""
    deductible: float | None = 0.0
    """The deductible of all claims: 0 for none, null if they differ."""
    null_model: NullModel
    """The fit without factors."""
    likelihood_ratio_test: LikelihoodRatioTest | None
    """Of all factors together, against `null_model`. Null if the formula leaves out the constant."""
    goodness_of_fit: GoodnessOfFit
    """Of each claim's place within its own fitted law. Published p-values do not hold, so none is given."""
    probability_plot: Annotated[ProbabilityPlot, Shown.DETAIL]
    """Those places against the uniform law."""
    double_log_plot: Annotated[list[DoubleLogGroup] | None, Shown.DETAIL]
    """For `pareto_positive_stable` with at most 20 distinct rows of the design; otherwise null."""
    stored_model: SeverityModel
    """What `POST /v1/models/{id}/predict` uses."""
    predictions: list[Prediction]  # type: ignore[assignment]
    """One for each row of `predict`. Another route takes one as `{"job": id, "view": "0"}`. After a
    deductible, the view is `0.above_deductible` for a count of reported claims, or else `0.ground_up`."""

    def offer(self, kind: str, view: str | None) -> Any:
        if kind != DISTRIBUTION or not self.predictions:
            return super().offer(kind, view)
        laws = {str(place): prediction.distribution for place, prediction in enumerate(self.predictions)}
        place, basis = split_view(view)
        place = place or ("0" if len(laws) == 1 else "")
        if place not in laws:
            got = "" if view is None else f"; got {quote(view)}"
            raise InputError(f'Give the place of a row of `predict`, from "0" to "{len(laws) - 1}"{got}.')
        if not basis and self.deductible != 0:
            warn_of_ground_up(laws[place], self.deductible, f"{place}.")
        if basis != ABOVE or self.deductible == 0:
            return laws[place]
        if self.deductible is None:
            raise InputError(
                f"The claims' deductibles differ, so there is no one law above them: {TRUNCATE}."
            )
        return Truncated(base=laws[place], lower=self.deductible)

    def preferred_view(self, kind: str) -> str | None:
        return f"0.{ABOVE}" if kind == DISTRIBUTION and self.deductible else None
