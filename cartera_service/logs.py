"""Logs of every process of the service: one JSON object a line, on standard error.

An exception's message, a warning's text or a library's argument may quote a cell of someone's data, so none
is written. Cartera's own calls must pass only ids, counts and its own names.
"""

import json
import logging
import os
import re
import sys
import threading
import traceback
import warnings
from collections.abc import Mapping
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

logger = logging.getLogger(__name__)

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
job_id: ContextVar[str | None] = ContextVar("job_id", default=None)

_TRUSTED = ("cartera_service", "uvicorn")
_PLACEHOLDER = re.compile(r"%(?:\((\w+)\))?[-#0 +.\d]*[a-z]")
_MOST_CAUSES = 8


def fields(**values: object) -> dict[str, object]:
    """For `extra=`: more keys of the line."""
    return {"fields": values}


def start_logging() -> None:
    from cartera_service.settings import Settings  # Late, so that `cartera --help` does not load it.

    level = logging.getLevelNamesMapping()[Settings().log_level.upper()]
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines())
    logging.basicConfig(level=max(level, logging.WARNING), handlers=[handler], force=True)
    logging.getLogger("cartera_service").setLevel(level)
    # Below these levels, libraries write addresses, headers and rows.
    logging.getLogger("uvicorn.error").setLevel(max(level, logging.INFO))
    logging.getLogger("uvicorn.access").disabled = True
    warnings.showwarning = _log_warning
    # FastAPI causes this one and hides it, but not where a model of query parameters is built on first use.
    warnings.filterwarnings("ignore", "The 'alias' attribute with value", module="pydantic")
    sys.excepthook = lambda _, error, __: logger.critical("The process failed", exc_info=error)
    threading.excepthook = lambda failure: logger.error("A thread failed", exc_info=failure.exc_value)
    sys.unraisablehook = lambda failure: logger.warning("A clean-up failed", exc_info=failure.exc_value)


class JsonLines(logging.Formatter):
    def __init__(self) -> None:
        super().__init__()
        self._encode = json.JSONEncoder(default=_withheld).encode

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "process": record.process,
            "message": _message(record),
            "request_id": request_id.get(),
            "job_id": job_id.get(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info and record.exc_info[1] is not None:
            line["exception"] = _causes(record.exc_info[1])
        return self._encode({key: value for key, value in line.items() if value is not None})


def _message(record: logging.LogRecord) -> str:
    if not isinstance(record.msg, str):
        return _withheld(record.msg)
    if record.name.startswith(_TRUSTED) and not isinstance(record.args, Mapping):
        given = tuple(_kind(each) if isinstance(each, BaseException) else each for each in record.args or ())
        try:
            return record.msg % given if given else record.msg
        except (TypeError, ValueError):  # Or logging would print the arguments beside its own complaint.
            return record.msg
    if not record.args:  # Any values are in the text already, after its opening words.
        return re.split(r"""[\n:=('"<\[{]""", record.msg.strip(), maxsplit=1)[0].strip()
    named = record.args if isinstance(record.args, Mapping) else {}
    in_turn = iter(record.args)
    return _PLACEHOLDER.sub(
        lambda place: _withheld(named.get(place[1]) if place[1] else next(in_turn, None)), record.msg
    ).strip()


def _withheld(value: object) -> str:
    return _kind(value) if isinstance(value, BaseException) else "..."


def _kind(error: BaseException) -> str:
    """The class, and the system's or the database's code for the failure."""
    code = getattr(error, "sqlstate", None) or getattr(error, "sqlite_errorname", None)
    if isinstance(error, OSError) and isinstance(error.errno, int):
        code = os.strerror(error.errno)
    return f"{type(error).__name__} ({code})" if code else type(error).__name__


def _causes(error: BaseException) -> list[dict[str, Any]]:
    """The exception, then what led to it, each with its calls from the outermost in."""
    chain = [error]
    for each in chain:
        cause = each.__cause__ or (None if each.__suppress_context__ else each.__context__)
        members = each.exceptions if isinstance(each, BaseExceptionGroup) else ()
        chain += [found for found in (*members, cause) if found is not None][: _MOST_CAUSES - len(chain)]
    return [
        {
            "type": _kind(each),
            "stack": [
                f"{frame.f_globals.get('__name__')}:{line} {frame.f_code.co_name}"
                for frame, line in traceback.walk_tb(each.__traceback__)
            ],
        }
        for each in chain
    ]


def _log_warning(
    message: object, category: type, filename: str, lineno: int, file: object = None, line: object = None
) -> None:
    logger.warning("%s at %s:%d", category.__name__, filename, lineno)
