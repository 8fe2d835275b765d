"""Large requests and downloads go through children, and no client can hold one, or a connection, for ever."""

import hashlib
import http.client
import io
import json
import os
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import httpx
import openpyxl
import polars as pl
import pytest

from cartera_service.app.offload.running import MAX_SMALL_BODY
from tests.support.installation import PATIENT, WITH_TEST_CALCULATIONS, Installation, problem_of
from tests.support.offloading import children_of, is_running
from tests.support.servers import until
from tests.support.tariffs import motor, publish, quoted

JSON = {"Content-Type": "application/json"}
FIT = {"counts": [7840, 1317, 239, 42, 14, 4, 4, 1], "families": ["poisson"]}
LONG_CSV = b"note\n" + (b"x" * 999 + b"\n") * 30_000  # More than all buffers on its way hold.
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc")


@contextmanager
def serving(folder, **settings):
    (folder / "tmp").mkdir()
    settings = {
        "CARTERA_CONCURRENCY": 1,
        "CARTERA_MAX_LARGE_REQUESTS": 1,
        "TMPDIR": folder / "tmp",
    } | settings
    with closing(Installation(folder, **WITH_TEST_CALCULATIONS | settings)) as installation:
        installation.server = installation.serve()
        yield installation


@pytest.fixture(scope="module")
def hasty(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("hasty"), CARTERA_BODY_IDLE_SECONDS=2) as installation:
        yield installation


@pytest.fixture(scope="module")
def long_export(hasty):
    return f"/v1/datasets/{hasty.upload(LONG_CSV)['id']}/export"


def padded(body, size=MAX_SMALL_BODY + 1):
    return json.dumps(body).encode().ljust(size)


def connect(service, start):
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**16)
    client.settimeout(60)
    client.connect(("127.0.0.1", service.port))
    client.sendall(start)
    return client


def stalled_post(service, path, sent=b"{"):
    head = f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\n"
    return connect(service, f"{head}Content-Length: {len(sent) + 9}\r\n\r\n".encode() + sent)


def begun_download(service, path, version="1.1"):
    client = connect(service, f"GET {path} HTTP/{version}\r\nHost: 127.0.0.1\r\n\r\n".encode())
    with client:
        answer = http.client.HTTPResponse(client)
    answer.begin()
    assert answer.status == 200
    return answer


def answer_on(client):
    with client, http.client.HTTPResponse(client) as answer:
        answer.begin()
        return httpx.Response(answer.status, headers=answer.getheaders(), content=answer.read())


def spooled_files(service, process_id):
    links = []
    for link in Path(f"/proc/{process_id}/fd").iterdir():
        with suppress(FileNotFoundError):
            links.append(link.readlink())
    return [link for link in links if link.parent == service.folder / "tmp"]


@contextmanager
def frozen_children(service):
    service.upload(b"a\n1\n")
    children = children_of(service.server.pid)
    for child in children:
        os.kill(child, signal.SIGSTOP)
    try:
        yield children
    finally:
        for child in children:
            with suppress(ProcessLookupError):
                os.kill(child, signal.SIGCONT)


@pytest.mark.parametrize("size", [MAX_SMALL_BODY + 1, 3 * 2**20])
def test_a_large_body_is_a_retry_of_the_same_small_one(hasty, size):
    headers = JSON | PATIENT | {"Idempotency-Key": f"key-{size}", "X-Request-Id": f"large-{size}"}
    first = hasty.http.post("/v1/frequency/fit", content=padded(FIT, size), headers=headers)
    again = hasty.http.post("/v1/frequency/fit", json=FIT, headers=headers)
    assert (first.json()["status"], first.json()) == ("succeeded", again.json())
    for name in ("location", "preference-applied", "content-type"):
        assert first.headers[name] == again.headers[name]
    lines = [json.loads(line) for line in hasty.log().splitlines() if f"large-{size}" in line]
    [accepted] = [line for line in lines if line["message"] == "Job accepted"]
    assert accepted["job_id"] == first.json()["id"]
    assert accepted["process"] in children_of(hasty.server.pid)
    assert os.getpriority(os.PRIO_PROCESS, accepted["process"]) > os.getpriority(os.PRIO_PROCESS, 0)


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/v1/frequency/fit", {"counts": [-1, "many"]}),
        ("/v1/frequency/fit", {"counts": [float("nan")]}),
        ("/v1/frequency/fit", {"data": {"dataset": "0" * 32}}),
        (f"/v1/models/{'0' * 32}/predict", {}),
        (f"/v1/jobs/{'0' * 32}/rerun", {}),
        ("/v1/tariffs", {"name": "motor", "tariff": motor(base=-1)}),
        ("/forms/paste", {"text": "1\n2,5", "shape": "list"}),
    ],
)
def test_a_child_answers_as_the_api_process_does(hasty, path, body):
    small, large = (hasty.http.post(path, content=padded(body, size), headers=JSON) for size in (0, 2**16))
    assert (small.status_code, small.json()) == (large.status_code, large.json())
    assert small.headers["content-type"] == large.headers["content-type"]


