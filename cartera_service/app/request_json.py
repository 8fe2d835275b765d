"""Parse a request's JSON, refusing what is ambiguous or could not be stored and sent back as it came."""

import json
import math
from collections import Counter
from typing import Any

from cartera.core.errors import InputError, Path, quote
from cartera_service.problems import MalformedBodyError

MAX_NESTING = 64


def parse_request(content: bytes) -> Any:
    if not content.strip():
        raise InputError("The body is empty. Send the request as a JSON object.")
    try:
        body = json.loads(content, object_pairs_hook=_without_repeats)
        _refuse_unstorable(body, ())
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise MalformedBodyError(
            f"This is not JSON: {error.msg} at line {error.lineno}, column {error.colno}. Correct it there."
        ) from None
    except UnicodeDecodeError:
        raise MalformedBodyError("The body is not valid UTF-8. Save it in that encoding.") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError:
        raise InputError("A number has thousands of digits. Give at most 17.") from None
    return body


_TOO_DEEP = f"The limit is {MAX_NESTING} levels of nesting. Flatten the request."


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise InputError(f"The field {quote(name)} is given twice in one object. Keep one.")
    return members


def _refuse_unstorable(node: Any, path: Path) -> None:
    if not isinstance(node, dict | list):
        return
    if len(path) >= MAX_NESTING:
        raise InputError(_TOO_DEEP, field=path[:1])
    if isinstance(node, dict):
        _refuse_broken_text("".join(node), path)
    for step, value in node.items() if isinstance(node, dict) else enumerate(node):
        kind = type(value)
        if kind is float:
            if not math.isfinite(value):
                raise InputError("Give a finite number; JSON has no NaN or infinity.", field=(*path, step))
        elif kind is str:
            _refuse_broken_text(value, (*path, step))
        elif kind is not int:
            _refuse_unstorable(value, (*path, step))


def _refuse_broken_text(text: str, path: Path) -> None:
    if "\0" in text or not (text.isascii() or text.encode(errors="replace").decode() == text):
        raise InputError("The text holds a NUL or half a surrogate pair. Remove that character.", field=path)
