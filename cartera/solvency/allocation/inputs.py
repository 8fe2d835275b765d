"""From a request to its portfolio, within a bound on the work."""

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import warn
from cartera.core.errors import InputError, LimitError, quote
from cartera.core.tables import Table
from cartera.solvency.allocation.measures import TailMeasure
from cartera.solvency.allocation.portfolio import MomentPortfolio, Portfolio
from cartera.solvency.allocation.request import MAX_AMOUNT, MAX_EXACT_UNITS, AllocationRequest
from cartera.solvency.allocation.scenarios import ScenarioPortfolio, Scenarios

# Work is counted in steps, each the cost of adding one unit's loss in one scenario.
MAX_STEPS = 400_000_000_000
_STEPS_PER_CALL = 15_000
_STEPS_TO_SORT = 20
_STEPS_TO_SORT_WEIGHTED = 50
_STEPS_TO_READ = 20


def is_sampled(request: AllocationRequest) -> bool:
    return "shapley" in request.principles and len(request.units) > MAX_EXACT_UNITS


def steps(request: AllocationRequest) -> float:
    """The work of a request, judged by its sizes alone."""
    units, rows = len(request.units), 0 if request.data is None else request.data.height
    orderings = request.simulations if is_sampled(request) else 0
    measure = request.measure.build(request.subtract_mean)
    reading = _STEPS_TO_READ * units * rows
    if not rows or not isinstance(measure, TailMeasure):
        return reading + units**3 + orderings * (5 * units**2 + 4 * _STEPS_PER_CALL)
    coalitions = 2**units if units <= MAX_EXACT_UNITS else (orderings + 2) * units
    sorting = _STEPS_TO_SORT if request.weight_column is None else _STEPS_TO_SORT_WEIGHTED
    in_tails = sorting * (1 - measure.lowest_level) + sum(1 - level for level, _ in measure.mixture)
    return reading + coalitions * (rows * (1 + in_tails) + _STEPS_PER_CALL * (1 + len(measure.mixture) / 3))


def check_work(request: AllocationRequest) -> None:
    if (excess := steps(request) / MAX_STEPS) <= 1:
        return
    found = f"Measuring the coalitions would take {excess:.3g} times the limit on work."
    if is_sampled(request):
        raise LimitError(
            f"{found} Lower simulations, or leave shapley out of principles.", field="simulations"
        )
    raise LimitError(f"{found} Give fewer scenarios or units, or a higher level.", field="data")


def portfolio_of(request: AllocationRequest) -> Portfolio:
    units = request.units
    exposures = np.array([request.exposures.get(name, 1.0) for name in units])
    measure = request.measure.build(request.subtract_mean)
    if request.data is None:
        means = np.array(request.means or [0.0] * len(units))
        moments = measure.elliptical(request.df) if isinstance(measure, TailMeasure) else measure
        return MomentPortfolio(
            means, _checked_covariance(np.array(request.covariance), units), exposures, moments
        )
    scenarios = _read_scenarios(request.data, request)
    if isinstance(measure, TailMeasure):
        return ScenarioPortfolio(scenarios, exposures, measure)
    return MomentPortfolio(scenarios.means(), scenarios.covariance(), exposures, measure)


def _read_scenarios(table: Table, request: AllocationRequest) -> Scenarios:
    possible: slice | np.ndarray = slice(None)
    probabilities = None
    if request.weight_column is not None:
        weights = table.column(request.weight_column, field="weight_column").numbers(
            at_least=0, at_most=MAX_AMOUNT
        )
        if not weights.any():
            raise InputError("Every weight is 0. Give some scenario a positive one.", field="weight_column")
        probabilities = weights / weights.sum()
        possible = probabilities > 0
        probabilities = probabilities[possible]
    losses = np.empty((len(request.units), table.height if probabilities is None else len(probabilities)))
    for unit, name in enumerate(request.units):
        column = table.column(name, field="data" if request.columns is None else ("columns", unit))
        losses[unit] = column.numbers(at_least=-MAX_AMOUNT, at_most=MAX_AMOUNT)[possible]
    return Scenarios(losses, probabilities)


def _checked_covariance(matrix: Floats, names: list[str]) -> Floats:
    """Judged as a correlation matrix, so that a large unit cannot hide a fault among small ones."""
    variances = np.diag(matrix)
    if len(matrix) > 1 and (np.diag(matrix) == 1).all():
        warn(
            "unit_variances",
            "Every variance is 1, as in a matrix of correlations. If this is one, multiply each cell by the "
            "standard deviations of its row and its column.",
        )
    if (variances < 0).any():
        unit = int(variances.argmin())
        raise InputError("A variance cannot be negative. Correct it.", field=("covariance", unit, unit))
    bounds = np.outer(np.sqrt(variances), np.sqrt(variances))
    for faulty, fault in (
        (np.abs(matrix) > bounds * (1 + 1e-10), "exceeds the product of their standard deviations"),
        (np.abs(matrix - matrix.T) > 1e-9 * bounds, "differs on the two sides of the diagonal"),
    ):
        if faulty.any():
            row, column = map(int, np.argwhere(faulty)[0])
            raise InputError(
                f"The covariance of {quote(names[row])} and {quote(names[column])} {fault}. "
                "Give a symmetric, positive semidefinite matrix.",
                field=("covariance", row, column),
            )
    symmetric = (matrix + matrix.T) / 2
    least = np.linalg.eigvalsh(symmetric / np.where(bounds > 0, bounds, 1.0))[0]
    if least < -1e-10:
        raise InputError(
            f"The matrix is not positive semidefinite: its correlations have the eigenvalue {least:.3g}, "
            "so some mix of units has a negative variance. Correct the correlations, or give more digits.",
            field="covariance",
        )
    return symmetric