def test_a_large_job_is_read_back_by_a_child_and_a_small_one_without(hasty):
    request = {"data": {"columns": {"claims": [0, 1, 0, 2] * 25_000}}}
    large, small = hasty.calculate("frequency/diagnose", request), hasty.calculate("frequency/fit", FIT)
    paths = ["/v1/jobs/{}", "/jobs/{}", "/compare?a={}", "/calculations/{1}?from={0}"]
    with ThreadPoolExecutor() as callers, frozen_children(hasty) as children:
        waiting = callers.submit(hasty.job, large["id"])
        for path in paths:
            assert hasty.http.get(path.format(small["id"], "frequency/fit")).status_code == 200
        assert quoted(hasty.http, publish(hasty.http)["name"])["premium"] == 250
        # Its one turn is taken, so each of these waits, and is then refused.
        reads = [
            callers.submit(hasty.http.get, path.format(large["id"], "frequency/diagnose")) for path in paths
        ]
        until(lambda: sum(each.done() for each in (waiting, *reads)) == len(reads))
        assert children == children_of(hasty.server.pid)
    assert sum(each.result().status_code == 503 for each in reads) >= len(reads) - 1
    assert hasty.job(large["id"])["request"]["data"] == request["data"]
    for path in [*paths, "/v1/jobs/{}/charts"]:
        assert hasty.http.get(path.format(large["id"], "frequency/diagnose")).status_code == 200
    rerun = hasty.http.post(f"/v1/jobs/{large['id']}/rerun", headers=PATIENT).json()
    assert (rerun["rerun_of"], rerun["result"]["mean"]) == (large["id"], 0.75)


def test_a_wait_for_a_turn_ends_and_a_killed_child_costs_one_request(hasty):
    def post():
        return hasty.http.post("/v1/frequency/fit", content=padded(FIT, 2**21), headers=JSON | PATIENT)

    with ThreadPoolExecutor() as callers, frozen_children(hasty) as children:
        posts = [callers.submit(post), callers.submit(post)]
        [refused] = until(lambda: [each for each in posts if each.done()])
        assert "CARTERA_MAX_LARGE_REQUESTS" in problem_of(refused.result(), 503)["detail"]
        assert refused.result().headers["retry-after"]
        for child in children:
            os.kill(child, signal.SIGKILL)
        posts.remove(refused)
        assert "not enough memory" in problem_of(posts[0].result(), 422)["detail"]
    assert post().json()["status"] == "succeeded"


def test_a_stalled_body_gets_408_on_any_route(hasty):
    quotes = f"/v1/tariffs/{publish(hasty.http)['name']}/quotes"
    paths = [quotes, "/v1/datasets", "/v1/frequency/fit", "/v1/tariffs", "/forms/paste", "/sign-in"]
    for client in [stalled_post(hasty, path) for path in paths]:
        assert "CARTERA_BODY_IDLE_SECONDS" in problem_of(answer_on(client), 408)["detail"]


def test_a_large_form_is_stored_as_its_file(hasty):
    content = b"claims\n" + b"1\n" * 700_000
    dataset = hasty.http.post("/v1/datasets", files={"file": ("book.csv", content)}).json()
    assert (dataset["name"], dataset["rows"]) == ("book.csv", 700_000)
    assert dataset["sha256"] == hashlib.sha256(content).hexdigest()
    assert (
        pl.read_parquet(hasty.http.get(f"/v1/datasets/{dataset['id']}/export?format=parquet").content)[
            "claims"
        ].sum()
        == 700_000
    )


def test_a_client_that_stops_reading_is_cut_off(hasty, long_export):
    before = hasty.log().count("cut off")
    with begun_download(hasty, long_export) as stalled:
        until(lambda: hasty.log().count("cut off") > before)
        with pytest.raises(ConnectionResetError):
            stalled.read()
    assert hasty.http.get(long_export).content == LONG_CSV


@pytest.mark.parametrize("version", ["1.1", "1.0"])
def test_a_download_whose_child_dies_does_not_look_complete(hasty, long_export, version):
    with begun_download(hasty, long_export, version) as answer:
        for child in children_of(hasty.server.pid):
            os.kill(child, signal.SIGKILL)
        with pytest.raises(ConnectionResetError):
            answer.read()


@pytest.mark.slow
@on_linux
def test_slow_clients_give_up_their_turn_and_stalled_ones_get_503_at_the_end(tmp_path):
    with serving(tmp_path, CARTERA_BODY_IDLE_SECONDS=600) as service:
        export = f"/v1/datasets/{service.upload(LONG_CSV)['id']}/export"
        begun_download(service, export).close()
        with begun_download(service, export) as slow:
            assert service.http.get(export).content == LONG_CSV
            assert slow.read() == LONG_CSV
        until(lambda: not spooled_files(service, service.server.pid))
        quotes = f"/v1/tariffs/{publish(service.http)['name']}/quotes"
        stalled = [stalled_post(service, quotes), stalled_post(service, "/v1/datasets", LONG_CSV[: 2**21])]
        until(lambda: spooled_files(service, service.server.pid))
        children = children_of(service.server.pid)
        service.server.terminate()
        for client in stalled:
            assert "stopping" in problem_of(answer_on(client), 503)["detail"]
        service.server.wait(60)
        assert children
        assert not any(map(is_running, children))
        assert '"level": "error"' not in service.log()


@pytest.mark.slow
@on_linux
def test_a_killed_server_leaves_no_file_and_no_child(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["claims"])
    book.active.append([1])
    book.save(content := io.BytesIO())

    def decoders():
        found = (Path(f"/proc/{child}/task/{child}/children") for child in children_of(service.server.pid))
        return [int(each) for path in found for each in path.read_text().split()]

    # A decoder that never gets past its start.
    (tmp_path / "sitecustomize.py").write_text(
        "import sys, time\nif 'child.py' in sys.orig_argv[-1]: time.sleep(600)"
    )
    with serving(tmp_path, PYTHONPATH=tmp_path) as service, ThreadPoolExecutor() as callers:
        callers.submit(service.upload, content.getvalue())
        with stalled_post(service, "/v1/datasets", LONG_CSV[: 2**21]):
            until(lambda: spooled_files(service, service.server.pid))
            processes = until(decoders) + children_of(service.server.pid)
            service.server.kill()
        until(lambda: not any(map(is_running, processes)))
        assert list((tmp_path / "tmp").iterdir()) == []
