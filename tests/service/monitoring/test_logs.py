"""Every process logs JSON with ids, and nothing that a caller sent."""

import json
import logging
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from cartera_service.logs import JsonLines
from tests.support.installation import ASYNC, CARTERA, clean_environment
from tests.support.servers import until
from tests.support.tariffs import publish, quoted

MARKER = "Quijano"


def lines_of(service):
    return [json.loads(line) for line in service.log().split("\n")[:-1]]


def logged(service, **wanted):
    return until(lambda: [line for line in lines_of(service) if wanted.items() <= line.items()])[0]


@pytest.mark.parametrize("mode", ["embedded", "cluster"])
@pytest.mark.sampled("cluster")
def test_a_job_can_be_followed_through_every_process_and_no_data_is_logged(install, mode):
    key = f"{MARKER}-0123456789abcdefghij"
    service = install(mode, CARTERA_LOG_LEVEL="debug", CARTERA_ADMIN_KEY=key)
    processes = [service.worker()] if mode == "cluster" else []
    processes.append(service.serve())
    http, gate = service.http, service.folder / "gate"
    assert http.get("/v1/jobs", headers={"Authorization": f"Bearer {MARKER}"}).status_code == 401
    http.headers.update({"Authorization": f"Bearer {key}", "Cookie": f"a={MARKER}"})

    quoted(http, publish(http, name=MARKER)["name"], reference=MARKER)
    http.get("/v1/quotes", params={"reference": MARKER})
    http.get(f"/{MARKER}")
    http.post("/v1/datasets", files={"file": (f"{MARKER}.csv", f"name,age\n{MARKER},40\n")})
    http.post("/v1/frequency/fit", json={MARKER: MARKER})
    named = ASYNC | {"X-Request-ID": "call-7"}
    answer = http.post("/v1/test/hold", json={"gate": str(gate), "then": "break"}, headers=named)
    gate.touch()
    job_id = answer.json()["id"]

    assert answer.headers["x-request-id"] == "call-7"
    request = logged(service, request_id="call-7", message="Request answered")
    assert (request["route"], request["status"], request["workspace"]) == ("/v1/test/hold", 202, "default")
    assert logged(service, job_id=job_id, message="Job accepted")["request_id"] == "call-7"
    started = logged(service, job_id=job_id, message="Job started")
    ended = logged(service, job_id=job_id, message="Job ended")
    assert (ended["status"], ended["problem"]) == ("failed", "urn:cartera:internal_error")
    assert ended["seconds"] > 0
    fault = logged(service, job_id=job_id, level="error")
    assert fault["process"] != started["process"]
    assert fault["exception"][0]["type"] == "KeyError"
    assert fault["exception"][0]["stack"][-1].startswith("steered_calculations:")
    for process in processes:
        process.send_signal(signal.SIGTERM)
        process.wait()
    assert {"/v1/tariffs/{name}/quotes", "none"} <= {line.get("route") for line in lines_of(service)}
    assert MARKER not in service.log()
    assert "a secret detail" not in service.log()


def test_a_fault_is_answered_and_logged_under_one_id_without_the_database_s_words(install):
    service = install("embedded", CARTERA_LOG_LEVEL="WARNING")
    service.serve()
    name = publish(service.http)["name"]
    with closing(sqlite3.connect(service.folder / "home/cartera.db")) as database:
        database.execute(
            f"CREATE TRIGGER no BEFORE INSERT ON quotes BEGIN SELECT RAISE(ABORT, '{MARKER}'); END"
        )
    body = {"risk": {"zone": "town", "age": 40}, "reference": MARKER}
    answer = service.http.post(
        f"/v1/tariffs/{name}/quotes", json=body, headers={"X-Request-ID": f"{MARKER}, A"}
    )
    assert answer.status_code == 500
    line = logged(service, request_id=answer.headers["x-request-id"])
    assert (line["level"], line["status"]) == ("error", 500)
    assert "IntegrityError (SQLITE_CONSTRAINT_TRIGGER)" in [cause["type"] for cause in line["exception"]]
    assert MARKER not in service.log()
    assert "info" not in {line["level"] for line in lines_of(service)}


@pytest.mark.parametrize(
    ("name", "message", "arguments", "written"),
    [
        (
            "celery",
            "Task %(id)s raised %(exc)s",
            ({"id": MARKER, "exc": KeyError(MARKER)},),
            "Task ... raised KeyError",
        ),
        ("kombu", "Cannot connect to %s", (f"redis://:{MARKER}@host",), "Cannot connect to ..."),
        ("asyncio", f"Exception in callback price('{MARKER}')", (), "Exception in callback price"),
        ("uvicorn.error", OSError(2, MARKER), (), "FileNotFoundError (No such file or directory)"),
        ("cartera_service", "Try %d failed: %s", (2, ValueError(MARKER)), "Try 2 failed: ValueError"),
        ("cartera_service", "A wrong %d", (MARKER,), "A wrong %d"),
    ],
)
def test_values_in_messages_are_withheld(name, message, arguments, written):
    record = logging.LogRecord(name, logging.ERROR, "", 0, message, arguments, None)
    assert json.loads(JsonLines().format(record))["message"] == written


def test_warnings_and_uncaught_exceptions_are_json_too():
    script = f"""
import threading, warnings
from cartera_service.logs import start_logging
start_logging()
warnings.warn("{MARKER}")
thread = threading.Thread(target=int, args=["{MARKER}"])
thread.start()
thread.join()
float("{MARKER}")
"""
    said = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=clean_environment()
    )
    assert [json.loads(line)["level"] for line in said.stderr.splitlines()] == [
        "warning",
        "error",
        "critical",
    ]
    assert MARKER not in said.stderr


def test_a_wrong_level_is_refused_in_words(tmp_path):
    environment = clean_environment(CARTERA_HOME=tmp_path, CARTERA_LOG_LEVEL="loud")
    said = subprocess.run([CARTERA, "migrate"], capture_output=True, text=True, env=environment)
    assert said.stderr.startswith("Error: CARTERA_LOG_LEVEL")
