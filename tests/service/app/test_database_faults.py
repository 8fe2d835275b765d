"""A running server, with keys in use, whose PostgreSQL is locked, frozen, restarted or migrated."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager

import httpx
import psycopg
import pytest

from cartera_service.store.connections.pool import SCHEMAS
from tests.support.installation import WITH_TEST_CALCULATIONS, Installation, problem_of
from tests.support.servers import PgBouncer, Postgres, until
from tests.support.tariffs import TOWN, publish, quoted

KEY = "a-key-that-is-long-enough"
SETTINGS = WITH_TEST_CALCULATIONS | {
    "CARTERA_ADMIN_KEY": KEY,
    "CARTERA_CONCURRENCY": 1,
    "CARTERA_POOL_SIZE": 3,
    "CARTERA_LOCK_SECONDS": 1,
    "CARTERA_POOL_WAIT_SECONDS": 1,
    "CARTERA_STATEMENT_SECONDS": 3,
    "CARTERA_DATABASE_SCHEMA": "motor",
}


@pytest.fixture(scope="module", params=["direct", pytest.param("pgbouncer", marks=pytest.mark.slow)])
def served(request, tmp_path_factory):
    with ExitStack() as stack:
        postgres = stack.enter_context(closing(Postgres()))
        url = direct = postgres.new_database()
        if request.param == "pgbouncer":
            url = stack.enter_context(closing(PgBouncer(postgres, "transaction"))).before(url)
        folder = tmp_path_factory.mktemp("faults")
        service = stack.enter_context(closing(Installation(folder, CARTERA_DATABASE_URL=url, **SETTINGS)))
        service.postgres, service.direct = postgres, direct
        service.http.headers["Authorization"] = f"Bearer {KEY}"
        service.serve()
        publish(service.http, name="motor")
        yield service


@contextmanager
def connected(service):
    with psycopg.connect(service.direct, options="-c search_path=motor") as connection:
        yield connection


def quote(service):
    return service.http.post("/v1/tariffs/motor/quotes", json={"risk": TOWN})


def scrape(service):
    answer = service.http.get("/metrics", timeout=10)
    assert answer.status_code == 200, answer.text
    return answer.text


def assert_refused(answer):
    problem_of(answer, 503)
    assert answer.headers["retry-after"]


def test_the_probes_answer_head(served):
    for path in ("/healthz", "/readyz", "/metrics"):
        answer = served.http.head(path)
        assert (answer.status_code, answer.content) == (200, b"")
    assert httpx.head(f"{served.url}/metrics", trust_env=False).status_code == 401


def test_quotes_and_probes_go_on_while_requests_wait_for_locked_tables(served):
    fresh = publish(served.http)["name"]
    with ThreadPoolExecutor(70) as threads, connected(served) as other:
        other.execute("LOCK TABLE jobs, tasks")
        scrapes = [threads.submit(scrape, served) for _ in range(10)]
        waiting = [threads.submit(served.http.get, "/v1/jobs") for _ in range(60)]
        while not all(each.done() for each in waiting):
            assert quoted(served.http, fresh)["premium"] == 250
            assert served.http.get("/readyz").status_code == 200
        for each in waiting:
            assert_refused(each.result())
        for each in scrapes:
            assert "cartera_database_up 1" in each.result()
            assert "cartera_queue_depth" not in each.result()
    assert served.http.get("/v1/jobs").status_code == 200
    assert "cartera_queue_depth" in scrape(served)


def test_a_frozen_database_gets_every_caller_an_answer_and_all_resumes(served):
    assert quote(served).status_code == 201
    with ThreadPoolExecutor(60) as threads, served.postgres.frozen():
        calls = [threads.submit(quote, served) for _ in range(10)]
        calls += [threads.submit(served.http.get, path) for path in ("/v1/jobs", "/readyz") * 10]
        assert "cartera_database_up 0" in scrape(served)
        for each in calls:
            assert_refused(each.result(60))
        # By now the keys that it remembers are old.
        later = [threads.submit(quote, served), threads.submit(served.http.get, "/readyz")]
        assert "cartera_database_up 0" in scrape(served)
        assert served.http.get("/metrics", headers={"Authorization": "Bearer other"}).status_code == 401
        assert served.http.get("/healthz").status_code == 200
        for each in later:
            assert_refused(each.result(60))
    until(lambda: quote(served).status_code == 201 and served.http.get("/readyz").is_success)
    until(lambda: "cartera_database_up 1" in scrape(served) and served.http.get("/v1/jobs").is_success)


@pytest.mark.parametrize("served", ["direct"], indirect=True)
def test_the_first_quote_after_a_restart_is_answered(served):
    assert quote(served).status_code == 201
    served.postgres.stop()
    served.postgres.start()
    assert quote(served).status_code == 201
    assert served.http.get("/v1/jobs").status_code == 200


def test_a_server_that_the_database_has_left_behind_is_not_ready_and_writes_nothing(served):
    def set_version(version):
        with connected(served) as other:
            other.execute("UPDATE alembic_version SET version_num = %s", [version])
            return other.execute("SELECT count(*) FROM quotes").fetchone()

    assert quote(served).status_code == 201
    before = set_version("9999")
    for answer in (
        quote(served),
        served.http.get("/readyz"),
        served.http.post("/v1/datasets", content="a\n1"),
    ):
        assert "newer Cartera" in problem_of(answer, 503)["detail"]
    assert set_version(SCHEMAS[-1]) == before
    assert "migrated to schema 9999" in served.log()
    assert served.http.get("/readyz").status_code == 200


@pytest.mark.slow
def test_a_job_outlasts_time_outs(served):
    def waits():
        query = "SELECT waitstart FROM pg_locks WHERE NOT granted AND relation = 'job_bodies'::regclass"
        seen.update(start for (start,) in other.execute(query) if start)
        return len(seen)

    job, seen = served.hold(), set()
    job.started()
    with connected(served) as other:
        other.execute("LOCK TABLE job_bodies")
        job.release()
        until(lambda: waits() >= 3)
    assert (served.ended(job.id)["status"], job.starts) == ("succeeded", 1)
