"""All that is learnt from some of the loans: the coding, the index and the models. Each fold repeats it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError, blame
from cartera.core.formula import Design, Encoding, Formula, build_design, parse_formula
from cartera.core.formula.design import whitening_of
from cartera.core.formula.encoding import Block, Part
from cartera.core.formula.factors import Number
from cartera.core.tables import Table
from cartera.credit.classifier.binary import fit_binary
from cartera.credit.macro_scoring.index import MACRO_INDEX, Component, LaggedSeries
from cartera.credit.macro_scoring.network import NetworkWeights, fit_network
from cartera.credit.macro_scoring.regression import RegressionWeights
from cartera.credit.macro_scoring.request import MacroScoringRequest, ModelName


@dataclass(frozen=True)
class Loans:
    table: Table
    formula: Formula
    outcomes: Floats
    series: LaggedSeries
    periods: Integers
    """Each loan's row of the series."""

    @classmethod
    def read(cls, request: MacroScoringRequest) -> Self:
        table, series = request.data.remembering(), LaggedSeries.read(request)
        periods = series.rows_of(request)
        taken = {table.find(name) for name in (request.period, request.holdout_column) if name is not None}
        with blame("formula"):
            formula = parse_formula(request.formula, [name for name in table.names if name not in taken])
            if (response := formula.response) is None:
                raise InputError("Put the response to the left of ~, as in bad ~ income + C(job).")
            if () not in formula.terms:
                raise InputError("The index is centred, so the model needs its intercept. Remove - 1 or + 0.")
            if any(MACRO_INDEX in recipe.expression.columns for recipe in formula.recipes):
                raise InputError(
                    f"The term {MACRO_INDEX} is added for you. Remove it, or rename that column."
                )
            outcomes = response.values(table)
            response.source(table).refuse_where((outcomes != 0) & (outcomes != 1), "0 (good) or 1 (bad)")
        return cls(table, formula, outcomes, series, periods)


@dataclass(frozen=True)
class Designs:
    component: Component
    index: Floats
    """For every period of the series."""
    without_index: Design
    with_index: Design

    @classmethod
    def learn(cls, loans: Loans, rows: Integers) -> Self:
        series = loans.series
        with blame("index_variables"):
            component = Component.of(series.values[np.unique(loans.periods[rows])], series.names)
        index = component.index(series.values)
        with blame("formula"):
            plain = build_design(loans.formula, loans.table.take(rows))
            return cls(component, index, plain, _extended(plain, index[loans.periods[rows]]))

    def encode(self, loans: Loans, rows: Integers) -> Floats:
        """Other loans' design, with the index last."""
        with blame("formula"):
            matrix = self.without_index.encoding.encode(loans.table.take(rows))
        return np.column_stack([matrix, self.index[loans.periods[rows]]])


class Fit(NamedTuple):
    design: Design
    weights: RegressionWeights | NetworkWeights
    log_likelihood: float
    converged: bool

    def probabilities(self, matrix: Floats) -> Floats:
        """Of a design whose last column is the index, whether or not this fit uses it."""
        return self.weights.probabilities(matrix[:, : len(self.design.names)])


def fit_models(
    request: MacroScoringRequest, designs: Designs, outcomes: Floats, context: Context
) -> list[Fit]:
    """For each of the request's models, the fit with the index and then that without."""
    tasks = [
        (name, design) for name in request.models for design in (designs.with_index, designs.without_index)
    ]
    ends = np.cumsum([0, *(100 if name == "neural_network" else 1 for name, _ in tasks)])
    fits = []
    for place, (name, design) in enumerate(tasks):
        with context.stage(float(ends[place] / ends[-1]), float(ends[place + 1] / ends[-1])):
            fits.append(_fit(request, name, design, outcomes, context))
    return fits


def _fit(
    request: MacroScoringRequest, name: ModelName, design: Design, outcomes: Floats, context: Context
) -> Fit:
    if name == "neural_network":
        seed = request.seed or 0
        network, converged = fit_network(design.matrix, outcomes, request.hidden_units, seed, context)
        margins = (2 * outcomes - 1) * network.log_odds(design.matrix)
        return Fit(design, network, float(special.log_expit(margins).sum()), converged)
    best = fit_binary(design.matrix @ design.whitening, outcomes, link=name, checkpoint=context.checkpoint)
    weights = RegressionWeights(kind=name, coefficients=(design.whitening @ best.point).tolist())
    return Fit(design, weights, best.log_likelihood, best.converged)


def _extended(design: Design, index: Floats) -> Design:
    own, names = design.encoding, [*design.names, MACRO_INDEX]
    if len(index) < len(names):
        raise InputError(
            f"{len(index):,} rows cannot determine {len(names):,} coefficients. Use fewer terms."
        )
    encoding = Encoding(
        factors=[*own.factors, Number(name=MACRO_INDEX, expression=MACRO_INDEX)],
        blocks=[*own.blocks, Block(term=MACRO_INDEX, parts=[Part(factor=len(own.factors), full=False)])],
    )
    matrix = np.column_stack([design.matrix, index])
    return Design(encoding, names, matrix, whitening_of(matrix, np.ones(len(index)), names))
