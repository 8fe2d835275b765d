"""Every error leaves as application/problem+json or, to a browser outside the API, as a page."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from polars.exceptions import PolarsError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from cartera import CarteraError, InputError, catalogue
from cartera.core.errors import Fault, quote, suggest
from cartera.core.schema import MOST_FAULTS
from cartera.core.validation import faults_of
from cartera_service.app.dashboard.pages import page
from cartera_service.problems import (
    InternalError,
    MalformedBodyError,
    NoRoomError,
    NotFoundError,
    Problem,
    ServiceError,
    UnavailableError,
)
from cartera_service.store.connections.pool import OutageError
from cartera_service.store.database import OUTAGES
from cartera_service.store.room import lacks_room

logger = logging.getLogger(__name__)

PROBLEM_JSON = "application/problem+json"

PROBLEM_RESPONSES: dict[int | str, dict[str, Any]] = {
    status: {
        "description": description,
        "content": {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/Problem"}}},
    }
    for status, description in {
        "4XX": "The request was refused. `errors` names the field, the cause and the remedy.",
        "503": "The database cannot be reached. Try again after `Retry-After` seconds.",
    }.items()
}


_HEADERS_BY_STATUS = {
    401: {"WWW-Authenticate": "Bearer"},
    408: {"Connection": "close"},
    429: {"Retry-After": "1"},
    503: {"Retry-After": "2"},
}


def problem_response(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    headers = {**(headers or {}), **_HEADERS_BY_STATUS.get(problem.status, {})}
    return Response(problem.model_dump_json(exclude_none=True), problem.status, headers, PROBLEM_JSON)


def handle_errors(app: FastAPI) -> None:
    for kind in (CarteraError, RequestValidationError, HTTPException, ClientDisconnect, *OUTAGES, Exception):
        app.add_exception_handler(kind, answer_to)
    for kind in (OSError, PolarsError):
        app.add_exception_handler(kind, _answer_if_disk_is_full)


async def _answer_if_disk_is_full(request: Request, error: Exception) -> Response:
    """The handler of `Exception` would answer too, but then logs a fault and drops the connection."""
    if not lacks_room(error):
        raise error
    return await answer_to(request, error)


def wants_page(request: Request) -> bool:
    return "text/html" in request.headers.get("accept", "") and not request.scope["path"].startswith("/v1/")


async def answer_to(request: Request, error: Exception) -> Response:
    problem = Problem.of(_as_cartera_error(request, error))
    if isinstance(error, HTTPException) and error.status_code != problem.status:
        status = HTTPStatus(error.status_code)
        problem.status, problem.title = status.value, status.phrase
        problem.type = f"urn:cartera:{status.name.lower()}"
    if wants_page(request):
        return page(request, "problem.html", status=problem.status, problem=problem)
    return problem_response(problem, error.headers if isinstance(error, HTTPException) else None)


def _as_cartera_error(request: Request, error: Exception) -> CarteraError:
    if lacks_room(error):  # First, since a reader of files may have taken it for damage.
        logger.warning("A write failed: the disk of the database or of the temporary folder is full")
        return NoRoomError("The server has no room on its disk for this. Try again when some is freed.")
    if isinstance(error, CarteraError):
        return error
    if isinstance(error, RequestValidationError):
        return InputError.of(_parameter_faults(error)[:MOST_FAULTS])
    if isinstance(error, HTTPException):
        return _routing_error(request, error)
    if isinstance(error, ClientDisconnect):
        return MalformedBodyError("The connection closed before the body was complete. Send it again.")
    if isinstance(error, OutageError):
        logger.warning("A request was refused: %s", str(error))
        return UnavailableError(str(error))
    if isinstance(error, OUTAGES):
        logger.warning("The database cannot be used: %s", getattr(error, "orig", error))
        return UnavailableError("The database cannot be used at the moment. Try again shortly.")
    return InternalError("Cartera failed on this request. Please report it; the server's log has details.")


def _parameter_faults(error: RequestValidationError) -> list[Fault]:
    # A location starts with "query" or "header"; the name comes next.
    return [
        fault
        for finding in error.errors()
        for fault in faults_of(finding | {"loc": finding["loc"][1:2]}, dict.fromkeys(finding["loc"][1:2]))
    ]


def _routing_error(request: Request, error: HTTPException) -> CarteraError:
    path = request.scope["path"]
    if error.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
        return ServiceError(f"{request.method} is not a method of {quote(path)}. See /docs for its methods.")
    if error.status_code != HTTPStatus.NOT_FOUND:
        return ServiceError(str(error.detail))
    if request.method == "POST" and path.startswith("/v1/"):
        hint = suggest(path, (f"/v1/{name}" for name in catalogue.by_name()))
        return NotFoundError(f"There is no route {quote(path)}. {hint}")
    return NotFoundError(f"There is no route {quote(path)}. /docs lists them all.")
