from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta, timezone

import pytest

from cartera_service.store import jobs, queue, rounds
from cartera_service.store.migrations import migrate


@pytest.fixture
def call(empty_database):
    """Call a query in a transaction of its own."""
    migrate(empty_database)

    def call(query, *arguments, **options):
        with empty_database.writing() as connection:
            return query(connection, *arguments, **options)

    return call


@pytest.fixture
def job_id(call):
    job = jobs.NewJob(calculation="frequency/fit", request={})
    call(jobs.add, job)
    call(queue.enqueue, queue.Task(job.id))
    return job.id


def test_one_of_many_claims_wins(call, job_id):
    with ThreadPoolExecutor(8) as pool:
        leases = list(pool.map(lambda _: call(queue.claim, job_id, 60), range(16)))
    assert sum(lease is not None for lease in leases) == 1
    assert call(jobs.get, job_id)["attempts"] == 1


def test_a_worker_that_lost_its_lease_can_store_nothing(call, job_id):
    stale = call(queue.claim, job_id, -1)
    assert call(queue.expired) == [stale]
    call(queue.release, stale, worker_lost=True)
    fresh = call(queue.claim, job_id, 60)

    assert not call(queue.renew, stale, 60, 0.9)
    call(queue.release, stale, worker_lost=True)
    call(queue.complete, stale, jobs.Outcome(result={"by": "stale"}), 0)
    assert call(jobs.get, job_id)["status"] == "running"

    call(queue.complete, fresh, jobs.Outcome(result={"by": "fresh"}), 0)
    assert call(jobs.get, job_id, "result")["result"] == {"by": "fresh"}
    assert call(queue.claim, job_id, 60) is None


def test_a_cancelled_job_stays_cancelled(call, job_id):
    lease = call(queue.claim, job_id, 60)
    call(jobs.cancel, job_id)
    call(queue.complete, lease, jobs.Outcome(result={}), 0)
    job = call(jobs.get, job_id, "result")
    assert (job["status"], job["result"]) == ("cancelled", None)


def test_only_lost_workers_count_against_a_job(call, job_id):
    for worker_lost in (False, True, False, False, True):
        call(queue.release, call(queue.claim, job_id, 60), worker_lost=worker_lost)
        assert call(jobs.get, job_id)["status"] == "queued"
    call(queue.release, call(queue.claim, job_id, 60), worker_lost=True)
    assert call(jobs.get, job_id)["error"]["type"] == "urn:cartera:worker_lost"


def test_a_waiting_task_is_announced_again_only_when_stale(call, job_id):
    assert call(queue.take_unannounced, 60) == []
    assert call(queue.take_unannounced, 0) == [queue.Task(job_id)]
    lease = call(queue.claim, job_id, 60)
    assert call(queue.take_unannounced, 0) == []
    call(queue.release, lease, worker_lost=False)
    assert [call(queue.take_unannounced, 60) for _ in range(2)] == [[queue.Task(job_id)], []]


def test_values_come_back_exactly_as_stored(call):
    request = {"z": 1e300, "a": -0.0, "text": "año\0", "digits": 0.1 + 0.2}
    moment = datetime(2026, 3, 1, 1, 2, 3, 456789, timezone(timedelta(hours=2)))
    job = jobs.NewJob(calculation="frequency/fit", request=request, created_at=moment)
    call(jobs.add, job)
    stored = call(jobs.get, job.id, "request")
    assert repr(stored["request"]) == repr(request)
    assert (stored["created_at"], stored["created_at"].tzinfo) == (moment, UTC)


def test_the_last_part_to_finish_brings_the_merge_once(call, job_id):
    split = rounds.Round(round=0, parts=8, progress_start=0.2, progress_end=0.6, plan=b"plan")
    parts = call(queue.complete, call(queue.claim, job_id, 60), split, 1.0)
    first, *others = [call(queue.claim, part.id, 60) for part in parts]
    call(queue.complete, first, rounds.PartOutput(b"0"), 1.0)
    call(queue.renew, others[0], 60, 0.5)
    assert call(jobs.get, job_id)["progress"] == pytest.approx(0.2 + 0.4 * 1.5 / 8)

    def finish(lease):
        return call(queue.complete, lease, rounds.PartOutput(b"%d" % lease.task.part), 1.0)

    with ThreadPoolExecutor(8) as pool:
        following = [task for tasks in pool.map(finish, others[::-1] * 2) for task in tasks]
    assert following == [queue.Task(job_id, 0)]
    assert call(lambda connection: b"".join(rounds.outputs(connection, job_id, 0))) == b"01234567"

    call(queue.complete, call(queue.claim, following[0].id, 60), jobs.Outcome(result={}), 1.0)
    job = call(jobs.get, job_id)
    assert (job["status"], job["attempts"], job["seconds_spent"]) == ("succeeded", 1, 10)
    assert call(rounds.plan, job_id, 0) is None
