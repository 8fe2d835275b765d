"""What a caller feels: queued jobs over HTTP, beside the same mathematics in this process.

It needs PostgreSQL and Redis. Each mode starts as after a fresh installation, with nothing compiled.
"""

import json
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial

import cartera
from benchmarks.measure import Comparison
from benchmarks.services import installation
from cartera import catalogue
from tests.support.installation import PATIENT, Installation

METHOD = "Warm compute processes, and loops compiled before the first start"
JOBS = ("solvency/simulate", "stable/evaluate", "market/volatility", "severity/fit", "aggregate/distribution")
MOST_OVERHEAD = 0.05
REPEATS = 21


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def post(service: Installation, name: str, body: str) -> None:
    headers = PATIENT | {"Content-Type": "application/json"}
    answer = service.http.post(f"/v1/{name}", content=body, headers=headers)
    assert answer.status_code == 200, answer.text


def measure(mode: str, service: Installation) -> Comparison:
    first_start = seconds(lambda: service.serve().terminate())
    time.sleep(3)  # For the port to be free.
    if service.environment.get("CARTERA_BROKER_URL"):
        service.worker()
    start = seconds(service.serve)
    examples = {name: catalogue.find(name).example for name in JOBS}
    calls = {name: partial(post, service, name, json.dumps(example)) for name, example in examples.items()}
    first = seconds(calls[JOBS[0]])
    time.sleep(10)
    later_firsts = [seconds(calls[name]) for name in JOBS[1:]]
    over_http, alone = [], []
    for name, example in examples.items():
        run = partial(cartera.run, name, **example)
        pairs = [(seconds(calls[name]), seconds(run)) for _ in range(REPEATS)]
        over_http.append(statistics.median(pair[0] for pair in pairs))
        alone.append(statistics.median(pair[1] for pair in pairs))
    extra = [1e3 * (total - own) for total, own in zip(over_http, alone, strict=True)]
    mathematics = statistics.mean(alone)
    return Comparison(
        task=f"The mean of {len(JOBS)} queued jobs over HTTP, {mode}",
        ours=statistics.mean(over_http),
        peer_name="`cartera.run`",
        peer=mathematics,
        target=mathematics / (mathematics + MOST_OVERHEAD),
        note=f"each costs {min(extra):.0f} to {max(extra):.0f} ms more; ready in {start:.1f} s, or "
        f"{first_start:.0f} s when it compiles; a simulation sent at once takes {first:.2f} s, and ten "
        f"seconds on, the first of each other job at most {max(later_firsts):.2f} s",
    )


def compare() -> Iterator[Comparison]:
    for mode in ("embedded", "on Celery"):
        with installation(cluster=mode != "embedded", CARTERA_WARM_UP="true") as service:
            service.environment["NUMBA_CACHE_DIR"] = str(service.folder / "compiled")
            yield measure(mode, service)
