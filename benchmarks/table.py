"""The table of docs/performance.md. A comment in each row names the benchmark that it came from."""

import importlib
import re

from benchmarks.measure import Comparison

HEAD = """\
| Task | Cartera | Peer | Peer's time | Ratio | Target | Error, and other findings | Method |
|---|--:|---|--:|--:|---|---|---|
"""


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1000:.3g} ms"


def measured_rows(name: str) -> list[str]:
    benchmark = importlib.import_module(f"benchmarks.bench_{name}")
    rows = enumerate(benchmark.compare())
    return [table_row(name, row, "The same" if place else benchmark.METHOD) for place, row in rows]


def table_row(name: str, row: Comparison, method: str) -> str:
    target = (
        "" if row.target is None else f"{row.target:.3g}: {'met' if row.ratio >= row.target else 'MISSED'}"
    )
    ratio = f"{row.ratio:,.0f}" if row.ratio >= 100 else f"{row.ratio:.3g}"
    task = f"{row.task[0].upper()}{row.task[1:]} <!-- {name} -->"
    cells = (task, duration(row.ours), row.peer_name, duration(row.peer), ratio, target, row.note, method)
    return "| " + " | ".join(cells) + " |"


def rewrite(page: str, order: list[str], name: str, rows: list[str]) -> str:
    """The page with that benchmark's rows replaced. Those of benchmarks that are not in `order` go."""
    before, table, after = re.split(rf"{re.escape(HEAD)}((?:\|.*\n)*)", page)
    kept = {each: [row for row in table.splitlines() if f"<!-- {each} -->" in row] for each in order}
    return (
        before + HEAD + "".join(f"{row}\n" for own in (kept | {name: rows}).values() for row in own) + after
    )
