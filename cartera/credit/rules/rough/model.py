"""Bins, and the certain rules on them, as a stored model."""

from typing import Self

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import quote
from cartera.credit.classifier.features import MISSING, UNSEEN, Feature, Levels
from cartera.credit.classifier.quantiles import quantile_cuts
from cartera.credit.rules.cases import Values, levels_present
from cartera.credit.rules.model import NO_RULE, RuleModel, RuleVariable, Verdicts, training_range
from cartera.credit.rules.rough.groups import group_numbers, members
from cartera.credit.rules.wording import AttributeTest, rule_text

RULES_AT_ONCE = 500
"""Between two chances to cancel."""
_GAP, _FIRST_BIN = 1, 2
"""Codes. A rule's 0 means any value, and a row's 0 is a value that the training rows lack."""
_UNMATCHED = "No condition on that column matches it."


class BinnedVariable(RuleVariable):
    """A predictor, cut into bins."""

    cuts: list[float] | None = None
    """Of a number with many values: the upper ends of all bins but the last."""
    known_values: list[float] | None = None
    """Of a number with few: each is a bin."""

    @classmethod
    def learnt(cls, feature: Feature, column: Values, bins: int) -> Self:
        if isinstance(column, Levels):
            return cls(**dict(feature), known_levels=levels_present(column))
        values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
        if len(values) <= bins:
            return cls(**dict(feature), known_values=values.tolist())
        cuts = quantile_cuts(values, counts.astype(float), bins).tolist()
        return cls(**dict(feature), cuts=cuts, fitted=training_range(feature, column))

    def codes(self, column: Values, context: Context) -> Integers:
        if isinstance(column, Levels):
            places = self.places(column, _UNMATCHED, context)
        else:
            places = np.where(np.isnan(column), MISSING, self._bins(column, context))
        return places + _FIRST_BIN

    def _bins(self, values: Floats, context: Context) -> Integers:
        if self.known_values is None:
            return np.searchsorted(self.cuts or [], values)
        unseen = ~np.isin(values, self.known_values) & ~np.isnan(values)
        if unseen.any():
            context.warn(
                "unseen_level",
                f"Each training value of {quote(self.name)} is a bin, and {unseen.sum():,} row(s) "
                f"have another, such as {values[unseen][0]:g}. {_UNMATCHED}",
            )
        return np.where(unseen, UNSEEN, np.searchsorted(self.known_values, values))

    def conditions(self, code: int) -> list[AttributeTest]:
        place, name = code - _FIRST_BIN, self.name
        if code == _GAP or self.cuts is None:
            value = None if code == _GAP else (self.known_values or self.known_levels)[place]
            return [AttributeTest(column=name, operator="=", value=value)]
        if not self.cuts:  # Nearly all values equal the highest, so the one bin holds any number.
            return [AttributeTest(column=name, operator=">", value=None)]
        above = [AttributeTest(column=name, operator=">", value=cut) for cut in self.cuts[:place][-1:]]
        return above + [AttributeTest(column=name, operator="<=", value=cut) for cut in self.cuts[place:][:1]]


class RoughSetModel(RuleModel):
    """Rules that vote with the rows behind them."""

    variables: list[BinnedVariable]
    """Those of the first reduct."""
    rules: list[list[int]]
    """For each variable 0 (any), 1 (missing) or 2 plus a bin's place; and last, the place of the class."""
    supports: list[int]
    """The training rows that each rule matches, in falling order."""

    def predictors(self) -> list[BinnedVariable]:
        return self.variables

    def verdicts(self, columns: dict[str, Values], rows: int, context: Context) -> Verdicts:
        from cartera.credit.rules.rough.kernels import block_ends, cast_votes  # Imports numba.

        coded = [each.codes(columns[each.name], context) for each in self.variables]
        codes = np.array(coded, np.int64).reshape(len(coded), rows)
        groups = group_numbers(codes, rows)
        cells = np.ascontiguousarray(codes.T[members(groups)])
        ends, rules, supports = block_ends(cells), np.array(self.rules), np.array(self.supports)
        votes, chosen = np.zeros((len(cells), len(self.labels))), np.full(len(cells), NO_RULE)
        for first in range(0, len(rules), RULES_AT_ONCE):
            some = slice(first, first + RULES_AT_ONCE)
            cast_votes(cells, ends, rules[some], supports[some], first, votes, chosen)
            context.progress(first / len(rules))
        shares = votes / np.maximum(votes.sum(axis=1, keepdims=True), 1)
        shares[chosen == NO_RULE] = self.class_shares
        return Verdicts(shares[groups], chosen[groups])

    def conditions(self, rule: int) -> list[AttributeTest]:
        tests = zip(self.variables, self.rules[rule][:-1], strict=True)
        return [condition for variable, code in tests if code for condition in variable.conditions(code)]

    def text(self, rule: int) -> str:
        return rule_text(self.conditions(rule), self.labels[self.rules[rule][-1]])
