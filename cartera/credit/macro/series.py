"""The request's columns as checked and transformed series, in the model's order."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.column import Column
from cartera.core.errors import InputError, LimitError, Path, quote, suggest
from cartera.core.periods import check_spacing
from cartera.core.spelling import find_name
from cartera.credit.macro.request import MacroModelRequest
from cartera.credit.macro.transforms import LARGEST, TRANSFORMS, Transform, TransformName

MOST_ROWS = 10_000


@dataclass(frozen=True)
class MacroSeries:
    names: list[str]
    fields: list[Path]
    """Where the request names each."""
    rate: int
    """The place of the default rate."""
    transform_names: list[TransformName]
    levels: Floats
    """Periods by variables, as levels, logarithms or logits, but not differenced."""

    @property
    def transforms(self) -> list[Transform]:
        return [TRANSFORMS[name] for name in self.transform_names]

    @property
    def values(self) -> Floats:
        """What the model sees. Any differencing costs every series its first row."""
        differenced = [transform.is_differenced for transform in self.transforms]
        if not any(differenced):
            return self.levels
        return np.where(differenced, np.diff(self.levels, axis=0), self.levels[1:])

    def to_scale(self, table: Floats) -> Floats:
        """Periods by variables, from the data's own units to those of `levels`."""
        return np.column_stack([each.to_scale(table[:, at]) for at, each in enumerate(self.transforms)])

    def from_scale(self, table: Floats) -> Floats:
        return np.column_stack([each.from_scale(table[:, at]) for at, each in enumerate(self.transforms)])


def places(keys: Iterable[str], names: list[str], field: Path) -> dict[int, str]:
    """The keys of a map by column, under their places in the model."""
    found: dict[int, str] = {}
    for key in keys:
        if (name := find_name(key, names)) is None:
            raise InputError(
                f"{quote(key)} is not in the model. It must be one of its variables. {suggest(key, names)}",
                field=(*field, key),
            )
        if found.setdefault(names.index(name), key) != key:
            raise InputError(f"Column {quote(name)} is given twice. Keep one.", field=(*field, key))
    return found


def read_series(request: MacroModelRequest) -> MacroSeries:
    if request.data.height > MOST_ROWS:
        raise LimitError(
            f"The limit is {MOST_ROWS:,} periods, and there are {request.data.height:,} rows. "
            "Give one row a period, not one a loan.",
            field="data",
        )
    names, fields, columns, rate = _columns(request)
    chosen: list[TransformName] = ["logit" if place == rate else "level" for place in range(len(names))]
    for place, key in places(request.transforms, names, ("transforms",)).items():
        chosen[place] = request.transforms[key]
    _check_periods(request)
    levels = [_on_scale(column, TRANSFORMS[name]) for column, name in zip(columns, chosen, strict=True)]
    return MacroSeries(names, fields, rate, chosen, np.column_stack(levels))


def refuse_constant(series: MacroSeries) -> None:
    # A straight line has differences that vary, but only by the rounding of its levels.
    noise = 1e-13 * np.abs(series.levels).max(axis=0) + 1 / LARGEST
    for place in np.flatnonzero(np.ptp(series.values, axis=0) <= noise):
        raise InputError(
            f"Column {quote(series.names[place])} is constant under the transform "
            f"{series.transform_names[place]}, so it has no shocks. Give a series that varies.",
            field=series.fields[place],
        )


def _columns(request: MacroModelRequest) -> tuple[list[str], list[Path], list[Column], int]:
    rate = request.data.column(request.default_rate, field="default_rate")
    names = list(request.variables)
    fields: list[Path] = [("variables", place) for place in range(len(names))]
    columns = [request.data.column(name, field=field) for name, field in zip(names, fields, strict=True)]
    headings = [column.name for column in columns]
    for place, heading in enumerate(headings):
        if heading in headings[:place]:
            raise InputError(f"Column {quote(heading)} is listed twice. Keep one.", field=fields[place])
    if rate.name in headings:
        return names, fields, columns, headings.index(rate.name)
    return [request.default_rate, *names], [("default_rate",), *fields], [rate, *columns], 0


def _on_scale(column: Column, transform: Transform) -> Floats:
    column.refuse_where(column.missing(), "a number, for a series can have no gaps")
    values = column.numbers()
    column.refuse_where(*transform.outside(values))
    return transform.to_scale(values)


def _check_periods(request: MacroModelRequest) -> None:
    data = request.data
    if request.period is not None:
        if not check_spacing(data.column(request.period, field="period")):
            raise InputError(
                f"Column {quote(request.period)} cannot be read as periods. Write every row in one way, "
                "such as 2020Q1, 2020-03, 2020-03-31 or 1, 2, 3.",
                field="period",
            )
    elif name := data.find("period") or data.find("date"):
        column = data.column(name, field="data")
        if 2 * column.cells.n_unique() > data.height:  # Or it counts the periods within each year.
            check_spacing(column)
