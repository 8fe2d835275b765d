"""What a distance-based regression reports."""

from typing import Annotated

from cartera.core.display import By, Shown
from cartera.core.models import ModelFit, PredictedRow
from cartera.core.schema import Figure, Schema
from cartera.credit.classifier.decisions import DecisionErrors
from cartera.credit.classifier.performance import Performance, labelled_blocks
from cartera.credit.distance_logit.families import Family
from cartera.credit.distance_logit.model import DistanceModel

MISSING_LABEL = "(missing)"


class PredictorEffect(Schema):
    """What one predictor adds to the linear predictor."""

    importance: float
    """The standard deviation of the effect over the training rows."""
    weight: Annotated[float, Shown.PERCENT]
    """The predictor's weight in the distance."""
    values: Annotated[list[float] | list[str], Shown.KEY, Shown.DETAIL]
    """The training levels; or rising numbers, between which the effect is straight."""
    effect: Annotated[list[float], By("values"), Shown.DETAIL]
    """At each value. Its mean over the training rows is 0."""


class RankScore(Schema):
    """One rank that was tried."""

    rank: Annotated[int, Shown.KEY]
    """The number of coordinates."""
    aic: float
    """Akaike's criterion. Lower is better."""
    bic: float
    """The Bayesian criterion. Lower is better."""


class DistanceDiscriminant(Schema):
    """A plain comparator: each row goes to the class whose centre is nearer, whatever the costs."""

    cross_validation: DecisionErrors | None
    """Of each training row by a fit that did not see it. Null without folds."""
    holdout: DecisionErrors | None
    """Of the rows that were held out, if any."""
    training: DecisionErrors
    """Of the rows that it learnt from."""


class _Summary(Schema):
    model_id: str | None
    """For `POST /v1/models/{id}/predict`. Null in Python."""
    family: Annotated[Family, Shown.WORDS]
    """The law of the response."""
    rank: int
    """How many principal coordinates the regression uses."""
    explained_variability: Annotated[float, Shown.PERCENT]
    """The share of the geometric variability that they hold."""
    geometric_variability: float
    """Half the mean squared distance between two training rows."""
    log_likelihood: float
    """Without the penalty. A gamma's is taken at `dispersion`."""
    aic: float
    """Akaike's criterion, with rank + 1 parameters."""
    bic: float
    """The Bayesian criterion, with rank + 1 parameters."""
    converged: bool
    """Whether the fit reached a maximum. Under separation there is none."""
    intercept: float
    """With a row's effects, it adds up to the linear predictor."""
    cross_validation_deviance: Figure = None
    """Poisson and gamma: of each training row by a fit that did not see it."""
    holdout_deviance: Figure = None
    """Poisson and gamma: of the rows that were held out."""
    deviance: float | None = None
    """Poisson and gamma: of the training rows."""
    null_deviance: float | None = None
    """Poisson and gamma: of the training rows, with an intercept alone."""
    dispersion: float | None = None
    """Gamma: Pearson's estimate of the squared coefficient of variation."""
    cross_validation: Performance | None = None
    """Binomial: of each training row by a fit that did not see it. Null without folds."""
    holdout: Performance | None = None
    """Binomial: of the rows that were held out, if any."""
    training: Performance | None = None
    """Binomial: of the rows that it learnt from, which flatter it."""
    effects: Annotated[dict[str, PredictorEffect], By("Predictor")]
    """Of each predictor that varies."""
    discriminant: DistanceDiscriminant | None = None
    """Binomial: the distance-based discriminant rule on the same rows."""
    eigenvalues: Annotated[list[float], By("Coordinate"), Shown.DETAIL]
    """The variance of each coordinate that is used."""
    rank_path: Annotated[list[RankScore] | None, Shown.DETAIL]
    """Every rank that `aic` or `bic` tried. Null if there was no search."""
    predictions: Annotated[list[PredictedRow], By("Row"), Shown.WORDS]
    """For `new_data`."""


class DistanceLogitResult(ModelFit, _Summary):
    """A regression on the principal coordinates of a distance, read as one effect for each predictor."""

    stored_model: Annotated[DistanceModel, Shown.INTERNAL]
    """What `POST /v1/models/{id}/predict` uses: the look-up tables, and no training row."""

    def blocks(self) -> dict[str, Performance]:
        return labelled_blocks(self.cross_validation, self.holdout, self.training)
