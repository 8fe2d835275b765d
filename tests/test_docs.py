"""Every `bash` and `python` block of the manual runs, and prints the `text` blocks that the page shows."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.installation import ROOT, clean_environment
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


def output_of(*command):
    environment = clean_environment(PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


@pages_with("bash")
def test_the_commands_run(plain_service, page):
    program("curl"), program("jq")
    script = "\n".join(blocks(page, "bash")).replace("localhost:8000", f"127.0.0.1:{plain_service.port}")
    output = output_of(program("bash"), "-c", STRICT + script)
    assert "null" not in output.splitlines(), "jq found nothing at a path"
    for shown in blocks(page, "text"):
        assert shown in output


@pages_with("python")
def test_the_python_runs(page):
    output_of(sys.executable, "-W", "error", "-c", "\n".join(blocks(page, "python")))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_between_pages_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
