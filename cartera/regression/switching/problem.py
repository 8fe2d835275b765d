"""From a request to a likelihood: the rows split by regime, checked and scaled."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError, blame, quote
from cartera.core.formula import Design
from cartera.core.formula.design import whitening_of
from cartera.core.separation import refuse_separation
from cartera.regression.sample import Equation, Sample, read_sample
from cartera.regression.switching.likelihood import Likelihood, Regime
from cartera.regression.switching.request import SwitchingRequest
from cartera.regression.switching.scaling import Estimates, Scaling, standardise

MOST_PARAMETERS = 500
MOST_CELLS = 80_000_000
"""Distinct rows times parameters."""
MOST_LOG_AMOUNT = 100

SELECTION = "selection_formula"


@dataclass(frozen=True)
class Problem:
    """The user's parameters: the selection coefficients, then each regime's coefficients, sigma and rho."""

    sample: Sample
    choices: Floats
    selection: Design
    designs: dict[int, Design]
    """By regime. In a switching model each has the rows of both regimes."""
    scalings: dict[int, Scaling]
    likelihood: Likelihood

    @property
    def row_order(self) -> Integers:
        """Of the sample's rows in the likelihood."""
        return np.argsort(self.choices, kind="stable")

    def observations(self, regime: int) -> float:
        return float(self.likelihood.regimes[regime].weights.sum())

    def log_likelihood(self, standardised: float) -> float:
        """With the outcomes in the user's unit."""
        return standardised - sum(
            self.observations(regime) * math.log(scaling.spread) for regime, scaling in self.scalings.items()
        )

    def selection_coefficients(self, point: Floats) -> Floats:
        return self.selection.whitening @ point[: self.likelihood.selection_size]

    def estimates(self, point: Floats, regime: int) -> Estimates:
        return self.scalings[regime].estimates(point[self.likelihood.places[regime]])

    def jacobian(self, point: Floats) -> Floats:
        """Of the user's parameters in the working ones."""
        places = self.likelihood.places
        blocks = [scaling.jacobian(point[places[regime]]) for regime, scaling in self.scalings.items()]
        return np.asarray(linalg.block_diag(self.selection.whitening, *blocks))


def read_problem(request: SwitchingRequest, context: Context) -> Problem:
    fields = request.outcome_fields
    only_where = (SELECTION, 1.0) if request.model == "selection" else None
    equations = {
        field: Equation(field, getattr(request, field), only_where=only_where) for field in fields.values()
    }
    choice = Equation(SELECTION, request.selection_formula)
    sample = read_sample(request.data, request, [choice, *equations.values()], context)
    _check_direction(sample)
    choices, selection = sample.outcomes(SELECTION), sample.design(SELECTION)
    by_field = {field: sample.design(field) for field in equations}
    designs = {regime: by_field[field] for regime, field in fields.items()}
    _check_size(sample, len(selection.names) + sum(len(design.names) + 2 for design in designs.values()))
    with blame(SELECTION):
        refuse_separation(selection, choices)
    if request.log_response:
        _check_logarithms(sample.response("formula"))
    regimes: list[Regime] = []
    scalings: dict[int, Scaling] = {}
    for regime in (0, 1):
        context.checkpoint()
        rows = choices == regime
        seen: list[Floats] = []
        if regime in fields:
            scalings[regime], *seen = _scaled_outcome(sample, fields[regime], designs[regime], regime)
        regimes.append(
            Regime(regime, sample.weights[rows], selection.matrix[rows] @ selection.whitening, *seen)
        )
    return Problem(sample, choices, selection, designs, scalings, Likelihood(regimes))


def regressor_columns(sample: Sample, field: str) -> set[str | None]:
    recipes = sample.formulas[field].recipes
    return {sample.table.find(name) for recipe in recipes for name in recipe.expression.columns}


def _check_direction(sample: Sample) -> None:
    outcome = sample.formulas["formula"].response
    if outcome and set(map(sample.table.find, outcome.columns)) <= regressor_columns(sample, SELECTION):
        raise InputError(
            f"The outcome, {quote(outcome.text)}, follows the choice and cannot explain it. Remove it.",
            field=SELECTION,
        )


def _scaled_outcome(
    sample: Sample, field: str, design: Design, regime: int
) -> tuple[Scaling, Floats, Floats]:
    active, outcome = sample.active(field), sample.response(field)
    rows, weights = sample.response(SELECTION)[active] == regime, sample.weights[active]
    if (count := weights[rows].sum()) <= len(design.names) + 2:
        raise InputError(
            f"Regime {regime} has {count:g} observations, too few for {len(design.names)} coefficients, "
            "sigma and rho. Give more rows, or use fewer terms.",
            field=field,
        )
    try:
        whitening = whitening_of(design.matrix, weights * rows, design.names)
        return standardise(design.matrix[rows], whitening, outcome[rows], weights[rows])
    except InputError as error:
        raise InputError(f"In regime {regime}: {error}", field=field) from error


def _check_size(sample: Sample, parameters: int) -> None:
    if parameters > MOST_PARAMETERS:
        raise LimitError(
            f"The equations have {parameters:,} parameters, and the limit is {MOST_PARAMETERS}. "
            "Group rare levels or drop interactions.",
            field="formula",
        )
    if sample.table.height * parameters > MOST_CELLS:
        raise LimitError(
            f"{sample.table.height:,} distinct rows by {parameters} parameters is past the limit of "
            f"{MOST_CELLS:,}. Use fewer terms or fewer rows.",
            field="data",
        )
    sample.check_size(parameters)


def _check_logarithms(outcome: Floats) -> None:
    if (largest := np.abs(outcome).max()) > MOST_LOG_AMOUNT:
        raise InputError(
            f"The response reaches {largest:g} in size, so it is not the logarithm of an amount. "
            "Take it in the formula, as in log(award) ~ age, or set this to false.",
            field="log_response",
        )
