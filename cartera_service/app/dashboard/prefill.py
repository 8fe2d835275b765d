"""The request that a form starts from, when it is to take a dataset or an earlier result.

It holds nothing of the calculation's example, whose leftovers would join the user's own figures.
"""

from typing import Any

from cartera import InputError, catalogue
from cartera.core.calculation import AnyCalculation
from cartera.core.errors import Path, as_path
from cartera.core.next_steps import NextStep
from cartera.core.schema import Result
from cartera_service.app.dashboard.offers import JsonSchema, branches, offers, request_schema, slot_at
from cartera_service.store.records import Record
from cartera_service.workers.library import typed_result


def main_table(schema: JsonSchema) -> str | None:
    fields = schema["properties"].items()
    return next(
        (name for name, field in fields if any("x-table" in f for f in branches(field, schema))), None
    )


def with_table(calculation: AnyCalculation, table: Any) -> dict[str, Any]:
    if (field := main_table(request_schema(calculation.request))) is None:
        raise InputError(f"{calculation.name} takes no table. Choose another calculation.", field="dataset")
    return {field: table}


def with_job(calculation: AnyCalculation, job: Record) -> dict[str, Any]:
    if job["status"] == "succeeded":
        for step, request in next_steps(job, typed_result(job)):
            if step.calculation == calculation.name:
                return request
    raise InputError(f"That job does not lead to {calculation.name}. Choose another.", field="use")


def next_steps(job: Record, result: Result) -> list[tuple[NextStep, dict[str, Any]]]:
    """The declared steps that this result can take, each with the start of its request."""
    started = ((step, _start(step, job, result)) for step in catalogue.next_steps(job["calculation"]))
    return [(step, request) for step, request in started if request is not None]


def _start(step: NextStep, job: Record, result: Result) -> dict[str, Any] | None:
    if step.applies and not step.applies(result):
        return None
    earlier = job["request"]
    request = {name: earlier[name] for name in step.carries if name in earlier}
    request |= step.adds(earlier, result) if step.adds else {}
    if step.into is None:
        return request
    slot = slot_at(catalogue.find(step.calculation).request, as_path(step.into))
    if (offer := slot.first_fit(offers(result, slot.kind))) is None:
        return None
    reference = {"job": job["id"]} | ({"view": offer.view} if offer.view else {})
    return _put(request, as_path(step.into), reference)


def _put(node: Any, path: Path, reference: Any) -> Any:
    if not path:
        return reference
    step, rest = path[0], path[1:]
    if isinstance(step, int):
        first, *others = node or [None]
        return [_put(first, rest, reference), *others]
    node = node or {}
    return node | {step: _put(node.get(step), rest, reference)}
