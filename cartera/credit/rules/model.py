"""What the stored models of rules have in common: their classes, and the columns of a prediction."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import listed, quote
from cartera.core.formula.near_levels import did_you_mean
from cartera.core.formula.ranges import FAR, FittedRange
from cartera.core.models import Predictions, StoredModel
from cartera.core.tables import Table
from cartera.credit.classifier.decisions import decisions
from cartera.credit.classifier.features import UNSEEN, Feature, Levels
from cartera.credit.rules.cases import Values

NO_RULE = -1
_ROUNDING = 1e-9


class Verdicts(NamedTuple):
    probabilities: Floats
    """A row for each row, and a column for each class."""
    rules: Integers
    """The rule that gave most to each row, or `NO_RULE`."""


def likeliest(probabilities: Floats) -> Integers:
    """Along the last axis. A tie goes to the first class, even if rounding has broken it."""
    return (probabilities >= probabilities.max(axis=-1, keepdims=True) - _ROUNDING).argmax(axis=-1)


def training_range(feature: Feature, column: Values) -> FittedRange | None:
    """A rule is open at its ends, so only a value far beyond the training rows is worth a warning."""
    if isinstance(column, Levels) or not len(known := column[~np.isnan(column)]):
        return None
    return FittedRange.of(feature.expression, known, FAR, FAR)


class RuleVariable(Feature):
    """A predictor, with what the training rows showed of it."""

    known_levels: list[str] = []  # noqa: RUF012  Pydantic copies a default.
    """Of a categorical, in rising order."""
    fitted: FittedRange | None = None
    """The range of a number. Null in an older model."""

    def places(self, column: Levels, treatment: str, context: Context) -> Integers:
        """Among `known_levels`, or `MISSING` or `UNSEEN`. `treatment` completes the warning."""
        places = column.among(self.known_levels)
        if len(codes := column.codes[places == UNSEEN]):
            unseen = [column.names[code] for code in np.unique(codes)]
            hinted = [quote(name) + did_you_mean(name, self.known_levels) for name in unseen[:5]]
            names = listed(hinted + unseen[5:], 5)
            context.warn(
                "unseen_level",
                f"{len(codes):,} row(s) have a level of {quote(self.name)} that no training row had: "
                f"{names}. {treatment}",
            )
        return places


class RuleModel(StoredModel):
    """Rules that give each class a probability."""

    labels: list[str]
    """The classes, in sorted order."""
    class_shares: list[float]
    """Of the training rows."""
    positive: int | None
    """The place of the event among two classes."""
    cutoff: float = 0.5
    """With two classes, a row is rejected at or above this probability of the event."""

    @abstractmethod
    def predictors(self) -> Sequence[RuleVariable]:
        """Those that the rules read."""

    @abstractmethod
    def verdicts(self, columns: dict[str, Values], rows: int, context: Context) -> Verdicts:
        """From the values of `predictors`, by name."""

    @abstractmethod
    def text(self, rule: int) -> str:
        """The rule in words."""

    def fitted_ranges(self) -> list[FittedRange]:
        return [each.fitted for each in self.predictors() if each.fitted is not None]

    def predict(self, table: Table, context: Context) -> Predictions:
        table = table.remembering()
        columns: dict[str, Values] = {
            each.name: each.levels(table) if each.categorical else each.numbers(table)
            for each in self.predictors()
        }
        probabilities, rules = self.verdicts(columns, table.height, context)
        event = None if self.positive is None else probabilities[:, self.positive]
        used, places = np.unique(rules, return_inverse=True)
        numbers = [None if rule == NO_RULE else rule for rule in used.tolist()]
        texts = [None if rule is None else self.text(rule) for rule in numbers]
        return {
            "prediction": pl.Series(self.labels).gather(likeliest(probabilities)),
            "probabilities": dict(zip(self.labels, probabilities.T, strict=True)),
            "probability": event,
            "decision": None if event is None else decisions(event, self.cutoff),
            "rule": pl.Series(numbers, dtype=pl.Int64).gather(places),
            "explanation": pl.Series(texts, dtype=pl.String).gather(places),
        }
