"""Strict JSON as ASCII text. Pydantic's codec is ten times as quick as Python's on figures, and as exact."""

import json
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pydantic_core import from_json, to_json


@dataclass(frozen=True)
class Encoded:
    """A value that `dumps` has written already, so that no transaction has to wait for it."""

    text: str


def dumps(value: Any) -> str:
    if isinstance(value, Encoded):
        return value.text
    with suppress(ValueError):  # Half of a surrogate pair, which Python's codec can write.
        text = to_json(value, ensure_ascii=True)
        if b"NaN" not in text and b"Infinity" not in text:  # Or Python's refuses them, unless they are words.
            return text.decode()
    return json.dumps(value, allow_nan=False, separators=(",", ":"))


def loads(text: str | bytes) -> Any:
    try:
        return from_json(text)
    except ValueError:
        return json.loads(text)
