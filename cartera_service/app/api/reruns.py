"""A rerun repeats a stored request. A body that asks for anything else must not pass for having been used."""

import json
import re
import urllib.parse
from contextlib import suppress
from typing import Any

from cartera import CarteraError, InputError
from cartera.core.calculation import AnyCalculation
from cartera.core.errors import Fault, quote
from cartera.core.references import Library
from cartera.core.schema import MOST_FAULTS, declared_name
from cartera.prediction import PREDICT
from cartera_service.app.request_json import parse_request


def refuse_changes(content: bytes, calculation: AnyCalculation, stored: Any, library: Library) -> None:
    changed = (
        name
        for name, value in _fields(content).items()
        if not _is_as_stored(name, value, calculation, stored, library)
    )
    route = "/v1/models/{id}/predict" if calculation is PREDICT else f"/v1/{calculation.name}"
    remedy = f"A rerun changes nothing: send it no body, or post the changed request to {route}."
    if faults := [
        Fault((name[:80],), f"{quote(name)} differs from the stored request. {remedy}")
        for name, _ in zip(changed, range(MOST_FAULTS), strict=False)
    ]:
        raise InputError.of(faults)


def _fields(content: bytes) -> dict[str, Any]:
    """Of a JSON object or of `name=value` pairs. Any other body names no field, and is passed over."""
    if re.match(rb"(\xef\xbb\xbf)?\s*\{", content):
        return parse_request(content)
    if re.match(rb"\w+=", content):
        pairs = urllib.parse.parse_qsl(content[: 2**16].decode(errors="replace"))
        return {name: _as_json(text) for name, text in pairs}
    return {}


def _as_json(text: str) -> Any:
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    return text


def _is_as_stored(name: str, value: Any, calculation: AnyCalculation, stored: Any, library: Library) -> bool:
    """Also if it only spells out a default, or uses another name for the field or its value."""
    if (field := declared_name(calculation.request, name)) is None:
        return False
    key = next((own for own in stored if declared_name(calculation.request, own) == field), name)
    if key in stored and stored[key] == value:
        return True
    try:
        before, after = (
            calculation.parse(request, library).model_dump(include={field}, warnings=False)
            for request in (stored, stored | {key: value})
        )
    except CarteraError:
        return False
    # A seed of null asks for a new one, and so differs.
    return before == after
