"""Real `cartera` processes, started and stopped as an operator would."""

import os
import signal
import subprocess
import sys
import uuid
from contextlib import suppress
from pathlib import Path

import httpx

from tests.support.servers import free_port, until

ROOT = Path(__file__).parents[2]
CARTERA = str(Path(sys.executable).with_name("cartera"))
WITH_TEST_CALCULATIONS = {"PYTHONPATH": str(Path(__file__).with_name("site"))}
_COLD = {"CARTERA_WARM_UP": "false"}  # Most tests need few of the domains that each process would load.
ASYNC = {"Prefer": "respond-async"}
PATIENT = {"Prefer": "wait=60"}


def clean_environment(**settings):
    """Without the developer's own settings, so that no test touches a real installation."""
    inherited = {
        key: value for key, value in os.environ.items() if not key.startswith(("CARTERA_", "CELERY_"))
    }
    return inherited | {key: str(value) for key, value in settings.items()}


class Installation:
    def __init__(self, folder, command=CARTERA, **settings):
        self.folder, self.command, self.port = folder, command, free_port()
        self.environment = clean_environment(CARTERA_HOME=folder / "home", **_COLD | settings)
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        self._processes = []

    def start(self, *command):
        with (self.folder / "service.log").open("a") as log:
            process = subprocess.Popen(
                command, env=self.environment, cwd=self.folder, stdout=log, stderr=log, start_new_session=True
            )
        self._processes.append(process)
        return process

    def serve(self, *command):
        server = self.start(*(command or (self.command, "serve", "--port", str(self.port))))

        def ready():
            assert server.poll() is None, self.log()
            return self.http.get("/readyz").is_success

        until(ready, seconds=300, retry_on=httpx.TransportError)
        return server

    def worker(self):
        return self.start(self.command, "worker")

    def log(self):
        return (self.folder / "service.log").read_text()

    def close(self):
        self.http.close()
        for process in self._processes:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def submit(self, name, request):
        answer = self.http.post(f"/v1/{name}", json=request, headers=ASYNC)
        assert answer.status_code == 202, answer.text
        return answer.json()["id"]

    def job(self, job_id):
        return self.http.get(f"/v1/jobs/{job_id}").json()

    def ended(self, job_id):
        until(lambda: self.job(job_id).get("finished_at"))
        return self.job(job_id)

    def calculate(self, name, request):
        answer = self.http.post(f"/v1/{name}", json=request, headers=PATIENT)
        assert answer.status_code == 200, answer.text
        assert answer.json()["status"] == "succeeded", answer.text
        return answer.json()

    def upload(self, content, **options):
        answer = self.http.post("/v1/datasets", content=content, params=options)
        assert answer.status_code == 201, answer.text
        return answer.json()

    def hold(self, name="test/hold", **request):
        """Queue a job that runs until the test lets it go."""
        gate = self.folder / f"gate-{uuid.uuid4().hex}"
        return HeldJob(self.submit(name, {"gate": str(gate), **request}), gate)


class HeldJob:
    def __init__(self, job_id, gate):
        self.id, self._gate = job_id, gate

    def _marks(self, suffix):
        path = self._gate.with_suffix(suffix)
        return [int(line) for line in path.read_text().split()] if path.exists() else []

    def started(self, times=1):
        """Wait for that many starts, and return the id of the process that made the last."""
        return until(lambda: self._marks(".starts")[times - 1 :])[0]

    def release(self):
        self._gate.touch()

    @property
    def starts(self):
        return len(self._marks(".starts"))

    @property
    def finishes(self):
        return len(self._marks(".finishes"))

    @property
    def stops(self):
        return len(self._marks(".stops"))


def problem_of(answer, status):
    """Check that an answer is a well-formed problem, and return its first fault."""
    assert answer.status_code == status, answer.text
    assert answer.headers["content-type"] == "application/problem+json"
    problem = answer.json()
    assert problem["status"] == status
    assert problem["type"].startswith("urn:cartera:")
    assert problem["errors"][0]["detail"] in problem["detail"]
    return problem["errors"][0]
