"""Read a request's body, within limits of size and time. FastAPI's own limit answers in plain text."""

import asyncio
import os
import tempfile
import types
from collections.abc import AsyncGenerator, AsyncIterator, Generator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from io import BytesIO
from typing import IO, Any

from fastapi import Request
from starlette.requests import ClientDisconnect
from starlette.types import Message

from cartera_service.app.api.deadlines import within
from cartera_service.problems import BodyTooLargeError, MediaTypeError, ServiceError

JSON_REMEDY = "Upload large tables to /v1/datasets, or raise CARTERA_MAX_BODY_BYTES."
MAX_BYTES_IN_MEMORY = 2**19
_IDLE_SECONDS_ONCE_STOPPING = 2.0


class BodyTimeoutError(ServiceError):
    status, code, title = 408, "body_timeout", "The body stopped arriving"


@dataclass(frozen=True)
class Body:
    """In memory if it is short, or else in a file without a name, which no crash leaves behind."""

    size: int = 0
    content: bytes = b""
    descriptor: int | None = None

    def open(self) -> IO[bytes]:
        if self.descriptor is None:
            return BytesIO(self.content)
        os.lseek(self.descriptor, 0, os.SEEK_SET)
        return open(self.descriptor, "rb", closefd=False)

    def read(self) -> bytes:
        with self.open() as file:
            return file.read()


def media_type(request: Request) -> str:
    return request.headers.get("content-type", "").split(";")[0].strip().lower()


def require_json(request: Request) -> None:
    # Insisting on the type also keeps a plain HTML form on some web page from posting here.
    if (kind := media_type(request)) != "application/json" and not kind.endswith("+json"):
        raise MediaTypeError("Send the header Content-Type: application/json.", field="Content-Type")


async def json_content(request: Request, limit: int, remedy: str = JSON_REMEDY) -> bytes:
    """For a route whose limit is small. Others take `spooled`."""
    require_json(request)
    return b"".join([piece async for piece in bounded_stream(request, limit, remedy)])


@asynccontextmanager
async def spooled(request: Request, limit: int, remedy: str = JSON_REMEDY) -> AsyncIterator[Body]:
    pieces: list[bytes] = []
    size = written = 0
    file: IO[bytes] | None = None

    def write() -> None:
        nonlocal file
        file = file or tempfile.TemporaryFile()  # noqa: SIM115
        file.writelines(pieces)
        file.flush()
        pieces.clear()

    try:
        async for piece in bounded_stream(request, limit, remedy):
            pieces.append(piece)
            if (size := size + len(piece)) - written > MAX_BYTES_IN_MEMORY:
                await asyncio.to_thread(write)
                written = size
        if file is None:
            yield Body(size, b"".join(pieces))
        else:
            await asyncio.to_thread(write)
            yield Body(size, descriptor=file.fileno())
    finally:
        if file is not None:
            with suppress(OSError):  # A full disk, which has been reported.
                await asyncio.to_thread(file.close)  # Freeing a large file takes a while.


async def bounded_stream(request: Request, limit: int, remedy: str) -> AsyncGenerator[bytes, None]:
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > limit:
        raise _too_large(limit, remedy)
    received, has_more = 0, True
    while has_more:
        message = await _next_message(request)
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        piece, has_more = message.get("body", b""), message.get("more_body", False)
        if (received := received + len(piece)) > limit:
            raise _too_large(limit, remedy)
        yield piece


def _too_large(limit: int, remedy: str) -> BodyTooLargeError:
    return BodyTooLargeError(f"The limit on this body is {limit:,} bytes. {remedy}")


async def _next_message(request: Request) -> Message:
    """The first step is taken by hand, so that a body that has already arrived costs no timer and no task."""
    receiving = request.receive().__await__()
    try:
        awaited = next(receiving)
    except StopIteration as arrived:
        return arrived.value
    service = request.state.service
    seconds = service.settings.body_idle_seconds
    try:
        async with within(seconds, service.stopping, once_stopping=_IDLE_SECONDS_ONCE_STOPPING):
            return await _resumed(receiving, awaited)
    except TimeoutError:
        raise BodyTimeoutError(
            f"Nothing more of the body came for {seconds:g} seconds (CARTERA_BODY_IDLE_SECONDS). "
            "Send the request again."
        ) from None
    finally:
        receiving.close()


@types.coroutine
def _resumed(steps: Generator[Any, None, Message], awaited: object) -> Generator[Any, None, Message]:
    yield awaited
    return (yield from steps)
