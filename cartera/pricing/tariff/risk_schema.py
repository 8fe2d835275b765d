"""The JSON Schema of the risks that a tariff can price."""

from collections.abc import Iterable
from copy import deepcopy
from typing import Any

from cartera.pricing.tariff.risks import Need

Asked = tuple[str, Need]
"""A part of the tariff, and what it needs."""


def risk_schema(
    always: list[Asked], sometimes: list[Asked], switched: dict[str, list[Asked]]
) -> dict[str, Any]:
    """`switched` holds, by true/false column, what is needed when that column is true."""
    properties = _constraints(always + sometimes)
    descriptions: dict[str, dict[str, None]] = {}
    for asker, need in [*always, *sometimes, *(each for asked in switched.values() for each in asked)]:
        descriptions.setdefault(need.column, {})[f"For {asker}: {need.wanted}."] = None
    for column, sentences in descriptions.items():
        properties.setdefault(column, {})["description"] = " ".join(sentences)
    schema: dict[str, Any] = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "description": "A risk that can be priced. One that a rule declines needs only that rule's columns.",
        "type": "object",
        "properties": properties,
        "required": list(_constraints(always)),
    }
    branches = [
        {
            "if": {"properties": {flag: {"const": True}}, "required": [flag]},
            "then": {"properties": (own := _constraints(asked)), "required": list(own)},
        }
        for flag, asked in switched.items()
        if asked
    ]
    return deepcopy(schema | {"allOf": branches} if branches else schema)


def _constraints(asked: Iterable[Asked]) -> dict[str, dict[str, Any]]:
    merged: dict[str, dict[str, Any]] = {}
    for _, need in asked:
        own = merged.setdefault(need.column, {})
        if all(own.get(key, value) == value for key, value in need.schema.items()):
            own.update(need.schema)
        elif need.schema not in own.setdefault("allOf", []):
            own["allOf"].append(need.schema)
    return merged
