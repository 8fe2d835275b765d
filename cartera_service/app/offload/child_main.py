"""A child of an API process. It takes one order at a time, and sends back the answer in pieces."""

import asyncio
import gc
import itertools
import logging
import os
import pickle
import selectors
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path

from fastapi import Request, Response

from cartera import catalogue
from cartera.core.errors import LimitError
from cartera_service import logs
from cartera_service.app.api.errors import answer_to
from cartera_service.app.offload.child import NICENESS
from cartera_service.app.offload.work import FRAME, PIECE_BYTES, Download, Kind, Order, Workplace
from cartera_service.settings import Settings
from cartera_service.store.database import Database
from cartera_service.workers.memory import resident_bytes

logger = logging.getLogger(__name__)

_MAX_BYTES_AT_REST = 400 * 2**20


class Channel:
    def __init__(self, descriptor: int) -> None:
        self._socket = socket.socket(fileno=descriptor)
        self._socket.setblocking(True)

    @property
    def has_order(self) -> bool:
        with selectors.DefaultSelector() as selector:
            selector.register(self._socket, selectors.EVENT_READ)
            return bool(selector.select(0))

    def next_order(self) -> Order:
        frame, descriptors, _, _ = socket.recv_fds(self._socket, FRAME.size, 1)
        if not frame:
            _end()
        with self._socket.makefile("rb") as stream:
            order: Order = pickle.loads(stream.read(FRAME.unpack(frame)[1]))
        return replace(order, body=replace(order.body, descriptor=descriptors[0])) if descriptors else order

    def send(self, kind: Kind, content: bytes | memoryview) -> None:
        try:
            self._socket.sendall(FRAME.pack(kind, len(content)) + content)
        except ConnectionError:
            _end()


def _serve(order: Order, channel: Channel, settings: Settings, database: Database) -> None:
    request = Request(order.scope)
    place = Workplace(
        settings,
        database.of(order.owner) if order.owner else database,
        lambda tasks: channel.send(Kind.TASKS, pickle.dumps(list(tasks))),
        request,
        order.body,
    )
    try:
        response = order.work(place)
        pieces = _begun(response.pieces) if isinstance(response, Download) else [response.body]
    except Exception as error:  # noqa: BLE001 - Each gets the answer that it would in the API process.
        response = _refusal(
            request, LimitError(order.memory_refusal) if type(error) is MemoryError else error
        )
        pieces = [response.body]
    channel.send(Kind.HEAD, pickle.dumps((response.status_code, response.raw_headers)))
    for piece in pieces:
        for start in range(0, len(piece), PIECE_BYTES):
            channel.send(Kind.PIECE, piece[start : start + PIECE_BYTES])


def _begun(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Make the first of them now, while a failure can still be answered with a problem."""
    rest, first, size = iter(pieces), [], 0
    for piece in rest:
        first.append(piece)
        if (size := size + len(piece)) > PIECE_BYTES:
            break
    return itertools.chain(first, rest)


def _refusal(request: Request, error: Exception) -> Response:
    response = asyncio.run(answer_to(request, error))
    if response.status_code == 500:
        logger.error("Request failed", exc_info=error)
    return response


def _warming() -> Iterator[Callable[[], object]]:
    """Short steps, since the first order waits for the one in hand."""
    yield partial(import_module, "cartera_service.app.api.datasets")
    yield from (partial(catalogue.domain, name) for name in catalogue.PACKAGES)


def _end() -> None:
    os.killpg(0, signal.SIGKILL)  # With any decoder that this process has started.


def _end_with_parent() -> None:
    os.read(0, 1)
    _end()


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # A server that drains still waits for the answer.
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(OSError):  # When memory runs out, Linux should kill this process and not the server.
        Path("/proc/self/oom_score_adj").write_text("1000")
    logs.start_logging()
    channel, settings = Channel(int(sys.argv[1])), Settings()
    settings.apply_limits()
    database = Database(settings.database_location, settings).for_requests()
    os.nice(NICENESS - int(sys.argv[2]))
    for step in _warming() if settings.warm_up else ():
        if channel.has_order:
            break
        step()
    gc.freeze()
    gc.enable()
    while True:
        order = channel.next_order()
        logs.request_id.set(order.request_id)
        try:
            _serve(order, channel, settings, database)
        except Exception:
            logger.exception("A download failed after it had begun")
            _end()
        if order.body.descriptor is not None:
            os.close(order.body.descriptor)
        channel.send(Kind.END, bytes([resident_bytes(os.getpid()) > _MAX_BYTES_AT_REST]))
