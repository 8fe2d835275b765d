"""An installation and a home that cannot be written, as in a hardened container."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import closing

import pytest

import cartera
from cartera import catalogue
from tests.support.installation import CARTERA, ROOT, Installation, clean_environment
from tests.support.servers import Redis, program

NAME = "solvency/fit-copula"
EXAMPLE = catalogue.find(NAME).example
# One module stands for all, which would take half a minute to compile.
ONE_MODULE = "from cartera import kernels\nkernels.MODULES = ('cartera.solvency.copula_fit.concordance',)\n"


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    """The settings under which a process runs a read-only copy of the package, with a read-only home."""
    folder = tmp_path_factory.mktemp("locked")
    for package in ("cartera", "cartera_service"):
        shutil.copytree(
            ROOT / package, folder / package, ignore=shutil.ignore_patterns("*.nb?", "compiled-*")
        )
    (folder / "sitecustomize.py").write_text(ONE_MODULE)
    subprocess.run(["chmod", "-R", "a-w", folder], check=True)
    yield {"PYTHONPATH": folder, "HOME": folder, "XDG_CACHE_HOME": folder / ".cache", "NUMBA_CACHE_DIR": ""}
    subprocess.run(["chmod", "-R", "u+w", folder], check=True)


def unprivileged(*command):
    """Root obeys the modes of files only once it has given up the capability to override them."""
    drop = ["--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    return [program("setpriv"), *drop, *command] if os.geteuid() == 0 else command


def run(*command, given=None, **settings):
    environment = clean_environment(**settings)
    return subprocess.run(
        unprivileged(*command), input=given, env=environment, capture_output=True, text=True
    )


def cached(home):
    return {path: path.stat().st_mtime for path in home.glob("compiled/*/*.nbc")}


def test_python_calculates_with_nowhere_to_write(locked):
    script = f"import cartera; print(cartera.run({NAME!r}, **{EXAMPLE!r}).model_dump_json())"
    done = run(sys.executable, "-P", "-W", "error", "-c", script, **locked)
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout) == json.loads(cartera.run(NAME, **EXAMPLE).model_dump_json())
    assert list(locked["HOME"].rglob("*.nbc")) == []


def test_compile_says_when_it_has_nowhere_to_write(locked):
    done = run(CARTERA, "compile", **locked)
    assert done.returncode == 1
    assert "Set CARTERA_HOME or NUMBA_CACHE_DIR" in done.stderr


def test_compile_falls_back_on_the_home_of_cartera(locked, tmp_path):
    assert run(CARTERA, "compile", CARTERA_HOME=tmp_path, **locked).returncode == 0
    assert cached(tmp_path)


@pytest.mark.slow
def test_run_fills_that_cache_and_then_reads_it(locked, tmp_path):
    caches = []
    for _ in range(2):
        done = run(CARTERA, "run", NAME, "-", given=json.dumps(EXAMPLE), CARTERA_HOME=tmp_path, **locked)
        assert done.returncode == 0, done.stderr
        caches.append(cached(tmp_path))
    assert caches[0] == caches[1] != {}


@pytest.mark.slow
def test_a_server_compiles_there_once_and_its_jobs_use_that(locked, tmp_path):
    with closing(Installation(tmp_path, CARTERA_WARM_UP="true", CARTERA_CONCURRENCY=1, **locked)) as service:
        command = unprivileged(CARTERA, "serve", "--port", str(service.port))
        server = service.serve(*command)
        compiled = cached(tmp_path / "home")
        assert service.ended(service.submit(NAME, EXAMPLE))["status"] == "succeeded"
        assert cached(tmp_path / "home") == compiled != {}
        server.terminate()
        server.wait()
        service.serve(*command)
        assert service.log().count("Compiling") == 1


@pytest.mark.slow
def test_a_worker_with_nowhere_to_write_says_so_and_runs_jobs(locked, tmp_path, postgres):
    with (
        closing(Redis(tmp_path)) as redis,
        closing(Installation(tmp_path, CARTERA_WARM_UP="true", CARTERA_CONCURRENCY=1, **locked)) as service,
    ):
        service.environment |= {"CARTERA_HOME": "", "CARTERA_BROKER_URL": redis.url}
        service.environment["CARTERA_DATABASE_URL"] = postgres.new_database()
        service.start(*unprivileged(CARTERA, "worker"))
        service.serve(*unprivileged(CARTERA, "serve", "--port", str(service.port)))
        assert service.ended(service.submit(NAME, EXAMPLE))["status"] == "succeeded"
        assert service.log().count("No folder can keep the compiled loops") == 2
