"""Measure every case, or those whose names start with an argument. A full run rewrites docs/growth.md."""

import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.__main__ import THREAD_SETTINGS
from benchmarks.growth.case import Case
from benchmarks.growth.cases import CASES
from benchmarks.growth.cost import Cost, measure
from benchmarks.table import duration

PAGE = Path(__file__).parents[2] / "docs" / "growth.md"
START, END = "<!-- growth table: start -->", "<!-- growth table: end -->"
HEADER = (
    "| case | usual size | time | at 10× | ratio | method needs | MB | at 10× |\n"
    "|---|---|--:|--:|--:|---|--:|--:|"
)


def table_row(case: Case, usual: Cost, large: Cost) -> str:
    cells = (
        f"`{case.name}`",
        f"{case.size:,} {case.unit}",
        *(duration(cost.seconds) + ("" if cost.is_heavy else " †") for cost in (usual, large)),
        f"{large.seconds / usual.seconds:.1f}",
        f"{case.needs.value}: {case.needs.ratio(case.size):,.0f}",
        *(f"{cost.megabytes:,.0f}" for cost in (usual, large)),
    )
    return "| " + " | ".join(cells) + " |"


def measure_afresh(case: Case) -> tuple[Cost, Cost]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(measure, case).result()


def rewrite_page(table: str) -> None:
    before, rest = PAGE.read_text(encoding="utf-8").split(START)
    PAGE.write_text(f"{before}{START}\n\n{table}\n\n{END}{rest.split(END)[1]}", encoding="utf-8")


def main() -> None:
    # Each case's process inherits these before it imports NumPy.
    os.environ.update(dict.fromkeys((*THREAD_SETTINGS, "NUMBA_NUM_THREADS"), "1"))
    wanted = tuple(sys.argv[1:])
    if unknown := [start for start in wanted if not any(name.startswith(start) for name in CASES)]:
        sys.exit(f"No case starts with {', '.join(unknown)}. Choose from: {', '.join(CASES)}.")
    lines = [HEADER]
    print(HEADER)
    for name, case in CASES.items():
        if name.startswith(wanted or ""):
            lines.append(table_row(case, *measure_afresh(case)))
            print(lines[-1], flush=True)
    if not wanted:
        rewrite_page("\n".join(lines))


if __name__ == "__main__":
    main()
