"""The charts of an allocation."""

from collections.abc import Mapping

from cartera.core.charts import Axis, Chart, Series
from cartera.solvency.allocation.result import Allocations

_MOST_UNITS = 25


def allocation_charts(result: Allocations) -> list[Chart]:
    names = sorted(result.standalone, key=lambda name: -abs(result.standalone[name]))[:_MOST_UNITS]
    units = Axis("Unit" if len(names) == len(result.standalone) else f"The {_MOST_UNITS} largest units")
    found = {principle: split for principle, split in result.allocations.items() if split is not None}

    def bars(label: str, figures: Mapping[str, float | None], colour: int) -> Series:
        return Series(label, names, [figures[name] for name in names], "bars", colour=colour)

    def by_principle(figure: str) -> list[Series]:
        return [bars(label, getattr(found[label], figure), place) for place, label in enumerate(found)]

    capital = [bars("standalone", result.standalone, -1), *by_principle("capital")]
    charts = [Chart("capital", "Capital by unit and principle", units, Axis("Capital"), capital)]
    if any(value is not None for split in found.values() for value in split.return_on_capital.values()):
        returns = by_principle("return_on_capital")
        charts.append(Chart("returns", "Return on capital", units, Axis("Return", percent=True), returns))
    if worst := {
        label: split.worst_coalition.excess for label, split in found.items() if split.worst_coalition
    }:
        title = "The worst-treated coalition: above 0, it would need less capital alone"
        excesses = [Series("excess", list(worst), list(worst.values()), "bars")]
        charts.append(Chart("undercut", title, Axis("Principle"), Axis("Excess charge"), excesses))
    return charts
