"""Which rows train a model and which test it, and the one cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError, NumericalError
from cartera.core.simulation import stream
from cartera.credit.classifier.options import ClassifierRequest

FitAndScore = Callable[[Integers, Integers, Context], Floats]
"""Learns everything from the first rows, and gives a figure or a row of figures for each of the second."""


@dataclass(frozen=True)
class RowSplit:
    """Rows go by their place in the request's table, in rising order."""

    training: Integers
    holdout: Integers | None
    folds: Integers | None
    """The fold of each training row."""

    def out_of_fold(self, fit_and_score: FitAndScore, context: Context) -> Floats | None:
        """For each training row, the figures of a fit that did not see it. A fold's warnings are dropped."""
        if self.folds is None:
            return None
        count, parts = int(self.folds.max()) + 1, []
        for fold in range(count):
            left_out = self.folds == fold
            with context.stage(fold / count, (fold + 1) / count):
                try:
                    rows = self.training[~left_out], self.training[left_out]
                    parts.append(fit_and_score(*rows, Context(context.progress)))
                except (InputError, NumericalError) as error:
                    raise type(error)(
                        f"The fit to all training rows stands, but not that without fold {fold + 1}. {error} "
                        "More folds leave more rows in each fit, and 0 skips the cross-validation.",
                        field="folds",
                    ) from None
        figures = np.concatenate(parts)
        figures[np.argsort(self.folds, kind="stable")] = figures.copy()
        return figures


def split_rows(request: ClassifierRequest, classes: Integers, usable: Booleans | None = None) -> RowSplit:
    """Each class is held out and dealt to folds by itself. Rows that are not `usable` take no part."""
    rows = np.arange(len(classes)) if usable is None else np.flatnonzero(usable)
    held = _held_out(request, classes, rows)
    training = rows if held is None else rows[~held]
    if held is not None and (held.all() or not held.any()):
        extent = "every row" if held.any() else "no row"
        raise InputError(f"That holds out {extent}. Leave rows on both sides.", field=_holdout_field(request))
    folds = None
    if request.folds:
        turns = _turns(classes[training], request.seed, purpose=0)
        if turns.max(initial=-1) + 1 < request.folds:
            raise InputError(
                f"No class has as many training rows as the {request.folds} folds. Give fewer, or 0.",
                field="folds",
            )
        folds = turns % request.folds
    return RowSplit(training, None if held is None else rows[held], folds)


def split_goods_and_bads(
    request: ClassifierRequest, outcomes: Floats, usable: Booleans | None = None
) -> RowSplit:
    """As `split_rows`, and every part has both classes."""
    present = outcomes if usable is None else outcomes[usable]
    if not 0 < present.sum() < len(present):
        raise InputError("The response has one class only. Give both good and bad rows.", field="formula")
    split = split_rows(request, outcomes.astype(np.int64), usable)
    for part, rows in (("training", split.training), ("held-out", split.holdout)):
        if rows is not None and np.ptp(outcomes[rows]) == 0:
            raise InputError(
                f"The {part} rows have one class only. Leave good and bad rows on both sides.",
                field=_holdout_field(request),
            )
    bads = int(outcomes[split.training].sum())
    fewest, kind = min((bads, "bad"), (len(split.training) - bads, "good"))
    if request.folds > fewest:
        raise InputError(
            f"There are {request.folds} folds, but only {fewest} {kind} training row(s). Give fewer, or 0.",
            field="folds",
        )
    return split


def _holdout_field(request: ClassifierRequest) -> str:
    return "holdout_share" if request.holdout_column is None else "holdout_column"


def _held_out(request: ClassifierRequest, classes: Integers, rows: Integers) -> Booleans | None:
    if request.holdout_column is not None:
        column = request.data.take(rows).column(request.holdout_column, field="holdout_column")
        return column.numbers(at_least=0, at_most=1, whole=True) == 1
    if request.holdout_share is None:
        return None
    quotas = np.floor(np.bincount(classes[rows]) * request.holdout_share + 0.5)
    return _turns(classes[rows], request.seed or 0, purpose=1) < quotas[classes[rows]]


def _turns(classes: Integers, seed: int | None, *, purpose: int) -> Integers:
    """Each row's place among those of its class, after a shuffle if there is a seed."""
    order = np.arange(len(classes)) if seed is None else stream(seed, purpose).permutation(len(classes))
    order = order[np.argsort(classes[order], kind="stable")]
    turns = np.empty_like(order)
    turns[order] = np.arange(len(order)) - np.searchsorted(classes[order], classes[order])
    return turns
