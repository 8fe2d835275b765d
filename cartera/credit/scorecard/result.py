"""What a scorecard reports."""

from typing import Annotated, ClassVar

from cartera.core.coefficients import Coefficient
from cartera.core.display import By, Shown
from cartera.core.models import ModelFit, PredictedRow
from cartera.core.schema import Schema
from cartera.core.synonyms import same_as
from cartera.credit.classifier.performance import Performance, Tested
from cartera.credit.scorecard.coding import Transform
from cartera.credit.scorecard.model import ScorecardModel
from cartera.credit.scorecard.selection import Reason


class ScoreBin(Schema):
    """Values of one variable that earn the same points."""

    label: Annotated[str, Shown.KEY]
    """An interval, levels, a special value or `Missing`. Long numbers are rounded here, not in `cuts`."""
    rows: int
    """How many training rows it holds."""
    bads: int
    """How many of them went bad."""
    bad_rate: Annotated[float | None, Shown.PERCENT]
    """Null if it holds none."""
    woe: float
    """The weight of evidence: the logarithm of its share of the goods over its share of the bads."""
    points: Annotated[float | None, Shown.CENTS]
    """What it adds to the score. Null if the variable is not selected."""


class ScorecardVariable(Schema):
    """How a predictor was coded, and what became of it."""

    selected: bool
    """Whether it is on the card."""
    reason: Annotated[Reason, Shown.WORDS]
    """Why it is left out, or `selected`."""
    transform: Annotated[Transform, Shown.WORDS]
    """How it is coded."""
    accuracy_ratio: float
    """|2·AUC − 1| of the coded variable alone."""
    information_value: float | None
    """How far its bins tell goods from bads. Null without bins."""
    stability_index: float | None
    """How far the holdout's shares of the bins are from the training rows'. Null without bins or holdout."""
    variance_inflation: float | None
    """1/(1 − R²) of the coded variable on the other selected ones. Null if it is not selected."""
    cuts: Annotated[list[float] | None, By("Cut"), Shown.INTERNAL]
    """Between the bins of a number. A value on a cut point belongs to the bin below."""
    bins: list[ScoreBin]
    """By rising value or, for levels, by rising bad rate. Special and missing values come last."""


class ScorecardStage(Schema):
    """The fit when one list of `stages` is finished."""

    variables: list[str]
    """All that have entered so far."""
    log_likelihood: float
    """Of the rows used."""
    performance: Annotated[Performance, Shown.INTERNAL]
    """On the rows used."""
    cross_validation: Annotated[Performance | None, Shown.INTERNAL]
    """Of each training row by the same stage of a fit that did not see it. Null without folds."""
    holdout: Annotated[Performance | None, Shown.INTERNAL]
    """Of the rows that were held out, if any."""


class ScorecardResult(Tested, ModelFit):
    """A scorecard. Its performance is that of the sample, so takes no account of `intercept_shift`."""

    model_id: str | None
    """For `POST /v1/models/{id}/predict`. Null in Python, where the result itself is the model."""
    rows_used: int
    """The training rows, less those trimmed or dropped for a missing number."""
    observations: ClassVar = same_as("rows_used", int)
    selected: list[str]
    """The variables on the card, in order of entry."""
    intercept_shift: float
    """Added to the intercept for predictions and points, to move from the sample to the population."""
    log_likelihood: float
    """Of the rows used."""
    aic: float
    """Akaike's criterion. It counts the coefficients, but not the search for bins and variables."""
    bic: float
    """The Bayesian criterion, counted likewise."""
    converged: bool
    """Whether the likelihood reached a maximum. Under separation it has none."""
    variables: dict[str, ScorecardVariable]
    """Every predictor of the formula."""
    coefficients: dict[str, Coefficient]
    """Of the coded variables on the log-odds of going bad, before the shift, with 95% intervals."""
    stages: Annotated[list[ScorecardStage], By("Stage")]
    """One for each list of the request's `stages`."""
    predictions: Annotated[list[PredictedRow], By("Row"), Shown.WORDS]
    """For `new_data`: probability, score, decision, points and reasons."""
    stored_model: ScorecardModel
    """What `POST /v1/models/{id}/predict` uses: bins, coefficients, the scale and the cut-off."""
