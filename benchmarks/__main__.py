"""Run each ``bench_<name>.py`` here, or those named, and print one Markdown table."""

import importlib
import os
import sys
from pathlib import Path

from benchmarks.measure import Comparison

THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS")


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1000:.3g} ms"


def table_row(row: Comparison) -> str:
    target = "" if row.target is None else f"{row.target:g}: {'met' if row.ratio >= row.target else 'MISSED'}"
    ratio = f"{row.ratio:,.0f}" if row.ratio >= 100 else f"{row.ratio:.3g}"
    cells = (row.task, duration(row.ours), row.peer_name, duration(row.peer), ratio, target, row.note)
    return "| " + " | ".join(cells) + " |"


def main() -> None:
    # Before any benchmark imports NumPy: every side gets one thread.
    os.environ.update(dict.fromkeys(THREAD_SETTINGS, "1"))
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"No benchmark {', '.join(sorted(unknown))}. Choose from: {', '.join(known)}.")
    print("| task | Cartera | peer | peer's time | ratio | target | note |\n|---|--:|---|--:|--:|---|---|")
    for name in sys.argv[1:] or known:
        for row in importlib.import_module(f"benchmarks.bench_{name}").compare():
            print(table_row(row), flush=True)


if __name__ == "__main__":
    main()
