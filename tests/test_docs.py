"""Every request of the manual runs, and `bash` blocks print the `text` blocks that their page shows."""

import json
import os
import re
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.installation import ROOT, Installation, clean_environment
from tests.support.servers import program

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])

# A refusal must fail the script even where its body is piped on.
STRICT = 'set -euo pipefail\ncurl() { command curl --fail-with-body --noproxy "*" "$@"; }\n'


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


def output_of(*command, cwd=ROOT, **settings):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = clean_environment(PATH=path, no_proxy="*", **settings)
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def shell(script, service, **options):
    program("curl"), program("jq")
    script = script.replace("localhost:8000", f"127.0.0.1:{service.port}")
    return output_of(program("bash"), "-c", STRICT + script, **options)


@pytest.fixture(scope="module")
def run_python():
    """Runs a script in a process of its own, and gives its exit status and output."""
    command = [sys.executable, "-W", "error", Path(__file__).with_name("docs_fork_server.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=ROOT, env=clean_environment(), **pipes) as server:

        def run(script):
            print(json.dumps(script), file=server.stdin, flush=True)
            return json.loads(server.stdout.readline())

        yield run


@pages_with("bash")
def test_the_commands_run(plain_service, page):
    output = shell("\n".join(blocks(page, "bash")), plain_service)
    assert "null" not in output.splitlines(), "jq found nothing at a path"
    for shown in blocks(page, "text"):
        assert shown in output


@pages_with("python")
def test_the_python_runs(run_python, page):
    status, output = run_python("\n".join(blocks(page, "python")))
    assert status == 0, output[-4000:]


def test_a_script_fails_on_a_warning_and_leaves_nothing_to_the_next(run_python):
    assert run_python("import cartera; cartera.left = 1; print('done')") == [0, "done\n"]
    for script, fault in [
        ("import cartera; cartera.left", "AttributeError"),
        ("import warnings; warnings.warn('old')", "UserWarning"),
    ]:
        status, output = run_python(script)
        assert status != 0
        assert fault in output


def test_the_law_shown_is_accepted(plain_service):
    [law] = blocks(ROOT / "docs/distributions.md", "json")
    plain_service.calculate("distributions/evaluate", {"distribution": json.loads(law)})


@pytest.mark.slow
def test_the_commands_for_keys_run(tmp_path):
    """On a service of their own, since the first key closes it to the other pages."""
    [script] = blocks(ROOT / "docs/access.md", "sh")
    with closing(Installation(tmp_path)) as service:
        service.serve()
        assert '"items":[]' in shell(script, service, CARTERA_HOME=tmp_path / "home")
        assert service.http.get("/v1/jobs").status_code == 401


def quotes_only(api):
    """An OpenAPI document cut to one route: a client of all is slow to make, and tested with the quotes."""
    route = "/v1/tariffs/{name}/quotes"
    paths, schemas = {route: api["paths"][route]}, {}
    while wanted := set(re.findall(r'/schemas/([^"]+)', json.dumps([paths, schemas]))) - set(schemas):
        schemas |= {name: api["components"]["schemas"][name] for name in sorted(wanted)}
    return api | {"paths": paths, "components": api["components"] | {"schemas": schemas}}


def test_the_generated_client_gets_a_quote(plain_service, tmp_path):
    page = ROOT / "docs/underwriting.md"
    [generate], [script] = blocks(page, "sh"), blocks(page, "py")
    (tmp_path / "api.json").write_text(
        json.dumps(quotes_only(plain_service.http.get("/openapi.json").json()))
    )
    (tmp_path / "client.py").write_text(script.replace("http://localhost:8000", plain_service.url))
    generate = generate.replace("--url http://localhost:8000/openapi.json", "--path api.json")
    script = blocks(page, "bash")[0] + generate + "python client.py"
    assert shell(script, plain_service, cwd=tmp_path, CARTERA_KEY="unused").endswith("\n532.44\n")


def test_no_request_stands_in_a_block_that_no_test_runs():
    run_above = {
        ("distributions.md", "json"),
        ("access.md", "sh"),
        ("underwriting.md", "sh"),
        ("underwriting.md", "py"),
    }
    request = re.compile(r"curl |cartera[. ]run|localhost|\A\s*\{")
    for page in PAGES:
        for indent, language, body in re.findall(r"(?ms)^( *)```(\w*)\n(.*?)^ *```", page.read_text()):
            runs = not indent and (language in ("bash", "python") or (page.name, language) in run_above)
            is_output = language == "text" and blocks(page, "bash")
            assert runs or is_output or not request.search(body), f"{page.name}: {body}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_between_pages_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
