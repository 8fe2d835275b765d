"""The ways to get Cartera running that the docs promise. They fetch the dependencies as a user would."""

import json
import re
import secrets
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import yaml

import cartera
from tests.support.installation import ROOT, Installation
from tests.support.servers import Postgres, Redis, program
from tests.support.tariffs import publish, quoted

PORTFOLIO = {"counts": [3719, 232, 38, 7, 3, 1], "families": ["negative_binomial"]}
DOCKERFILE = (ROOT / "Dockerfile").read_text()
_COMPOSE_TEXT = (ROOT / "docker-compose.yml").read_text().replace("${POSTGRES_PASSWORD}", "chosen")
COMPOSE = yaml.safe_load(re.sub(r"\$\{\w+:-(.+)}", r"\1", _COMPOSE_TEXT))


def assert_fits_through_the_queue(service):
    fit = service.ended(service.submit("frequency/fit", PORTFOLIO))["result"]["fits"]["negative_binomial"]
    assert fit["log_likelihood"] == pytest.approx(-1183.550, abs=1e-3)  # Willmot (1987), Zaire 1974.


@pytest.fixture
def source(tmp_path):
    """The files that the Dockerfile copies, which must be all that a build needs."""
    folder = tmp_path / "source"
    folder.mkdir()
    for line in re.findall(r"^COPY (?!--from)(.+) \S+$", DOCKERFILE, re.MULTILINE):
        for name in line.split():
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    return folder


def as_wheel(source):
    subprocess.run([sys.executable, "-m", "build", "--wheel"], cwd=source, check=True)
    return str(next(source.glob("dist/*.whl")))


def as_git_url(source):
    git = [program("git"), "-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    shutil.copy(ROOT / ".gitignore", source)
    for step in (["init", "-q"], ["add", "."], ["commit", "-q", "--no-gpg-sign", "-m", "Snapshot"]):
        subprocess.run([*git, *step], cwd=source, check=True)
    return f"git+{source.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize("package", [as_wheel, as_git_url])
def test_installed_outside_the_checkout_it_migrates_and_fits(source, tmp_path, package):
    python = str(tmp_path / "venv/bin/python")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    if shutil.which("uv"):
        installer = ["uv", "pip", "install", "--python", python]
    else:
        installer = [sys.executable, "-m", "pip", "--python", python, "install"]
    subprocess.run([*installer, "-q", "-c", ROOT / "constraints.txt", package(source)], check=True)
    shutil.rmtree(source)
    with closing(Installation(tmp_path, command=str(tmp_path / "venv/bin/cartera"))) as service:
        service.serve()
        assert_fits_through_the_queue(service)
        assert service.http.get("/docs/assets/swagger-ui.css").is_success


@pytest.mark.slow
def test_the_lowest_versions_that_are_allowed_serve_and_run_every_example(source, tmp_path):
    python = tmp_path / "venv/bin/python"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    install = [program("uv"), "pip", "install", "-q", "--python", python, "--resolution", "lowest-direct"]
    # Without `-r`, the only direct requirement would be Cartera itself.
    subprocess.run([*install, "-r", source / "pyproject.toml", source], check=True)
    with (
        closing(Postgres()) as postgres,
        closing(Redis(tmp_path)) as redis,
        closing(Installation(tmp_path, str(python.with_name("cartera")), CARTERA_CONCURRENCY=1)) as service,
    ):
        subprocess.run([service.command, "migrate"], env=service.environment, check=True)  # On SQLite.
        service.environment["CARTERA_DATABASE_URL"] = postgres.new_database()
        service.environment["CARTERA_BROKER_URL"] = redis.url
        service.worker()
        service.serve()
        assert_fits_through_the_queue(service)
        for entry in cartera.calculations():
            job = service.ended(service.submit(entry.name, entry.example))
            assert job["status"] == "succeeded", (entry.name, job, service.log()[-3000:])
            assert service.http.get(f"/jobs/{job['id']}").is_success, entry.name
        for kind in ("csv", "html", "xlsx"):
            export = service.http.get(f"/v1/jobs/{job['id']}/export", params={"format": kind})
            assert export.is_success, export.text
        assert service.http.post("/v1/datasets", files={"file": ("result.xlsx", export.content)}).is_success
        quoted(service.http, publish(service.http)["name"])
        for path in ("/", "/docs", "/docs/assets/swagger-ui.css", "/openapi.json", "/metrics"):
            assert service.http.get(path).is_success, path


@pytest.mark.slow
def test_make_serve_needs_nothing_else_typed(source, tmp_path):
    shutil.copy(ROOT / "Makefile", source)
    # MAKEFLAGS would pass on the VENV of the make that runs these tests.
    with closing(Installation(tmp_path, MAKEFLAGS="")) as service:
        service.serve(program("make"), "-C", source, "serve", "VENV=.venv", f"PORT={service.port}")
        assert_fits_through_the_queue(service)
    assert (source / ".venv/bin/cartera").exists()


def test_the_commands_and_settings_of_the_compose_file_work(tmp_path):
    """No container runs here: only host names and ports are replaced."""
    api, worker, database, broker = (
        COMPOSE["services"][name] for name in ("api", "worker", "postgres", "redis")
    )
    assert api["environment"] == worker["environment"]
    with (
        closing(Postgres(user=database["environment"]["POSTGRES_USER"])) as postgres,
        closing(Redis(tmp_path, broker["command"][1:])) as redis,
        closing(Installation(tmp_path)) as service,
    ):
        here = {"@postgres": "@127.0.0.1", "//redis:": "//127.0.0.1:", "0.0.0.0": "127.0.0.1"}
        here |= {"5432": str(postgres.port), "6379": str(redis.port), "8000": str(service.port)}

        def local(text):
            return re.sub("|".join(map(re.escape, here)), lambda found: here[found[0]], text)

        def command(words):
            own = Path(sys.executable).with_name(words[0])
            return [str(own) if own.exists() else program(words[0]), *map(local, words[1:])]

        postgres.new_database(database["environment"]["POSTGRES_DB"])
        for server in (database, broker):
            subprocess.run(command(server["healthcheck"]["test"][1:]), check=True)
        health_check, default_command = map(json.loads, re.findall(r"CMD (\[.*\])", DOCKERFILE))
        assert default_command == api["command"]
        assert subprocess.run(command(health_check), capture_output=True).returncode == 1

        service.environment |= {name: local(str(value)) for name, value in api["environment"].items()}
        assert api["environment"]["CARTERA_ADMIN_KEY"].startswith("${CARTERA_ADMIN_KEY:?")
        key = service.environment["CARTERA_ADMIN_KEY"] = secrets.token_hex(24)
        service.start(*command(worker["command"]))
        service.serve(*command(api["command"]))
        assert service.http.get("/v1/jobs").status_code == 401
        service.http.headers["Authorization"] = f"Bearer {key}"
        assert_fits_through_the_queue(service)
        assert service.http.get("/readyz").json()["queue"] == "reachable"
        subprocess.run(command(health_check), check=True)


def test_compose_publishes_ports_on_loopback_only():
    published = [port for service in COMPOSE["services"].values() for port in service.get("ports", [])]
    assert published == ["127.0.0.1:8000:8000"]
