"""Read a file into Parquet, in a process of its own if it is large.

A table takes several times its file's size in memory. In a child, that memory goes back to the system
afterwards, and running out of it costs one upload and not the server.
"""

import dataclasses
import json
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import polars as pl

from cartera.core.errors import Fault, InputError, LimitError
from cartera.core.files.options import ReadLimits, ReadOptions, ReadReport, TooLargeError
from cartera.core.files.reader import read_table

SMALL_BYTES = 32 * 2**20
"""Up to this size once unpacked, a file is not worth the start of a process."""

_TYPE_NAMES: dict[object, str] = {
    pl.Int64: "integer",
    pl.Float64: "number",
    pl.Boolean: "boolean",
    pl.String: "text",
    pl.Date: "date",
    pl.Datetime: "datetime",
}
_OUT_OF_MEMORY = (
    "There is not enough memory to read the file. Split it, or leave out the columns that are not needed. "
    "The server allows more (CARTERA_MAX_INFLATED_BYTES) than its memory holds."
)


@dataclass(frozen=True)
class SavedTable:
    """A table in a Parquet file, and what can be said of it without opening that."""

    path: Path
    rows: int
    columns: list[dict[str, Any]]

    @classmethod
    def of(cls, frame: pl.DataFrame, path: Path) -> Self:
        with path.open("wb") as file:
            try:
                frame.write_parquet(file)
            except pl.exceptions.ComputeError:
                # Polars may not say that the disk is full. One more write gets the system to.
                file.write(bytes(2**16))
                raise
        columns = [
            {"name": cells.name, "type": _TYPE_NAMES[cells.dtype.base_type()], "missing": cells.null_count()}
            for cells in frame.iter_columns()
        ]
        return cls(path, frame.height, columns)


def convert(
    source: Path, target: Path, options: ReadOptions, limits: ReadLimits
) -> tuple[SavedTable, ReadReport]:
    """As `read_table`, but the table goes to `target`."""
    small = dataclasses.replace(limits, max_inflated_bytes=min(limits.max_inflated_bytes, SMALL_BYTES))
    try:
        frame, report = read_table(source, options, small)
    except TooLargeError:
        if small == limits:
            raise
    else:
        return SavedTable.of(frame, target), report
    return _convert_in_child(source, target, options, limits)


def _convert_in_child(
    source: Path, target: Path, options: ReadOptions, limits: ReadLimits
) -> tuple[SavedTable, ReadReport]:
    request = {
        "source": str(source),
        "target": str(target),
        "options": options.model_dump(include=set(ReadOptions.model_fields)),
        "limits": dataclasses.asdict(limits),
    }
    child = subprocess.run(
        [sys.executable, "-P", "-m", __name__],
        input=json.dumps(request).encode(),
        capture_output=True,
        check=False,
    )
    if child.returncode:
        cause = ChildProcessError(child.stderr[-2000:].decode(errors="replace"))
        # A failed allocation aborts Polars, and the system kills what takes too much.
        if child.returncode < 0 or b"MemoryError" in child.stderr:
            raise LimitError(_OUT_OF_MEMORY) from cause
        raise cause
    answer = json.loads(child.stdout)
    if "os_error" in answer:
        raise OSError(*answer["os_error"])
    if "faults" in answer:
        faults = [Fault(tuple(path), detail) for path, detail in answer["faults"]]
        raise (LimitError if answer["is_limit"] else InputError).of(faults)
    return SavedTable(target, answer["rows"], answer["columns"]), ReadReport.model_validate(answer["report"])


def _answer(request: dict[str, Any]) -> dict[str, Any]:
    options, limits = ReadOptions(**request["options"]), ReadLimits(**request["limits"])
    try:
        frame, report = read_table(Path(request["source"]), options, limits)
        table = SavedTable.of(frame, Path(request["target"]))
    except InputError as error:
        return {"faults": error.errors, "is_limit": isinstance(error, LimitError)}
    except OSError as error:
        return {"os_error": error.args}
    notices = [notice.model_dump() for notice in report.warnings]
    return {
        "rows": table.rows,
        "columns": table.columns,
        "report": report.model_dump() | {"warnings": notices},
    }


def _main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # A server that drains still waits for this answer.
        signal.signal(number, signal.SIG_IGN)
    with suppress(OSError):  # When memory runs out, Linux should kill this process and not the server.
        Path("/proc/self/oom_score_adj").write_text("1000")
    json.dump(_answer(json.load(sys.stdin)), sys.stdout)


if __name__ == "__main__":
    _main()
