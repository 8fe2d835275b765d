"""The range of each number in the rows of a fit, and the warning for new rows that lie outside it."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Self

import numpy as np

from cartera.core.arrays import Booleans, Floats
from cartera.core.charts import thinned
from cartera.core.errors import quote
from cartera.core.formula.arithmetic import Arithmetic, arithmetic
from cartera.core.formula.factors import Bands, Categories, Factor, Levelled
from cartera.core.formula.syntax import column_text
from cartera.core.schema import Schema
from cartera.core.tables import Table

EXTRAPOLATION = "extrapolation"

FAR = 0.5
"""The margin, in widths of the range, of an effect that is level beyond the data, as in an open band.

A value just past the data is then priced as intended. One this far out is more likely a slip.
"""
_ROUNDING = 1e-7
"""Single precision, in which a file may hold the same rows again."""
_PROBED_ROWS = 200


class FittedRange(Schema):
    """The values of a number in the rows of a fit."""

    expression: str
    """The column, or arithmetic on several columns."""
    low: float
    """The least value."""
    high: float
    """The greatest value."""
    whole: bool
    """Whether all were whole numbers."""
    warn_below: float | None
    """A new value below this gets the warning `extrapolation`. Null if none does."""
    warn_above: float | None
    """A new value above this gets the warning `extrapolation`. Null if none does."""

    @classmethod
    def of(cls, expression: str, values: Floats, below: float = 0.0, above: float = 0.0) -> Self:
        """`below` and `above` are the margins without a warning, in widths of the range."""
        low, high = float(values.min()), float(values.max())
        width = high - low
        slack = min(_ROUNDING * max(abs(low), abs(high)), width / 1000)
        floor = 0.0 if low >= 0 else -math.inf  # No margin reaches a negative age, or a code such as -1.
        return cls(
            expression=expression,
            low=low,
            high=high,
            whole=bool((values == np.floor(values)).all()),
            warn_below=None if below == math.inf else max(low - below * width - slack, floor),
            warn_above=None if above == math.inf else high + above * width + slack,
        )

    @property
    def name(self) -> str:
        """Without the backticks of a formula."""
        quoted = re.fullmatch("`([^`]+)`", self.expression)
        return quoted[1] if quoted else self.expression

    @property
    def limits(self) -> tuple[float, float]:
        below, above = self.warn_below, self.warn_above
        return -math.inf if below is None else below, math.inf if above is None else above

    def outside(self, values: Floats) -> Booleans:
        """A missing value is not."""
        least, most = self.limits
        return (values < least) | (values > most)

    def finding(self, value: float, where: str = "", model: str = "the model") -> str:
        """One clause of the warning."""
        return (
            f"{quote(self.name)} is {value:.10g}{where}, but {model} was fitted on "
            f"{self.low:.10g} to {self.high:.10g}"
        )

    def findings(self, values: Floats, table: Table) -> list[str]:
        """The clause for the rows of a table, if any is outside."""
        if not len(rows := np.flatnonzero(self.outside(values))):
            return []
        return [self.finding(values[rows[0]], in_rows(table.row_number(int(rows[0])), len(rows)))]

    def read(self, table: Table) -> Floats:
        """NaN where a cell is missing."""
        expression = arithmetic(self.expression)
        cells = {
            name: table.column(name, field=()).numbers(allow_missing=True) for name in expression.columns
        }
        with np.errstate(all="ignore"):
            return expression.evaluate(cells)[0]


def in_rows(first: int, count: int) -> str:
    return f" in row {first:,}" + (f" (the first of {count:,} rows outside the range)" if count > 1 else "")


def extrapolation_message(findings: Sequence[str]) -> str:
    more = f"; and {len(findings) - 5:,} more" if len(findings) > 5 else ""
    return (
        f"{'; '.join(findings[:5])}{more}. The data say nothing about such values, so the figures may be far "
        "off. Check the values and their units."
    )


def distinct_ranges(ranges: Iterable[FittedRange]) -> list[FittedRange]:
    """The equations of a model mostly share their columns."""
    return list({(each.expression, each.limits): each for each in ranges}.values())


def learn_ranges(factors: Sequence[Factor], table: Table) -> list[FittedRange]:
    """Of each column that is read as a number, and of arithmetic on several, such as a ratio."""
    cells: dict[str, Floats] = {}
    margins: dict[str, tuple[float, float]] = {}
    joint: dict[str, FittedRange] = {}
    for factor in factors:
        expression = arithmetic(factor.expression)
        if isinstance(factor, Categories) and expression.is_column:
            continue
        for name in expression.columns:
            if name not in cells:
                cells[name] = table.column(name, field=()).numbers()
        for name in expression.columns:
            own = _margins(factor, expression, name, cells)
            below, above = map(min, own, margins.get(name, own))
            margins[name] = below, above
        if len(expression.columns) > 1 and not isinstance(factor, Levelled):
            joint[expression.text] = FittedRange.of(expression.text, expression.evaluate(cells)[0])
    plain = [FittedRange.of(column_text(name), cells[name], *own) for name, own in margins.items()]
    return [*plain, *joint.values()]


def _margins(
    factor: Factor, expression: Arithmetic, name: str, cells: Mapping[str, Floats]
) -> tuple[float, float]:
    if isinstance(factor, Bands) and expression.is_column:
        # A closed band states how far it reaches, and a value beyond it is refused.
        return FAR if factor.breaks[0] is None else math.inf, FAR if factor.breaks[-1] is None else math.inf
    if isinstance(factor, Levelled):
        return FAR, FAR
    if expression.is_column:
        return 0.0, 0.0
    low, high = cells[name].min(), cells[name].max()
    rows = thinned(len(cells[name]), _PROBED_ROWS)
    others = {column: cells[column][rows] for column in expression.columns}

    def margin(end: float, beyond: float) -> float:
        """A cap or a comparison makes the term level beyond the end."""
        with np.errstate(all="ignore"):
            at_end, further = (expression.evaluate(others | {name: np.array([x])})[0] for x in (end, beyond))
        return FAR if np.array_equal(at_end, further) else 0.0

    return margin(low, low - FAR * (high - low)), margin(high, high + FAR * (high - low))
