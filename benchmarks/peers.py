"""Peers that cannot share our environment: each gets its own, with a pinned version, under .venv-peers."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.measure import Timed

ROOT = Path(__file__).parent.parent

# The peer is timed by the same code as we are, and without its imports. Its answer is the last line.
_DRIVER = """
import json, runpy, sys
from benchmarks.measure import best_of
script, repeats, arguments = json.load(sys.stdin)
work = runpy.run_path(script)["work"]
run = best_of(repeats, lambda: work(**arguments), warm_up=False)
print("\\n" + json.dumps([run.seconds, run.value]))
"""


@dataclass(frozen=True)
class Peer:
    package: str
    version: str
    least_python: tuple[int, int] = (3, 11)
    """If ours is older, ``CARTERA_BENCH_PYTHON`` names the interpreter to use."""
    undeclared: tuple[str, ...] = ()
    """Packages that it imports but does not ask for."""

    @property
    def name(self) -> str:
        return f"{self.package} {self.version}"

    def best_of(self, repeats: int, script: str, **arguments: Any) -> Timed[Any]:
        """Time ``work(**arguments)`` of ``peer_scripts/<script>.py``. Arguments and value travel as JSON."""
        path = Path(__file__).parent / "peer_scripts" / f"{script}.py"
        answer = subprocess.run(
            [self._python(), "-c", _DRIVER],
            input=json.dumps([str(path), repeats, arguments]),
            stdout=subprocess.PIPE,
            text=True,
            cwd=ROOT,
            check=True,
        )
        return Timed(*json.loads(answer.stdout.splitlines()[-1]))

    def _python(self) -> Path:
        """The environment is made on first use, and again when the pin changes."""
        home = ROOT / ".venv-peers" / self.package
        python, stamp, pin = home / "bin" / "python", home / "installed", f"{self.package}=={self.version}"
        wanted = [pin, *self.undeclared]
        if stamp.exists() and stamp.read_text().split() == wanted:
            return python
        shutil.rmtree(home, ignore_errors=True)
        base = sys.executable
        if sys.version_info < self.least_python:
            base = os.environ.get("CARTERA_BENCH_PYTHON", "python{}.{}".format(*self.least_python))
        if uv := shutil.which("uv"):
            subprocess.run([uv, "venv", "-q", "--python", base, home], check=True)
            subprocess.run([uv, "pip", "install", "-q", "--python", python, *wanted], check=True)
        else:
            subprocess.run([base, "-m", "venv", home], check=True)
            subprocess.run([python, "-m", "pip", "install", "-q", *wanted], check=True)
        stamp.write_text(" ".join(wanted))
        return python
