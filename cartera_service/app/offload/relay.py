"""Pass a child's long answer on to the client, at the client's pace."""

import asyncio
import logging
import os
import socket
import struct
import tempfile
from collections import deque
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing, suppress
from typing import IO

from fastapi import Response
from starlette.types import Message, Receive, Scope, Send

from cartera_service.app.api.deadlines import within
from cartera_service.app.api.service import Service
from cartera_service.problems import UnavailableError

logger = logging.getLogger(__name__)

_MAX_PIECES_IN_MEMORY = 16
_LOOK_SECONDS = 0.2


class Backlog:
    """What the child has made and the client has not yet taken.

    A slow client holds the child back. But once another request waits for that child, the rest goes to disk.
    """

    def __init__(self, is_child_wanted: Callable[[], bool]) -> None:
        self._is_child_wanted = is_child_wanted
        self._pieces: deque[bytes | tuple[int, int]] = deque()
        self._file: IO[bytes] | None = None
        self._spilled, self._has_room, self._is_whole = 0, True, False
        self._added, self._taken = asyncio.Event(), asyncio.Event()

    async def fill(self, pieces: AsyncGenerator[bytes, None]) -> None:
        async with aclosing(pieces):
            async for piece in pieces:
                self._pieces.append(await self._kept(piece))
                self._added.set()
                await asyncio.sleep(0)  # A child that is always ahead must not keep the loop from the quotes.
        self._is_whole = True
        self._added.set()

    async def take(self) -> bytes | None:
        while not self._pieces:
            if self._is_whole:
                return None
            self._added.clear()
            await self._added.wait()
        piece = self._pieces.popleft()
        self._taken.set()
        if isinstance(piece, bytes):
            return piece
        assert self._file is not None
        return await asyncio.to_thread(os.pread, self._file.fileno(), *piece)

    async def close(self) -> None:
        if self._file is not None:
            with suppress(OSError):
                await asyncio.to_thread(self._file.close)

    async def _kept(self, piece: bytes) -> bytes | tuple[int, int]:
        while len(self._pieces) >= _MAX_PIECES_IN_MEMORY:
            if self._has_room and self._is_child_wanted():
                try:
                    return await asyncio.to_thread(self._spill, piece)
                except OSError:
                    self._has_room = False
            self._taken.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_SECONDS):
                    await self._taken.wait()
        return piece

    def _spill(self, piece: bytes) -> tuple[int, int]:
        self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
        self._file.write(piece)
        self._file.flush()
        self._spilled += len(piece)
        return len(piece), self._spilled - len(piece)


class _ClientLeftError(Exception):
    pass


class Relay(Response):
    def __init__(
        self, first: bytes, rest: AsyncGenerator[bytes, None], backlog: Backlog, service: Service
    ) -> None:
        self._first, self._rest, self._backlog, self._service = first, rest, backlog, service
        self.background = None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await self._send(
                send, type="http.response.start", status=self.status_code, headers=self.raw_headers
            )
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._backlog.fill(self._rest))
                listener = tasks.create_task(_raise_when_gone(receive))
                piece: bytes | None = self._first
                while piece is not None:
                    await self._send(send, type="http.response.body", body=piece, more_body=True)
                    piece = await self._backlog.take()
                listener.cancel()
            await self._send(send, type="http.response.body")
        except* _ClientLeftError:
            pass
        except* (TimeoutError, UnavailableError) as failure:
            logger.warning("A download was cut off: %s", failure.exceptions[0])
            await _reset_connection(receive)
        finally:
            await self._rest.aclose()
            await self._backlog.close()

    async def _send(self, send: Send, **message: object) -> None:
        async with within(self._service.settings.body_idle_seconds, self._service.stopping):
            await send(message)


async def _raise_when_gone(receive: Receive) -> None:
    message: Message = await receive()
    while message["type"] != "http.disconnect":
        message = await receive()
    raise _ClientLeftError


async def _reset_connection(receive: Receive) -> None:
    """ASGI has no way to. A plain close would wait for a stalled client, and ends a file in HTTP/1.0."""
    transport = getattr(getattr(receive, "__self__", None), "transport", None)
    if transport is None or transport.is_closing():
        return
    with suppress(OSError):
        no_lingering = struct.pack("ii", 1, 0)
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, no_lingering)
    transport.abort()
    with suppress(_ClientLeftError):
        await _raise_when_gone(receive)
