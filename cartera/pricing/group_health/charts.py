"""The charts of a tariff: each factor's relativities by method."""

from typing import Literal

from cartera.core.charts import Axis, Chart, Series
from cartera.pricing.group_health.result import GroupHealthFit


def tariff_charts(result: GroupHealthFit) -> list[Chart]:
    model, charts = result.stored_model, []
    kind = "Difference" if model.severity.additive else "Relativity"
    for place, factor in enumerate(model.factors):
        name, levels = factor.name, factor.levels
        style: Literal["points", "line_points"] = "points" if factor.edges is None else "line_points"
        series = [Series(result.method, levels, model.severity.effects[place], "line_points")]
        series += [
            Series(method, levels, [fit.effects[name][level] for level in levels], style)
            for method, fit in (result.comparison or {}).items()
            if fit is not None and method != result.method
        ]
        charts.append(
            Chart(f"severity_{place + 1}", f"Cost per claim by {name}", Axis(name), Axis(kind), series)
        )
        if result.frequency is not None:
            relativities = [result.frequency.relativities[name][level].relativity for level in levels]
            bars = [Series("Frequency", levels, relativities, "bars")]
            title = f"Claim frequency by {name}"
            charts.append(Chart(f"frequency_{place + 1}", title, Axis(name), Axis("Relativity"), bars))
    return charts
