import io

import numpy as np
import polars as pl
import pytest

import cartera
from cartera import catalogue
from cartera.core.models import ModelFit
from tests.support.installation import PATIENT, problem_of

CLAIMS = {"loss": [820, 1350, 640, 2900, 4200, 2300, 1500, 6100], "use": ["home"] * 4 + ["shop"] * 4}
FIT = {"data": {"columns": CLAIMS}, "formula": "loss ~ C(use)", "family": "exponential"}


def predict(service, model_id, data):
    return service.http.post(f"/v1/models/{model_id}/predict", json={"data": data}, headers=PATIENT)


@pytest.mark.sampled("cluster")
def test_a_dataset_is_predicted_on_a_worker_as_one_row_is_in_the_api(service):
    model = service.calculate("severity/regression", FIT)["id"]
    assert service.http.get("/v1/models?limit=1").json()["items"][0]["id"] == model
    dataset = service.upload(b"use\n" + b"home\nshop\n" * 1500)["id"]
    job = predict(service, model, {"dataset": dataset}).json()
    result = job["result"]
    assert (result["rows"], len(result["predictions"])) == (3000, 1000)
    assert predict(service, model, {"rows": [{"use": "shop"}]}).json()["result"]["predictions"] == [
        result["predictions"][1]
    ]

    output = pl.read_parquet(
        io.BytesIO(service.http.get(f"/v1/datasets/{result['output']}/export?format=parquet").content)
    )
    group_means = np.reshape(CLAIMS["loss"], (2, 4)).mean(axis=1)
    assert output["mean"].to_list() == pytest.approx(np.tile(group_means, 1500), rel=1e-6)
    assert output["quantiles_2"][1] == result["predictions"][1]["quantiles"][2]
    assert {source["id"] for source in service.job(job["id"])["references"]} == {model, dataset}
    again = service.http.post(f"/v1/jobs/{job['id']}/rerun", headers=PATIENT).json()["result"]
    assert again["predictions"] == result["predictions"]


def test_what_cannot_be_predicted_is_refused_by_name(service):
    model = service.calculate("severity/regression", FIT)["id"]
    for rows, words in [
        ([{"use": "home"}, {"use": "farm"}], "row 2, is 'farm'"),
        ([{"usage": "home"}], "no column 'use'"),
    ]:
        fault = problem_of(predict(service, model, {"rows": rows}), 422)
        assert fault["pointer"] == "/data"
        assert words in fault["detail"]
    other = service.calculate("frequency/diagnose", {"counts": [90, 9, 1]})["id"]
    assert "not a model" in problem_of(predict(service, other, {"rows": [{}]}), 404)["detail"]
    assert other not in [item["id"] for item in service.http.get("/v1/models").json()["items"]]
    problem_of(service.http.post(f"/v1/models/{model}/predict", json=[]), 422)


@pytest.mark.slow
def test_a_model_predicts_after_a_restart(install):
    service = install("embedded")
    server = service.serve()
    model = service.calculate("severity/regression", FIT)["id"]
    before = predict(service, model, {"columns": CLAIMS}).json()["result"]["predictions"]
    server.kill()
    server.wait()
    service.serve()
    assert predict(service, model, {"columns": CLAIMS}).json()["result"]["predictions"] == before


@pytest.mark.parametrize(
    "name", [name for name, each in catalogue.by_name().items() if issubclass(each.result, ModelFit)]
)
def test_every_regression_predicts_its_own_rows_as_in_python(plain_service, name):
    example = catalogue.find(name).example
    job = plain_service.calculate(name, example)
    over_http = predict(plain_service, job["id"], example["data"]).json()["result"]["predictions"]
    fit = catalogue.find(name).result.model_validate(job["result"])
    assert over_http == cartera.run("models/predict", model=fit, data=example["data"]).predictions
