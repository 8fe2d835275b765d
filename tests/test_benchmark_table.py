from benchmarks.measure import Comparison
from benchmarks.table import HEAD, rewrite, table_row
from tests.support.installation import ROOT


def row(name, ours):
    return table_row(name, Comparison(task="fit", ours=ours, peer_name="R", peer=3, target=2), "Newton")


def test_a_run_replaces_its_own_rows_and_marks_a_miss():
    page = f"Before\n\n{HEAD}{row('a', 1)}\n{row('b', 1)}\n{row('gone', 1)}\n\nAfter\n"
    assert rewrite(page, ["b", "a"], "a", [row("a", 2)]) == (
        f"Before\n\n{HEAD}| Fit <!-- b --> | 1 s | R | 3 s | 3 | 2: met |  | Newton |\n"
        "| Fit <!-- a --> | 2 s | R | 3 s | 1.5 | 2: MISSED |  | Newton |\n\nAfter\n"
    )


def test_the_manual_has_rows_of_every_benchmark():
    page = (ROOT / "docs/performance.md").read_text()
    names = [path.stem.removeprefix("bench_") for path in (ROOT / "benchmarks").glob("bench_*.py")]
    assert [name for name in names if f"<!-- {name} -->" not in page] == []
