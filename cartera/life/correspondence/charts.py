"""The headlines and charts of a correspondence analysis."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cartera.core.charts import Axis, Chart, Series
from cartera.core.display import Headline
from cartera.life.correspondence.schema import CorrespondenceResult, MappedCategory

_MOST_POINTS = 50
_MOST_AXES = 20
_LONGEST_LABEL = 30


@dataclass(frozen=True)
class Map(Chart):
    """Named points on axes of one scale, without which distances would mislead."""

    labels: Sequence[Sequence[str]] = ()

    def figure(self) -> dict[str, Any]:
        figure = super().figure()
        for trace, names, side in zip(figure["data"], self.labels, ("top", "bottom"), strict=True):
            trace |= {
                "mode": "markers+text",
                "text": [html.escape(name[:_LONGEST_LABEL], quote=False) for name in names],
                "textposition": f"{side} center",
                "textfont": {"color": trace["marker"]["color"]},
                "cliponaxis": False,
            }
        figure["layout"]["yaxis"]["scaleanchor"] = "x"
        return figure


def headlines(result: CorrespondenceResult) -> list[Headline]:
    first, second = [*result.inertia_shares, None][:2]
    return [
        Headline("Total inertia", result.total_inertia),
        Headline("On the first axis", first, "%"),
        Headline("On the first two axes", None if first is None or second is None else first + second, "%"),
        Headline("Chi-square", result.chi_square),
    ]


def charts(result: CorrespondenceResult) -> list[Chart]:
    shares = result.inertia_shares[:_MOST_AXES]
    bars = Series("Share of inertia", [str(axis + 1) for axis in range(len(shares))], shares, "bars")
    share = Axis("Share of inertia", percent=True)
    return [_map(result), Chart("inertia", "What each axis explains", Axis("Axis"), share, [bars])]


def _map(result: CorrespondenceResult) -> Chart:
    sides = {"Rows": _heaviest(result.rows), "Columns": _heaviest(result.columns)}
    title = "Which categories go together"
    if max(len(result.rows), len(result.columns)) > _MOST_POINTS:
        title += f": the {_MOST_POINTS} largest a side"

    def along(points: dict[str, MappedCategory], axis: int) -> list[float]:
        return [point.coordinates[axis] for point in points.values()]

    def named(axis: int) -> Axis:
        share = result.inertia_shares[axis]
        return Axis(f"Axis {axis + 1}" + ("" if share is None else f" ({share:.1%} of inertia)"))

    if len(next(iter(result.rows.values())).coordinates) == 1:
        bars = [Series(side, list(points), along(points, 0), "bars") for side, points in sides.items()]
        return Chart("map", title, Axis("Category"), named(0), bars)
    series = [Series(side, along(points, 0), along(points, 1), "points") for side, points in sides.items()]
    return Map("map", title, named(0), named(1), series, labels=[list(points) for points in sides.values()])


def _heaviest(points: dict[str, MappedCategory]) -> dict[str, MappedCategory]:
    kept = set(sorted(points, key=lambda name: -points[name].mass)[:_MOST_POINTS])
    return {name: point for name, point in points.items() if name in kept}
