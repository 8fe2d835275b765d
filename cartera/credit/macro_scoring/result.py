"""The index, and each model with it and without."""

from typing import Annotated, Any

from cartera.core.coefficients import LikelihoodRatioTest
from cartera.core.display import By, Shown
from cartera.core.errors import InputError, quote, suggest
from cartera.core.models import MODEL, ModelFit, PredictedRow
from cartera.core.schema import Schema
from cartera.credit.classifier.performance import AucComparison, Tested
from cartera.credit.macro_scoring.regression import ClusteredCoefficient
from cartera.credit.macro_scoring.request import ModelName
from cartera.credit.macro_scoring.stored import StoredMacroScore


class MacroIndex(Schema):
    """The first principal component of the standardised series, over the training periods."""

    explained_share: Annotated[float, Shown.PERCENT]
    """The share of the series' variance that the index holds."""
    periods: int
    """How many distinct periods the training loans have."""
    loadings: Annotated[dict[str, float], By("Series")]
    """The weight of each standardised series. Their squares add up to 1."""
    eigenvalues: Annotated[list[float], By("Component"), Shown.DETAIL]
    """Of the correlation matrix, descending. The first is the variance of the index."""
    values: Annotated[dict[str, float], By("Period"), Shown.DETAIL]
    """The index that a loan of each period gets, so already lagged."""


class _MacroFitStatistics(Schema):
    model_id: str | None
    """For `POST /v1/models/{id}/predict`. Null in Python."""
    log_likelihood: float
    """Of the training loans, without the network's penalty."""
    aic: float
    """Akaike's information criterion. It counts every weight of a network, so overstates its freedom."""
    bic: float
    """The Bayesian information criterion, whose n is the training loans."""
    converged: bool
    """Whether the search reached a maximum."""
    coefficients: Annotated[dict[str, ClusteredCoefficient] | None, By("Term")]
    """The index is `macro_index`. Null for the network."""


class MacroScoreFit(Tested, _MacroFitStatistics):
    """One model."""

    predictions: Annotated[list[PredictedRow], By("Row"), Shown.WORDS, Shown.DETAIL]
    """Its figures for `new_data`."""
    stored_model: Annotated[StoredMacroScore, Shown.INTERNAL]
    """What it predicts with."""


class MacroScorePair(Schema):
    """One kind of model, and what the index adds to it."""

    comparison: AucComparison | None
    """With the index against without: on the holdout, or else out of fold. Null with neither."""
    likelihood_ratio: LikelihoodRatioTest | None
    """It takes the loans as independent, so can overstate the evidence. Null for the network."""
    with_index: MacroScoreFit
    """The formula's terms and the index."""
    without_index: MacroScoreFit
    """The formula's terms alone."""


class MacroScoringResult(ModelFit):
    """Whether an index of the economy improves a default model."""

    stored_model: Annotated[StoredMacroScore, Shown.INTERNAL]
    """The first model, with the index. It predicts under the job's own id."""
    index: MacroIndex
    """The series, condensed."""
    models: Annotated[dict[ModelName, MacroScorePair], By("Model"), Shown.WORDS]
    """Each with the index and without."""
    predictions: Annotated[list[PredictedRow], By("Row"), Shown.WORDS]
    """For `new_data`, by the first model with the index."""

    def offer(self, kind: str, view: str | None) -> Any:
        if kind != MODEL or view is None:
            return super().offer(kind, view)
        fits: dict[str, MacroScoreFit] = {}
        for name, pair in self.models.items():
            fits |= {f"{name}.with_index": pair.with_index, f"{name}.without_index": pair.without_index}
        if (fit := fits.get(view) or fits.get(f"{view}.with_index")) is None:
            raise InputError(f"That job has no model {quote(view)}. {suggest(view, fits)}")
        return fit.stored_model
