"""The predictors, sorted once so that each fold only has to count, and the rows that a fit may use."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.errors import InputError, listed, quote
from cartera.credit.classifier.features import MISSING, Feature, Levels
from cartera.credit.scorecard.request import Rules


@dataclass(frozen=True)
class RankedColumn:
    feature: Feature
    values: Floats
    """The distinct numbers, rising, and then NaN. For a categorical, the places of its levels."""
    levels: list[str]
    ranks: Integers
    """Each row's place among the values."""

    @classmethod
    def of(cls, feature: Feature, cells: Floats | Levels) -> Self:
        if isinstance(cells, Levels):
            count = len(cells.names)
            ranks = np.where(cells.codes == MISSING, count, cells.codes)
            return cls(feature, np.append(np.arange(count), np.nan), cells.names, ranks)
        known = ~np.isnan(cells)
        values, places = np.unique(cells[known] + 0.0, return_inverse=True)  # Adding 0 makes 0 of -0.
        ranks = np.full(len(cells), len(values))
        ranks[known] = places
        return cls(feature, np.append(values, np.nan), [], ranks)

    def counts(self, rows: Integers, classes: Integers) -> Integers:
        """The goods and bads at each value. `classes` is of these rows."""
        return np.bincount(2 * self.ranks[rows] + classes, minlength=2 * len(self.values)).reshape(-1, 2)

    def numbers(self, rows: Integers) -> Floats:
        return self.values[self.ranks[rows]]


def has_over_two_values(known: Floats) -> bool:
    return bool(len(known) and np.any((known > known.min()) & (known < known.max())))


@dataclass(frozen=True)
class UsedRows:
    rows: Integers
    trimmed: int
    incomplete: int
    """How many others lack a number that has no bins."""


def rows_to_use(columns: list[RankedColumn], rows: Integers, outcomes: Floats, rules: Rules) -> UsedRows:
    trim = rules.request.trim
    outside: Booleans = np.zeros(len(rows), dtype=bool)
    incomplete, gappy = outside.copy(), []
    for column in columns:
        is_binned = rules.is_binned(column.feature)
        if column.feature.categorical or (is_binned and not trim):
            continue
        numbers = column.numbers(rows)
        missing = np.isnan(numbers)
        if missing.any() and not is_binned:
            incomplete |= missing
            gappy.append(quote(column.feature.name))
        ordinary = ~missing & ~np.isin(numbers, rules.special_values.get(column.feature.name, []))
        if trim and has_over_two_values(known := numbers[ordinary]):
            lowest, highest = np.quantile(known, [trim, 1 - trim])
            outside |= ordinary & ((numbers < lowest) | (numbers > highest))
    if not _has_both_classes(outcomes[rows[~incomplete]]):
        raise InputError(
            f"Without the rows that lack {listed(gappy)}, one class at most is left. "
            "Fill the gaps, remove that variable, or use the encoding woe.",
            field="formula",
        )
    kept = rows[~(outside | incomplete)]
    if not _has_both_classes(outcomes[kept]):
        raise InputError("Trimming leaves one class at most. Trim less.", field="trim")
    return UsedRows(kept, int(outside.sum()), int((incomplete & ~outside).sum()))


def _has_both_classes(outcomes: Floats) -> bool:
    return bool(0 < outcomes.sum() < len(outcomes))
