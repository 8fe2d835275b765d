"""The fields of a quote form, from the JSON Schema of a tariff's risk."""

import json
from typing import Any, NamedTuple

from cartera.pricing.tariff.cells import FLAGS, level_of

_MOST_CHOICES = 2000


class RiskField(NamedTuple):
    column: str
    description: str
    required: bool
    choices: dict[str, str]
    """Labels by the JSON of their value. Empty for a field that is typed in."""
    is_number: bool
    value: str


def risk_fields(schema: dict[str, Any], risk: dict[str, Any]) -> list[RiskField]:
    """Filled in from `risk`. The engine checks the values, so this only offers the likely ones."""
    fields = []
    for column, own in schema["properties"].items():
        rules = [own, *(branch["then"]["properties"].get(column, {}) for branch in schema.get("allOf", []))]
        rules += [each for rule in rules for each in rule.get("allOf", [])]
        given, choices = level_of(risk.get(column)), _choices(rules)
        if set(choices) == {"true", "false"}:
            given = json.dumps(FLAGS.get(given.lower()))
        elif choices:
            given = json.dumps(given)
        is_number = any(rule.get("type") in ("number", ["number", "null"]) for rule in rules)
        fields.append(
            RiskField(column, own["description"], column in schema["required"], choices, is_number, given)
        )
    return fields


def _choices(rules: list[dict[str, Any]]) -> dict[str, str]:
    listed: list[Any] = next((rule["enum"] for rule in rules if "enum" in rule), [])
    levels = [level for level in listed if isinstance(level, str)]
    if any(rule.get("type") == "boolean" for rule in rules) or set(levels) == {"true", "false"}:
        return {"true": "Yes", "false": "No"}
    return {json.dumps(level): level for level in levels} if len(levels) <= _MOST_CHOICES else {}
