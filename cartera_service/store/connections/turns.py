"""A queue for something scarce, such as connections or SQLite's write lock, in which no wait is endless."""

import math
import threading
import time
from collections import deque

_JAM_SECONDS = 1.0
_WAIT_IN_A_JAM = 0.05


class Turns:
    """First come, first served, which `threading`'s own locks do not promise."""

    def __init__(self, size: int) -> None:
        self._free = size
        self._waiting: deque[threading.Lock] = deque()
        self._guard = threading.Lock()
        self._jammed_until = -math.inf

    def take(self, seconds: float, *, first: bool = False, sheds: bool = False) -> bool:
        """Whether the turn came in time. `first` goes to the head of the queue.

        Callers that `shed` hardly wait once one of them has waited in vain. More requests stand behind them,
        waiting for a thread, and the last would otherwise wait for all these time-outs in a row.
        """
        with self._guard:
            if self._free:
                self._free -= 1
                return True
            ticket = threading.Lock()
            ticket.acquire()
            self._waiting.insert(0 if first else len(self._waiting), ticket)
        if sheds and time.monotonic() < self._jammed_until:
            seconds = min(seconds, _WAIT_IN_A_JAM)
        try:
            if ticket.acquire(timeout=min(seconds, threading.TIMEOUT_MAX)) or not self._leave(ticket):
                return True
        except BaseException:
            if not self._leave(ticket):
                self.give_back()
            raise
        if sheds:
            self._jammed_until = time.monotonic() + _JAM_SECONDS
        return False

    def give_back(self) -> None:
        with self._guard:
            if self._waiting:
                self._waiting.popleft().release()
            else:
                self._free += 1

    def _leave(self, ticket: threading.Lock) -> bool:
        """False if the turn has come just now."""
        with self._guard:
            if waits := ticket in self._waiting:
                self._waiting.remove(ticket)
            return waits
