"""From training rows to a decision table, and from a reduct to its rules."""

import numpy as np

from cartera.core.arrays import Integers
from cartera.core.context import Context
from cartera.core.errors import LimitError
from cartera.credit.rules.cases import Cases
from cartera.credit.rules.rough.groups import MIXED, group_numbers, members
from cartera.credit.rules.rough.kernels import ANY, block_ends, count_matches
from cartera.credit.rules.rough.model import RULES_AT_ONCE, BinnedVariable, RoughSetModel
from cartera.credit.rules.rough.reducts import DecisionTable

MOST_RULE_CELLS = 5_000_000
"""Groups of one class, times the columns of the reduct."""


class RoughSet:
    def __init__(self, cases: Cases, bins: int, context: Context) -> None:
        self._cases, self.variables, codes = cases, [], []
        for feature, column in zip(cases.features, cases.columns, strict=True):
            self.variables.append(variable := BinnedVariable.learnt(feature, column, bins))
            codes.append(variable.codes(column, context))
            context.checkpoint()
        self.table = DecisionTable.of(np.array(codes), cases.classes, np.ones_like(cases.classes))

    def model(self, reduct: list[int], context: Context) -> RoughSetModel:
        whole, cases = self.table, self._cases
        rules, supports = _rules(DecisionTable.of(whole.codes[reduct], whole.classes, whole.counts), context)
        return RoughSetModel(
            labels=cases.labels,
            class_shares=cases.class_shares().tolist(),
            positive=cases.positive,
            variables=[self.variables[column] for column in reduct],
            rules=rules.tolist(),
            supports=supports.tolist(),
        )


def learn_rough_rules(cases: Cases, context: Context, *, bins: int) -> RoughSetModel:
    """The search stops at the first reduct, which is all that a fold needs."""
    rough = RoughSet(cases, bins, context)
    with context.stage(0, 0.3):
        reduct = next(rough.table.reducts(context))
    with context.stage(0.3, 1):
        return rough.model(reduct, context)


def _rules(table: DecisionTable, context: Context) -> tuple[Integers, Integers]:
    """Each group of one class, less the conditions that it can spare; and the supports, in falling order."""
    cells, width = np.ascontiguousarray(table.codes.T), len(table.codes)
    ends = block_ends(cells)
    rules = np.column_stack([cells, table.classes])[table.classes != MIXED]
    if len(rules) * width > MOST_RULE_CELLS:
        raise LimitError(
            f"The reduct's {width} columns give {len(rules):,} groups of one class, and the limit of the "
            f"product is {MOST_RULE_CELLS:,}. Use fewer bins, predictors or rows.",
            field="bins",
        )
    supports = table.counts[table.classes != MIXED]
    for done, column in enumerate(reversed(range(width))):
        wider = rules.copy()
        wider[:, column] = ANY
        # Rules that become alike are tried once, which keeps a broad rule from being tried for each group.
        alike = group_numbers(wider.T, len(wider))
        trials = wider[members(alike)]
        counts = np.zeros(len(trials), np.int64)
        for first in range(0, len(trials), RULES_AT_ONCE):
            some = slice(first, first + RULES_AT_ONCE)
            count_matches(cells, ends, table.classes, table.counts, trials[some], counts[some])
            context.progress((done + first / len(trials)) / width)
        holds = counts[alike] > 0
        rules[holds], supports[holds] = wider[holds], counts[alike][holds]
        distinct = members(group_numbers(rules.T, len(rules)))
        rules, supports = rules[distinct], supports[distinct]
    # Of equal supports, first the rule on the first column, and then on its first bin.
    ranks = group_numbers(np.where(rules == ANY, cells.max(initial=0) + 1, rules).T, len(rules))
    order = np.lexsort((ranks, -supports))
    return rules[order], supports[order]
