"""What a piece of work is given, wherever it runs, and how it travels to a child and back."""

import struct
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from fastapi import Request, Response

from cartera_service.app.api.bodies import Body
from cartera_service.settings import Settings
from cartera_service.store.database import Database
from cartera_service.store.owners import Owner
from cartera_service.store.queue import Task

PIECE_BYTES = 2**17
"""The most that the API process handles of an answer in one turn of its loop."""

FRAME = struct.Struct("!BI")
"""The kind and the length of each message."""


@dataclass(frozen=True)
class Workplace:
    settings: Settings
    database: Database
    """Of the caller's workspace."""
    announce: Callable[[Sequence[Task]], None]
    request: Request
    """In a child it has only what a page or a problem needs."""
    body: Body


class Download(Response):
    """An answer that is made piece by piece. Only work in a child may return one."""

    def __init__(self, pieces: Iterable[bytes], media_type: str, headers: dict[str, str]) -> None:
        self.pieces, self.status_code, self.media_type = pieces, 200, media_type
        self.init_headers(headers)


Work = Callable[[Workplace], Response]
"""A module's function, or a `partial` of one, since it is pickled."""


@dataclass(frozen=True)
class Order:
    work: Work
    owner: Owner | None
    scope: dict[str, Any]
    body: Body
    request_id: str | None
    memory_refusal: str


class Kind(IntEnum):
    ORDER = 0
    TASKS = 1
    """Committed tasks, to be announced."""
    HEAD = 2
    PIECE = 3
    END = 4
    """The answer is whole. A child that cannot finish one ends without this."""
