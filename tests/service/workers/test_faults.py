"""An accepted job ends, once, whatever is killed or restarted. An answered quote is never lost."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import cartera
from cartera_service.workers.broker import JOB_QUEUE, TASK_NAME, celery_app
from tests.support.fixtures import MODES
from tests.support.installation import PATIENT, HeldJob, problem_of
from tests.support.servers import Postgres, until
from tests.support.traffic import Quoting

PORTFOLIO = {"counts": [7840, 1317, 239, 42, 14, 4, 4, 1], "families": ["negative_binomial"]}


def started(install, mode, **settings):
    """The installation, and the process that holds its leases."""
    service = install(mode, **settings)
    worker = service.worker() if mode == "cluster" else None
    server = service.serve()
    return service, worker or server


def assert_finished_once(service, job, attempts):
    record = service.ended(job.id)
    assert (record["status"], record["attempts"], job.finishes) == ("succeeded", attempts, 1)
    return record


def assert_undisturbed(service, fit):
    expected = cartera.run("frequency/fit", **PORTFOLIO).model_dump(mode="json")
    assert service.ended(fit)["result"] == expected


@pytest.mark.parametrize("kill", [os.kill, os.killpg], ids=["main process", "whole group"])
@pytest.mark.sampled("main process")
def test_a_worker_killed_in_mid_job_hands_it_to_the_next(install, kill):
    service, worker = started(install, "cluster")
    job = service.hold()
    job.started()
    kill(worker.pid, signal.SIGKILL)
    service.worker()
    second = job.started(times=2)
    job.release()
    assert assert_finished_once(service, job, attempts=2)["result"] == {"process": second}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.sampled("embedded")
def test_a_killed_compute_process_is_replaced_but_not_for_ever(install, mode):
    service, _ = started(install, mode)
    killer = service.hold(then="die")
    killer.release()
    error = service.ended(killer.id)["error"]
    assert (error["type"], killer.starts) == ("urn:cartera:worker_lost", 3)
    assert "3 times" in error["detail"]

    victim = service.hold()
    os.kill(victim.started(), signal.SIGKILL)
    victim.started(times=2)
    victim.release()
    assert_finished_once(service, victim, attempts=2)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM], ids=lambda how: how.name)
@pytest.mark.sampled("SIGKILL")
def test_an_embedded_server_restarts_with_jobs_and_quotes_in_flight(install, how):
    service, server = started(install, "embedded")
    running = service.hold()
    running.started()
    queued = [service.hold() for _ in range(3)]
    fit = service.submit("frequency/fit", PORTFOLIO)
    with Quoting(service) as quoting:
        server.send_signal(how)
        server.wait()

    service.serve()
    quoting.assert_all_stored()
    for job in (running, *queued):
        job.release()
    assert_finished_once(service, running, attempts=2)
    for job in queued:
        assert_finished_once(service, job, attempts=1)
    assert_undisturbed(service, fit)


def test_jobs_and_quotes_outlive_the_api_and_the_contents_of_redis(install):
    service = install("cluster")
    service.worker()
    server = service.serve()
    running = service.hold()
    running.started()
    queued = [service.hold() for _ in range(3)]
    fit = service.submit("frequency/fit", PORTFOLIO)
    until(lambda: service.redis.client.llen(JOB_QUEUE) >= 3)
    with Quoting(service) as quoting:
        server.kill()
        server.wait()
    service.redis.client.flushall()
    for job in (running, *queued):
        job.release()

    service.serve()
    for job in (running, *queued):
        assert_finished_once(service, job, attempts=1)
    assert_undisturbed(service, fit)
    quoting.assert_all_stored()


@pytest.mark.slow
def test_redis_may_freeze_and_restart_during_a_job(install):
    service, worker = started(install, "cluster")
    running = service.hold()
    running.started()
    with Quoting(service, callers=1) as quoting:
        service.redis.process.send_signal(signal.SIGSTOP)
        accepted = service.hold()
        until(lambda: service.http.get("/readyz").json()["queue"] == "unreachable")
        quoting.goes_on()
        service.redis.close()
        quoting.goes_on()
    service.redis.start()
    assert not quoting.unanswered
    quoting.assert_all_stored()

    for job in (running, accepted):
        job.release()
        assert_finished_once(service, job, attempts=1)
    assert worker.poll() is None


@pytest.mark.slow
def test_postgresql_may_be_away_for_longer_than_a_lease(install):
    with closing(Postgres()) as postgres:
        service, _ = started(install, "cluster", CARTERA_DATABASE_URL=postgres.new_database())
        job = service.hold()
        job.started()
        fit = service.submit("frequency/fit", PORTFOLIO)
        with Quoting(service) as quoting:
            postgres.stop()
            until(lambda: 503 in quoting.statuses)
        job.release()
        for answer in (
            service.http.get("/readyz"),
            service.http.post("/v1/frequency/fit", json=PORTFOLIO),
            quoting.ask(service.http),
        ):
            problem_of(answer, 503)
            assert answer.headers["retry-after"]
        assert service.http.get("/healthz").is_success
        until(lambda: job.finishes)
        # Each of the two sweepers complains once a second, so by now the lease of 3 s has run out.
        until(lambda: service.log().count("The sweeper cannot reach") >= 10)
        postgres.start()
        quoting.assert_all_stored(refusals=[503])
        assert_finished_once(service, job, attempts=1)
        assert_undisturbed(service, fit)


def test_a_message_delivered_again_does_nothing(install):
    service, _ = started(install, "cluster", CARTERA_CONCURRENCY=2)
    job = service.hold()
    job.started()
    with celery_app(service.redis.url) as celery:
        for _ in range(3):
            celery.send_task(TASK_NAME, args=[job.id])
    until(lambda: service.redis.client.llen(JOB_QUEUE) == 0)
    job.release()
    assert_finished_once(service, job, attempts=1)
    assert job.starts == 1


@pytest.mark.slow
def test_a_paused_worker_that_wakes_late_changes_nothing(install):
    service, paused = started(install, "cluster")
    job = service.hold()
    job.started()
    os.killpg(paused.pid, signal.SIGSTOP)
    other = service.worker()
    second = job.started(times=2)
    job.release()
    record = service.ended(job.id)
    assert record["result"] == {"process": second}

    os.killpg(other.pid, signal.SIGKILL)
    os.killpg(paused.pid, signal.SIGCONT)
    later = service.hold()
    later.release()
    assert_finished_once(service, later, attempts=1)
    assert service.job(job.id) == record


@pytest.mark.slow
@pytest.mark.parametrize("mode", MODES)
def test_the_limits_of_time_and_memory_stop_even_a_job_that_never_looks_up(install, mode):
    service, _ = started(install, mode, CARTERA_JOB_SECONDS=3, CARTERA_JOB_MEMORY_BYTES=400_000_000)
    glutton = service.hold(then="swell")
    glutton.release()
    error = service.ended(glutton.id)["error"]
    assert (error["type"], error["status"], glutton.starts) == ("urn:cartera:memory_limit", 422, 1)
    assert "400,000,000 bytes" in error["detail"]
    assert "CARTERA_JOB_MEMORY_BYTES" in error["detail"]

    job = service.hold(deaf=True)
    process = job.started()
    error = service.ended(job.id)["error"]
    assert (error["type"], error["status"]) == ("urn:cartera:time_limit", 422)
    with pytest.raises(ProcessLookupError):
        os.kill(process, 0)

    following = service.hold()
    following.release()
    assert_finished_once(service, following, attempts=1)


@pytest.mark.slow
def test_sigterm_drains_a_worker_and_two_api_processes(install, tmp_path):
    service = install("cluster")
    worker = service.worker()
    server = service.serve(service.command, "serve", "--port", str(service.port), "--workers", "2")
    until(lambda: service.log().count("Application startup complete") == 2)
    gate = tmp_path / "gate"
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(service.http.post, "/v1/test/hold", json={"gate": str(gate)}, headers=PATIENT)
        HeldJob(None, gate).started()
        with Quoting(service, callers=6) as quoting:
            server.terminate()
            worker.terminate()
            server.wait()
    assert waiting.result().status_code == 202
    job = HeldJob(waiting.result().json()["id"], gate)
    job.release()
    assert worker.wait(60) == 0
    service.serve()
    # Every quote that was taken in hand was also answered.
    assert {quote["id"] for quote in quoting.stored()} == {quote["id"] for quote in quoting.answered}
    quoting.assert_all_stored()
    assert_finished_once(service, job, attempts=1)
