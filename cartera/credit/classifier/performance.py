"""The performance block: how well probabilities rank, how well they are calibrated, and how they decide."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple, Self, TypeVar

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.coefficients import normal_p_value
from cartera.core.discrimination import Tally, paired_auc_difference
from cartera.core.display import By, Shown
from cartera.core.schema import Schema, finite_or_none
from cartera.credit.classifier.calibration import LEAST_PROBABILITY, Calibration, calibration_of
from cartera.credit.classifier.decisions import DecisionErrors, decision_errors
from cartera.credit.classifier.options import CostOptions

MOST_ROC_POINTS = 200
USUAL_GROUPS = 10


class RocPoint(Schema):
    """What one cut-off rejects."""

    cutoff: float | None
    """Null for the point at which nothing is rejected."""
    good_rejected_share: Annotated[float, Shown.PERCENT]
    """The false positive rate."""
    bad_rejected_share: Annotated[float, Shown.PERCENT]
    """The true positive rate."""


class _Ranking(Schema):
    rows: float
    """How many rows were scored, each counted by its weight."""
    bad_rate: Annotated[float, Shown.PERCENT]
    """The share of them that went bad."""
    auc: float
    """The chance that a bad risk has a higher probability than a good one. A tie counts half."""
    auc_std_error: float | None
    """By DeLong's method. Null without two rows of each class."""
    gini: float
    """2·AUC − 1, or the accuracy ratio."""
    ks: float
    """The widest gap between the shares of bads and of goods that a cut-off rejects."""
    ks_cutoff: float
    """The highest cut-off with that gap."""
    brier: float
    """The mean squared gap between probability and outcome."""
    log_loss: float
    """Minus the mean log-likelihood."""
    cutoff: float
    """A row is rejected at or above this probability."""


class Performance(DecisionErrors, _Ranking):
    """Probabilities of going bad, against the outcomes."""

    calibration: Calibration
    """Whether the probabilities are as high as the bad rates."""
    roc: Annotated[list[RocPoint], By("Point"), Shown.INTERNAL]
    """At most 200 points of the receiver operating characteristic."""


class AucComparison(Schema):
    """DeLong's paired test of two models on the same rows."""

    auc_difference: float
    """This model's AUC less the other's."""
    auc_difference_std_error: float | None
    """Null without two rows of each class."""
    p_value: float | None
    """Two-sided. It is 1 if the two rank all rows alike."""


@dataclass(frozen=True)
class Scored:
    """Rows of both classes, with weights above 0."""

    outcomes: Floats
    probabilities: Floats
    weights: Floats

    @classmethod
    def of(
        cls, rows: Integers, outcomes: Floats, probabilities: Floats, weights: Floats | None = None
    ) -> Self:
        """`outcomes` and `weights` are of the whole table, and `probabilities` of these rows."""
        return cls(outcomes[rows], probabilities, np.ones(len(rows)) if weights is None else weights[rows])

    @cached_property
    def tally(self) -> Tally:
        return Tally.of(self.probabilities, self.outcomes, self.weights)

    def performance(
        self, options: CostOptions, cutoff: float, *, is_training: bool = False, groups: int = USUAL_GROUPS
    ) -> Performance:
        tally, weights = self.tally, self.weights
        ks, ks_cutoff = tally.widest_gap
        chances = np.where(self.outcomes == 1, self.probabilities, 1 - self.probabilities)
        return Performance(
            rows=weights.sum(),
            bad_rate=tally.events.sum() / weights.sum(),
            auc=tally.auc,
            auc_std_error=finite_or_none(tally.auc_std_error),
            gini=2 * tally.auc - 1,
            ks=ks,
            ks_cutoff=ks_cutoff,
            brier=np.average((self.probabilities - self.outcomes) ** 2, weights=weights),
            log_loss=-np.average(np.log(np.maximum(chances, LEAST_PROBABILITY)), weights=weights),
            cutoff=cutoff,
            **dict(decision_errors(self.outcomes, self.probabilities >= cutoff, weights, options)),
            calibration=calibration_of(tally, groups, is_training=is_training),
            roc=_roc(tally),
        )

    def against(self, rival_probabilities: Floats) -> AucComparison:
        rival = Tally.of(rival_probabilities, self.outcomes, self.weights)
        difference, error = paired_auc_difference(self.tally, rival, self.outcomes, self.weights)
        p_value = float(difference == 0) if error == 0 else normal_p_value(difference / error)
        return AucComparison(
            auc_difference=difference,
            auc_difference_std_error=finite_or_none(error),
            p_value=finite_or_none(p_value),
        )


class PerformanceBlocks(NamedTuple):
    """All three use one cut-off, which the stored model should keep: `training.cutoff`."""

    cross_validation: Performance | None
    holdout: Performance | None
    training: Performance


def performance_blocks(
    options: CostOptions, training: Scored, cross_validation: Scored | None, holdout: Scored | None
) -> PerformanceBlocks:
    cutoff = options.cutoff_given(training.tally.widest_gap[1])
    return PerformanceBlocks(
        None if cross_validation is None else cross_validation.performance(options, cutoff),
        None if holdout is None else holdout.performance(options, cutoff),
        training.performance(options, cutoff, is_training=True),
    )


_BlockT = TypeVar("_BlockT")


def labelled_blocks(
    cross_validation: _BlockT | None, holdout: _BlockT | None, training: _BlockT | None
) -> dict[str, _BlockT]:
    """Those that exist, by their label. The fairest test stands first."""
    named = {"Cross-validation": cross_validation, "Holdout": holdout, "Training": training}
    return {label: block for label, block in named.items() if block is not None}


class Tested(Schema):
    """The part of a classifier's result that says how it performs. The fairest test stands first."""

    cross_validation: Performance | None
    """Of each training row by a fit that did not see it. Null without folds."""
    holdout: Performance | None
    """Of the rows that were held out, if any."""
    training: Performance
    """Of the rows that it learnt from, which flatter it."""

    def blocks(self) -> dict[str, Performance]:
        return labelled_blocks(self.cross_validation, self.holdout, self.training)


def _roc(tally: Tally) -> list[RocPoint]:
    bads, goods = (shares[::-1] for shares in tally.shares_from)
    kept = np.arange(len(bads))
    if len(kept) >= MOST_ROC_POINTS:  # Spread evenly along the curve, to its end.
        kept = np.unique(np.searchsorted(bads + goods, np.linspace(0, 2, MOST_ROC_POINTS)[1:]))
    points = [
        RocPoint(cutoff=cutoff, good_rejected_share=good, bad_rejected_share=bad)
        for cutoff, good, bad in zip(tally.scores[::-1][kept], goods[kept], bads[kept], strict=True)
    ]
    return [RocPoint(cutoff=None, good_rejected_share=0, bad_rejected_share=0), *points]
