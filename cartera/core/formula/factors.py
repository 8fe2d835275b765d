"""What is learnt of each factor, and how it turns rows into columns. No row's coding depends on another's."""

from abc import abstractmethod
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
import polars as pl
from pydantic import Field

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.column import Column
from cartera.core.errors import listed, quote
from cartera.core.formula.arithmetic import Arithmetic, arithmetic
from cartera.core.formula.near_levels import did_you_mean
from cartera.core.schema import Schema
from cartera.core.spelling import find_level
from cartera.core.tables import Table


class Factor(Schema):
    name: str
    """The factor as it stands in the names of coefficients."""
    expression: str
    """The column, or the arithmetic on columns, that it is made from."""

    def read(self, table: Table) -> Floats:
        """One checked number for each row."""
        return arithmetic(self.expression).values(table)

    @abstractmethod
    def labels(self, *, full: bool) -> list[str]:
        """The names of its columns. `full` keeps the base level of a factor that has one."""

    @abstractmethod
    def columns(self, values: Floats, *, full: bool) -> Floats:
        """From what `read` gave: a row for each value, and a column for each label."""

    def _refuse_outside(self, table: Table, outside: Booleans, span: str) -> None:
        wanted = f"within the range of {quote(self.name)}, {span}"
        arithmetic(self.expression).source(table).refuse_where(outside, wanted)

    def _numbered(self, count: int) -> list[str]:
        return [f"{self.name}[{number + 1}]" for number in range(count)]


class Number(Factor):
    """A number that enters as it is."""

    kind: Literal["number"] = "number"
    """The kind of factor."""

    def labels(self, *, full: bool) -> list[str]:
        return [self.name]

    def columns(self, values: Floats, *, full: bool) -> Floats:
        return values[:, None]


class Levelled(Factor):
    """A factor with a column for each level. `read` gives each row's place among the levels."""

    levels: list[str]
    """In the order of the columns."""
    base: str
    """The level that the others are compared with."""

    def labels(self, *, full: bool) -> list[str]:
        return [f"{self.name}[{'' if full else 'T.'}{self.levels[place]}]" for place in self._places(full)]

    def columns(self, values: Floats, *, full: bool) -> Floats:
        # Laid out by columns, as designs are.
        return (np.array(self._places(full))[:, None] == values).astype(float).T

    def _places(self, full: bool) -> list[int]:
        return [place for place, level in enumerate(self.levels) if full or level != self.base]


def levels_of(expression: Arithmetic, table: Table) -> tuple[list[str], Integers]:
    if expression.is_column:
        return expression.source(table).codes()
    return Column(expression.text, pl.Series(expression.values(table)), ()).codes()


class Categories(Levelled):
    """Each distinct value is a level."""

    kind: Literal["categories"] = "categories"
    """The kind of factor."""

    def read(self, table: Table) -> Floats:
        expression = arithmetic(self.expression)
        found, codes = levels_of(expression, table)
        known = {level: place for place, level in enumerate(self.levels)}
        places = np.array([known.get(find_level(level, known) or level, -1) for level in found], dtype=float)[
            codes
        ]
        if (unseen := places < 0).any():
            choices = listed([quote(level) for level in self.levels], 20)
            choices += did_you_mean(found[codes[unseen.argmax()]], self.levels)
            wanted = f"a level of {quote(self.name)} that the model was fitted on: {choices}"
            expression.source(table).refuse_where(unseen, wanted)
        return places


class Bands(Levelled):
    """The bands between cut points are the levels."""

    kind: Literal["bands"] = "bands"
    """The kind of factor."""
    breaks: list[float | None]
    """The cut points in rising order. Null at an end leaves that band open."""
    right: bool
    """Whether a value on a cut point belongs to the band below it."""

    def read(self, table: Table) -> Floats:
        breaks = [
            point if point is not None else np.inf if i else -np.inf for i, point in enumerate(self.breaks)
        ]
        places = np.searchsorted(breaks, super().read(table), side="left" if self.right else "right") - 1
        (span,) = band_names([breaks[0], breaks[-1]], right=self.right)
        self._refuse_outside(table, (places < 0) | (places >= len(self.levels)), span)
        return places.astype(float)


def band_names(breaks: list[float], *, right: bool) -> list[str]:
    opening, closing = "(]" if right else "[)"
    ends = [repr(point).removesuffix(".0") for point in breaks]
    return [f"{opening}{low}, {high}{closing}" for low, high in pairwise(ends)]


class BSpline(Factor):
    """A B-spline basis without its first column. It is not defined beyond its outer knots."""

    kind: Literal["b_spline"] = "b_spline"
    """The kind of factor."""
    knots: list[float]
    """In rising order, with the two bounds."""
    degree: int
    """Of the polynomial pieces."""

    def read(self, table: Table) -> Floats:
        values, low, high = super().read(table), self.knots[0], self.knots[-1]
        span = f"{low:.10g} to {high:.10g} (clip() in the formula would cap it)"
        self._refuse_outside(table, (values < low) | (values > high), span)
        return values

    def labels(self, *, full: bool) -> list[str]:
        return self._numbered(len(self.knots) + self.degree - 2)

    def columns(self, values: Floats, *, full: bool) -> Floats:
        from scipy import interpolate

        knots = np.pad(self.knots, self.degree, mode="edge")
        return interpolate.BSpline.design_matrix(values, knots, self.degree).toarray()[:, 1:]


class NaturalSpline(Factor):
    """A cubic spline that is straight beyond its outer knots.

    A coefficient is the height of the curve at a knot, over its height at the first.
    """

    kind: Literal["natural_spline"] = "natural_spline"
    """The kind of factor."""
    knots: list[float]
    """In rising order, with the two bounds."""

    def labels(self, *, full: bool) -> list[str]:
        return self._numbered(len(self.knots) - 1)

    def columns(self, values: Floats, *, full: bool) -> Floats:
        from scipy import interpolate

        low, width = self.knots[0], self.knots[-1] - self.knots[0]
        knots, shares = (np.array(self.knots) - low) / width, (values - low) / width
        curves = interpolate.CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")
        inside = np.clip(shares, 0, 1)
        return curves(inside) + (shares - inside)[:, None] * curves(inside, 1)


class Polynomial(Factor):
    """Polynomials that are orthonormal on the rows of the fit, by their three-term recurrence."""

    kind: Literal["polynomial"] = "polynomial"
    """The kind of factor."""
    centres: list[float]
    """What each step subtracts from the value."""
    norms: list[float]
    """What the constant, and then each step, is divided by."""

    def labels(self, *, full: bool) -> list[str]:
        return self._numbered(len(self.centres))

    def columns(self, values: Floats, *, full: bool) -> Floats:
        return np.column_stack(self.degrees(values))

    def degrees(self, values: Floats) -> list[Floats]:
        """Each polynomial in turn, of an array or of one number."""
        columns: list[Any] = [0.0, 1 / self.norms[0]]
        for centre, (previous, norm) in zip(self.centres, pairwise(self.norms), strict=True):
            columns.append(((values - centre) * columns[-1] - previous * columns[-2]) / norm)
        return columns[2:]


AnyFactor = Annotated[
    Number | Categories | Bands | BSpline | NaturalSpline | Polynomial, Field(discriminator="kind")
]
