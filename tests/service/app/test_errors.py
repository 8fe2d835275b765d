"""Bad requests get a short 4xx problem that names the place, never a 500."""

import pytest

from tests.support.installation import problem_of

JSON = {"Content-Type": "application/json"}


@pytest.mark.parametrize(
    ("body", "status", "pointer", "words"),
    [
        (b"", 422, "", "empty"),
        (b"[1]", 422, "", "object"),
        (b'{"counts": [1, 2', 400, "", "line 1, column 17"),
        (b'{"counts": "\xff"}', 400, "", "UTF-8"),
        (b'{"counts": [9, NaN]}', 422, "/counts/1", "finite"),
        (b'{"data": {"columns": {"claims": [0, 1e999]}}}', 422, "/data/columns/claims/1", "finite"),
        (b'{"counts": [9, 1], "claims": "a\\u0000"}', 422, "/claims", "NUL"),
        (b'{"counts": [9, 1], "\\ud800": 1}', 422, "", "surrogate"),
        (b'{"counts": [9, 1], "counts": [8, 1]}', 422, "", "twice"),
        (b'{"counts": [9, -1]}', 422, "/counts/1", "-1"),
        (b'{"conts": [9, 1]}', 422, "/conts", "Did you mean 'counts'?"),
        pytest.param(b'{"counts": [' + b"9" * 5000 + b"]}", 422, "", "digits", id="long number"),
        pytest.param(b'{"counts": ' + b"[" * 100 + b"]" * 100 + b"}", 422, "/counts", "nesting", id="deep"),
        pytest.param(b"[" * 100_000, 422, "", "nesting", id="very deep"),
        pytest.param(b'{"counts": [' + b'"x",' * 900 + b"1]}", 422, "/counts/0", "number", id="many faults"),
        pytest.param(b'{"' + b"k" * 10**6 + b'": 1}', 422, "/" + "k" * 80, "Unknown", id="long name"),
        pytest.param(b" " * 2_000_001, 413, "", "2,000,000 bytes", id="large"),
    ],
)
def test_a_bad_body_is_refused(service, body, status, pointer, words):
    answer = service.http.post("/v1/frequency/diagnose", content=body, headers=JSON)
    fault = problem_of(answer, status)
    assert fault["pointer"] == pointer
    assert words in fault["detail"]
    assert len(answer.content) < 5000


def test_the_body_limit_holds_without_a_declared_length(service):
    pieces = (b" " * 100_000 for _ in range(21))
    problem_of(service.http.post("/v1/frequency/diagnose", content=pieces, headers=JSON), 413)


@pytest.mark.parametrize(
    ("method", "path", "status", "words"),
    [
        ("POST", "/v1/frequency/fit", 415, "Content-Type: application/json"),
        ("POST", "/v1/frequency/fitt", 404, "Did you mean '/v1/frequency/fit'?"),
        ("GET", "/v1/frequency/fit", 405, "GET is not a method"),
        ("GET", "/nowhere", 404, "/docs"),
        ("GET", "/v1/jobs/a%00b", 404, "There is no job"),
        ("POST", f"/v1/jobs/{'0' * 32}/cancel", 404, "There is no job"),
        ("POST", f"/v1/jobs/{'0' * 32}/rerun", 404, "There is no job"),
        ("DELETE", f"/v1/datasets/{'0' * 32}", 404, "There is no dataset"),
        ("GET", "/v1/jobs?limit=0", 422, "limit: Give a value of at least 1"),
        ("GET", "/v1/jobs?limt=5", 422, "Did you mean 'limit'?"),
        ("GET", "/v1/jobs?status=done", 422, "succeeded"),
        ("GET", "/v1/jobs?calculation=%00", 422, "no calculation or domain"),
        ("GET", "/v1/jobs?created_after=0001-01-01T00:00:00%2B09:00", 422, "between the years"),
        ("GET", "/v1/jobs?cursor=abc", 422, "cursor: Give the `next` value"),
    ],
)
def test_a_bad_address_is_refused(service, method, path, status, words):
    answer = service.http.request(method, path)
    problem_of(answer, status)
    assert words in answer.json()["detail"]
