"""Rating factors: the levels that the data give them, and the level of any other row."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from cartera.core.arrays import Integers
from cartera.core.column import Column
from cartera.core.errors import Path, listed, quote
from cartera.core.formula.factors import Bands, Categories
from cartera.core.formula.near_levels import did_you_mean
from cartera.core.formula.ranges import FAR, FittedRange
from cartera.core.formula.syntax import column_text
from cartera.core.schema import Schema
from cartera.core.spelling import find_level
from cartera.core.tables import Table


class RatingFactor(Schema):
    """A column whose values, or bands of values, are levels."""

    name: str
    """The column."""
    levels: list[str]
    """Those of the data, sorted."""
    edges: list[float] | None
    """The lower edges of its bands. Null if each value is a level."""
    fitted: FittedRange | None = None
    """The range of a banded column. Null if the data hold only the edges, or in an older model."""

    def read(self, table: Table, field: str | Path) -> Integers:
        """Each row's place among the levels. An unknown level is refused."""
        column = table.column(self.name, field=field)
        found, codes = levels_in(column, self.edges)
        known = {level: place for place, level in enumerate(self.levels)}
        places = np.array([known.get(find_level(level, known) or level, -1) for level in found])[codes]
        if (unknown := places < 0).any():
            kind = "a level" if self.edges is None else "in a band"
            choices = listed([quote(level) for level in self.levels], 20)
            if self.edges is None:
                choices += did_you_mean(found[codes[unknown.argmax()]], self.levels)
            column.refuse_where(unknown, f"{kind} that the tariff was fitted on: {choices}")
        return places

    def in_formula(self) -> Categories | Bands:
        """The values that it takes, in the terms in which a regression states its own."""
        name, expression = self.name, f"`{self.name}`"
        if self.edges is None:
            return Categories(name=name, expression=expression, levels=self.levels, base=self.levels[0])
        levels, breaks = [level_text(edge) for edge in self.edges], [*self.edges, None]
        return Bands(
            name=name, expression=expression, levels=levels, base=levels[0], breaks=breaks, right=False
        )


def levels_in(column: Column, edges: Sequence[float] | None) -> tuple[list[str], Integers]:
    """The levels that occur in a column, with numbers in order of value, and each row's place among them."""
    if edges is not None:
        values = column.numbers()
        column.refuse_where(
            values < edges[0], f"at least {level_text(edges[0])}, the first edge of its bands"
        )
        lower = np.array(edges)[np.searchsorted(edges, values, side="right") - 1]
        return Column(column.name, pl.Series(lower), ()).codes()
    levels, codes = column.codes()
    if (
        column.is_categorical
        and not (numbers := pl.Series(levels).cast(pl.Float64, strict=False)).has_nulls()
    ):
        order = np.argsort(numbers.to_numpy(), kind="stable")  # As text, "10" would come before "5".
        return [levels[place] for place in order], np.argsort(order)[codes]
    return levels, codes


def banded_range(name: str, column: Column, edges: Sequence[float] | None) -> FittedRange | None:
    """The last band is open. Data that hold only the edges do not show how far it reaches."""
    if edges is None or "`" in name or np.isin(values := column.numbers(), edges).all():
        return None
    return FittedRange.of(column_text(name), values, math.inf, FAR)


def level_text(value: str | float) -> str:
    """The level that a cell with this value has."""
    if isinstance(value, float):
        return Column("", pl.Series([value]), ()).codes()[0][0]
    return str(value).lower() if isinstance(value, bool) else str(value)


def cell_name(factors: Sequence[RatingFactor], codes: Sequence[Integers], row: int) -> str:
    """A combination of levels, for a message."""
    pairs = zip(factors, codes, strict=True)
    return ", ".join(
        f"{quote(factor.name)} = {quote(factor.levels[places[row]])}" for factor, places in pairs
    )
