"""Turn pydantic's findings into faults that point at the field and read as plain English."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from cartera.core.errors import CarteraError, Fault, InputError, MissingReferenceError, Path, quote, suggest
from cartera.core.schema import MOST_FAULTS

ModelT = TypeVar("ModelT", bound=BaseModel)

_MOST_FINDINGS = 300_000
_OBJECT = 'Give an object, as in {{"field": value}}'
_WORDING = {
    "missing": "This field is required; add it",
    "finite_number": "Give a finite number",
    "float_type": "Give a number",
    "float_parsing": "Give a number",
    "int_type": "Give a whole number",
    "int_parsing": "Give a whole number",
    "int_from_float": "Give a whole number",
    "list_type": "Give a list",
    "string_type": "Give text in quotes",
    "dict_type": _OBJECT,
    "model_type": _OBJECT,
    "model_attributes_type": _OBJECT,
    "greater_than": "Give a value above {gt}",
    "greater_than_equal": "Give a value of at least {ge}",
    "less_than": "Give a value below {lt}",
    "less_than_equal": "Give a value of at most {le}",
    "too_short": "Give at least {min_length} item(s); there are {actual_length}",
    "too_long": "The limit is {max_length:,} items; give fewer",
}


def validate(model: type[ModelT], given: object, context: object = None) -> ModelT:
    try:
        return model.model_validate(given, context=context)
    except ValidationError as error:
        if (count := error.error_count()) > _MOST_FINDINGS:  # Listing them would take gigabytes.
            raise InputError(
                f"The request has {count:,} faults. Send a small part of it to have them named."
            ) from None
        findings = error.errors(include_url=False)[: 5 * MOST_FAULTS]
        faults = [fault for finding in findings for fault in faults_of(finding, given)]
        missing = any(
            isinstance(each.get("ctx", {}).get("error"), MissingReferenceError) for each in findings
        )
        raise (MissingReferenceError if missing else InputError).of(
            _most_specific(faults)[:MOST_FAULTS]
        ) from None


def faults_of(finding: ErrorDetails, given: object) -> list[Fault]:
    kind, context = finding["type"], finding.get("ctx", {})
    path = _path_in(given, finding["loc"], ends_outside=kind == "missing")
    if isinstance(cause := context.get("error"), CarteraError):
        return [Fault(path + fault.path, fault.detail) for fault in cause.errors]
    if kind.startswith("union_tag"):
        key = context["discriminator"].strip("'")
        if kind == "union_tag_not_found":
            return [Fault((*path, key), _WORDING["missing"] + ".")]
        return [Fault((*path, key), _unknown_choice(context["tag"], context["expected_tags"]))]
    if kind == "literal_error":
        return [Fault(path, _unknown_choice(finding["input"], context["expected"]))]
    wording = _WORDING[kind].format(**context) if kind in _WORDING else finding["msg"]
    value = finding.get("input")
    if isinstance(value, str | int | float | None) and kind != "missing":
        wording += f"; got {'null' if value is None else quote(value)}"
    return [Fault(path, wording + ".")]


def _unknown_choice(value: object, expected: str) -> str:
    choices = [choice.strip("'") for choice in expected.replace(" or ", ", ").split(", ")]
    return f"{quote(value)} cannot be used here. {suggest(str(value), choices)}"


def _path_in(given: Any, location: Path, *, ends_outside: bool) -> Path:
    """Keep the steps that exist in the request: pydantic adds the names of the union members it tried."""
    path: list[str | int] = []
    for position, step in enumerate(location):
        if isinstance(given, Mapping) and step in given:
            given = given[step]
        elif isinstance(step, int):
            given = given[step] if isinstance(given, list | tuple) and step < len(given) else None
        elif not (ends_outside and position == len(location) - 1):
            continue
        path.append(step[:80] if isinstance(step, str) else step)
    return tuple(path)


def _most_specific(faults: list[Fault]) -> list[Fault]:
    """Each member of a union reports its own failure. The one that got furthest is what the user meant."""
    parents = {fault.path[:end] for fault in faults for end in range(1, len(fault.path))}
    return list(dict.fromkeys(fault for fault in faults if fault.path not in parents))
