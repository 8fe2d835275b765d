"""Loaded by schemathesis. Made-up requests find nothing, so most get stored ids and a nearly sound body."""

import json
import zlib
from pathlib import Path

import schemathesis

STORED = json.loads(Path("records.json").read_text())


def _choice(options, made_up):
    """The same for the same value, so that a failure repeats. One in four stays as it was made up."""
    number = zlib.crc32(ascii(made_up).encode())
    return made_up if number % 4 == 3 else options[number // 4 % len(options)]


def _with_real_references(body):
    if isinstance(body, list):
        return [_with_real_references(item) for item in body]
    if not isinstance(body, dict):
        return body
    return {
        key: _choice(STORED[f"{key}s"], value)
        if key in ("job", "dataset") and isinstance(value, str)
        else _with_real_references(value)
        for key, value in body.items()
    }


def _near_a_sound_body(sound, made_up):
    """A body made up whole hardly ever gets as far as the mathematics. One odd field in a sound one does."""
    if isinstance(sound, dict) and isinstance(made_up, dict):
        return _choice([sound, *(sound | {name: value} for name, value in made_up.items())], made_up)
    return _choice([sound], made_up) if type(sound) is type(made_up) else made_up


@schemathesis.hook
def before_call(context, case, kwargs):
    if case.method == "POST" and (sound := STORED["bodies"].get(case.operation.path)):
        case.body = _near_a_sound_body(sound, case.body)
    case.body = _with_real_references(case.body)
    # Made-up keys are mostly malformed or used before, which would end the request at the door.
    if "Idempotency-Key" in (case.headers or {}) and _choice([None], [case.body]) is None:
        del case.headers["Idempotency-Key"]
    if not case.path_parameters:
        return
    kind = case.operation.path.split("/")[2]
    options = STORED.get(f"spare {kind}" if case.method == "DELETE" else kind, [])
    for name, value in case.path_parameters.items():
        if options:
            case.path_parameters[name] = _choice([1] if name == "n" else options, value)
