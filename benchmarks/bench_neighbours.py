"""The 99th percentile of quotes while the service does something heavy, beside the same when it is idle.

It needs wrk, curl, PostgreSQL and Redis. All load goes to servers that it starts on loopback.
"""

import subprocess
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.bench_quotes import CALLERS, DATABASES, load, quoting
from benchmarks.bench_workers import REQUEST as SIMULATION
from benchmarks.measure import Comparison
from tests.support.installation import Installation
from tests.support.servers import program, until

METHOD = "Large bodies, files and exports in processes of their own, at a lower priority"
SECONDS, ROWS = 20, 2_000_000
"""Long enough for a whole request of each neighbour, and the simulation is queued three times over."""

Neighbour = Callable[[], AbstractContextManager[list[str] | None]]


@contextmanager
def repeating(*request: str) -> Iterator[list[str]]:
    """Send one request after another. curl stands for another machine, so it yields the processor."""
    command = [
        program("nice"),
        "-n19",
        program("curl"),
        "-sS",
        "-o",
        "/dev/null",
        "-w",
        "%{http_code}",
        *request,
    ]
    done, statuses = threading.Event(), list[str]()

    def repeat() -> None:
        while not done.is_set():
            status = subprocess.check_output(command, text=True)
            assert status in ("200", "201", "202", "422"), status
            statuses.append(status)

    with ThreadPoolExecutor(1) as thread:
        sending = thread.submit(repeat)
        try:
            yield statuses
        finally:
            done.set()
        sending.result()


@contextmanager
def simulating(service: Installation) -> Iterator[None]:
    first, *others = (service.submit("solvency/simulate", SIMULATION) for _ in range(3))
    until(lambda: service.job(first)["progress"] > 0.01)
    yield
    answers = [service.http.post(f"/v1/jobs/{job_id}/cancel") for job_id in (first, *others)]
    answers[-1].raise_for_status()  # 409 if all had ended too soon.


def write_policies(path: Path) -> None:
    draw = np.random.default_rng(1)
    numbers = {name: draw.random(ROWS).round(4) for name in ("exposure", "density", "value", "power")}
    levels = {
        name: draw.choice([f"{name}{level}" for level in range(20)], ROWS) for name in ("zone", "brand")
    }
    pl.DataFrame({"id": np.arange(ROWS), "claims": draw.poisson(0.1, ROWS)} | numbers | levels).write_csv(
        path
    )


def neighbours(service: Installation) -> dict[str, Neighbour]:
    body, policies = service.folder / "body.json", service.folder / "policies.csv"
    body.write_bytes(b'{"data": {"columns": {"claims": [' + b"0," * (2**25 - 100) + b"1]}}}")
    write_policies(policies)
    dataset, url = service.upload(policies.read_bytes())["id"], f"{service.url}/v1"
    as_json = ("-H", "Content-Type: application/json")
    return {
        "JSON bodies of 64 MiB": partial(
            repeating, *as_json, "-XPOST", "-T", str(body), f"{url}/frequency/fit"
        ),
        f"uploads of {ROWS:,} rows": partial(repeating, "-XPOST", "-T", str(policies), f"{url}/datasets"),
        f"CSV exports of {ROWS:,} rows": partial(repeating, f"{url}/datasets/{dataset}/export"),
        "a simulation": partial(simulating, service),
    }


def measure(database: str, service: Installation, url: str) -> Iterator[Comparison]:
    cases = neighbours(service)
    load(url, service.folder, seconds=1)
    idle = load(url, service.folder, seconds=SECONDS)
    for name, neighbour in cases.items():
        with neighbour() as answers:
            run = load(url, service.folder, seconds=SECONDS)
            finished = (
                "" if answers is None else f"; {len(answers)} of the neighbour's requests ended meanwhile"
            )
        yield Comparison(
            task=f"p99 of quotes beside {name}, {CALLERS} callers, {database}",
            ours=run.p99 / 1e6,
            peer_name="the same when idle",
            peer=idle.p99 / 1e6,
            target=1 / 3,
            note=f"{run}; {run.failed} failed{finished}",
        )


def compare() -> Iterator[Comparison]:
    for database in DATABASES:
        with quoting(database) as (service, url):
            yield from measure(database, service, url)
