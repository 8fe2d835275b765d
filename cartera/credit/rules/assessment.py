"""How well rules classify: on their own rows, on the rows held out, and by cross-validation."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.display import By, Shown
from cartera.core.schema import Figure, Schema
from cartera.credit.classifier.performance import Performance, Scored, labelled_blocks, performance_blocks
from cartera.credit.classifier.splitting import RowSplit
from cartera.credit.rules.cases import Cases, RulesRequest
from cartera.credit.rules.model import NO_RULE, RuleModel, likeliest


class ClassRetrieval(Schema):
    """How well one class is found."""

    precision: Annotated[Figure, Shown.PERCENT]
    """The share of the rows predicted as this class that are of it. Null if there are none."""
    recall: Annotated[Figure, Shown.PERCENT]
    """The share of its rows that are predicted as it. Null if it has none."""
    f_measure: Figure
    """The harmonic mean of the two."""


class ClassAccuracy(Schema):
    """Each row's most probable class, against its true one."""

    accuracy: Annotated[float, Shown.PERCENT]
    """The share of rows whose most probable class is the true one."""
    baseline_accuracy: Annotated[float, Shown.PERCENT]
    """That of always predicting the commonest class of the training rows."""
    class_kappa: Figure
    """Cohen's agreement beyond chance, for the most probable class."""
    coverage: Annotated[float, Shown.PERCENT]
    """The share of rows that some rule matches. A decision list or a tree matches all."""
    class_confusion: Annotated[dict[str, dict[str, float]], By("True class", "Predicted", across=True)]
    """Rows by true class, and then by predicted class."""
    classes: Annotated[dict[str, ClassRetrieval], By("Class")]
    """How well each class is found."""


class TwoClassAccuracy(Performance, ClassAccuracy):
    """With two classes, also the performance block, in which `positive_class` is the bad risk."""


Block = TwoClassAccuracy | ClassAccuracy


class RulesTested(Schema):
    """The part of a result that says how the rules perform. The fairest test stands first."""

    cross_validation: Block | None
    """Of each training row by rules that were learnt without it. Null without folds."""
    holdout: Block | None
    """Of the rows that were held out, if any."""
    training: Block
    """Of the rows that the rules were learnt from, which flatter them."""

    def blocks(self) -> dict[str, Block]:
        return labelled_blocks(self.cross_validation, self.holdout, self.training)


Learner = Callable[[Cases, Context], RuleModel]


def assess(
    model: RuleModel, learn: Learner, request: RulesRequest, cases: Cases, split: RowSplit, context: Context
) -> RulesTested:
    """`learn` repeats the fit in each fold. The model is given the cut-off that the blocks use."""

    def in_fold(fitted: Integers, left_out: Integers, context: Context) -> Floats:
        with context.stage(0, 0.95):
            fold_model = learn(cases.take(fitted), context)
        with context.stage(0.95, 1):
            return _figures(fold_model, cases.take(left_out), context)

    parts: dict[str, tuple[Integers, Floats]] = {}
    for name, rows, start in (("training", split.training, 0.0), ("holdout", split.holdout, 0.02)):
        if rows is not None:
            with context.stage(start, start + 0.02):
                parts[name] = rows, _figures(model, cases.take(rows), context)
    with context.stage(0.04, 1):
        if (pooled := split.out_of_fold(in_fold, context)) is not None:
            parts["cross_validation"] = split.training, pooled
    commonest = int(likeliest(np.array(model.class_shares)))
    blocks: dict[str, Any] = dict.fromkeys(RulesTested.model_fields)
    blocks |= {name: _accuracy(cases, *part, commonest) for name, part in parts.items()}
    if cases.positive is not None:
        events = (cases.classes == cases.positive).astype(float)
        scored = {
            name: Scored.of(rows, events, figures[:, cases.positive], cases.weights)
            for name, (rows, figures) in parts.items()
        }
        found = performance_blocks(
            request, scored["training"], scored.get("cross_validation"), scored.get("holdout")
        )
        blocks |= {
            name: TwoClassAccuracy(**dict(blocks[name]), **dict(getattr(found, name))) for name in parts
        }
        model.cutoff = found.training.cutoff
    tested = RulesTested(**blocks)
    _warn_of_baseline(tested, context)
    return tested


def _figures(model: RuleModel, cases: Cases, context: Context) -> Floats:
    """Each class's probability and, in a last column, whether any rule matched."""
    columns = {feature.name: column for feature, column in zip(cases.features, cases.columns, strict=True)}
    probabilities, rules = model.verdicts(columns, len(cases.classes), context)
    return np.column_stack([probabilities, rules != NO_RULE])


def _accuracy(cases: Cases, rows: Integers, figures: Floats, commonest: int) -> ClassAccuracy:
    labels, weights, count = cases.labels, cases.weights[rows], len(cases.labels)
    cells = cases.classes[rows] * count + likeliest(figures[:, :-1])
    confusion = np.bincount(cells, weights, count**2).reshape(count, count)
    true, predicted, right = confusion.sum(axis=1), confusion.sum(axis=0), confusion.diagonal()
    total = true.sum()
    accuracy, chance = right.sum() / total, (true / total) @ (predicted / total)
    return ClassAccuracy(
        accuracy=accuracy,
        baseline_accuracy=true[commonest] / total,
        class_kappa=(accuracy - chance) / (1 - chance),
        coverage=np.average(figures[:, -1], weights=weights),
        class_confusion={
            label: dict(zip(labels, row, strict=True)) for label, row in zip(labels, confusion, strict=True)
        },
        classes={
            label: ClassRetrieval(precision=hits / said, recall=hits / own, f_measure=2 * hits / (said + own))
            for label, hits, said, own in zip(labels, right, predicted, true, strict=True)
        },
    )


def _warn_of_baseline(tested: RulesTested, context: Context) -> None:
    for label, block in tested.blocks().items():
        if block is not tested.training and block.accuracy <= block.baseline_accuracy + 1e-12:
            context.warn(
                "no_better_than_baseline",
                f"{label} accuracy is {block.accuracy:.1%}, and always predicting the commonest class gets "
                f"{block.baseline_accuracy:.1%}. If a class is rare, sample it up or judge by AUC.",
            )
