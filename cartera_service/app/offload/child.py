"""The API process's handle on one child. They talk over a private socket, which can carry an open file."""

import asyncio
import os
import pickle
import signal
import socket
import subprocess
import sys
from contextlib import suppress

from cartera_service.app.offload.work import FRAME, Kind, Order
from cartera_service.workers.compute_process import ONE_THREAD

NICENESS = 5
"""A quote wins the processor, and yet a child gets a quarter of one that other work is using."""

_START = (
    "import gc, os, sys; gc.disable(); os.nice(int(sys.argv[2])); "
    "from cartera_service.app.offload.child_main import main; main()"
)


class ChildDiedError(Exception):
    pass


class Child:
    def __init__(self, *, is_urgent: bool) -> None:
        """An urgent child lowers its priority only once it has loaded."""
        self._loop = asyncio.get_running_loop()
        self._socket, theirs = socket.socketpair()
        self._socket.setblocking(False)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(theirs.fileno()), str(0 if is_urgent else NICENESS)],
                stdin=subprocess.PIPE,  # It closes when this process ends in any way, and the child follows.
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | ONE_THREAD | {"POLARS_MAX_THREADS": "1"},
                process_group=0,
            )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    async def send(self, order: Order) -> None:
        content = pickle.dumps(order)
        frame = FRAME.pack(Kind.ORDER, len(content))
        try:
            if order.body.descriptor is None:
                self._socket.send(frame)
            else:
                socket.send_fds(self._socket, [frame], [order.body.descriptor])
            await self._loop.sock_sendall(self._socket, content)
        except ConnectionError as error:
            raise ChildDiedError from error

    async def receive(self) -> tuple[Kind, bytes]:
        kind, length = FRAME.unpack(await self._read(FRAME.size))
        return Kind(kind), await self._read(length)

    async def _read(self, length: int) -> bytes:
        parts = []
        while length:
            try:
                part = await self._loop.sock_recv(self._socket, length)
            except ConnectionError as error:
                raise ChildDiedError from error
            if not part:
                raise ChildDiedError
            parts.append(part)
            length -= len(part)
        return b"".join(parts)

    def end(self) -> asyncio.Future[int]:
        """Kill it now. Its exit status comes when the system has taken back its memory."""
        if self._process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):  # macOS says the second of one that has died.
                os.killpg(self._process.pid, signal.SIGKILL)
        assert self._process.stdin is not None
        self._process.stdin.close()
        self._socket.close()
        return self._loop.run_in_executor(None, self._process.wait)
