"""Fit each model with the index and without, and test both on the same loans."""

from dataclasses import dataclass

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.coefficients import likelihood_ratio_test
from cartera.core.context import Context
from cartera.core.criteria import Score
from cartera.core.errors import blame, listed, quote
from cartera.core.formula.ranges import FittedRange
from cartera.core.separation import find_separation, refuse_separation
from cartera.core.spelling import find_name
from cartera.credit.classifier.performance import Scored, performance_blocks
from cartera.credit.classifier.splitting import RowSplit, split_goods_and_bads
from cartera.credit.macro_scoring.fitting import Designs, Fit, Loans, fit_models
from cartera.credit.macro_scoring.index import MACRO_INDEX, StoredIndex
from cartera.credit.macro_scoring.regression import RegressionWeights, clustered_coefficients
from cartera.credit.macro_scoring.request import MacroScoringRequest, ModelName
from cartera.credit.macro_scoring.result import MacroIndex, MacroScoreFit, MacroScorePair, MacroScoringResult
from cartera.credit.macro_scoring.stored import StoredMacroScore

_FEW_PERIODS = 20
_FEW_BADS_A_TERM = 10
_NEAR_CERTAIN = 1e-4
"""A converged fit leaves a separated loan closer than this to its outcome."""


def score_with_index(request: MacroScoringRequest, context: Context) -> MacroScoringResult:
    """Condense economic series into one index, and test whether it improves a loan-level default model.

    Each model is fitted with the index and without, and each fit is a stored model. To stress a loan book,
    predict it with values of the series in place of a period.
    """
    loans = Loans.read(request)
    split = split_goods_and_bads(request, loans.outcomes)
    designs, outcomes = Designs.learn(loans, split.training), loans.outcomes[split.training]
    periods = np.unique(loans.periods[split.training])
    request.check_width(len(designs.with_index.names))
    with blame("index_variables"):
        designs.component.refuse_collinear(loans.series.values[periods], loans.series.names)
    if request.models != ["neural_network"]:  # Its penalty keeps the weights finite.
        with blame("formula"):
            refuse_separation(designs.with_index, outcomes)
    _warn(request, designs, outcomes, len(periods), context)
    held_out = None if split.holdout is None else designs.encode(loans, split.holdout)
    with context.stage(0, first := 0.95 / (request.folds + 1)):
        fits = fit_models(request, designs, outcomes, context)
    with context.stage(first, 0.95):
        out_of_fold = _cross_validate(request, loans, split, context)
    index = _stored_index(request, loans, designs)
    report = _Report(request, loans, split, designs, index, fits, held_out, out_of_fold)
    models = {name: report.pair(name, 2 * place, context) for place, name in enumerate(request.models)}
    main, eigenvalues = models[request.models[0]].with_index, designs.component.eigenvalues
    return MacroScoringResult(
        index=MacroIndex(
            explained_share=eigenvalues[0] / len(eigenvalues),
            periods=len(periods),
            loadings=dict(zip(loans.series.names, index.loadings, strict=True)),
            eigenvalues=eigenvalues,
            values=index.values,
        ),
        models=models,
        predictions=main.predictions,
        stored_model=main.stored_model,
    )


def _cross_validate(
    request: MacroScoringRequest, loans: Loans, split: RowSplit, context: Context
) -> Floats | None:
    """A column for each fit."""

    def fit_and_score(training: Integers, left_out: Integers, fold: Context) -> Floats:
        designs, outcomes = Designs.learn(loans, training), loans.outcomes[training]
        matrix, design = designs.encode(loans, left_out), designs.with_index
        fits = fit_models(request, designs, outcomes, fold)
        if not all(fit.converged for fit in fits):
            context.warn(
                "fold_not_converged", "A fit within a fold did not converge, and was scored as it stood."
            )
        regression = next((fit for fit in fits if isinstance(fit.weights, RegressionWeights)), None)
        is_suspect = (
            regression and np.abs(regression.probabilities(design.matrix) - outcomes).min() < _NEAR_CERTAIN
        )
        if is_suspect and (found := find_separation(design, 2 * outcomes - 1)):
            context.warn(
                "separation",
                f"A fold has separation by {listed([quote(term) for term in found.terms])}, so "
                "some out-of-fold probabilities are about 0 or 1. Merge rare levels, or use more folds.",
            )
        return np.column_stack([fit.probabilities(matrix) for fit in fits])

    return split.out_of_fold(fit_and_score, context)


