"""`cartera run`: one calculation in this process, with files where the service would take ids."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import Progress

from cartera import InputError, __version__, catalogue
from cartera.core.calculation import repeatable
from cartera.core.context import Context
from cartera.core.errors import quote
from cartera.core.files import read_table
from cartera.core.references import PublishedTariff, TableSource
from cartera.core.schema import Result
from cartera.core.validation import validate
from cartera_service.app.request_json import parse_request
from cartera_service.settings import Settings


class FolderLibrary:
    """``{"dataset": "policies.csv"}`` is a table file, and ``{"job": "fit.json"}`` an earlier output."""

    def __init__(self, folder: Path, context: Context) -> None:
        self._folder = folder
        self._context = context

    def result(self, job_id: str) -> Result:
        job = parse_request(self._file(job_id).read_bytes())
        if not (isinstance(job, dict) and isinstance(job.get("calculation"), str) and job.get("result")):
            raise InputError(f"{quote(job_id)} is not a finished job. Give a file that `cartera run` wrote.")
        return validate(catalogue.find(job["calculation"]).result, job["result"])

    def table(self, dataset_id: str) -> TableSource:
        frame, report = read_table(self._file(dataset_id))
        for notice in report.warnings:
            self._context.warn(notice.code, notice.message)
        return TableSource(frame.columns, frame.height, frame.get_column, report.truth_words)

    def tariff(self, name: str, version: int | None) -> PublishedTariff:
        raise InputError("Only the service holds published tariffs. Here, give the document itself.")

    def _file(self, name: str) -> Path:
        path = self._folder / Path(name).expanduser()
        if not path.is_file():
            raise InputError(f"There is no file {path}. Give a path from the folder of the request.")
        return path


def run_request(name: str, request_file: Path) -> dict[str, Any]:
    """Return what the service would answer, less the id and the times. Progress goes to standard error."""
    Settings().apply_limits()
    calculation = catalogue.find(name)
    body = parse_request(sys.stdin.buffer.read() if str(request_file) == "-" else request_file.read_bytes())
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(name, total=1.0)
        show = _show_in_log(name) if bar.disable else lambda done: bar.update(task, completed=done)
        context = Context(show)
        request = calculation.parse(body, FolderLibrary(request_file.parent, context))
        result = calculation.execute(request, context)
    return {
        "calculation": name,
        "status": "succeeded",
        "version": __version__,
        "request": repeatable(body, request),
        "result": result.model_dump(mode="json"),
        "warnings": [notice.model_dump() for notice in result.warnings],
    }


def _show_in_log(name: str) -> Callable[[float], None]:
    """Without a terminal: a line every few seconds, so that short work prints none."""
    shown_at = time.monotonic()

    def show(done: float) -> None:
        nonlocal shown_at
        if time.monotonic() - shown_at > 2:
            shown_at = time.monotonic()
            print(f"{name}: {done:.0%}", file=sys.stderr)

    return show
