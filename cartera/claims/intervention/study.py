"""From a request to the series that is fitted and its regressors."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from cartera.claims.intervention.periods import Periods
from cartera.claims.intervention.request import Intervention, InterventionRequest, Shape
from cartera.claims.intervention.seasons import Adjustment, classical_adjustment
from cartera.core.arrays import Floats
from cartera.core.column import Column
from cartera.core.errors import InputError, LimitError, blame, quote
from cartera.core.formula import INTERCEPT, build_design, parse_formula
from cartera.core.formula.design import whitening_of

SHORTEST_SEGMENT = 3
MOST_COEFFICIENTS = 500


@dataclass(frozen=True)
class Study:
    periods: Periods
    starts: list[int]
    """Each intervention's first row, from 0."""
    observed: Floats
    adjustment: Adjustment
    response: Floats
    """Adjusted and transformed."""
    offset: Floats
    baseline: dict[str, Floats]
    """The regressors of a series that nothing disturbed."""
    changes: dict[str, Floats]
    """Those of the interventions."""

    @property
    def regressors(self) -> dict[str, Floats]:
        return self.baseline | self.changes


def matrix_of(regressors: dict[str, Floats], periods: int) -> Floats:
    """Refuses too many regressors for the periods, and names any that follows from the others."""
    if len(regressors) >= periods:
        raise InputError(
            f"{periods:,} periods are too few for {len(regressors):,} coefficients and their errors. "
            "Give a longer series, or use fewer terms.",
            field="data",
        )
    if not regressors:
        return np.empty((periods, 0))
    matrix = np.column_stack(list(regressors.values()))
    with blame("formula"):
        whitening_of(matrix, np.ones(periods), list(regressors))
    return matrix


def shape_of(shape: Shape, start: int, periods: int, decay_rate: float | None = None) -> Floats:
    """The slope is 0 at the start itself, so that the level's coefficient is the jump."""
    since = np.arange(periods, dtype=float) - start
    if shape == "slope":
        return np.maximum(since, 0)
    left = {"level": 1.0, "pulse": 0.0, "decay": decay_rate or 0.0}[shape]
    return np.where(since >= 0, left ** np.maximum(since, 0), 0.0)


def study_of(request: InterventionRequest) -> Study:
    data, count = request.data, request.data.height
    periods = Periods(data.column(request.time, field="time"))
    starts = []
    for index, intervention in enumerate(request.interventions):
        with blame("interventions", index, "start"):
            starts.append(_start_of(intervention, periods))
    offset = np.zeros(count)
    if request.exposure is not None:
        offset = np.log(data.column(request.exposure, field="exposure").numbers(above=0))
    taken = {data.find(name) for name in (request.time, request.exposure) if name}
    with blame("formula"):
        formula = parse_formula(request.formula, [name for name in data.names if name not in taken])
        if formula.response is None:
            raise InputError("Put the series to the left of ~, as in claims ~ 1.")
        if () not in formula.terms:
            raise InputError("A change of level is measured from the intercept. Remove the 0 or the -1.")
        observed, source = formula.response.values(data), formula.response.source(data)
        of = "" if formula.response.is_column else f"such that {quote(formula.response.text)} is "
        _check_values(request, observed, source, of)
        adjustment = _adjustment(request, observed)
        response = adjustment.remove(observed)
        if request.transform == "log":
            source.refuse_where(response <= 0, f"{of}above its additive seasonal index, to take the log")
            response = np.log(response)
        design = build_design(formula, data)
    covariates = list(zip(design.names, design.matrix.T, strict=True))
    baseline = _baseline(request, [each for each in covariates if each[0] != INTERCEPT])
    changes = [
        (term, shape_of(shape, start, count, each.decay_rate))
        for each, start in zip(request.interventions, starts, strict=True)
        for term, shape in zip(each.terms, each.effects, strict=True)
    ]
    _check_names([name for name, _ in baseline + changes])
    return Study(periods, starts, observed, adjustment, response, offset, dict(baseline), dict(changes))


def _start_of(intervention: Intervention, periods: Periods) -> int:
    row = periods.row_of(intervention.start)
    where = f"{quote(intervention.start)} is row {row + 1} of {len(periods.labels)}"
    if row < SHORTEST_SEGMENT:
        raise InputError(
            f"{where}, but a start needs {SHORTEST_SEGMENT} rows before it. Give earlier periods."
        )
    if "slope" in intervention.effects and len(periods.labels) - row < SHORTEST_SEGMENT:
        raise InputError(
            f"{where}, but a slope needs {SHORTEST_SEGMENT} rows from its start. Leave slope out of effects."
        )
    return row


def _check_values(request: InterventionRequest, observed: Floats, source: Column, of: str) -> None:
    if request.model == "count":
        is_count = (observed >= 0) & (observed == np.floor(observed))
        source.refuse_where(~is_count, f"{of}a whole number of at least 0 for the count model")
    if request.transform == "log":
        source.refuse_where(observed <= 0, f"{of}above 0, unless transform is none")
    if request.seasonality == "multiplicative":
        source.refuse_where(observed <= 0, f"{of}above 0, unless seasonal is additive, dummies or none")
    if np.ptp(observed) < 1e-100 and not (request.exposure and observed.any()):
        raise InputError(f"The series is {observed[0]:g} throughout, so nothing moved it. Check the column.")


def _adjustment(request: InterventionRequest, observed: Floats) -> Adjustment:
    if request.seasonality in ("dummies", "none"):
        return Adjustment()
    multiplicative = request.seasonality == "multiplicative"
    return classical_adjustment(observed, request.season_length, multiplicative=multiplicative)


def _baseline(request: InterventionRequest, covariates: list[tuple[str, Floats]]) -> list[tuple[str, Floats]]:
    rows, length = np.arange(request.data.height), request.season_length
    trend = [("trend", rows.astype(float) + 1)] if request.trend else []
    seasons = range(1, length if request.seasonality == "dummies" else 1)
    dummies = [(f"season_{season + 1}", (rows % length == season).astype(float)) for season in seasons]
    return [(INTERCEPT, np.ones(len(rows))), *trend, *covariates, *dummies]


def _check_names(names: list[str]) -> None:
    if len(names) > MOST_COEFFICIENTS:
        raise LimitError(
            f"The limit is {MOST_COEFFICIENTS} coefficients, and there are {len(names):,}. Use fewer terms.",
            field="formula",
        )
    name, times = Counter(names).most_common(1)[0]
    if times > 1:
        raise InputError(
            f"The model has a term {quote(name)} of its own. Rename that column, or leave it out.",
            field="formula",
        )
