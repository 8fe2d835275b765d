"""The tariff that a fit implies, and how it matches experience: by level, and by band of fitted rate."""

from collections import Counter
from typing import Any, TypedDict

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.formula.arithmetic import arithmetic
from cartera.core.formula.effects import Effects, EffectTable
from cartera.core.formula.factors import Levelled
from cartera.core.intervals import normal_reach
from cartera.core.models import linear_predictor
from cartera.core.schema import finite_or_none
from cartera.regression.glm.links import LINKS
from cartera.regression.glm.model import StoredGlm
from cartera.regression.glm.portfolio import Portfolio
from cartera.regression.glm.result import CurvePoint, Experience, InteractionCell, Relativity

LIFT_BANDS = 10


class FurtherTables(TypedDict, total=False):
    curves: dict[str, list[CurvePoint]]
    interactions: dict[str, dict[str, dict[str, float | None]]]
    interaction_cells: dict[str, list[InteractionCell]]


class Tariff:
    def __init__(self, portfolio: Portfolio, model: StoredGlm, means: Floats) -> None:
        rows, self._portfolio, self._model = portfolio.rows, portfolio, model
        self._by_row = [rows.weights * each for each in (portfolio.exposure, rows.response, means)]
        self._by_cell = [rows.by_cell(each) for each in self._by_row]
        self._effects = Effects(model.encoding)

    def base_rate(self) -> float:
        return float(np.exp(self._effects.base() @ self._model.coefficients))

    def curves_and_interactions(self) -> FurtherTables:
        """All that multiplies a rate beside `base_rate` and `relativities`."""
        curves, crossed = {}, {}
        for table in self._effects.tables():
            first, *others = table.variables
            if others:
                crossed[table.name] = self._cells(table)
            elif first.levels is None:
                figures = zip(first.points, self._multipliers(table.own), strict=True)
                curves[first.name] = [CurvePoint(value=value, **own) for value, own in figures]
        two_way = {name: _two_way(cells) for name, cells in crossed.items()}
        return FurtherTables(curves=curves, interactions=two_way, interaction_cells=crossed)

    def relativities(self) -> dict[str, dict[str, Relativity]]:
        """A factor goes by its column, or by its name in the formula if that column has two."""
        effects = self._main_effects()
        columns = [_column_of(factor) for factor, _ in effects]
        uses = Counter(columns)
        return {
            column if uses[column] == 1 else factor.name: self._levels(factor, values)
            for column, (factor, values) in zip(columns, effects, strict=True)
        }

    def lift(self) -> list[Experience]:
        portfolio, totals = self._portfolio, self._by_cell
        predictors = linear_predictor(portfolio.design.matrix, np.array(self._model.coefficients))
        if isinstance(portfolio.offset, np.ndarray):
            predictors, totals = predictors[portfolio.cells] + portfolio.offset, self._by_row
        places = np.unique(LINKS[self._model.link].mean(predictors), return_inverse=True)[1]
        running = [np.append(0, np.cumsum(np.bincount(places, each))) for each in totals]
        edges = np.linspace(0, running[0][-1], LIFT_BANDS + 1)
        bands = [np.diff(np.interp(edges, running[0], each)) for each in running]
        return [_experience(*band) for band in zip(*bands, strict=True)]

    def _cells(self, table: EffectTable) -> list[InteractionCell]:
        combined = _finite_exp(table.combined @ self._model.coefficients)
        cells = [
            InteractionCell(levels=list(levels), combined=whole, **own)
            for levels, whole, own in zip(table.cells(), combined, self._multipliers(table.own), strict=True)
        ]
        if all(variable.levels is not None for variable in table.variables):
            places = self._effects.cell_of(table, self._portfolio.factor_values)
            totals = [np.bincount(places, each, len(cells)).tolist() for each in self._by_cell]
            for cell, *own in zip(cells, *totals, strict=True):
                cell.exposure, cell.observed, cell.fitted = own
        return cells

    def _multipliers(self, combinations: Floats) -> list[dict[str, Any]]:
        logs = combinations @ self._model.coefficients
        reaches = normal_reach(self._model.confidence) * self._model.std_errors(combinations)
        figures = zip(*map(_finite_exp, (logs, logs - reaches, logs + reaches)), strict=True)
        return [dict(zip(("relativity", "lower", "upper"), own, strict=True)) for own in figures]

    def _main_effects(self) -> list[tuple[Levelled, Floats]]:
        encoding = self._model.encoding
        terms = {block.term for block in encoding.blocks}
        return [
            (factor, values)
            for factor, values in zip(encoding.factors, self._portfolio.factor_values, strict=True)
            if isinstance(factor, Levelled) and factor.name in terms
        ]

    def _levels(self, factor: Levelled, values: Floats) -> dict[str, Relativity]:
        names, count = np.array(self._portfolio.design.names), len(factor.levels)
        picks = np.array(
            [
                np.isin(names, [f"{factor.name}[T.{level}]", f"{factor.name}[{level}]"])
                for level in factor.levels
            ],
            dtype=float,
        )
        contrasts = picks - picks[factor.levels.index(factor.base)]
        logs = contrasts @ self._model.coefficients
        reaches = normal_reach(self._model.confidence) * self._model.std_errors(contrasts)
        totals = [np.bincount(values.astype(int), each, count) for each in self._by_cell]
        return {
            level: Relativity(
                **dict(_experience(*own)),
                relativity=np.exp(log),
                lower=None if np.isnan(reach) else np.exp(log - reach),
                upper=None if np.isnan(reach) else np.exp(log + reach),
            )
            for level, log, reach, *own in zip(factor.levels, logs, reaches, *totals, strict=True)
        }


def _finite_exp(logs: Floats) -> list[float | None]:
    return [finite_or_none(value) for value in np.exp(logs).tolist()]


def _two_way(cells: list[InteractionCell]) -> dict[str, dict[str, float | None]]:
    rows: dict[str, dict[str, float | None]] = {}
    for cell in cells:
        rows.setdefault(" × ".join(cell.levels[:-1]), {})[cell.levels[-1]] = cell.relativity
    return rows


def _column_of(factor: Levelled) -> str:
    expression = arithmetic(factor.expression)
    return expression.columns[0] if expression.is_column else factor.name


def _experience(exposure: float, observed: float, fitted: float) -> Experience:
    return Experience(
        exposure=exposure,
        observed=observed,
        fitted=fitted,
        observed_rate=observed / exposure,
        fitted_rate=fitted / exposure,
    )
