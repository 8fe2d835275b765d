"""`GET /metrics`: this server's requests, and the whole installation's queue and jobs from the database."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate

import anyio.to_thread
from fastapi import FastAPI
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector

from cartera_service.app.api.service import CurrentService
from cartera_service.app.monitoring.requests import REGISTRY, Observed
from cartera_service.app.monitoring.sharing import FOLDER_VARIABLE
from cartera_service.store import job_events, workforce
from cartera_service.store.database import OUTAGES, Database
from cartera_service.store.records import Record

_DATABASE_SECONDS = 3
"""Well within Prometheus's usual 10 s, so that a frozen database does not cost the whole scrape."""


def monitor(app: FastAPI) -> None:
    app.add_api_route("/metrics", read_metrics, tags=["service"], response_class=PlainTextResponse)
    # `add_middleware` would put it inside the handler of faults, whose answers need the id most.
    build = app.build_middleware_stack
    app.build_middleware_stack = lambda: Observed(build())  # type: ignore[method-assign]


async def read_metrics(service: CurrentService) -> PlainTextResponse:
    """Metrics for Prometheus, of all workspaces together. Without the database, only those of requests."""
    stored: list[Metric] = []
    with anyio.move_on_after(_DATABASE_SECONDS), suppress(*OUTAGES):
        stored = await anyio.to_thread.run_sync(
            _from_database, service.database, abandon_on_cancel=True, limiter=anyio.CapacityLimiter(1)
        )
    # On a thread of its own too: an outage can leave all the common ones waiting for the database.
    text = await anyio.to_thread.run_sync(generate_latest, _Scrape(stored), limiter=anyio.CapacityLimiter(1))
    return PlainTextResponse(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)


@dataclass(frozen=True)
class _Scrape:
    stored: list[Metric]

    def collect(self) -> Iterator[Metric]:
        shared = FOLDER_VARIABLE in os.environ
        for family in (MultiProcessCollector(None) if shared else REGISTRY).collect():  # type: ignore[no-untyped-call]
            family.samples = [sample for sample in family.samples if not sample.name.endswith("_created")]
            yield family
        yield GaugeMetricFamily("cartera_database_up", "1 if the database answered.", int(bool(self.stored)))
        yield from self.stored


def _from_database(database: Database) -> list[Metric]:
    with database.reading() as connection:
        load, totals = workforce.workload(connection), job_events.totals(connection)
    gauges = {
        "queue_depth": ("Tasks waiting for a worker: jobs, and parts of jobs.", load.waiting),
        "queue_age_seconds": ("The age of the oldest waiting task.", load.longest_wait),
        "tasks_running": ("Tasks that a worker has in hand.", load.running),
        "workers": ("Live workers, embedded ones included.", len(load.workers)),
        "worker_slots": ("Tasks that the live workers can run at a time.", load.slots),
    }
    families = [GaugeMetricFamily(f"cartera_{name}", *gauge) for name, gauge in gauges.items()]
    return [*families, _job_seconds(totals)]


def _job_seconds(totals: list[Record]) -> Metric:
    family = HistogramMetricFamily(
        "cartera_job_seconds", "Time from a job's first start to its end.", labels=["calculation", "status"]
    )
    series = defaultdict(list)
    for row in totals:
        series[row["calculation"], row["status"]].append(row)
    bounds = [*map(str, job_events.BOUNDS), "+Inf"]
    for labels, rows in sorted(series.items()):
        jobs = Counter({row["bucket"]: row["jobs"] for row in rows})
        so_far = accumulate(jobs[bucket] for bucket in range(len(bounds)))
        family.add_metric(labels, list(zip(bounds, so_far, strict=True)), sum(row["seconds"] for row in rows))
    return family
