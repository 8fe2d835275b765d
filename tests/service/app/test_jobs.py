"""The job contract, over HTTP, in both modes."""

import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

import cartera
from tests.support.installation import ASYNC, PATIENT, problem_of
from tests.support.servers import until

FIT = "/v1/frequency/fit"
PORTFOLIO = {"counts": [7840, 1317, 239, 42, 14, 4, 4, 1], "families": ["poisson", "negative_binomial"]}
SYSTEM = {"rule": {"classes": 6, "first_claim_step": 2}, "entry_class": 4}


def open_gate(service):
    gate = service.folder / f"gate-{uuid.uuid4().hex}"
    gate.touch()
    return str(gate)


def test_a_finished_job_is_stored_with_its_request(service):
    job = service.calculate("frequency/fit", PORTFOLIO)
    assert (job["progress"], job["error"], job["version"]) == (1, None, cartera.__version__)
    assert job["created_at"] <= job["finished_at"]
    assert job["result"] == cartera.run("frequency/fit", **PORTFOLIO).model_dump(mode="json")
    assert service.job(job["id"]) == job | {"request": PORTFOLIO, "references": []}


def test_the_queue_gives_the_same_result_as_the_api_process(service):
    answer = service.http.post(FIT, json=PORTFOLIO, headers=ASYNC)
    assert (answer.status_code, answer.headers["preference-applied"]) == (202, "respond-async")
    followed = service.http.get(answer.headers["location"], headers=PATIENT).json()
    direct = service.calculate("frequency/fit", PORTFOLIO)
    assert (followed["result"], followed["warnings"]) == (direct["result"], direct["warnings"])


def test_a_wait_that_runs_out_gives_202_and_the_job_goes_on(service, tmp_path):
    gate = tmp_path / "gate"
    answer = service.http.post("/v1/test/hold", json={"gate": str(gate)}, headers={"Prefer": "wait=1"})
    assert (answer.status_code, answer.headers["retry-after"], answer.json()["result"]) == (202, "1", None)
    job_id = answer.json()["id"]
    until(lambda: service.job(job_id)["progress"] == 0.5)
    assert service.job(job_id)["status"] == "running"
    gate.touch()
    job = service.http.get(f"/v1/jobs/{job_id}", params={"wait": 60}).json()
    assert (job["status"], job["warnings"]) == (
        "succeeded",
        [{"code": "held", "message": "The job was held."}],
    )


def test_a_light_request_that_proves_slow_moves_to_the_queue(service, tmp_path):
    gate = tmp_path / "gate"
    request = {"gate": str(gate), "light": True}
    answer = service.http.post("/v1/test/hold", json=request, headers={"Prefer": "wait=1"})
    assert answer.status_code == 202
    gate.touch()
    assert service.ended(answer.json()["id"])["status"] == "succeeded"


@pytest.mark.parametrize("light", [True, False])
def test_input_that_the_mathematics_rejects_gets_422_with_the_failed_job(service, light):
    request = {"gate": open_gate(service), "then": "refuse", "light": light}
    answer = service.http.post("/v1/test/hold", json=request, headers=PATIENT)
    assert problem_of(answer, 422)["pointer"] == "/then"
    job = service.job(answer.json()["job_id"])
    assert (job["status"], job["error"]) == ("failed", answer.json())


@pytest.mark.parametrize("light", [True, False])
def test_a_fault_of_ours_fails_the_job_once_and_shows_no_internals(service, light):
    request = {"gate": open_gate(service), "then": "break", "light": light}
    answer = service.http.post("/v1/test/hold", json=request, headers=PATIENT)
    job = answer.json()
    assert (job["status"], job["error"]["status"], job["attempts"]) == ("failed", 500, 1)
    assert "secret" not in answer.text


def test_retries_with_one_key_make_one_job(service):
    headers = {"Idempotency-Key": uuid.uuid4().hex} | PATIENT
    bodies = [PORTFOLIO, dict(reversed(PORTFOLIO.items()))] * 4
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda body: service.http.post(FIT, json=body, headers=headers), bodies))
    assert len({answer.json()["id"] for answer in answers}) == 1

    other = service.http.post(FIT, json=PORTFOLIO | {"criterion": "bic"}, headers=headers)
    assert problem_of(other, 422)["pointer"] == "/Idempotency-Key"
    problem_of(service.http.post(FIT, json=PORTFOLIO, headers={"Idempotency-Key": "k" * 256}), 422)


def test_cancel_stops_running_and_queued_jobs(service):
    running = [service.hold(), service.hold()]
    for job in running:
        job.started()
    queued = service.hold()
    for job in (queued, *running, queued):
        assert service.http.post(f"/v1/jobs/{job.id}/cancel").json()["status"] == "cancelled"
    until(lambda: all(job.stops for job in running))

    finished = service.calculate("test/hold", {"gate": open_gate(service)})
    assert queued.starts == 0
    problem_of(service.http.post(f"/v1/jobs/{finished['id']}/cancel"), 409)
    problem_of(service.http.get(f"/v1/jobs/{queued.id}/charts"), 409)


