"""The rows that rules are learnt from and tested on."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import StrictBool, StrictFloat

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError, blame, listed, quote, suggest
from cartera.core.formula.arithmetic import arithmetic
from cartera.core.references import MAIN
from cartera.core.schema import Name
from cartera.core.spelling import find_level
from cartera.core.tables import Table
from cartera.credit.classifier.features import MISSING, Feature, Levels, read_main_effects
from cartera.credit.classifier.options import ClassifierRequest, CostOptions
from cartera.credit.classifier.splitting import RowSplit, split_goods_and_bads, split_rows

MOST_CLASSES = 20
MOST_CELLS = 20_000_000
IDENTIFIER_SHARE = 0.3
"""A categorical with this many levels for each row names rows more than it describes them."""
_FEWEST_IDENTIFIERS = 10

Values = Floats | Levels


class RulesRequest(ClassifierRequest):
    """Rows to learn rules from. The response may have up to 20 classes."""

    positive_class: Annotated[Name | StrictBool | StrictFloat | None, MAIN] = None
    """Of two classes, the one that is the event, or bad risk. Default: the last in sorted order."""


@dataclass(frozen=True)
class Cases:
    """Each array has an item for each row."""

    features: list[Feature]
    columns: list[Values]
    labels: list[str]
    classes: Integers
    """Places among `labels`."""
    weights: Floats
    positive: int | None
    """The place of the event. None with more than two classes."""

    def take(self, rows: Integers) -> "Cases":
        columns = [
            Levels(column.names, column.codes[rows]) if isinstance(column, Levels) else column[rows]
            for column in self.columns
        ]
        return Cases(
            self.features, columns, self.labels, self.classes[rows], self.weights[rows], self.positive
        )

    def class_shares(self) -> Floats:
        return np.bincount(self.classes, self.weights, len(self.labels)) / self.weights.sum()


def levels_present(column: Levels) -> list[str]:
    return [column.names[code] for code in np.unique(column.codes[column.codes != MISSING])]


def read_cases(request: RulesRequest, context: Context, weights: str | None = None) -> tuple[Cases, RowSplit]:
    """Rows without a response or a weight are in no part of the split."""
    effects = read_main_effects(request.data, request.formula, (request.holdout_column, weights))
    table = effects.table
    if table.height * len(effects.features) > MOST_CELLS:
        raise LimitError(
            f"{table.height:,} rows by {len(effects.features):,} predictors is past the limit of "
            f"{MOST_CELLS:,} cells. Take a sample of the rows, or use fewer predictors.",
            field="data",
        )
    with blame("formula"):
        response = _as_written(effects.response, effects.response.levels(table), table)
    usable, amounts = response.codes != MISSING, np.ones(table.height)
    if not usable.any():
        raise InputError("No row has a response. Fill in its column.", field="formula")
    if dropped := int((~usable).sum()):
        context.warn("rows_dropped", f"{dropped:,} row(s) have no response, and were left out.")
    if weights is not None:
        column = table.take(np.flatnonzero(usable)).column(weights, field="weights")
        amounts[usable] = column.weights()
        usable &= amounts > 0
    labels = _checked_labels(levels_present(Levels(response.names, response.codes[usable])))
    columns = [effects.values(feature) for feature in effects.features]
    columns = [
        _as_written(feature, column, table) if isinstance(column, Levels) else column
        for feature, column in zip(effects.features, columns, strict=True)
    ]
    positive = _positive(request, labels, context)
    cases = Cases(effects.features, columns, labels, response.among(labels), amounts, positive)
    split = _split(request, cases, usable)
    _warn_of_identifiers(cases, split.training, context)
    return cases, split


def _as_written(feature: Feature, column: Levels, table: Table) -> Levels:
    """A file's yes and no are stored as true and false, but a rule should read as the file does."""
    return Levels(table.as_written(arithmetic(feature.expression).columns[0], column.names), column.codes)


def _checked_labels(labels: list[str]) -> list[str]:
    if len(labels) == 1:
        raise InputError(
            f"The response has one class only, {quote(labels[0])}. Give rows of two classes or more.",
            field="formula",
        )
    if len(labels) > MOST_CLASSES:
        raise LimitError(
            f"The response has {len(labels):,} classes, and the limit is {MOST_CLASSES}. "
            "Group them, or cut an amount into bands.",
            field="formula",
        )
    return labels


def _positive(request: RulesRequest, labels: list[str], context: Context) -> int | None:
    given = request.positive_class
    name = labels[-1] if given is None else given
    if not isinstance(name, str):
        name = str(name).lower().removesuffix(".0")
    if (label := find_level(name, labels)) is None:
        raise InputError(
            f"The response has no class {quote(name)}. {suggest(name, labels)}", field="positive_class"
        )
    if len(labels) == 2:
        return labels.index(label)
    fields = RulesRequest.model_fields
    options = [*CostOptions.model_fields, "positive_class"]
    if unused := [option for option in options if getattr(request, option) != fields[option].default]:
        context.warn("options_unused", f"With more than two classes these have no effect: {listed(unused)}.")
    return None


def _split(request: RulesRequest, cases: Cases, usable: Booleans) -> RowSplit:
    if cases.positive is not None:
        return split_goods_and_bads(request, (cases.classes == cases.positive).astype(float), usable)
    split = split_rows(request, cases.classes, usable)
    if np.ptp(cases.classes[split.training]) == 0:
        raise InputError(
            "The training rows have one class only. Hold out fewer rows of the others.",
            field="holdout_share" if request.holdout_column is None else "holdout_column",
        )
    return split


def _warn_of_identifiers(cases: Cases, training: Integers, context: Context) -> None:
    least = max(IDENTIFIER_SHARE * len(training), _FEWEST_IDENTIFIERS)
    names = [
        quote(feature.name)
        for feature, column in zip(cases.features, cases.columns, strict=True)
        if isinstance(column, Levels)
        and len(levels_present(Levels(column.names, column.codes[training]))) >= least
    ]
    if names:
        context.warn(
            "identifier_like",
            f"So many levels that they look like identifiers: {listed(names)}. "
            "Rules on them will not carry over to new rows; group the levels, or leave the column out.",
        )
