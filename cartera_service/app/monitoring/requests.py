"""Give every request an id, a log line and a count. Pure ASGI, because each quote passes through it."""

import logging
import random
import re
import time
from contextlib import suppress
from functools import cache
from http import HTTPMethod

from prometheus_client import CollectorRegistry, Counter, Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cartera_service import logs
from cartera_service.app.api.quotes import QUOTE_PATH
from cartera_service.app.monitoring.quote_lines import QuoteLines

logger = logging.getLogger(__name__)

REGISTRY = CollectorRegistry()
_REQUESTS = Counter(
    "cartera_requests", "Requests answered.", ["route", "method", "status"], registry=REGISTRY
)
_QUOTE_SECONDS = Histogram(
    "cartera_quote_seconds",
    "Time to price, store and send a quote.",
    buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10),
    registry=REGISTRY,
)

_WELL_FORMED_ID = re.compile(rb"[A-Za-z0-9._:=-]{1,128}")
_METHODS = frozenset(HTTPMethod.__members__)
_POLLED = ("/healthz", "/readyz", "/metrics")
_QUOTE_LINES = QuoteLines(logger.name, QUOTE_PATH)


class Observed:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        began, request_id, status, fault = time.perf_counter(), _request_id(scope), 500, None

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (b"x-request-id", request_id)]
            await send(message)

        token = logs.request_id.set(request_id.decode())
        try:
            await self.app(scope, receive, send_with_id)
        except Exception as error:  # noqa: BLE001 - The caller has its 500, and the log needs the request's id.
            fault = error
        finally:
            _record(scope, status, time.perf_counter() - began, fault)
            logs.request_id.reset(token)
        return None


def _request_id(scope: Scope) -> bytes:
    for name, value in scope["headers"]:
        if name == b"x-request-id" and _WELL_FORMED_ID.fullmatch(value):
            return value
    return b"%032x" % random.getrandbits(128)  # It is no secret, and this spares a system call.


@cache
def _counter(route: str, method: str, status: int) -> Counter:
    return _REQUESTS.labels(route, method, status)


def _record(scope: Scope, status: int, seconds: float, fault: Exception | None) -> None:
    # Only the template: a path or a method is the caller's text, and would make series without end.
    route = getattr(scope.get("route"), "path", "none")
    method = scope["method"] if scope["method"] in _METHODS else "other"
    with suppress(OSError):  # The file of shared counts could not grow.
        _counter(route, method, status).inc()
    if status == 201 and route == QUOTE_PATH:
        _QUOTE_SECONDS.observe(seconds)
        if fault is None and logger.isEnabledFor(logging.INFO):
            caller = scope["state"]["caller"]
            return _QUOTE_LINES.add(caller.workspace, caller.key_name, seconds)
    routine = logging.DEBUG if status == 200 and route in _POLLED else logging.INFO
    level = logging.ERROR if fault else logging.WARNING if status >= 500 else routine
    if logger.isEnabledFor(level):
        about = {"method": method, "route": route, "status": status, "seconds": round(seconds, 4)}
        if caller := scope.get("state", {}).get("caller"):
            about |= {"workspace": caller.workspace, "key_name": caller.key_name}
        message = "Request failed" if fault else "Request answered"
        cause = (type(fault), fault, fault.__traceback__) if fault else None
        # Not `logger.log`, which would search the stack for its caller on every quote.
        line = logger.makeRecord(logger.name, level, "", 0, message, (), cause, extra=logs.fields(**about))
        logger.handle(line)
    return None
