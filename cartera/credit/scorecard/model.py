"""The stored scorecard: from a row to its probability, points and reasons."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl
from pydantic import Field
from scipy import special

from cartera.core.arrays import Booleans, Floats
from cartera.core.context import Context
from cartera.core.errors import listed, quote
from cartera.core.formula.limits import check_size
from cartera.core.formula.ranges import FittedRange
from cartera.core.models import Predictions, StoredModel
from cartera.core.schema import Schema
from cartera.core.tables import Table
from cartera.credit.classifier.decisions import decisions
from cartera.credit.classifier.features import MISSING, UNSEEN, Feature
from cartera.credit.scorecard.coding import Transform

MOST_REASONS = 3


def log_odds(coefficients: Floats, coded: Sequence[Floats], rows: int) -> Floats:
    """Added term by term, so that a row on the cut-off is decided alike in training and in any batch."""
    total = np.full(rows, coefficients[0])
    for coefficient, values in zip(coefficients[1:], coded, strict=True):
        total += coefficient * values
    return total


class SpecialValueBin(Schema):
    """A number that is a code, with a bin of its own."""

    value: float
    """The code."""
    woe: float | None
    """Null if no training row had it. It then counts as 0."""


class CardVariable(Schema):
    """A variable of a scorecard, with its coding."""

    feature: Feature
    """What is read from a row."""
    transform: Transform
    """How it is coded."""
    coefficient: float
    """Of the coded value."""
    cuts: list[float] | None
    """Between the bins of a number."""
    levels: dict[str, int] | None
    """The bin of each level, from 0."""
    woe: list[float] | None
    """Of each bin of ordinary values."""
    special_values: list[SpecialValueBin] = Field(default_factory=list)
    """The codes, which take no notice of the cuts."""
    if_missing: float
    """The coded value of an empty cell."""
    has_missing_bin: bool
    """Whether that was learnt from training rows that lacked the variable."""
    benchmark: float
    """The coded value that reasons are measured from: the best bin's, or the training mean."""
    fitted_range: FittedRange | None = None
    """Of a number in the training rows, without its special values. Null in a card stored without it."""

    def coded(self, table: Table, context: Context, row: str = "row") -> Floats:
        """`row` is what a warning calls one."""
        woe = np.array(self.woe or [])
        if self.levels is not None:
            cells = self.feature.levels(table)
            places = cells.among(list(self.levels))
            missing, unseen = places == MISSING, places == UNSEEN
            values = np.where(unseen, 0.0, woe[list(self.levels.values())][np.maximum(places, 0)])
            if unseen.any():
                names = listed([quote(cells.names[code]) for code in np.unique(cells.codes[unseen])[:50]])
                said = f"has a level that no training row had ({names}) in {row}"
                context.warn(
                    "unseen_level", f"{self._where(unseen, table, said)} Its weight of evidence is 0."
                )
        else:
            values = self.feature.numbers(table)
            missing = np.isnan(values)
            if self.cuts is not None:
                numbers, values = values, woe[np.searchsorted(self.cuts, values)]
                for code in self.special_values:
                    has_code = numbers == code.value
                    values[has_code] = code.woe or 0.0
                    if code.woe is None and has_code.any():
                        said = f"has a special value that no training row had ({code.value:.15g}) in {row}"
                        where = self._where(has_code, table, said)
                        context.warn("unseen_level", f"{where} Its weight of evidence is 0.")
            elif self.transform == "tanh":
                values = np.tanh(values)
        if missing.any() and not self.has_missing_bin:
            remedy = "It takes the training mean."
            if self.transform == "woe":
                remedy = "It never was in training, so its weight of evidence is 0."
            context.warn("missing_value", f"{self._where(missing, table, f'is missing in {row}')} {remedy}")
        return np.where(missing, self.if_missing, values)

    def _where(self, rows: Booleans, table: Table, said: str) -> str:
        first, count = table.row_number(int(rows.argmax())), int(rows.sum())
        others = f" and {count - 1:,} more" if count > 1 else ""
        return f"{quote(self.feature.name)} {said} {first:,}{others}."


class PointScale(Schema):
    """score = offset − factor · logit(probability)."""

    factor: float
    """The points that one unit of log-odds is worth."""
    offset: float
    """The score at even odds."""

    @classmethod
    def of(cls, base_score: float, base_odds: float, points_to_double: float) -> "PointScale":
        factor = points_to_double / math.log(2)
        return cls(factor=factor, offset=base_score - factor * math.log(base_odds))


class ScorecardModel(StoredModel):
    """A logit on coded variables, and its scale of points."""

    variables: list[CardVariable]
    """In order of entry."""
    intercept: float
    """As fitted."""
    intercept_shift: float
    """Added to it for probabilities and points, but not for decisions."""
    scale: PointScale
    """From log-odds to points."""
    cutoff: float
    """A row is rejected at or above this probability, before the shift."""

    def points(self, variable: CardVariable, coded: Floats) -> Floats:
        """Each variable carries an equal part of the constant."""
        constant = self.scale.offset - self.scale.factor * (self.intercept + self.intercept_shift)
        return constant / len(self.variables) - self.scale.factor * variable.coefficient * coded

    def predict(self, table: Table, context: Context) -> Predictions:
        check_size(table.height, len(self.variables))
        table, coded = table.remembering(), []
        for place, variable in enumerate(self.variables):
            context.progress(place / len(self.variables))
            coded.append(variable.coded(table, context))
        coefficients = np.array([self.intercept, *(each.coefficient for each in self.variables)])
        unshifted = log_odds(coefficients, coded, table.height)
        shifted = unshifted + self.intercept_shift
        pairs = list(zip(self.variables, coded, strict=True))
        return {
            "probability": special.expit(shifted),
            "score": self.scale.offset - self.scale.factor * shifted,
            "decision": decisions(special.expit(unshifted), self.cutoff),
            "points": {each.feature.name: self.points(each, values) for each, values in pairs},
            "reasons": self._reasons(
                np.column_stack([each.coefficient * (values - each.benchmark) for each, values in pairs])
            ),
        }

    def fitted_ranges(self) -> list[FittedRange]:
        return [each.fitted_range for each in self.variables if each.fitted_range]

    def values_in_ranges(self, table: Table) -> Iterator[tuple[FittedRange, Floats]]:
        """A special value lies outside the range by design, so it counts as missing."""
        for each in self.variables:
            if each.fitted_range:
                numbers, codes = each.feature.numbers(table), [code.value for code in each.special_values]
                yield each.fitted_range, np.where(np.isin(numbers, codes), np.nan, numbers)

    def _reasons(self, losses: Floats) -> pl.Series:
        """The variables that lose most, of those that lose anything. Of equal ones, the first to enter."""
        names = pl.Series([*(each.feature.name for each in self.variables), None])
        rows, reasons = np.arange(len(losses)), {}
        for rank in range(MOST_REASONS):
            worst = losses.argmax(axis=1)
            reasons[str(rank)] = names.gather(np.where(losses[rows, worst] > 0, worst, len(self.variables)))
            losses[rows, worst] = 0
        return pl.DataFrame(reasons).select(pl.concat_list(pl.all()).list.drop_nulls()).to_series()
