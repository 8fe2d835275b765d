"""Past each limit comes a refusal that names its setting, from a server whose memory is capped."""

import gzip
import io
import sys
import zipfile
from contextlib import closing

import pytest

import cartera
from tests.support.installation import CARTERA, PATIENT, Installation, problem_of

MIB = 2**20
SMALL_BYTES = 32 * MIB
SETTINGS = {
    "CARTERA_MAX_UPLOAD_BYTES": 5 * MIB,
    "CARTERA_MAX_INFLATED_BYTES": 2 * SMALL_BYTES,
    "CARTERA_MAX_ROWS": 50_000,
    "CARTERA_MAX_COLUMNS": 20,
    "CARTERA_MAX_NESTING": 10,
    "CARTERA_MAX_GRID_POINTS": 1024,
    "CARTERA_MAX_SCENARIOS": 20_000,
    "CARTERA_CONCURRENCY": 1,
    "POLARS_MAX_THREADS": 2,  # Each thread's stack counts against the cap.
}
EXAMPLES = {entry.name: entry.example for entry in cartera.calculations()}
JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    cap = "ulimit -d 1500000; " if sys.platform == "linux" else ""
    with closing(Installation(tmp_path_factory.mktemp("limits"), **SETTINGS)) as installation:
        installation.serve("sh", "-c", f'{cap}exec "$0" serve --port {installation.port}', CARTERA)
        yield installation


def check_refused(answer, setting, status=422):
    assert f"CARTERA_MAX_{setting}" in problem_of(answer, status)["detail"]


def workbook_bomb():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", b" " * 3 * SMALL_BYTES)
    return file.getvalue()


@pytest.mark.parametrize(
    ("file", "setting"),
    [
        (lambda: b"a\n" + b"1\n" * 50_001, "ROWS"),
        (lambda: b"a," * 20 + b"a\n" + b"1," * 20 + b"1\n", "COLUMNS"),
        (lambda: gzip.compress(b"1" * MIB) * 4000, "INFLATED_BYTES"),
        (workbook_bomb, "INFLATED_BYTES"),
    ],
)
def test_a_file_past_a_limit(small, file, setting):
    check_refused(small.http.post("/v1/datasets", content=file()), setting)


@pytest.mark.parametrize(
    ("route", "setting"), [("datasets", "UPLOAD_BYTES"), ("frequency/fit", "BODY_BYTES")]
)
def test_a_body_of_unstated_length_is_cut_off(small, route, setting):
    pieces = (b" " * MIB for _ in range(70))
    check_refused(small.http.post(f"/v1/{route}", content=pieces, headers=JSON), setting, 413)


@pytest.mark.parametrize(
    ("body", "setting"),
    [
        (lambda: b"[" * 11 + b"]" * 11, "NESTING"),
        (lambda: b"[" * 1_000_000, "NESTING"),
        (lambda: b"[" + b"[]," * 22_000_000 + b"[]]", "JSON_OBJECTS"),
        (lambda: b'{"data": {"rows": [' + b"{}," * 50_000 + b"{}]}}", "ROWS"),
        (lambda: b'{"data": {"columns": {%s}}}' % b",".join(b'"%d": [1]' % n for n in range(21)), "COLUMNS"),
    ],
)
def test_json_past_a_limit(small, body, setting):
    check_refused(small.http.post("/v1/frequency/fit", content=body(), headers=JSON), setting)


@pytest.mark.parametrize(
    ("name", "change", "setting"),
    [
        ("solvency/simulate", {"simulations": 20_001}, "SCENARIOS"),
        ("aggregate/distribution", {"grid": {"step": 1, "size": 1025}}, "GRID_POINTS"),
        # These sizes are chosen as the job runs, so it is the worker that must know the setting.
        ("aggregate/distribution", {"method": "simulation"}, "SCENARIOS"),
        ("aggregate/distribution", {}, "GRID_POINTS"),
        ("aggregate/ruin", {}, "GRID_POINTS"),
    ],
)
def test_a_calculation_past_a_limit(small, name, change, setting):
    check_refused(small.http.post(f"/v1/{name}", json=EXAMPLES[name] | change, headers=PATIENT), setting)


def test_an_object_of_very_many_fields(small):
    body = {"counts": [5, 1], "fixed": dict.fromkeys(range(250_001), 0)}
    assert "250,000 fields" in problem_of(small.http.post("/v1/frequency/fit", json=body), 422)["detail"]


def test_a_size_at_the_limit_is_taken(small):
    small.calculate("solvency/simulate", EXAMPLES["solvency/simulate"] | {"simulations": 20_000})


def test_a_file_read_in_a_child_is_answered_like_any_other(small):
    rows = "".join(f"{'x' * 900};{row % 3};1.234\n" for row in range(40_000))
    assert len(rows) > SMALL_BYTES
    content = gzip.compress(f"Motor book\nnote;claims;premium\n{rows}".encode(), 1)
    assert problem_of(small.http.post("/v1/datasets", content=content), 422)["pointer"] == "/decimal"
    dataset = small.upload(content, decimal="comma")
    assert [column["type"] for column in dataset["columns"]] == ["text", "integer", "integer"]
    assert [notice["code"] for notice in dataset["warnings"]] == ["title_skipped"]
    assert (dataset["rows"], dataset["reading"]["separator"]) == (40_000, ";")
    diagnosis = small.calculate("frequency/diagnose", {"data": {"dataset": dataset["id"]}})
    assert diagnosis["result"]["mean"] == pytest.approx(39_999 / 40_000)
