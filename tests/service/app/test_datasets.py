import csv
import gzip
import hashlib
import io

import numpy as np
import openpyxl
import polars as pl
import pytest

from cartera_service.store.datasets import CHUNK_BYTES
from tests.support.installation import problem_of

POLICIES = pl.DataFrame({"claims": [0, 2, 1], "exposure": [1.0, 0.5, None], "región": ["NA", "007", "Ávila"]})


def file_of(frame, kind):
    if kind in ("csv", "gzip"):
        text = frame.write_csv().encode()
        return gzip.compress(text) if kind == "gzip" else text
    file = io.BytesIO()
    if kind == "parquet":
        frame.write_parquet(file)
    else:
        book = openpyxl.Workbook()
        for row in (frame.columns, *frame.rows()):
            book.active.append(row)
        book.save(file)
    return file.getvalue()


def stored(service, dataset):
    return pl.read_parquet(service.http.get(f"/v1/datasets/{dataset['id']}/export?format=parquet").content)


@pytest.mark.parametrize("as_form", [False, True])
@pytest.mark.parametrize("kind", ["csv", "gzip", "xlsx", "parquet"])
def test_every_format_is_stored_as_the_same_table(service, kind, as_form):
    content = file_of(POLICIES, kind)
    sending = {"files": {"file": ("motor.bin", content)}} if as_form else {"content": content}
    answer = service.http.post("/v1/datasets", **sending)
    assert answer.status_code == 201, answer.text
    dataset = answer.json()
    assert (dataset["rows"], dataset["name"]) == (3, "motor.bin" if as_form else None)
    assert dataset["columns"][1] == {"name": "exposure", "type": "number", "missing": 1}
    assert dataset["sha256"] == hashlib.sha256(content).hexdigest()
    assert stored(service, dataset).equals(POLICIES)
    assert service.http.get(answer.headers["location"]).json() == dataset
    assert service.http.get("/v1/datasets?limit=1").json()["items"] == [dataset]

    assert service.http.delete(answer.headers["location"]).status_code == 204
    problem_of(service.http.get(answer.headers["location"]), 404)


def test_a_worker_reads_a_dataset_of_several_chunks(service):
    generator = np.random.default_rng(1)
    frame = pl.DataFrame({"noise": generator.random(700_000), "claims": generator.poisson(0.1, 700_000)})
    content = file_of(frame, "parquet")
    assert len(content) > CHUNK_BYTES
    request = {"data": {"dataset": service.upload(content)["id"]}}
    result = service.ended(service.submit("frequency/diagnose", request))["result"]
    assert result["total_claims"] == frame.to_series(1).sum()


def test_an_ambiguous_file_is_settled_by_the_option_that_the_refusal_names(service):
    content = b"policy;premium\n1;1.234\n2;2.500\n"
    assert problem_of(service.http.post("/v1/datasets", content=content), 422)["pointer"] == "/decimal"
    assert stored(service, service.upload(content, decimal=","))["premium"].to_list() == [1234, 2500]
    form = service.http.post("/v1/datasets", files={"file": ("a.csv", content)}, data={"decimal": "."})
    assert stored(service, form.json())["premium"].to_list() == [1.234, 2.5]


def test_users_text_stays_text_in_a_csv_download(service):
    frame = pl.DataFrame({"=name": ["=1+1", "@x", 'a,"b"'], "change": [-1, 2, 3]})
    dataset = service.upload(file_of(frame, "parquet"), name='año"; x=../a.csv.gz')
    answer = service.http.get(f"/v1/datasets/{dataset['id']}/export")
    rows = [["'=name", "change"], ["'=1+1", "-1"], ["'@x", "2"], ['a,"b"', "3"]]
    assert list(csv.reader(io.StringIO(answer.text))) == rows
    assert answer.headers["content-disposition"] == (
        "attachment; filename=\"a_o___x_.._a.csv\"; filename*=UTF-8''a%C3%B1o%22%3B%20x%3D.._a.csv"
    )


@pytest.mark.parametrize(
    ("sending", "status"),
    [
        ({"content": b""}, 422),
        ({"content": gzip.compress(b"claims\n" + b"0\n1\n" * 999)[:-9]}, 422),
        ({"content": b"claims\n0\n", "params": {"name": "a\nb"}}, 422),
        ({"content": b"claims\n0\n", "params": {"seperator": ";"}}, 422),
        ({"files": {"file": (None, "policies.csv")}}, 422),
        ({"files": [("file", ("a.csv", b"a\n1\n")), ("file", ("b.csv", b"a\n1\n"))]}, 400),
        ({"content": b"junk", "headers": {"Content-Type": "multipart/form-data; boundary=x"}}, 400),
        ({"content": b"0" * 20_000_001}, 413),
    ],
    ids=["empty", "cut gzip", "bad name", "bad option", "no file", "two files", "broken form", "too large"],
)
def test_a_bad_upload_is_refused_and_stores_nothing(service, sending, status):
    before = service.http.get("/v1/datasets?limit=1").json()
    problem_of(service.http.post("/v1/datasets", **sending), status)
    assert service.http.get("/v1/datasets?limit=1").json() == before
