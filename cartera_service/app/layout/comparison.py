"""Two results beside each other."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import TypeVar

from cartera.core.display import Headline, Shown
from cartera.core.sheets import Cell, Grid
from cartera_service.app.layout.digits import MISSING, cell_text, exact_text
from cartera_service.app.layout.inputs import leaves
from cartera_service.app.layout.view import JobView

T = TypeVar("T")

MOST_DIFFERENCES = 50


def paired(a: Sequence[T], b: Sequence[T], name: Callable[[T], object]) -> list[tuple[T | None, T | None]]:
    """Those of the same name together, and the others alone."""
    others = list(b)
    pairs: list[tuple[T | None, T | None]] = []
    for item in a:
        match = next((place for place, other in enumerate(others) if name(other) == name(item)), None)
        pairs.append((item, None if match is None else others.pop(match)))
    return [*pairs, *((None, other) for other in others)]


def headline_rows(a: JobView, b: JobView) -> Iterator[tuple[str, Headline | None, Headline | None, str, str]]:
    """Each figure, its two values, and B less A as an amount and as a share of A."""
    for first, second in paired(a.headlines, b.headlines, lambda each: (each.label, each.unit)):
        label = next(each.label for each in (first, second) if each)
        yield label, first, second, *(_differences(first, second) if first and second else (MISSING, MISSING))


def _differences(a: Headline, b: Headline) -> tuple[str, str]:
    if not isinstance(a.value, int | float) or not isinstance(b.value, int | float):
        return "Same" if a.value == b.value else "Differs", MISSING
    change = b.value - a.value
    sign = "+" * (change > 0)
    amount = JobView.figure_text(change, a.unit).replace("%", " points")
    return sign + amount, sign + cell_text(change / abs(a.value), Shown.PERCENT) if a.value else MISSING


def differing_inputs(a: JobView, b: JobView) -> Grid:
    first, second = (dict(leaves(view.job["request"])) for view in (a, b))
    paths = [path for path in first | second if first.get(path) != second.get(path)]
    rows = [
        (path, _given(first.get(path)), _given(second.get(path))) for path in islice(paths, MOST_DIFFERENCES)
    ]
    note = f"The first {len(rows)} of {len(paths):,} differences." if len(rows) < len(paths) else ""
    return Grid("Inputs that differ", ("Field", "A", "B"), rows, note, keys=1)


def _given(value: Cell) -> str:
    return "Not given" if value is None else exact_text(value)
