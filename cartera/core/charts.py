"""Charts as data. A calculation says what to draw; the look is decided here, once."""

import html
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from cartera.core.arrays import Integers
from cartera.core.schema import finite_or_none

# Okabe and Ito's palette, which colour-blind readers tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")

_TRACES: dict[str, dict[str, Any]] = {
    "line": {"type": "scatter", "mode": "lines"},
    "dashed": {"type": "scatter", "mode": "lines", "line": {"dash": "dash"}},
    "points": {"type": "scatter", "mode": "markers"},
    "line_points": {"type": "scatter", "mode": "lines+markers"},
    "stacked": {"type": "scatter", "mode": "lines", "stackgroup": "all", "line": {"width": 0.5}},
    "bars": {"type": "bar"},
}

_ISO_DATE = re.compile(r"\d{4}-(0[1-9]|1[0-2])(-\d\d)?")


@dataclass(frozen=True)
class Axis:
    title: str
    log: bool = False
    percent: bool = False
    dates: bool = False
    """Its values label periods. If all are ISO dates or months, the axis is a calendar."""


@dataclass(frozen=True)
class Series:
    name: str
    x: Iterable[float | str | None]
    y: Iterable[float | None]
    style: Literal["line", "dashed", "points", "line_points", "stacked", "bars"] = "line"
    on_right_axis: bool = False
    colour: int | None = None
    """Series with the same number share a colour. Default: the next one in the palette."""


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    right: Axis | None = None

    def figure(self) -> dict[str, Any]:
        """The chart as a Plotly figure in strict JSON."""
        traces = [_trace(series, position) for position, series in enumerate(self.series)]
        if any(series.style != "bars" for series in self.series):
            for trace in traces:  # Lines and points must stand out against bars.
                trace["marker"] |= {"opacity": 0.5} if trace["type"] == "bar" else {}
        layout = {
            "title": {"text": _plain(self.title)},
            "xaxis": _axis(self.x, [value for trace in traces for value in trace["x"]]),
            "yaxis": _axis(self.y, _heights(traces, "y")),
            "showlegend": len(traces) > 1,
        }
        if self.right is not None:
            beside = {"overlaying": "y", "side": "right", "showgrid": False, "tickmode": "auto"}
            layout["yaxis2"] = _axis(self.right, _heights(traces, "y2")) | beside
        return {"data": traces, "layout": layout}


def thinned(count: int, most: int) -> Integers:
    """The places of up to `most` of `count` points, evenly spread from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def _trace(series: Series, position: int) -> dict[str, Any]:
    colour = _COLOURS[(position if series.colour is None else series.colour) % len(_COLOURS)]
    return _TRACES[series.style] | {
        "name": _plain(series.name),
        "x": [_value(value) for value in series.x],
        "y": [_value(value) for value in series.y],
        "yaxis": "y2" if series.on_right_axis else "y",
        "marker": {"color": colour},
    }


def _heights(traces: list[dict[str, Any]], axis: str) -> list[Any]:
    return [value for trace in traces if trace["yaxis"] == axis for value in trace["y"]]


def _axis(axis: Axis, values: list[Any]) -> dict[str, Any]:
    title = {"title": {"text": _plain(axis.title)}}
    if axis.dates and all(_ISO_DATE.fullmatch(str(value)) for value in values):
        return title | {"type": "date"}
    if any(isinstance(value, str) for value in values):
        return title | {"type": "category", "showgrid": False}  # Or Plotly reads "007" as a number.
    numbers = [value for value in values if value is not None and (value > 0 or not axis.log)] or [1.0]
    low, high = min(numbers), max(numbers)
    # Plotly's default writes 0.00002 as 20µ, and a thousand million as 1B.
    ticks: dict[str, Any] = {"exponentformat": "power", "minexponent": 9 if max(high, -low) > 1 else 4}
    are_whole = all(number.is_integer() for number in numbers)
    ticks["separatethousands"] = not (are_whole and 1900 <= low <= high < 2200)  # Years.
    if axis.log:
        ticks |= _log_ticks(low, high)
    elif are_whole and 1 < high - low <= 12 and not axis.percent:
        ticks["dtick"] = 1
    if axis.percent:
        ticks |= {"tickformat": ".6~p" if axis.log else "~%", "hoverformat": ".4~p"}
    return title | {"type": "log" if axis.log else "linear"} | ticks


def _log_ticks(low: float, high: float) -> dict[str, Any]:
    """Plotly's default labels 200 as a small 2 between 100 and 1000."""
    decades = math.log10(high) - math.log10(low)
    ticks: dict[str, Any] = {"minorloglabels": "complete"}
    if decades > 2 or decades == 0:
        ticks["dtick"] = max(math.ceil(decades / 7), 1)
    elif decades > 0.7:
        ticks["dtick"] = "D2"
    return ticks | ({"tickformat": ",.6~r"} if low >= 1e-5 and high < 1e7 else {})


def _value(value: float | str | None) -> float | str | None:
    if isinstance(value, str):
        return _plain(value)
    return finite_or_none(value)


def _plain(text: str) -> str:
    """Plotly renders some HTML tags in labels, and a label may be a user's text."""
    return html.escape(text, quote=False)
