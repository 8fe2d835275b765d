"""What Compose itself makes of the compose file and an env file. No engine is needed."""

import json
import shutil
import subprocess

import pytest

from cartera_service.settings import Settings
from tests.support.installation import ROOT, clean_environment
from tests.support.servers import program

SECRETS = {"POSTGRES_PASSWORD": "chosen", "CARTERA_ADMIN_KEY": "k" * 24}


@pytest.fixture
def config(tmp_path):
    command = [shutil.which("docker-compose")] if shutil.which("docker-compose") else None
    command = command or [program("docker"), "compose"]
    if subprocess.run([*command, "version"], capture_output=True).returncode:
        pytest.skip("Docker has no Compose plugin, and docker-compose is not installed")
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)

    def config(in_file, **in_shell):
        if in_file is not None:
            lines = "".join(f"{name}={value}\n" for name, value in in_file.items())
            (tmp_path / ".env").write_text((ROOT / ".env.example").read_text() + lines)
        environment = clean_environment()
        environment.pop("POSTGRES_PASSWORD", None)
        return subprocess.run(
            [*command, "config", "--format", "json"],
            cwd=tmp_path,
            env=environment | in_shell,
            capture_output=True,
            text=True,
        )

    return config


def environments(done):
    assert done.returncode == 0, done.stderr
    return {name: each.get("environment") for name, each in json.loads(done.stdout)["services"].items()}


@pytest.mark.slow
@pytest.mark.parametrize("missing", SECRETS)
def test_neither_secret_has_a_default(config, missing):
    done = config({name: value for name, value in SECRETS.items() if name != missing})
    assert done.returncode != 0
    assert f"{missing} is missing a value: Set it in .env" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("place", ["file", "shell"])
def test_the_database_and_its_clients_get_the_same_password(config, place):
    found = environments(config(SECRETS) if place == "file" else config(None, **SECRETS))
    assert found["postgres"]["POSTGRES_PASSWORD"] == "chosen"
    for name in ("api", "worker"):
        assert found[name]["CARTERA_DATABASE_URL"] == "postgresql://cartera:chosen@postgres:5432/cartera"


@pytest.mark.slow
def test_every_setting_reaches_the_api_and_the_workers(config):
    settings = {f"CARTERA_{name.upper()}": f"my-{name}" for name in Settings.model_fields}
    done = config(SECRETS | settings)
    found = environments(done)
    assert settings.items() <= found["api"].items()
    assert settings.items() <= found["worker"].items()
    assert "--concurrency" not in done.stdout, "A flag would beat its setting."


def test_the_example_holds_no_secret_and_the_real_file_stays_out_of_git_and_images():
    lines = (ROOT / ".env.example").read_text().splitlines()
    assert [line for line in lines if line and line[0] != "#"] == [f"{name}=" for name in SECRETS]
    assert "POSTGRES_PASSWORD:-" not in (ROOT / "docker-compose.yml").read_text()
    assert ".env" in (ROOT / ".gitignore").read_text().split()
    everything, *exceptions = (ROOT / ".dockerignore").read_text().split()
    assert everything == "*"
    assert [line for line in exceptions if line.startswith(("!.", "!*"))] == []
