"""Underwriting rules, in a logic of three values: a condition on an unusable cell is undecided."""

import operator
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cartera.core.errors import quote
from cartera.pricing.tariff.document import RuleCondition, TariffRule
from cartera.pricing.tariff.needs import FlagColumn, LevelColumn, NumberColumn
from cartera.pricing.tariff.risks import EMPTY, Risks, Values

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class _Condition:
    def __init__(self, condition: RuleCondition) -> None:
        given = condition.value if isinstance(condition.value, list) else [condition.value]
        self._order, self._negated = _ORDERS.get(condition.op), condition.op in ("!=", "not_in")
        self._column: FlagColumn | LevelColumn | NumberColumn
        if all(isinstance(value, bool) for value in given):
            self._column = FlagColumn(condition.column)
        elif any(isinstance(value, bool | str) for value in given):
            self._column, given = LevelColumn(condition.column, given, open_ended=True), [0]
        else:
            self._column = NumberColumn(condition.column)
        self._values = np.unique([float(value) for value in given])
        self._first, *self._edges = self._values.tolist()
        self.need = self._column.need

    def test(self, risks: Risks) -> tuple[Values, Values]:
        """Whether it holds, and whether that is known."""
        if isinstance(self._column, LevelColumn):
            places = risks.places(self.need.column, self._column.places)
            risks.note_unlisted(places, self.need.column, self._column.near)
            return (places >= 0) ^ self._negated, places != EMPTY
        if isinstance(self._column, FlagColumn):
            values = self._column.places(risks)
            known = values >= 0
        else:
            values = risks.numbers(self.need.column)
            known = values == values
        if self._order is not None:
            return self._order(values, self._first), known
        nearest = self._values[risks.rank(values, self._edges)] if self._edges else self._first
        return (values == nearest) ^ self._negated, known


class Rule:
    def __init__(self, rule: TariffRule) -> None:
        self.decision, self.reason = rule.decision, rule.reason
        self.asker = f"the rule {quote(rule.reason)}"
        self.conditions = [_Condition(condition) for condition in rule.when]

    def test(self, risks: Risks) -> tuple[Values, Values]:
        """Whether it fires, and whether it is undecided. One condition that fails decides it."""
        possible: Values = True
        all_known: Values = True
        for condition in self.conditions:
            holds, known = condition.test(risks)
            possible, all_known = possible & (holds | (known ^ True)), all_known & known
        return possible & all_known, possible & (all_known ^ True)


class Verdict(NamedTuple):
    declined: Values
    referred: Values
    fired: list[tuple[Rule, Values]]
    """The rules that fired for any risk."""


def underwrite(rules: Sequence[Rule], risks: Risks) -> Verdict:
    """A risk that is not declined is refused if a rule is undecided for it."""
    gravest: dict[str, Values] = {"decline": False, "refer": False, "accept": False}
    fired, open_rules = [], []
    for rule in rules:
        risks.asker = rule.asker
        fires, undecided = rule.test(risks)
        if risks.any(fires):
            gravest[rule.decision] = gravest[rule.decision] | fires
            fired.append((rule, fires))
        if risks.any(undecided):
            open_rules.append((rule, undecided))
    insurable = gravest["decline"] ^ True
    for rule, undecided in open_rules:
        risks.asker, risks.needed = rule.asker, insurable & undecided
        for condition in rule.conditions:
            risks.require(condition.test(risks)[1], (condition.need.column,), condition.need.wanted)
    return Verdict(gravest["decline"], gravest["refer"] & insurable, fired)
