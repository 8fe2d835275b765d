"""Read a request's body, within a limit. FastAPI's own limit answers in plain text, not with a problem."""

from collections.abc import AsyncGenerator

from fastapi import Request

from cartera_service.problems import BodyTooLargeError, MediaTypeError


def media_type(request: Request) -> str:
    return request.headers.get("content-type", "").split(";")[0].strip().lower()


async def bounded_stream(request: Request, limit: int, remedy: str) -> AsyncGenerator[bytes, None]:
    too_large = BodyTooLargeError(f"The limit on this body is {limit:,} bytes. {remedy}")
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > limit:
        raise too_large
    received = 0
    async for piece in request.stream():
        received += len(piece)
        if received > limit:
            raise too_large
        yield piece


async def json_content(
    request: Request,
    limit: int,
    remedy: str = "Upload large tables to /v1/datasets, or raise CARTERA_MAX_BODY_BYTES.",
) -> bytes:
    # Insisting on the type also keeps a plain HTML form on some web page from posting here.
    if media_type(request) != "application/json" and not media_type(request).endswith("+json"):
        raise MediaTypeError("Send the header Content-Type: application/json.", field="Content-Type")
    return b"".join([piece async for piece in bounded_stream(request, limit, remedy)])
