"""A job in parts, in both modes. `test/split` has two rounds of four parts; the last two of each wait."""

import os
import signal

import pytest

from cartera import catalogue
from cartera.core.context import Context
from cartera.core.simulation import stream
from cartera.core.threads import one_blas_thread
from tests.support.installation import PATIENT
from tests.support.servers import until


def draws(seed):
    return [[stream(seed + number, part).random() for part in range(4)] for number in range(2)]


@pytest.mark.slow
def test_parts_run_side_by_side_and_merge_in_order(service):
    job = service.hold("test/split", seed=5)
    assert job.started(times=1) != job.started(times=2)
    until(lambda: service.job(job.id)["progress"] == pytest.approx(0.5 * 2.5 / 4))
    job.release()
    record = service.ended(job.id)
    assert (record["result"]["draws"], record["attempts"], job.starts) == (draws(5), 1, 4)
    assert [warning["message"] for warning in record["warnings"]] == [
        "Planned with seed 5.",
        "The job was held.",
        "Planned with seed 6.",
    ]


def test_a_job_without_a_seed_stores_one_and_repeats_with_it(service):
    job = service.hold("test/split")
    job.release()
    record = service.ended(job.id)
    again = service.http.post(f"/v1/jobs/{job.id}/rerun", headers=PATIENT).json()
    assert record["result"]["draws"] == again["result"]["draws"] == draws(record["request"]["seed"])


def test_cancel_stops_every_part(service):
    job = service.hold("test/split")
    job.started(times=2)
    service.http.post(f"/v1/jobs/{job.id}/cancel")
    until(lambda: job.stops == 2)
    assert (service.job(job.id)["status"], job.finishes) == ("cancelled", 0)


def test_a_part_that_refuses_fails_the_job(service):
    job = service.hold("test/split", then="refuse")
    job.release()
    assert service.ended(job.id)["error"]["errors"][0]["pointer"] == "/then"


@pytest.mark.slow
def test_a_killed_worker_costs_one_part(install):
    service = install("cluster")
    worker = service.worker()
    service.serve()
    job = service.hold("test/split", seed=5)
    killed = job.started()
    done = until(lambda: service.job(job.id)["progress"])
    os.killpg(worker.pid, signal.SIGKILL)
    job.release()
    service.worker()

    def ended_without_going_back():
        record = service.job(job.id)
        assert record["progress"] >= done
        return record["finished_at"] and record

    record = until(ended_without_going_back)
    assert (record["result"]["draws"], record["result"]["plans"][0]) == (draws(5), killed)
    assert (record["attempts"], job.starts, job.finishes) == (2, 5, 4)


@pytest.mark.sampled("cluster")
def test_a_simulation_gives_the_same_bits_split_as_in_one_process(service):
    laws = [{"family": "lognormal", "meanlog": 4, "sdlog": 0.5}, {"family": "gamma", "shape": 3, "scale": 20}]
    request = {
        "risks": [{"name": f"line {index}", "distribution": law} for index, law in enumerate(laws * 4)],
        "copula": {"family": "student_t", "df": 4, "correlation": 0.3},
        "importance_sampling": True,
        "simulations": 12_000_000,
        "seed": 11,
    }
    job_id = service.submit("solvency/simulate", request)

    alone = Recording()
    simulate = catalogue.find("solvency/simulate")
    with one_blas_thread():
        expected = simulate.execute(simulate.parse(request), alone)
    assert alone.plan.worth_splitting
    assert service.ended(job_id)["result"] == expected.model_dump(mode="json")


class Recording(Context):
    def spread(self, parts, make_plan):
        self.plan = make_plan()
        return super().spread(parts, lambda: self.plan)
