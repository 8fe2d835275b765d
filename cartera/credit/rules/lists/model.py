"""A decision list or a tree as a stored model, in which a row with gaps matches a rule in part."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.schema import Schema
from cartera.credit.classifier.features import Levels
from cartera.credit.rules.cases import Values
from cartera.credit.rules.model import NO_RULE, RuleModel, RuleVariable, Verdicts, likeliest
from cartera.credit.rules.wording import AttributeTest, Operator, rule_text

Method = Literal["part", "c45"]

_COMPARISONS = {"=": np.equal, "<=": np.less_equal, ">": np.greater}


class BranchTest(NamedTuple):
    """A variable's place, an operator, a threshold or a level's place, and the match of a missing value."""

    column: int
    operator: Operator
    value: float
    share: float

    def match(self, values: Floats) -> Floats:
        return _COMPARISONS[self.operator](values, self.value) + self.share * np.isnan(values)


def matching(path: Sequence[BranchTest], values: Floats, rows: NDArray[Any]) -> tuple[Integers, Floats]:
    """The places among `rows` of those that match at all, and how far they do."""
    places, match = np.arange(len(rows)), np.ones(len(rows))
    for test in path:
        places, match = _narrowed(places, match * test.match(values[test.column].take(rows.take(places))))
    return places, match


def _narrowed(rows: Integers, match: Floats) -> tuple[Integers, Floats]:
    kept = (match > 0).nonzero()[0]
    return rows.take(kept), match.take(kept)


def as_numbers(variable: RuleVariable, column: Values, context: Context) -> Floats:
    """Levels by their place, and NaN for a gap or an unseen level."""
    if not isinstance(column, Levels):
        return column
    places = variable.places(column, "It counts as missing.", context)
    return np.where(places < 0, np.nan, places)


class StoredListRule(Schema):
    """One leaf."""

    path: list[tuple[int, Operator, float, float]]
    """For each test: the variable's place, an operator, a threshold or a level's place, and a gap's match."""
    shares: list[float]
    """Of each class."""
    covered: float
    """The training weight that reached it."""


class DecisionListModel(RuleModel):
    """Rules in order (PART), or the leaves of a tree (C4.5)."""

    method: Method
    """In a list, each rule takes only what the earlier ones leave of a row."""
    variables: list[RuleVariable]
    """Those of the formula."""
    rules: list[StoredListRule]
    """In order."""

    def _used(self) -> list[int]:
        return sorted({test[0] for rule in self.rules for test in rule.path})

    def predictors(self) -> list[RuleVariable]:
        return [self.variables[place] for place in self._used()]

    def verdicts(self, columns: dict[str, Values], rows: int, context: Context) -> Verdicts:
        values = {
            place: as_numbers(self.variables[place], columns[self.variables[place].name], context)
            for place in self._used()
        }
        probabilities, chosen = np.zeros((rows, len(self.labels))), np.full(rows, NO_RULE)
        most, remaining = np.zeros(rows), np.ones(rows)
        # The rows that pass each further test of the last rule. Neighbouring leaves share most of a path.
        reached, last = [(np.arange(rows), np.ones(rows))], self.rules[0].path[:0]
        for number, rule in enumerate(self.rules):
            del reached[_shared(last, rule.path) + 1 :]
            for test in map(BranchTest._make, rule.path[len(reached) - 1 :]):
                places, match = reached[-1]
                if not len(places):
                    break
                reached.append(_narrowed(places, match * test.match(values[test.column].take(places))))
            (places, match), last = reached[-1], rule.path
            if not len(places):
                continue
            given = remaining[places] * match
            probabilities[places] += given[:, None] * rule.shares
            leads = given > most[places] * (1 + 1e-9)
            chosen[places[leads]], most[places[leads]] = number, given[leads]
            if self.method == "part":
                remaining[places] *= 1 - match
                live = reached[0][0].compress(remaining.take(reached[0][0]) > 0)
                reached = [(live, np.ones(len(live)))]
            context.progress((number + 1) / len(self.rules))
        return Verdicts(np.minimum(probabilities, 1), chosen)

    def conditions(self, rule: int) -> list[AttributeTest]:
        return [
            AttributeTest(
                column=self.variables[column].name,
                operator=operator,
                value=self.variables[column].known_levels[int(value)] if operator == "=" else value,
            )
            for column, operator, value, _ in self.rules[rule].path
        ]

    def text(self, rule: int) -> str:
        label = self.labels[int(likeliest(np.array(self.rules[rule].shares)))]
        if conditions := self.conditions(rule):
            return rule_text(conditions, label)
        return f"otherwise {label}" if rule else f"always {label}"


def _shared(one: Sequence[object], other: Sequence[object]) -> int:
    """How many tests two paths begin with in common."""
    differences = (place for place, pair in enumerate(zip(one, other, strict=False)) if pair[0] != pair[1])
    return next(differences, min(len(one), len(other)))
