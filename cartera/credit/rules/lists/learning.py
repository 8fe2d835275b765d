"""From training rows to a stored list or tree."""

import numpy as np

from cartera.core.context import Context
from cartera.core.errors import LimitError
from cartera.credit.classifier.features import Levels
from cartera.credit.rules.cases import Cases, levels_present
from cartera.credit.rules.lists.growing import Grower
from cartera.credit.rules.lists.model import DecisionListModel, Method, StoredListRule, as_numbers
from cartera.credit.rules.lists.splits import NUMERIC, Splitter
from cartera.credit.rules.model import RuleVariable, training_range

MOST_RULES = 20_000
MOST_CONDITIONS = 500_000


def learn_rules(
    cases: Cases, context: Context, *, method: Method, min_leaf: float, confidence: float
) -> DecisionListModel:
    variables = [
        RuleVariable(
            **dict(feature),
            known_levels=levels_present(column) if isinstance(column, Levels) else [],
            fitted=training_range(feature, column),
        )
        for feature, column in zip(cases.features, cases.columns, strict=True)
    ]
    values = np.array([as_numbers(*each, context) for each in zip(variables, cases.columns, strict=True)])
    level_counts = np.array([len(each.known_levels) if each.categorical else NUMERIC for each in variables])
    present, classes = np.unique(cases.classes, return_inverse=True)
    grower = Grower(
        Splitter(values, level_counts, classes, float(min_leaf)), cases.weights, confidence, context
    )
    rules, conditions = [], 0
    for leaf in grower.decision_list() if method == "part" else grower.tree():
        shares = np.zeros(len(cases.labels))
        shares[present] = leaf.totals / leaf.totals.sum()
        rules.append(StoredListRule(path=list(leaf.path), shares=shares.tolist(), covered=leaf.weight))
        conditions += len(leaf.path)
        if len(rules) > MOST_RULES or conditions > MOST_CONDITIONS:
            raise LimitError(
                f"The limit is {MOST_RULES:,} rules with {MOST_CONDITIONS:,} conditions in all. "
                "Raise min_leaf, or group the levels of a categorical that has many.",
                field="min_leaf",
            )
    return DecisionListModel(
        labels=cases.labels,
        class_shares=cases.class_shares().tolist(),
        positive=cases.positive,
        method=method,
        variables=variables,
        rules=rules,
    )
