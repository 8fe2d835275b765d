"""`GET /metrics`: this server's requests, and the whole installation's queue and jobs from the database."""

import asyncio
import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate

import anyio.to_thread
import sqlalchemy as sa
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

_DATABASE_SECONDS = 4
"""With the key check, within Prometheus's usual 10 s, so that a frozen database does not cost the scrape."""
_TIMED_OUT = ("55P03", "57014")
"""PostgreSQL's codes for the time-outs of a lock and of a statement."""


def monitor(app: FastAPI) -> None:
    app.add_api_route("/metrics", read_metrics, tags=["service"], response_class=PlainTextResponse)
    app.add_api_route("/metrics", read_metrics, methods=["HEAD"], include_in_schema=False)
    # `add_middleware` would put it inside the handler of faults, whose answers need the id most.
    build = app.build_middleware_stack
    app.build_middleware_stack = lambda: Observed(build())  # type: ignore[method-assign]


async def read_metrics(service: CurrentService) -> PlainTextResponse:
    """Metrics for Prometheus, of all workspaces together. Without the database, only those of requests."""
    stored: list[Metric] = []
    with suppress(TimeoutError, *OUTAGES):
        async with asyncio.timeout(_DATABASE_SECONDS):
            stored = await service.stored_metrics.current()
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
        yield from self.stored or [_database_up(0)]


def stored_metrics(database: Database) -> list[Metric]:
    """A table that is locked costs only its own metrics: the database has answered, and quotes go on."""
    families = [_database_up(1)]
    for read in (_queue_gauges, _job_seconds):
        try:
            with database.reading() as connection:
                families += read(connection)
        except OUTAGES as error:
            if getattr(getattr(error, "orig", None), "sqlstate", None) not in _TIMED_OUT:
                raise
    return families


def _database_up(value: int) -> Metric:
    return GaugeMetricFamily("cartera_database_up", "1 if the database answered.", value)


def _queue_gauges(connection: sa.Connection) -> list[Metric]:
    load = workforce.workload(connection)
    gauges = {
        "queue_depth": ("Tasks waiting for a worker: jobs, and parts of jobs.", load.waiting),
        "queue_age_seconds": ("The age of the oldest waiting task.", load.longest_wait),
        "tasks_running": ("Tasks that a worker has in hand.", load.running),
        "workers": ("Live workers, embedded ones included.", len(load.workers)),
        "worker_slots": ("Tasks that the live workers can run at a time.", load.slots),
    }
    return [GaugeMetricFamily(f"cartera_{name}", *gauge) for name, gauge in gauges.items()]


def _job_seconds(connection: sa.Connection) -> list[Metric]:
    family = HistogramMetricFamily(
        "cartera_job_seconds", "Time from a job's first start to its end.", labels=["calculation", "status"]
    )
    series = defaultdict(list)
    for row in job_events.totals(connection):
        series[row["calculation"], row["status"]].append(row)
    bounds = [*map(str, job_events.BOUNDS), "+Inf"]
    for labels, rows in sorted(series.items()):
        jobs = Counter({row["bucket"]: row["jobs"] for row in rows})
        so_far = accumulate(jobs[bucket] for bucket in range(len(bounds)))
        family.add_metric(labels, list(zip(bounds, so_far, strict=True)), sum(row["seconds"] for row in rows))
    return [family]
