import json
import subprocess
import sys

import pytest

import cartera
from tests.support.installation import CARTERA, WITH_TEST_CALCULATIONS, clean_environment


@pytest.fixture
def command(tmp_path):
    def command(*arguments, given=None, **settings):
        environment = clean_environment(CARTERA_HOME=tmp_path / "home", **settings)
        return subprocess.run(
            [CARTERA, *arguments], input=given, env=environment, capture_output=True, text=True
        )

    return command


def test_run_goes_from_a_file_to_a_scale_without_a_server(command, tmp_path):
    (tmp_path / "motor.csv").write_text("claims;policies\n0;7840\n1;1317\n2;239\n3;42\n")
    fit = {"data": {"dataset": "motor.csv"}, "weights": "policies", "families": ["negative_binomial"]}
    (tmp_path / "request.json").write_text(json.dumps(fit))
    (tmp_path / "fit.json").write_text(command("run", "frequency/fit", tmp_path / "request.json").stdout)

    system = {"rule": {"classes": 6, "first_claim_step": 2}, "entry_class": 4}
    request = json.dumps(system | {"distribution": {"job": str(tmp_path / "fit.json")}})
    job = json.loads(command("run", "bonus-malus/design", "-", given=request).stdout)

    in_python = cartera.run("frequency/fit", counts=[7840, 1317, 239, 42], families=["negative_binomial"])
    design = cartera.run("bonus-malus/design", distribution=in_python, **system)
    assert job["result"]["scales"]["bayes"]["scale"] == pytest.approx(design.scales["bayes"].scale, rel=1e-9)
    assert not (tmp_path / "home").exists()


def test_run_shows_progress_on_long_work(tmp_path):
    (tmp_path / "request.json").write_text(json.dumps({"gate": str(tmp_path / "gate")}))
    with subprocess.Popen(
        [CARTERA, "run", "test/hold", tmp_path / "request.json"],
        env=clean_environment(**WITH_TEST_CALCULATIONS),
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        line = process.stderr.readline()
        (tmp_path / "gate").touch()
        process.communicate()
    assert (line, process.returncode) == ("test/hold: 50%\n", 0)


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        (["run", "frequency/fitt", "-"], {"given": "{}"}, "Did you mean 'frequency/fit'?"),
        (["run", "frequency/fit", "-"], {"given": '{"counts": [9, -1]}'}, "counts/1"),
        (["run", "frequency/fit", "-"], {"given": '{"data": {"dataset": "none.csv"}}'}, "no file"),
        (["worker"], {}, "CARTERA_BROKER_URL"),
        (["serve"], {"CARTERA_JOB_SECONDS": "soon"}, "CARTERA_JOB_SECONDS"),
        (["migrate"], {"CARTERA_DATABASE_URL": "cartera.db"}, "postgresql://"),
    ],
)
def test_a_mistake_gets_one_plain_line(command, arguments, options, words):
    done = command(*arguments, **options)
    [line] = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (1, "")
    assert words in line


@pytest.mark.parametrize(
    ("module", "too_heavy"),
    [
        ("cartera_service.app.cli", {"numpy", "fastapi", "sqlalchemy"}),
        ("cartera_service.workers.celery_worker", {"numpy", "polars"}),
        ("cartera_service.app.server", {"scipy.stats", "pandas", "numba", "celery"}),
    ],
)
def test_a_process_loads_only_what_it_needs(module, too_heavy):
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"import sys, {module}; print(*sys.modules)"], text=True
    )
    assert too_heavy.isdisjoint(loaded.split())
