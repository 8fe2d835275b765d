"""One Celery worker against two, on a simulation of 10^8 scenarios over HTTP.

It needs Linux, PostgreSQL and Redis.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench_solvency import CORRELATION, DF, LAWS
from benchmarks.measure import Comparison, best_of
from benchmarks.services import installation
from tests.support.servers import until

METHOD = "Batches as tasks, merged in order"
REQUEST = {
    "risks": [{"name": f"risk {index}", "distribution": law} for index, law in enumerate(LAWS)],
    "copula": {"family": "student_t", "df": DF, "correlation": CORRELATION},
    "simulations": 10**8,
    "seed": 1,
}


def family(process_id: int) -> list[int]:
    lists = Path(f"/proc/{process_id}").glob("task/*/children")
    return [
        process_id,
        *(own for file in lists for child in file.read_text().split() for own in family(int(child))),
    ]


def megabytes(process_id: int, file: str, field: str) -> float:
    return (
        int(re.findall(rf"\n{field}:\s+(\d+)", Path(f"/proc/{process_id}/{file}").read_text())[0])
        * 1024
        / 1e6
    )


def memory_of(worker_id: int) -> str:
    """A worker is three processes that share pages, so no one figure is a peak and free of repeats."""
    peaks = [megabytes(process, "status", "VmHWM") for process in family(worker_id)]
    shares = [megabytes(process, "smaps_rollup", "Pss") for process in family(worker_id)]
    each = " + ".join(f"{peak:.0f}" for peak in peaks)
    return f"{sum(shares):.0f} MB (PSS); its processes peak at {each} MB (RSS)"


def compare() -> Iterator[Comparison]:
    with installation(cluster=True, CARTERA_CONCURRENCY=1, CARTERA_WARM_UP="true") as service:
        service.serve()

        def simulate() -> dict:
            job_id = service.submit("solvency/simulate", REQUEST)
            return until(lambda: service.http.get(f"/v1/jobs/{job_id}?wait=60").json()["result"], seconds=600)

        workers, runs = [], []
        for _ in range(2):
            workers.append(service.worker())
            runs.append(best_of(2, simulate))
        one, two = runs
        memory = memory_of(workers[0].pid)
    agreement = "identical" if one.value == two.value else "DIFFERENT"
    yield Comparison(
        task="Capital of those 12 risks from 10^8 scenarios, over HTTP on two Celery workers",
        ours=two.seconds,
        peer_name="one worker",
        peer=one.seconds,
        target=1.7,
        note=f"{agreement} results; a worker holds {memory}",
    )
