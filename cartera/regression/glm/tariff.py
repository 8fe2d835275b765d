"""The tariff that a fit implies, and how it matches experience: by level, and by band of fitted rate."""

from collections import Counter

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.formula.arithmetic import arithmetic
from cartera.core.formula.factors import Levelled
from cartera.core.intervals import normal_reach
from cartera.core.models import linear_predictor
from cartera.regression.glm.links import LINKS
from cartera.regression.glm.model import StoredGlm
from cartera.regression.glm.portfolio import Portfolio
from cartera.regression.glm.result import Experience, Relativity

LIFT_BANDS = 10


class Tariff:
    def __init__(self, portfolio: Portfolio, model: StoredGlm, means: Floats) -> None:
        rows, self._portfolio, self._model = portfolio.rows, portfolio, model
        self._by_row = [rows.weights * each for each in (portfolio.exposure, rows.response, means)]
        self._by_cell = [rows.by_cell(each) for each in self._by_row]

    def base_rate(self) -> float:
        """Without an intercept, the base level of the first factor has a coefficient that stands for it."""
        names = {block.term for block in self._model.encoding.blocks if not block.parts}
        names |= {f"{factor.name}[{factor.base}]" for factor, _ in self._main_effects()}
        return float(np.exp(np.isin(self._portfolio.design.names, list(names)) @ self._model.coefficients))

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