def test_rerun_makes_a_new_job_with_the_same_result(service):
    first = service.calculate("frequency/fit", PORTFOLIO)
    second = service.http.post(f"/v1/jobs/{first['id']}/rerun", headers=PATIENT).json()
    assert second["id"] != first["id"]
    assert (second["rerun_of"], second["result"]) == (first["id"], first["result"])


def test_delete_stops_a_running_job(service):
    job = service.hold()
    job.started()
    assert service.http.delete(f"/v1/jobs/{job.id}").status_code == 204
    until(lambda: job.stops)
    problem_of(service.http.get(f"/v1/jobs/{job.id}"), 404)


def test_paging_is_steady_while_jobs_arrive(service):
    start = service.calculate("frequency/fit", PORTFOLIO)["created_at"]
    made = [service.calculate("frequency/diagnose", {"counts": [90, 9, n]})["id"] for n in range(5)]
    service.calculate("frequency/fit", PORTFOLIO)
    query = {"calculation": "frequency/diagnose", "status": "succeeded", "created_after": start, "limit": 2}
    pages = [service.http.get("/v1/jobs", params=query).json()]
    while pages[-1]["next"]:
        service.calculate("frequency/diagnose", {"counts": [90, 9]})
        pages.append(service.http.get("/v1/jobs", params=query | {"cursor": pages[-1]["next"]}).json())
    assert [job["id"] for page in pages for job in page["items"]] == made[::-1]
    assert service.http.get("/v1/jobs", params=query | {"status": "failed"}).json()["items"] == []


def test_a_scale_leads_back_to_its_fit_and_its_dataset(service):
    dataset = service.upload(b"claims,policies\n0,7840\n1,1317\n2,239\n3,42\n4,14\n")["id"]
    request = {"data": {"dataset": dataset}, "weights": "policies", "families": PORTFOLIO["families"]}
    fit = service.ended(service.submit("frequency/fit", request))
    by_reference = SYSTEM | {"distribution": {"job": fit["id"]}}
    design = service.ended(service.submit("bonus-malus/design", by_reference))
    law = fit["result"]["fits"]["negative_binomial"]["distribution"]
    assert (
        design["result"] == service.calculate("bonus-malus/design", SYSTEM | {"distribution": law})["result"]
    )
    assert design["references"] == [
        {"type": "job", "id": fit["id"], "used_by": design["id"]},
        {"type": "dataset", "id": dataset, "used_by": fit["id"]},
    ]

    audit = service.calculate(
        "bonus-malus/evaluate", by_reference | {"scale": {"job": design["id"], "view": "bayes"}}
    )
    designed = design["result"]["scales"]["bayes"]["premiums"]
    assert audit["result"]["stationary"]["premiums"] == pytest.approx(designed, rel=1e-7)

    for path in (f"/v1/datasets/{dataset}", f"/v1/jobs/{fit['id']}"):
        assert "force=true" in problem_of(service.http.delete(path), 409)["detail"]
    assert service.http.delete(f"/v1/datasets/{dataset}?force=true").status_code == 204
    assert service.job(design["id"]) == design
    assert problem_of(service.http.post(f"/v1/jobs/{fit['id']}/rerun"), 404)["pointer"] == "/data/dataset"


def test_what_an_unfinished_job_needs_cannot_be_deleted(service):
    dataset = service.upload(b"claims\n0\n1\n")["id"]
    job = service.hold(data={"dataset": dataset})
    assert job.id in problem_of(service.http.delete(f"/v1/datasets/{dataset}?force=true"), 409)["detail"]
    job.release()
    service.ended(job.id)


def test_a_reference_that_gives_no_distribution_is_refused(service):
    unfinished = service.hold()
    diagnosis = service.calculate("frequency/diagnose", {"counts": [90, 9, 1]})["id"]
    fit = service.calculate("frequency/fit", PORTFOLIO)["id"]
    for reference, pointer, words in [
        ({"job": "0" * 32}, "/distribution/job", "There is no job"),
        ({"job": unfinished.id}, "/distribution/job", "Wait until it succeeds"),
        ({"job": diagnosis}, "/distribution", "gives no distribution"),
        ({"job": fit, "view": "poison"}, "/distribution/view", "'poisson'"),
        ({"job": fit, "mean": 1}, "/distribution/mean", "Unknown field"),
    ]:
        answer = service.http.post("/v1/bonus-malus/design", json=SYSTEM | {"distribution": reference})
        fault = problem_of(answer, 404 if "There is no job" in words else 422)
        assert fault["pointer"] == pointer
        assert words in fault["detail"]
    unfinished.release()
    service.ended(unfinished.id)
