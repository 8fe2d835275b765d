"""The CPU time and peak memory of one case, in the process that calls. Needs Linux and glibc."""

import ctypes
import gc
import time
from dataclasses import dataclass
from pathlib import Path

from benchmarks.growth.case import FACTOR, Case, Request
from cartera.catalogue import find

SHORT_SECONDS = 0.2
"""A run shorter than this is repeated, since one disturbance would show in it."""


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    is_heavy: bool


def measure(case: Case) -> tuple[Cost, Cost]:
    """At the usual size and at `FACTOR` times that, after a small run has loaded modules and kernels."""
    _cost(case, case.request(case.warm_up or case.size // FACTOR))
    return _steady_cost(case, case.size), _steady_cost(case, FACTOR * case.size)


def _steady_cost(case: Case, size: int) -> Cost:
    request = case.request(size)
    first = _cost(case, request)
    repeats = [_cost(case, request) for _ in range(2 if first.seconds < SHORT_SECONDS else 0)]
    return Cost(min(run.seconds for run in (first, *repeats)), first.megabytes, first.is_heavy)


def _cost(case: Case, given: Request) -> Cost:
    calculation = find(case.calculation)
    _reset_peak()
    resident, start = _megabytes("VmRSS"), time.process_time()
    request = calculation.parse(given)
    calculation.execute(request).model_dump_json()
    seconds = time.process_time() - start
    return Cost(seconds, max(_megabytes("VmHWM") - resident, 0), calculation.is_heavy(request))


def _reset_peak() -> None:
    # Freed memory goes back to the system first, or the run would reuse it unseen.
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")


def _megabytes(key: str) -> float:
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status[key].split()[0]) * 1024 / 1e6
