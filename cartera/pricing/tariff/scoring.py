"""A stored regression as a factor of a tariff."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.formula import INTERCEPT
from cartera.core.formula.arithmetic import arithmetic
from cartera.core.formula.encoding import Block
from cartera.core.formula.limits import MOST_VALUE
from cartera.core.formula.ranges import FittedRange
from cartera.core.models import LinearForm, StoredModel
from cartera.core.tables import Table
from cartera.pricing.tariff.lookups import Multiplier
from cartera.pricing.tariff.needs import LevelColumn, NumberColumn
from cartera.pricing.tariff.regressors import Level, Reading, Regressor, regressor_of
from cartera.pricing.tariff.risks import Risks, Values

_NO_MEAN = "has no finite mean of at least 0 for this risk. Check its units, and the warnings of the fit"
_MOST_EXPONENT = 700


def model_factor(model: StoredModel) -> Multiplier:
    form = model.linear_form()
    scored = AnyModel(model) if form is None else LinearModel(form)
    return _RangeChecked(scored, ranges) if (ranges := model.fitted_ranges()) else scored


class _RangeChecked(Multiplier):
    """A model that notes the risks outside its data. A plain column costs a quote two comparisons."""

    def __init__(self, model: Multiplier, ranges: Sequence[FittedRange]) -> None:
        self._model, self.needs = model, model.needs
        self._ranges = [(fitted, arithmetic(fitted.expression), *fitted.limits) for fitted in ranges]

    def value(self, risks: Risks) -> Values:
        self._check(risks)
        return self._model.value(risks)

    def explained(self, risks: Risks) -> tuple[Values, dict[str, float] | None]:
        self._check(risks)
        return self._model.explained(risks)

    def _check(self, risks: Risks) -> None:
        for fitted, expression, least, most in self._ranges:
            if expression.is_column:
                values = risks.numbers(expression.columns[0])
            else:
                values = expression.evaluate({name: risks.numbers(name) for name in expression.columns})[0]
            risks.note_outside((values < least) | (values > most), values, fitted)


class _Term:
    """A block of coefficients, as a table by its regressors' places and the products of their weights."""

    def __init__(self, block: Block, regressors: Sequence[Regressor], coefficients: Floats) -> None:
        self.name = block.term
        self._parts = [(part.factor, regressors[part.factor].places) for part in block.parts]
        for part in block.parts:
            first_last = np.moveaxis(coefficients, 0, -1)
            coefficients = regressors[part.factor].absorb(first_last, full=part.full)
        axes = range(coefficients.ndim)
        places = math.prod(count for _, count in self._parts)
        self._tables = list(coefficients.transpose(*axes[1::2], *axes[::2]).reshape(-1, places).copy())

    def score(self, readings: Sequence[Reading]) -> Values:
        place: Values = None
        weights: list[Values] = []
        for index, count in self._parts:
            own_place, own = readings[index]
            if count > 1:
                place = own_place if place is None else place * count + own_place
            if own:
                weights = [weight * other for weight in weights for other in own] if weights else own
        place = 0 if place is None else place
        if not weights:
            return self._tables[0][place]
        total = self._tables[0][place] * weights[0]
        for index in range(1, len(weights)):
            total += self._tables[index][place] * weights[index]
        return total


class LinearModel(Multiplier):
    """Scored term by term."""

    def __init__(self, form: LinearForm) -> None:
        encoding, self._mean, self._shift, self._most = form.encoding, form.mean, form.shift, form.most
        self._regressors = [regressor_of(factor) for factor in encoding.factors]
        self._terms, start = [], 0
        for block in encoding.blocks:
            shape = [len(encoding.factors[part.factor].labels(full=part.full)) for part in block.parts]
            end = start + math.prod(shape)
            coefficients = form.coefficients[start:end].reshape(shape, order="F")
            self._terms.append(_Term(block, self._regressors, coefficients))
            start = end
        self._offset = None if form.offset is None else NumberColumn(form.offset, -MOST_VALUE, MOST_VALUE)
        self.needs = [need for regressor in self._regressors for need in regressor.needs]
        self.needs += [self._offset.need] if self._offset else []

    def value(self, risks: Risks) -> Values:
        return self._score(risks, None)

    def explained(self, risks: Risks) -> tuple[Values, dict[str, float] | None]:
        logs = {INTERCEPT: self._shift} if self._shift else {}
        value = self._score(risks, logs)
        # Terms that cancel, such as a calendar year and its square, can each be beyond floating point.
        if self._mean is not None or not risks.sound or max(map(abs, logs.values())) > _MOST_EXPONENT:
            return value, None
        return value, {name: math.exp(log) for name, log in logs.items()}

    def _score(self, risks: Risks, logs: dict[str, float] | None) -> Values:
        readings = [regressor.read(risks) for regressor in self._regressors]
        predictor: Values = self._shift
        for term in self._terms:
            score = term.score(readings)
            predictor += score
            if logs is not None:
                logs[term.name] = logs.get(term.name, 0.0) + score
        if self._offset is not None:
            predictor += (offset := self._offset.read(risks))
            if logs is not None:
                logs[f"offset({self._offset.need.column})"] = offset
        value = (self._mean or np.exp)(predictor)
        risks.require_figure((value >= 0) & (value <= self._most) & (predictor > -math.inf), _NO_MEAN)
        return value


class AnyModel(Multiplier):
    """The cells are checked here, row by row. The model sees sound rows only, in its own spelling."""

    def __init__(self, model: StoredModel) -> None:
        self._model = model
        factors = [factor for encoding in model.encodings_used() for factor in encoding.factors]
        self._regressors = [regressor_of(factor) for factor in factors]
        self.needs = [need for regressor in self._regressors for need in regressor.needs]
        known = {need.column for need in self.needs}
        self._others = [
            LevelColumn(name, (), open_ended=True) for name in model.columns_used() if name not in known
        ]
        self.needs += [column.need for column in self._others]

    def value(self, risks: Risks) -> Values:
        columns = {}
        for regressor in self._regressors:
            place = regressor.read(risks).place
            for need in regressor.needs:
                if isinstance(regressor, Level):
                    columns[need.column] = regressor.spellings[place]
                elif need.column not in columns:
                    columns[need.column] = risks.numbers(need.column)
        for column in self._others:
            column.read(risks)
            columns[column.need.column] = risks.spelt(column.need.column)
        value = risks.apply(self._expected, columns)
        risks.require_figure((value >= 0) & (value < math.inf), _NO_MEAN)
        return value

    def _expected(self, columns: dict[str, Any]) -> Floats:
        frame = pl.DataFrame(columns or {"row": [1]})  # A model of an intercept alone reads no column.
        return self._model.expected_value(Table.model_validate(frame), Context())
