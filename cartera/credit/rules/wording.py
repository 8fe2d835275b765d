"""A rule as the result gives it, and in words."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np

from cartera.core.display import By, Shown
from cartera.core.schema import Schema
from cartera.credit.rules.model import RuleModel, likeliest

Operator = Literal["=", "<=", ">"]


class AttributeTest(Schema):
    """One test of a row."""

    column: str
    """The predictor."""
    operator: Operator
    """How its value is compared."""
    value: float | str | None
    """A threshold or a level. In a rough set, `= null` is a missing value, and `> null` any number."""


class ClassRule(Schema):
    """If all conditions hold, then a class."""

    text: str
    """The rule in words, with the bounds on each column merged."""
    prediction: str
    """Its most probable class."""
    covered: float
    """The weight of the training rows that it covers. In a list, those that earlier rules left."""
    errors: float
    """How much of that is of another class."""
    lift: float
    """The probability of the predicted class, over that class's share of the training rows."""
    probabilities: Annotated[dict[str, float], By("Class", across=True), Shown.PERCENT, Shown.DETAIL]
    """The share of each class in what it covers."""
    conditions: Annotated[list[AttributeTest], By("Condition"), Shown.INTERNAL]
    """In the order in which they were found."""


def reported_rule(
    model: RuleModel, text: str, conditions: list[AttributeTest], shares: Sequence[float], covered: float
) -> ClassRule:
    best = int(likeliest(np.array(shares)))
    return ClassRule(
        text=text,
        prediction=model.labels[best],
        covered=covered,
        errors=_errors(covered, shares[best]),
        lift=shares[best] / model.class_shares[best],
        probabilities=dict(zip(model.labels, shares, strict=True)),
        conditions=conditions,
    )


def _errors(covered: float, share: float) -> float:
    """Rounded, so that a whole count comes back whole from its share."""
    return round(covered * (1 - share), 13 - len(str(int(covered))))


def rule_text(conditions: Sequence[AttributeTest], label: str) -> str:
    """A later bound on a column is always the tighter, so it replaces the earlier."""
    columns: dict[str, dict[Operator, str]] = {}
    for condition in conditions:
        operator: Operator = "=" if condition.value is None else condition.operator
        columns.setdefault(condition.column, {})[operator] = _written(condition)
    return f"if {' and '.join(_clause(*column) for column in columns.items())} then {label}"


def _written(condition: AttributeTest) -> str:
    value = condition.value
    if value is None:
        return "is missing" if condition.operator == "=" else "is known"
    text = value if isinstance(value, str) else repr(value).removesuffix(".0")
    return f"= {text}" if condition.operator == "=" else text


def _clause(column: str, tests: dict[Operator, str]) -> str:
    if "=" in tests:
        return f"{column} {tests['=']}"
    if len(tests) == 2:
        return f"{tests['>']} < {column} <= {tests['<=']}"
    ((operator, bound),) = tests.items()
    return f"{column} {operator} {bound}"
