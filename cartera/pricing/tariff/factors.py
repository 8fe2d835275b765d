"""The forms that a factor of a tariff can take."""

import sys
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_validator,
)

from cartera.core.errors import InputError, quote, suggest
from cartera.core.references import MAIN, OrJob
from cartera.core.schema import CellText, Input, Name, NonNegative, Positive
from cartera.core.tables import ColumnName
from cartera.pricing.tariff.cells import check_distinct, level_of
from cartera.pricing.tariff.model_factor import ModelFactor

MOST_LEVELS = 200_000
MOST_POINTS = 10_000
MOST_CROSSED = 8


def check_cell(given: Any) -> Any:
    if not isinstance(given, str | int | float) or not level_of(given):
        raise InputError("Give a number, true, false, or text that is not blank.")
    if not isinstance(given, str) and not abs(given) <= sys.float_info.max:
        raise InputError("Give a finite number.")
    if len(str(given)) > 256:
        raise InputError("The limit is 256 characters. Give a shorter level.")
    return given


Cell = Annotated[bool | int | float | CellText, BeforeValidator(check_cell)]


class LevelsFactor(Input):
    """A value for each level of a column."""

    column: ColumnName
    """The column of the risk."""
    levels: dict[Name, NonNegative] = Field(min_length=1, max_length=MOST_LEVELS)
    """The value by level. A number matches its text: 3, 3.0 and "3" are one level, and "003" another."""
    other: Annotated[NonNegative | None, MAIN] = None
    """The value of an unlisted level. Without it, such a risk is refused. An empty cell always is."""

    @field_validator("levels", mode="before")
    @classmethod
    def _as_text(cls, given: Any) -> Any:
        """In Python, a key may be a number."""
        if not isinstance(given, Mapping):
            return given
        levels = {str(level): value for level, value in given.items()}
        if len(levels) < len(given):
            raise InputError("A level is listed both as a number and as text. List it once.")
        if not all(map(level_of, levels)):
            raise InputError("A level is blank, and an empty cell is never priced. Give it a name.")
        check_distinct(levels, "List it once.")
        return levels


def _check_scale(name: str, points: list[float], values: list[float]) -> None:
    for place, (low, high) in enumerate(pairwise(points), start=1):
        if high <= low:
            raise InputError(
                f"{high:.15g} follows {low:.15g}. List them in rising order.", field=(name, place)
            )
    if len(values) != len(points):
        raise InputError(
            f"There are {len(values):,} values, but `{name}` has {len(points):,} items. Give one for each.",
            field="values",
        )


class BandsFactor(Input):
    """A value for each band of a number."""

    column: ColumnName
    """The column of the risk."""
    from_: list[float] = Field(alias="from", min_length=1, max_length=MOST_POINTS)
    """Where each band starts, in rising order. A band holds its start, and not the next one."""
    values: list[NonNegative] = Field(max_length=MOST_POINTS)
    """One for each band."""
    to: float | None = None
    """Where the last band ends, exclusive. Without it, that band is open."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_scale("from", self.from_, self.values)
        if self.to is not None and self.to <= self.from_[-1]:
            raise InputError(f"The last band starts at {self.from_[-1]:.15g}. End it above that.", field="to")
        return self


class CurveFactor(Input):
    """A value that is linear between points, and not defined beyond them."""

    column: ColumnName
    """The column of the risk."""
    points: list[float] = Field(min_length=2, max_length=MOST_POINTS)
    """In rising order. Both ends are priced."""
    values: list[NonNegative] = Field(max_length=MOST_POINTS)
    """The value at each point."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_scale("points", self.points, self.values)
        if self.points[-1] - self.points[0] == float("inf"):
            raise InputError("The points are too far apart. Use a larger unit.", field="points")
        return self


class AmountFactor(Input):
    """An amount in units, such as the sum insured in thousands."""

    column: ColumnName
    """The column of the amount, which is at least 0."""
    per: Positive
    """What the amount is divided by."""


class TableFactor(Input):
    """An interaction: a value for each combination of levels. An unlisted one is refused."""

    columns: list[ColumnName] = Field(min_length=1, max_length=MOST_CROSSED)
    """The columns of the risk."""
    table: list[Annotated[list[Cell], Field(max_length=100)]] = Field(
        min_length=1, max_length=MOST_LEVELS, fail_fast=True
    )
    """Each row lists a level for each column, and then the value."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.columns)) < len(self.columns):
            raise InputError("A column is listed twice. List it once.", field="columns")
        width, seen = len(self.columns), dict[tuple[str, ...], int]()
        for place, row in enumerate(self.table):
            if len(row) != width + 1:
                wanted = f"Give {width + 1}: a level for each column, and then the value."
                raise InputError(f"It has {len(row)} item(s). {wanted}", field=("table", place))
            if isinstance(value := row[-1], str | bool) or value < 0:
                raise InputError(
                    f"Give the value as a number of at least 0; got {quote(value)}.",
                    field=("table", place, width),
                )
            if (first := seen.setdefault(tuple(map(level_of, row[:-1])), place)) != place:
                raise InputError(
                    f"The combination {quote(row[:-1])} is also in row {first + 1}. List it once.",
                    field=("table", place),
                )
        return self


class BonusMalusFactor(Input):
    """The premium level of a bonus-malus class."""

    column: ColumnName
    """The column of the class, counted from 1."""
    bonus_malus: Annotated[list[NonNegative], Field(min_length=1, max_length=MOST_POINTS), OrJob("scale")]
    """The level of each class, or the job of a design. Its `view` picks the method."""


_FORMS: dict[str, type[Input]] = {
    "levels": LevelsFactor,
    "from": BandsFactor,
    "points": CurveFactor,
    "per": AmountFactor,
    "table": TableFactor,
    "bonus_malus": BonusMalusFactor,
    "model": ModelFactor,
}
_KEYS = [*_FORMS, "column", "columns", "values", "other", "to"]


def _form_of(given: Any) -> str:
    """Told by its keys, so that a slip is reported once and not against each of the seven forms."""
    if isinstance(given, tuple(_FORMS.values())):
        return type(given).__name__
    if not isinstance(given, Mapping):
        raise InputError('Give an object, as in {"column": "zone", "levels": {"town": 1, "city": 1.3}}.')
    marks = [key for key in _FORMS if key in given or f"{key}_" in given]
    if len(marks) == 1:
        return _FORMS[marks[0]].__name__
    if not marks and (unknown := [str(key) for key in given if key not in _KEYS]):
        raise InputError(
            f"Unknown field {quote(unknown[0])}. {suggest(unknown[0], _KEYS)}", field=unknown[0][:80]
        )
    found = f"{' and '.join(marks)} were given" if marks else "none was given"
    raise InputError(f"Give exactly one of {', '.join(_FORMS)}; {found}.")


def _check_form(given: Any) -> Any:
    _form_of(given)
    return given


Factor = Annotated[
    Annotated[LevelsFactor, Tag("LevelsFactor")]
    | Annotated[BandsFactor, Tag("BandsFactor")]
    | Annotated[CurveFactor, Tag("CurveFactor")]
    | Annotated[AmountFactor, Tag("AmountFactor")]
    | Annotated[TableFactor, Tag("TableFactor")]
    | Annotated[BonusMalusFactor, Tag("BonusMalusFactor")]
    | Annotated[ModelFactor, Tag("ModelFactor")],
    Discriminator(_form_of),
    BeforeValidator(_check_form),
]
