"""schemathesis finds no 500, and no answer that the OpenAPI document does not describe.

`make fuzz` runs this for much longer, with the boundary values of every field too.
"""

import json
import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import cartera
from tests.support.installation import Installation, clean_environment
from tests.support.tariffs import TOWN, motor, publish, quoted

SECONDS = os.environ.get("FUZZ_SECONDS")
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)
CSV = "claims,policies,zone\n0,7840,a\n1,1317,b\n2,239,a\n"
EXAMPLES = {entry.name: entry.example for entry in cartera.calculations()}
CALCULATIONS = "^/v1/(" + "|".join(EXAMPLES) + ")$"


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    with closing(Installation(tmp_path_factory.mktemp("fuzz"), CARTERA_CONCURRENCY=1)) as service:
        server = service.serve()
        store_records(service)
        if SECONDS:  # The long run waits for its jobs. The records' own jobs had to have time.
            server.terminate()
            server.wait()
            service.environment["CARTERA_JOB_SECONDS"] = "2"
            service.serve()
        yield service


def store_records(target):
    def job(name):
        return target.calculate(name, EXAMPLES[name])["id"]

    def dataset():
        return target.upload(CSV)["id"]

    stopped = target.submit("frequency/fit", EXAMPLES["frequency/fit"])
    target.http.post(f"/v1/jobs/{stopped}/cancel")
    tariff, model = publish(target.http)["name"], job("regression/glm")
    bodies = {f"/v1/{name}": example for name, example in EXAMPLES.items()} | {
        "/v1/datasets": CSV,
        "/v1/models/{id}/predict": {"data": EXAMPLES["regression/glm"]["data"]},
        "/v1/tariffs": {"name": "fuzzed", "tariff": motor()},
        "/v1/tariffs/{name}/quotes": {"risk": TOWN},
    }
    stored = {
        "bodies": bodies,
        "jobs": [job("frequency/fit"), model, stopped],
        "spare jobs": [job("frequency/fit")],
        "models": [model],
        "datasets": [dataset()],
        "spare datasets": [dataset()],
        "tariffs": [tariff],
        "quotes": [quoted(target.http, tariff)["id"]],
    }
    (target.folder / "records.json").write_text(json.dumps(stored))


# The calculations share one route, and another test checks the answer to each one's example.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("paths", "effort"),
    [
        ("--exclude-path-regex", "--phases examples,fuzzing --max-examples 10"),
        ("--include-path-regex", "--phases fuzzing --max-examples 2 --header Prefer:respond-async"),
    ],
    ids=["records", "calculations"],
)
def test_every_answer_is_as_the_document_says(target, paths, effort):
    effort += " --seed 1"
    if SECONDS:
        effort = f"--max-time {int(SECONDS) // 2} --phases examples,coverage,fuzzing --continue-on-failure"
    options = f"--checks {CHECKS} {effort} --no-shrink --suppress-health-check all --generation-database none"
    program = Path(sys.executable).with_name("schemathesis")
    run = subprocess.run(
        [program, "run", f"{target.url}/openapi.json", paths, CALCULATIONS, *options.split()],
        env=clean_environment(SCHEMATHESIS_HOOKS=Path(__file__).with_name("fuzz_hooks.py"), no_proxy="*"),
        cwd=target.folder,
        capture_output=True,
        text=True,
    )
    print(run.stdout, run.stderr)
    assert run.returncode == 0
    # A fault inside a job is answered with 200, so only the log shows it.
    assert [line for line in target.log().splitlines() if '"level": "error"' in line] == []
