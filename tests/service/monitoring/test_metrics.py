"""`/metrics`, read with Prometheus's own parser and checked against what the test itself did."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from cartera_service.store import job_events, jobs, migrations
from tests.support.servers import Postgres, until
from tests.support.tariffs import publish, quoted

FRESH = {"Connection": "close"}  # Each new connection may reach either process.


def samples(service):
    answer = service.http.get("/metrics", headers=FRESH)
    assert answer.status_code == 200
    return [sample for family in text_string_to_metric_families(answer.text) for sample in family.samples]


def total(service, name, **labels):
    named = [sample for sample in samples(service) if sample.name == f"cartera_{name}"]
    return sum(sample.value for sample in named if labels.items() <= sample.labels.items())


def test_one_scrape_covers_all_processes_and_labels_are_never_the_caller_s_text(install):
    service = install("embedded")
    service.serve(service.command, "serve", "--port", str(service.port), "--workers", "2")
    until(lambda: service.log().count("Application startup complete") == 2)
    name = publish(service.http)["name"]
    with ThreadPoolExecutor(8) as threads:
        list(threads.map(lambda _: quoted(service.http, name, headers=FRESH), range(100)))
    service.http.post(f"/v1/tariffs/{name}/quotes", json={})
    service.http.request("PROPFIND", f"/{name}")
    service.http.get("/static/style.css")
    until(lambda: total(service, "quote_seconds_count") == 100)
    route = {"route": "/v1/tariffs/{name}/quotes", "method": "POST"}
    assert [total(service, "requests_total", **route, status="201") for _ in range(8)] == [100] * 8
    assert total(service, "requests_total", **route, status="422") == 1
    assert total(service, "requests_total", route="none", method="other", status="404") == 1
    assert total(service, "quote_seconds_bucket", le="+Inf") == 100
    assert name not in str(samples(service))
    assert "style.css" not in str(samples(service))


def test_the_queue_and_jobs_of_other_processes_show_and_outlive_deletion(install):
    service = install("cluster")
    service.serve()
    first, second = service.hold(), service.hold()
    assert [total(service, name) for name in ("queue_depth", "workers", "tasks_running")] == [2, 0, 0]
    assert total(service, "queue_age_seconds") > 0
    service.worker()
    until(lambda: total(service, "tasks_running") == total(service, "workers") == 1)
    assert total(service, "queue_depth") == total(service, "worker_slots") == 1
    first.release()
    second.release()
    ended = [service.ended(first.id), service.ended(second.id)]
    for held in (first, second):
        service.http.delete(f"/v1/jobs/{held.id}").raise_for_status()
    spans = [
        datetime.fromisoformat(job["finished_at"]) - datetime.fromisoformat(job["started_at"])
        for job in ended
    ]
    series = {"calculation": "test/hold", "status": "succeeded"}
    assert total(service, "job_seconds_count", **series) == 2
    assert total(service, "job_seconds_bucket", **series, le="3600.0") == 2
    assert total(service, "job_seconds_sum", **series) == pytest.approx(
        sum(spans, timedelta()).total_seconds()
    )
    assert total(service, "queue_depth") == total(service, "queue_age_seconds") == 0


def test_requests_are_still_counted_without_the_database(install):
    with closing(Postgres()) as postgres:
        service = install("embedded", CARTERA_DATABASE_URL=postgres.new_database())
        service.serve()
        assert total(service, "database_up") == 1
        postgres.stop()
        assert service.http.get("/readyz").status_code == 503
        until(lambda: total(service, "requests_total", route="/readyz", status="503") == 1)
        assert total(service, "database_up") == 0
        assert "cartera_queue_depth" not in {sample.name for sample in samples(service)}


def test_only_a_committed_ending_is_counted_and_logged(empty_database, caplog):
    migrations.migrate(empty_database)
    caplog.set_level("INFO", "cartera_service")

    def end(seconds_ago):
        began = datetime.now(UTC) - timedelta(seconds=seconds_ago)
        jobs.add(connection, jobs.NewJob(calculation="a/b", request={}, created_at=began), jobs.Outcome())

    with empty_database.writing() as connection:
        for seconds_ago in (1000, 2000, 5000):
            end(seconds_ago)
        jobs.add(connection, waiting := jobs.NewJob(calculation="a/b", request={}))
        jobs.cancel(connection, waiting.id)
        jobs.cancel(connection, waiting.id)
    with pytest.raises(KeyError), empty_database.writing() as connection:  # noqa: PT012
        end(1000)
        raise KeyError
    with empty_database.reading() as connection:
        found = {(row["status"], row["bucket"], row["jobs"]) for row in job_events.totals(connection)}
    assert found == {("succeeded", 8, 2), ("succeeded", 9, 1), ("cancelled", 0, 1)}
    assert caplog.messages.count("Job ended") == 4
