"""The log lines of answered quotes. Through `logging`, each would cost a third of its price."""

import asyncio
import json
import os
import sys
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache

from cartera_service import logs

_MAX_WRITE = 4096
"""A longer write to a pipe may be split by another process's line."""


@lru_cache(maxsize=1024)
def _caller(workspace: str, key_name: str | None) -> str:
    return json.dumps({"workspace": workspace} | ({"key_name": key_name} if key_name else {}))[1:]


class QuoteLines:
    """They read as those of `logs.JsonLines`. The quotes of one commit are written together, just after."""

    def __init__(self, logger: str, route: str) -> None:
        self._logger, self._route = logger, route
        self._ends: list[str] = []

    def add(self, workspace: str, key_name: str | None, seconds: float) -> None:
        if not self._ends:
            asyncio.get_running_loop().call_soon(self._write)
        # A request's id has only characters that JSON takes as they are.
        self._ends.append(
            f'"request_id": "{logs.request_id.get()}", "method": "POST", "route": "{self._route}", '
            f'"status": 201, "seconds": {seconds:.4f}, {_caller(workspace, key_name)}\n'
        )

    def _write(self) -> None:
        ends, self._ends = self._ends, []
        start = (
            f'{{"time": "{datetime.now(UTC).isoformat(timespec="milliseconds")}", "level": "info", '
            f'"logger": "{self._logger}", "process": {os.getpid()}, "message": "Request answered", '
        )
        at_a_time = max(_MAX_WRITE // (len(start) + max(map(len, ends))), 1)
        with suppress(OSError):  # A full disk must not stop the quotes.
            for first in range(0, len(ends), at_a_time):
                sys.stderr.write(start + start.join(ends[first : first + at_a_time]))
                sys.stderr.flush()
