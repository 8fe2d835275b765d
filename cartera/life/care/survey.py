"""A survey's records, checked and added up by group, age and state."""

from dataclasses import dataclass

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.column import Column
from cartera.core.errors import InputError, LimitError, quote
from cartera.life.care.prevalence_schema import CarePrevalenceRequest
from cartera.life.care.prevalences import MOST_STATES, OTHER_COLUMNS
from cartera.life.mortality import OLDEST_AGE

MOST_GROUPS = 200
MOST_CELLS = 100_000
_LONGEST_NAME = 256
_LIGHTEST = 1e-150
"""Of a weight against the largest. Below it, the square is lost."""


@dataclass(frozen=True)
class Survey:
    """The arrays run by group, by age from 0, and by state. The weights are scaled to at most 1."""

    groups: list[str]
    states: list[str]
    counts: Integers
    weights: Floats
    squared_weights: Floats


def read_survey(request: CarePrevalenceRequest) -> Survey:
    data = request.data
    ages = data.column(request.age_column, field="age_column").numbers(at_least=0, at_most=OLDEST_AGE)
    weights = _weights(request)
    states, state = _states(request)
    groups, group = [""], np.zeros(data.height, dtype=np.int64)
    if request.by is not None:
        groups, group = _categories(data.column(request.by, field="by"), MOST_GROUPS, "by")
    if (size := len(groups) * (int(ages.max()) - int(ages.min()) + 1) * len(states)) > MOST_CELLS:
        raise LimitError(
            f"The limit is {MOST_CELLS:,} for groups × ages × states, which come to {size:,}. "
            "Send fewer groups at a time.",
            field="by",
        )
    shape = (len(groups), int(ages.max()) + 1, len(states))
    cells, size = np.ravel_multi_index((group, ages.astype(np.int64), state), shape), int(np.prod(shape))
    totals, squares = (
        np.bincount(cells, each, size).astype(float).reshape(shape) for each in (weights, weights**2)
    )
    if len(seen := np.flatnonzero(totals.sum(axis=(0, 1)))) < 2:
        raise InputError(
            f"Everybody is in the state {quote(states[seen[0]])}. A prevalence needs both those who are "
            "dependent and those who are not: give the records of all, and check any thresholds.",
            field="state_column" if request.state_column else "score_column",
        )
    if (empty := totals.sum(axis=(1, 2)) == 0).any():
        raise InputError(
            f"Every weight in the group {quote(groups[empty.argmax()])} is 0. Remove its rows.",
            field="weight_column",
        )
    return Survey(groups, states, np.bincount(cells, minlength=size).reshape(shape), totals, squares)


def _weights(request: CarePrevalenceRequest) -> Floats:
    if request.weight_column is None:
        return np.ones(request.data.height)
    column = request.data.column(request.weight_column, field="weight_column")
    weights = column.numbers(at_least=0)
    if not weights.any():
        raise InputError("Every weight is 0. Give some records a positive weight.", field="weight_column")
    scaled = weights / weights.max()
    column.refuse_where((weights > 0) & (scaled < _LIGHTEST), f"0, or over {_LIGHTEST:g} of the largest")
    return scaled


def _states(request: CarePrevalenceRequest) -> tuple[list[str], Integers]:
    if request.score_column and request.states and request.thresholds:
        scores = request.data.column(request.score_column, field="score_column").numbers()
        field, names = "states", request.states
        codes = np.searchsorted(request.thresholds, scores, side="right")
    else:
        field = "state_column"
        names, codes = _categories(
            request.data.column(request.state_column or "", field=field), MOST_STATES, field
        )
    for name in names:
        if name.strip().casefold() in OTHER_COLUMNS:
            raise InputError(
                f"In a table of prevalences, {quote(name)} is the name of another column. Rename the state.",
                field=field,
            )
    return names, codes


def _categories(column: Column, most: int, field: str) -> tuple[list[str], Integers]:
    column.refuse_where(column.missing(), "a value")
    if (count := column.cells.n_unique()) > most:
        remedy = "Merge some." if field == "by" else "If they are scores, give it as score_column."
        raise LimitError(
            f"The limit is {most} different values, and {quote(column.name)} has {count:,}. {remedy}",
            field=field,
        )
    names, codes = column.codes(warn_similar=False)  # The calculation warns of them.
    is_long = np.array([len(name) > _LONGEST_NAME for name in names])
    column.refuse_where(is_long[codes], f"a name of at most {_LONGEST_NAME} characters")
    return names, codes
