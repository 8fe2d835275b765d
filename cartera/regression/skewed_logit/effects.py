"""Average marginal effects: how the portfolio's mean probability answers to one column of the data."""

import re
from collections.abc import Mapping

import numpy as np
import polars as pl

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError
from cartera.core.formula import Encoding
from cartera.core.formula.arithmetic import arithmetic
from cartera.core.formula.factors import AnyFactor, Categories, Levelled
from cartera.core.tables import Table
from cartera.regression.skewed_logit import link
from cartera.regression.skewed_logit.chains import distinct_draws
from cartera.regression.skewed_logit.posterior import Draws, blocks

_STEP = 1e-5
_FINEST_UNIT = 1e-4
_SLOPE_DRIFT = 0.01
_COMPARISON = re.compile(r"[<>=]")
_QUOTED_NAME = re.compile(r"`[^`]*`")


class Portfolio:
    """Rows and their weights, with posterior draws of the coefficients of the design as it is encoded."""

    def __init__(self, encoding: Encoding, rows: pl.DataFrame, weights: Floats, draws: Draws) -> None:
        self._encoding, self._rows, self._shares = encoding, rows, weights / weights.sum()
        self._table = Table.model_validate(rows)
        distinct, self._repeats = distinct_draws(draws)
        self._latent, self._skews = link.latent_coefficients(*distinct), distinct.skews

    def effect(self, column: str, context: Context) -> Floats | Mapping[str, Floats] | None:
        """Draws of a column's effect, or of each level's against the base. None if it has no such figure."""
        factors = [factor for factor in self._encoding.factors if column in _columns_of(factor, self._table)]
        try:
            if (levelled := self._levelled(factors)) is not None:
                return self._level_effects(column, levelled, context)
            if (switch := self._switch(column, factors)) is not None:
                off, on = (self._everyone_as(column, row, context) for row in switch)
                return on - off
            return None if any(map(_has_steps, factors)) else self._mean_derivative(column, context)
        except InputError:
            return None  # The formula is not defined for some row once the column is changed.

    def _is_alone(self, factor: AnyFactor) -> bool:
        return len(set(_columns_of(factor, self._table))) == 1

    def _levelled(self, factors: list[AnyFactor]) -> Levelled | None:
        """The factor whose level settles all that the column does in the formula."""
        for factor in factors:
            is_plain = isinstance(factor, Categories) and arithmetic(factor.expression).is_column
            if isinstance(factor, Levelled) and (is_plain or (len(factors) == 1 and self._is_alone(factor))):
                return factor
        return None

    def _level_effects(self, column: str, factor: Levelled, context: Context) -> dict[str, Floats]:
        places, rows = np.unique(factor.read(self._table), return_index=True)
        means = {
            factor.levels[int(place)]: self._everyone_as(column, int(row), context)
            for place, row in zip(places, rows, strict=True)
        }
        base = means.pop(factor.base)
        return {level: mean - base for level, mean in means.items()}

    def _switch(self, column: str, factors: list[AnyFactor]) -> tuple[int, int] | None:
        """A row at 0 and one at 1, if the column, or the one comparison that it enters by, is 0 or 1."""
        values = self._table.column(column, field=()).numbers()
        if len(factors) == 1 and _has_steps(factors[0]) and self._is_alone(factors[0]):
            values = factors[0].read(self._table)
        return (int(values.argmin()), int(values.argmax())) if set(np.unique(values)) == {0, 1} else None

    def _everyone_as(self, column: str, row: int, context: Context) -> Floats:
        """Draws of the mean probability if every row had this row's value in the column."""
        design = self._design_with(self._rows[column].gather(np.full(self._rows.height, row)))
        distinct, places = distinct_rows(design)
        shares = np.bincount(places, self._shares).astype(float)
        return self._weighted_probability(distinct, shares, context)

    def _mean_derivative(self, column: str, context: Context) -> Floats | None:
        values = self._table.column(column, field=()).numbers()
        if not np.ptp(values):
            return None
        low, high, gaps = self._nudged(column, values, _STEP)
        slopes = (high - low) / gaps[:, None]
        # An infinite slope, as of sqrt at 0, shows in a quotient that depends on its step.
        wide_low, wide_high, wide_gaps = self._nudged(column, values, 4 * _STEP)
        drift = self._shares @ np.abs((wide_high - wide_low) / wide_gaps[:, None] - slopes)
        if not (drift <= _SLOPE_DRIFT * (self._shares @ np.abs(slopes))).all():
            return None
        above, below = (self._weighted_probability(end, self._shares / gaps, context) for end in (high, low))
        return above - below

    def _nudged(self, column: str, values: Floats, step: float) -> tuple[Floats, Floats, Floats]:
        """The designs a little below and above each value, and the gaps. A spline ends with the data."""
        spread = np.sqrt(self._shares @ (values - self._shares @ values) ** 2)
        # Where a logarithm may have been taken, a step must be small beside the value itself.
        units = np.clip(np.abs(values), _FINEST_UNIT * spread, spread)
        low, high = (np.clip(values + side * step * units, values.min(), values.max()) for side in (-1, 1))
        return (
            self._design_with(pl.Series(column, low)),
            self._design_with(pl.Series(column, high)),
            high - low,
        )

    def _design_with(self, cells: pl.Series) -> Floats:
        return self._encoding.encode(Table.model_validate(self._rows.with_columns(cells)))

    def _weighted_probability(self, design: Floats, weights: Floats, context: Context) -> Floats:
        total, columns = np.empty(len(self._skews)), np.ascontiguousarray(design.T)
        for block in blocks(len(total), len(design)):
            logs = link.log_probabilities(self._latent[block] @ columns, self._skews[block])
            total[block] = np.exp(logs, out=logs) @ weights
            context.checkpoint()
        return np.repeat(total, self._repeats)


def distinct_rows(matrix: Floats) -> tuple[Floats, Integers]:
    """The distinct rows in rising order, and each row's place among them."""
    order = np.lexsort(matrix.T[::-1])
    ranked = matrix[order]
    is_new = np.concatenate([[True], (ranked[1:] != ranked[:-1]).any(axis=1)])
    places = np.empty_like(order)
    places[order] = np.cumsum(is_new) - 1
    return ranked[is_new], places


def used_columns(encoding: Encoding, table: Table) -> list[str]:
    return list(dict.fromkeys(name for factor in encoding.factors for name in _columns_of(factor, table)))


def _columns_of(factor: AnyFactor, table: Table) -> list[str]:
    """As the table spells them."""
    return [table.find(name) or name for name in arithmetic(factor.expression).columns]


def _has_steps(factor: AnyFactor) -> bool:
    """A derivative would miss them."""
    return isinstance(factor, Levelled) or bool(_COMPARISON.search(_QUOTED_NAME.sub("", factor.expression)))
