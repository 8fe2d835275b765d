"""The request that a form starts from, when it is to take a dataset or an earlier result."""

import copy
from collections.abc import Collection
from typing import Any

from cartera import InputError, catalogue
from cartera.core.calculation import AnyCalculation
from cartera_service.app.dashboard.offers import JsonSchema, Within, branches, place_for, request_schema
from cartera_service.store.records import Record
from cartera_service.workers.library import typed_result


def main_table(schema: JsonSchema) -> str | None:
    fields = schema["properties"].items()
    return next(
        (name for name, field in fields if any("x-table" in f for f in branches(field, schema))), None
    )


def with_table(calculation: AnyCalculation, table: Any, columns: Collection[str] = ()) -> dict[str, Any]:
    """The example on another table. Its options go: a deductible meant for other claims would mislead."""
    schema = request_schema(calculation.request)
    if (field := main_table(schema)) is None:
        raise InputError(f"{calculation.name} takes no table. Choose another calculation.", field="dataset")

    def stays(name: str, value: Any) -> bool:
        forms = branches(schema["properties"][name], schema)
        if any("x-column" in form for form in forms):
            return isinstance(value, str) and value in columns
        return name in schema.get("required", ()) or any("enum" in form for form in forms)

    kept = {name: value for name, value in calculation.example.items() if stays(name, value)}
    return copy.deepcopy(kept) | {field: table}


def with_job(calculation: AnyCalculation, job: Record) -> dict[str, Any]:
    """The example with the job in the field that takes it, and with the inputs that the two share."""
    place = place_for(typed_result(job), calculation) if job["status"] == "succeeded" else None
    if place is None:
        raise InputError(
            f"That job gives nothing that {calculation.name} takes. Choose another.", field="use"
        )
    slot, offer = place
    schema, earlier = request_schema(calculation.request), catalogue.find(job["calculation"])
    source = request_schema(earlier.request)
    if main_table(schema) and (table := job["request"].get(main_table(source))):
        request = with_table(calculation, table)
    else:
        request = copy.deepcopy(calculation.example)
    # A scale means nothing without the rule that it was designed for.
    for name, field in schema["properties"].items():
        if name != "seed" and field == source["properties"].get(name) and name != main_table(schema):
            request.pop(name, None)
            if name in job["request"]:
                request[name] = job["request"][name]
    reference = {"job": job["id"]} | ({"view": offer.view} if offer.view else {})
    return _put(request, slot.path, reference, slot.kind)


def _put(node: Any, path: tuple[str | Within, ...], reference: Any, name: str) -> Any:
    if not path:
        return reference
    step, rest = path[0], path[1:]
    if step is Within.LIST:
        first, *others = node or [None]
        return [_put(first, rest, reference, name), *others]
    node = node or {}
    if step is not Within.MAP:
        return node | {step: _put(node.get(step), rest, reference, name)}
    if Within.MAP not in rest:  # The example's own entries would count the same thing twice.
        return {name: _put(None, rest, reference, name)}
    key = next(iter(node), name)
    return {key: _put(node.get(key), rest, reference, name)}
