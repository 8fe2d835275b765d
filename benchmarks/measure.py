"""What every benchmark shares: one way to time, and one shape of result."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Timed(Generic[T]):
    seconds: float
    value: T


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """One row of the table. `target` is the least ratio of the peer's time to ours that we accept."""

    task: str
    ours: float
    peer_name: str
    peer: float
    target: float | None = None
    note: str = ""

    @property
    def ratio(self) -> float:
        return self.peer / self.ours


def best_of(repeats: int, work: Callable[[], T], *, warm_up: bool = True) -> Timed[T]:
    """The fastest of several runs, which is the one least disturbed by the rest of the machine."""
    if warm_up:
        work()
    runs = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = work()
        runs.append(Timed(time.perf_counter() - start, value))
    return min(runs, key=lambda run: run.seconds)


def data_file(name: str) -> Path | None:
    """A public data set that we may not ship, if the folder in ``CARTERA_BENCH_DATA`` has it."""
    folder = os.environ.get("CARTERA_BENCH_DATA")
    return next(Path(folder).rglob(name), None) if folder else None
