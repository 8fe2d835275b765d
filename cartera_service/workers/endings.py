"""How a task ended, as JSON on its way from the compute process to the runner."""

import base64
from typing import Any, get_args

from cartera_service.store.queue import Ending

_KINDS = {kind.__name__: kind for kind in get_args(Ending)}


def encode(ending: Ending) -> dict[str, Any]:
    fields = vars(ending)
    binary = {
        name: base64.b64encode(value).decode() for name, value in fields.items() if isinstance(value, bytes)
    }
    plain = {name: value for name, value in fields.items() if name not in binary}
    return {"kind": type(ending).__name__, "plain": plain, "binary": binary}


def decode(message: dict[str, Any]) -> Ending:
    binary = {name: base64.b64decode(text) for name, text in message["binary"].items()}
    return _KINDS[message["kind"]](**message["plain"], **binary)
