"""The handle on a child process that does the mathematics.

Work runs apart from whoever holds the lease, so compiled code cannot starve the lease, a time limit can
always be enforced, and a crash costs one task. It is a plain subprocess, because Celery's pool processes
may not use `multiprocessing`, and a fork would inherit locked threads. They talk in lines of JSON.
"""

import json
import os
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, Any

from cartera_service import json_text
from cartera_service.workers.memory import resident_bytes

Message = dict[str, Any]

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""Jobs run side by side, one to a core; and a threaded BLAS adds in an order that depends on the machine."""

# Imports make no garbage, and looking for it would take a fifth of their time.
_START = "import gc; gc.disable(); from cartera_service.workers.compute_main import main; main()"


class ProcessDiedError(Exception):
    pass


class ComputeProcess:
    """Started at once and kept between tasks, so that a job does not wait for imports."""

    def __init__(self, database_location: str) -> None:
        self._environment = os.environ | ONE_THREAD | {"CARTERA_DATABASE_URL": database_location}
        self._start()

    def _start(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=self._environment,
        )
        self._inbox: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        threading.Thread(target=_listen, args=(self._process.stdout, self._inbox), daemon=True).start()

    def revive(self) -> None:
        if self._process.poll() is not None:
            self.close()
            self._start()

    @property
    def memory(self) -> int:
        """In bytes."""
        return resident_bytes(self._process.pid) if self._process.returncode is None else 0

    def send(self, message: Message) -> None:
        assert self._process.stdin is not None
        with suppress(OSError):  # A death shows in `receive`.
            self._process.stdin.write(json.dumps(message).encode() + b"\n")
            self._process.stdin.flush()

    def receive(self, timeout: float) -> Message | None:
        try:
            message = self._inbox.get(timeout=max(timeout, 0))
        except queue.Empty:
            return None
        if message is None:
            self.close()
            raise ProcessDiedError(f"exit status {self._process.returncode}")
        return message

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        assert self._process.stdin is not None
        with suppress(OSError):
            self._process.stdin.close()


def _listen(stream: IO[bytes], inbox: "queue.SimpleQueue[Message | None]") -> None:
    with stream:
        for line in stream:
            if line.endswith(b"\n"):  # Anything else was cut short by a kill.
                inbox.put(json_text.loads(line))
    inbox.put(None)