def _stored_index(request: MacroScoringRequest, loans: Loans, designs: Designs) -> StoredIndex:
    # A borrower's income must not be taken for the nation's.
    own = {name for recipe in loans.formula.recipes for name in recipe.expression.columns} | {request.period}
    columns: list[str] = []
    for name in loans.series.names:
        while find_name(name, own):
            name = f"macro_{name}"
        own.add(name)
        columns.append(name)
    return StoredIndex(
        period=request.period,
        values=dict(zip(loans.series.periods, designs.index.tolist(), strict=True)),
        columns=columns,
        means=designs.component.means,
        scales=designs.component.scales,
        loadings=designs.component.loadings,
        fitted=FittedRange.of(MACRO_INDEX, designs.with_index.matrix[:, -1]),
    )


def _warn(
    request: MacroScoringRequest, designs: Designs, outcomes: Floats, periods: int, context: Context
) -> None:
    if periods < _FEW_PERIODS:
        context.warn(
            "few_periods",
            f"The training loans have only {periods} periods. The index's effect rests on those, however "
            "many loans there are, and the clustered errors tend to be too small.",
        )
    if request.index_lag == 0:
        context.warn(
            "look_ahead",
            "With index_lag 0, a loan is scored on figures that were not yet known when it was granted.",
        )
    if min(outcomes.sum(), (1 - outcomes).sum()) < _FEW_BADS_A_TERM * len(designs.without_index.names):
        context.warn(
            "few_events", f"One class has under {_FEW_BADS_A_TERM} loans a term, so fits are unstable."
        )
    eigenvalues = designs.component.eigenvalues
    if len(eigenvalues) > 1 and eigenvalues[1] > 0.99 * eigenvalues[0]:
        context.warn(
            "no_leading_component", "The first two eigenvalues are alike, so the loadings are arbitrary."
        )


@dataclass(frozen=True)
class _Report:
    request: MacroScoringRequest
    loans: Loans
    split: RowSplit
    designs: Designs
    index: StoredIndex
    fits: list[Fit]
    held_out: Floats | None
    """The design of the holdout."""
    out_of_fold: Floats | None

    def pair(self, name: ModelName, place: int, context: Context) -> MacroScorePair:
        larger, test = self._fit(f"{name}.with_index", place, self.index, context)
        smaller, rival = self._fit(f"{name}.without_index", place + 1, None, context)
        ratio = likelihood_ratio_test(larger.log_likelihood, smaller.log_likelihood, 1)
        return MacroScorePair(
            comparison=test.against(rival.probabilities) if test and rival else None,
            likelihood_ratio=None if name == "neural_network" else ratio,
            with_index=larger,
            without_index=smaller,
        )

    def _fit(
        self, view: str, place: int, index: StoredIndex | None, context: Context
    ) -> tuple[MacroScoreFit, Scored | None]:
        """Also the loans on which it is compared with its rival."""
        context.checkpoint()
        fit, rows, outcomes = self.fits[place], self.split.training, self.loans.outcomes
        training, folded, held = Scored.of(rows, outcomes, fit.probabilities(fit.design.matrix)), None, None
        if self.out_of_fold is not None:
            folded = Scored.of(rows, outcomes, self.out_of_fold[:, place])
        if self.split.holdout is not None and self.held_out is not None:
            held = Scored.of(self.split.holdout, outcomes, fit.probabilities(self.held_out))
        blocks, coefficients = performance_blocks(self.request, training, folded, held), None
        if isinstance(fit.weights, RegressionWeights):
            periods = self.loans.periods[rows]
            coefficients = clustered_coefficients(fit.weights, fit.design, outcomes[rows], periods)
        if not fit.converged:
            context.warn(
                "not_converged", f"The fit {view} did not converge. Use fewer terms or hidden units."
            )
        encoding, cutoff = self.designs.without_index.encoding, blocks.training.cutoff
        stored = StoredMacroScore(encoding=encoding, index=index, weights=fit.weights, cutoff=cutoff)
        score = Score(fit.log_likelihood, fit.weights.parameter_count, len(rows))
        return MacroScoreFit(
            model_id=context.model_id(view),
            log_likelihood=fit.log_likelihood,
            aic=score.aic,
            bic=score.bic,
            converged=fit.converged,
            coefficients=coefficients,
            **blocks._asdict(),
            predictions=self.request.predictions(stored, context),
            stored_model=stored,
        ), held or folded
