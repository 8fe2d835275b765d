"""Run each ``bench_<name>.py`` here, or those named, and write their rows into the manual's table."""

import multiprocessing
import os
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.table import measured_rows, rewrite

THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS")
PAGE = Path(__file__).parent.parent / "docs" / "performance.md"
FIRST = ("stable", "solvency", "workers", "switching", "quotes", "neighbours", "floors", "jobs")


def main() -> None:
    # Before any benchmark imports NumPy: every side gets one thread.
    os.environ.update(dict.fromkeys(THREAD_SETTINGS, "1"))
    found = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    known, failed = list(dict.fromkeys([*FIRST, *found])), []
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"No benchmark {', '.join(sorted(unknown))}. Choose from: {', '.join(found)}.")
    for name in sys.argv[1:] or known:
        # A process each, so that none inherits another's memory or caches.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            run = pool.submit(measured_rows, name)
        if error := run.exception():
            traceback.print_exception(error)
            failed.append(name)
            continue
        print(*run.result(), sep="\n", flush=True)
        PAGE.write_text(rewrite(PAGE.read_text(), known, name, run.result()))
    if failed:
        sys.exit(f"These could not run, and keep their rows: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
