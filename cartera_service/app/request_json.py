"""Parse a request's JSON, refusing what is ambiguous or could not be stored and sent back as it came."""

import json
import math
from collections import Counter
from typing import Any

from cartera.core.errors import InputError, LimitError, Path, quote
from cartera.core.limits import limits, past
from cartera_service.problems import MalformedBodyError

_LONG = 100
_MOST_MEMBERS = 250_000


def parse_request(content: bytes) -> Any:
    if not content.strip():
        raise InputError("The body is empty. Send the request as a JSON object.")
    # An empty list takes twenty times its three bytes, so they are counted before any is made.
    if content.count(b"[") + content.count(b"{") > (most := limits().max_json_objects):
        raise past("max_json_objects", most, "lists and objects", "Give a table by columns, or upload it.")
    try:
        body = _DECODER.decode(content.decode(json.detect_encoding(content), "surrogatepass"))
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
        raise _too_deep() from None
    except MemoryError:
        raise LimitError(
            "There is not enough memory for this body (CARTERA_MAX_BODY_BYTES). Upload large tables."
        ) from None
    except ValueError:
        raise InputError("A number has thousands of digits. Give at most 17.") from None
    return body


def _too_deep(field: Path = ()) -> LimitError:
    return past("max_nesting", limits().max_nesting, "levels of nesting", "Flatten the request.", field)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(pairs) > _MOST_MEMBERS:  # Pydantic checks every member of a map before it checks their number.
        raise LimitError(f"The limit is {_MOST_MEMBERS:,} fields in one object. Give fewer.")
    members = dict(pairs)
    if len(members) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise InputError(f"The field {quote(name)} is given twice in one object. Keep one.")
    return members


_DECODER = json.JSONDecoder(object_pairs_hook=_without_repeats)  # `json.loads` would build one each time.


def _refuse_unstorable(node: Any, path: Path) -> None:
    if not isinstance(node, dict | list):
        return
    if len(path) >= limits().max_nesting:
        raise _too_deep(path[:1])
    if len(node) > _LONG and isinstance(node, list) and _is_sound_column(node):
        return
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


def _is_sound_column(items: list[Any]) -> bool:
    """Spares a long list of texts or of numbers the walk. A finite sum has no NaN or infinity in it."""
    try:
        if type(items[0]) is str:
            return b"\0" not in "".join(items).encode()
        return math.isfinite(sum(items))
    except (TypeError, OverflowError, UnicodeEncodeError):
        return False


def _refuse_broken_text(text: str, path: Path) -> None:
    if "\0" in text or not (text.isascii() or text.encode(errors="replace").decode() == text):
        raise InputError("The text holds a NUL or half a surrogate pair. Remove that character.", field=path)
