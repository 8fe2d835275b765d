"""`credit/decision-list`: readable rules by PART or C4.5, and the factors that they use."""

from collections import defaultdict
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from cartera.core.calculation import Calculation
from cartera.core.charts import Axis, Chart, Series
from cartera.core.context import Context
from cartera.core.display import By, Headline, Shown
from cartera.core.errors import listed, quote
from cartera.core.models import ModelFit, PredictedRow
from cartera.core.references import MAIN
from cartera.core.schema import Schema
from cartera.core.tables import ColumnName
from cartera.credit.classifier.features import Levels
from cartera.credit.rules import example
from cartera.credit.rules.assessment import RulesTested, assess
from cartera.credit.rules.cases import Cases, RulesRequest, read_cases
from cartera.credit.rules.charts import MOST_BARS, accuracy_charts, accuracy_headlines, variables_chart
from cartera.credit.rules.lists.model import DecisionListModel, Method
from cartera.credit.rules.wording import ClassRule, reported_rule

_READABLE_RULES = 100
_NARROW_RANGE = 1e-3


class DecisionListRequest(RulesRequest):
    method: Method = "part"
    """`part` gives rules to try in order, and `c45` the leaves of one pruned tree."""
    min_leaf: Annotated[float, Field(ge=1, le=1e15)] = 2
    """The weight that two branches of a split must each have. Raise it for fewer, broader rules."""
    confidence: Annotated[float, Field(gt=0, le=0.5)] = 0.25
    """Of the pessimistic error rate. A lower one prunes more."""
    weights: Annotated[ColumnName | None, MAIN] = None
    """The column of how many cases each row stands for."""


class VariableUse(Schema):
    """How much the rules rest on a predictor."""

    rules: int
    """How many rules test it."""
    importance: Annotated[float, Shown.PERCENT]
    """The share of the training weight that those rules cover."""


class _Rules(Schema):
    model_id: str | None
    """For `POST /v1/models/{id}/predict`. Null in Python."""
    positive_class: str | None
    """The event, which the performance figures call bad. Null with more than two classes."""
    rule_count: int
    """How many rules there are."""
    rules: Annotated[list[ClassRule], By("Rule", first=0)]
    """In order. Of a list, the first that matches a row decides it; of a tree, only one matches."""
    variables: Annotated[dict[str, VariableUse], By("Predictor")]
    """How much the rules rest on each predictor."""
    unused_variables: list[str]
    """The predictors that no rule tests."""
    predictions: Annotated[list[PredictedRow], By("Row"), Shown.WORDS]
    """For `new_data`."""


class DecisionListResult(ModelFit, RulesTested, _Rules):
    """If-then rules, and how well they classify."""

    stored_model: DecisionListModel
    """What `POST /v1/models/{id}/predict` uses: the rules, with the shares for missing values."""


def fit_decision_list(request: DecisionListRequest, context: Context) -> DecisionListResult:
    """Learn if-then-else rules for a claim, a default or any other class, and find the factors that matter.

    A row with a missing value goes down every branch in proportion, and an unseen level counts as missing.
    """
    from cartera.credit.rules.lists.learning import learn_rules  # Imports numba.

    cases, split = read_cases(request, context, request.weights)
    training = cases.take(split.training)
    learn = partial(
        learn_rules, method=request.method, min_leaf=request.min_leaf, confidence=request.confidence
    )
    first = 0.9 / (request.folds + 1)
    with context.stage(0, first):
        model = learn(training, context)
    _warn(model, training, context)
    with context.stage(first, 0.98):
        tested = assess(model, learn, request, cases, split, context)
    rules = [
        reported_rule(model, model.text(number), model.conditions(number), rule.shares, rule.covered)
        for number, rule in enumerate(model.rules)
    ]
    variables = _uses(model)
    return DecisionListResult(
        model_id=context.model_id(),
        positive_class=None if cases.positive is None else cases.labels[cases.positive],
        rule_count=len(rules),
        rules=rules,
        variables=variables,
        unused_variables=[name for name, use in variables.items() if not use.rules],
        predictions=request.predictions(model, context),
        stored_model=model,
        **dict(tested),
    )


def _uses(model: DecisionListModel) -> dict[str, VariableUse]:
    covered, total = defaultdict(list), sum(rule.covered for rule in model.rules)
    for rule in model.rules:
        for column in {test[0] for test in rule.path}:
            covered[column].append(rule.covered)
    return {
        variable.name: VariableUse(rules=len(covered[column]), importance=sum(covered[column]) / total)
        for column, variable in enumerate(model.variables)
    }


def _warn(model: DecisionListModel, training: Cases, context: Context) -> None:
    if len(model.rules) == 1:
        context.warn(
            "default_rule_only",
            "No split was worth keeping, so all rows get one class. Lower min_leaf, raise confidence, "
            "or give a rare class more weight.",
        )
    if len(model.rules) > _READABLE_RULES:
        context.warn("many_rules", f"There are {len(model.rules):,} rules. Raise min_leaf for fewer.")
    if narrow := [
        quote(feature.name)
        for feature, column in zip(training.features, training.columns, strict=True)
        if not isinstance(column, Levels)
        and 0 < np.fmax.reduce(column) - np.fmin.reduce(column) < _NARROW_RANGE
    ]:
        context.warn(
            "narrow_range",
            f"Values within 0.00001 are never parted; these span under {_NARROW_RANGE}: {listed(narrow)}. "
            "Give them in smaller units.",
        )


def _charts(result: DecisionListResult) -> list[Chart]:
    shown = sorted(sorted(range(result.rule_count), key=lambda rule: -result.rules[rule].covered)[:MOST_BARS])
    rules, names = [result.rules[rule] for rule in shown], [str(rule) for rule in shown]
    bars = [
        Series(label, names, [rule.covered * rule.probabilities[label] for rule in rules], "bars")
        for label in result.stored_model.labels
    ]
    title = "Classes under " + ("each rule" if len(shown) == result.rule_count else "the broadest rules")
    importance = {name: use.importance for name, use in result.variables.items()}
    return [
        Chart("rules", title, Axis("Rule"), Axis("Training rows"), bars),
        variables_chart("importance", "Importance of each predictor", "Rows under its rules", importance),
        *accuracy_charts(result),
    ]


def _headlines(result: DecisionListResult) -> list[Headline]:
    used = len(result.variables) - len(result.unused_variables)
    return [
        Headline("Rules", result.rule_count),
        Headline("Predictors used", f"{used} of {len(result.variables)}"),
        *accuracy_headlines(result),
    ]


DECISION_LIST = Calculation(
    name="credit/decision-list",
    summary="Readable if-then rules by PART or C4.5, and the factors that matter.",
    request=DecisionListRequest,
    result=DecisionListResult,
    function=fit_decision_list,
    example={"data": example.policies(), "formula": example.FORMULA, "min_leaf": 8},
    charts=_charts,
    headlines=_headlines,
    is_heavy=lambda request: True,  # Only workers keep the compiled loops loaded.
)
