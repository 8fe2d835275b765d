"""From the user's table of moves to the matrix of a step at each age."""

import numpy as np

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.column import Column
from cartera.core.context import Context
from cartera.core.errors import InputError, blame, listed, quote
from cartera.core.spelling import find_level, find_name
from cartera.life.mortality import OLDEST_AGE
from cartera.life.multi_state.request import MultiStateRequest, StateDeaths
from cartera.life.multi_state.units import warn_of_units

MOST_INTENSITY = 1e6
_ROUNDING = 1e-9


def step_matrices(request: MultiStateRequest, context: Context) -> tuple[Floats, Booleans]:
    """By year of the term: the matrix of a step, and the states that lack rows then but not at other ages."""
    are_intensities = _has_intensities(request)
    rates, given = _read(request, are_intensities)
    if not are_intensities:
        _check_exits(rates, request.states, 0, "")
    warn_of_units(request, rates, reachable(rates.max(axis=0) > 0), context)
    has_rows = np.asarray(given.any(axis=2))
    term = _term(request, np.asarray(has_rows.any(axis=1)))
    rates = rates[term]
    if deaths := request.deaths:
        dead = request.states.index(deaths.state)
        forces = _forces_of_death(request, deaths, len(rates), np.asarray(given[:, :, dead].any(axis=0)))
        rates[np.isinf(forces)] = 0  # At the table's last age, death leaves no room for another move.
        rates[:, :, dead] += np.minimum(forces, MOST_INTENSITY) if are_intensities else -np.expm1(-forces)
        if not are_intensities:
            _check_exits(rates, request.states, request.age, ", with the life table's deaths,")
    identity = np.eye(len(request.states))
    rates -= rates.sum(axis=2, keepdims=True) * identity
    matrices = _exponentials(rates / request.frequency, context) if are_intensities else rates + identity
    matrices = np.maximum(matrices, 0)
    return matrices / matrices.sum(axis=2, keepdims=True), ~has_rows[term] & has_rows.any(axis=0)


def _has_intensities(request: MultiStateRequest) -> bool:
    found = [name for name in ("probability", "intensity") if request.data.find(name) is not None]
    if len(found) != 1:
        raise InputError(
            f"The table needs a column probability or a column intensity, and has "
            f"{'both' if found else 'neither'}. Give one of them.",
            field="data",
        )
    if found == ["probability"] and request.frequency > 1:
        raise InputError(
            "One-year probabilities do not say what happens within the year. Set frequency to 1, or give "
            "intensities.",
            field="frequency",
        )
    return found == ["intensity"]


def _read(request: MultiStateRequest, are_intensities: bool) -> tuple[Floats, Booleans]:
    """By age from 0, origin and destination: the rate, and whether a row gives it."""
    data, size = request.data, len(request.states)
    ages = data.column("age", field="data").numbers(at_least=0, at_most=OLDEST_AGE, whole=True)
    origins = _places(data.column("from", field="data"), request.states)
    to = data.column("to", field="data")
    destinations = _places(to, request.states)
    to.refuse_where(origins == destinations, "another state than in 'from', as staying is implied")
    if are_intensities:
        values = data.column("intensity", field="data").numbers(at_least=0, at_most=MOST_INTENSITY)
    else:
        column = data.column("probability", field="data")
        values = column.numbers()
        column.refuse_where((values < 0) | (values > 1), "a probability from 0 to 1, as in 0.03 for 3%")
    cells = (ages.astype(np.int64) * size + origins) * size + destinations
    shape = (int(ages.max()) + 1, size, size)
    counts = np.bincount(cells, minlength=shape[0] * size**2)
    if counts.max() > 1:
        first, second = map(int, np.flatnonzero(cells == cells[(counts[cells] > 1).argmax()])[:2])
        raise InputError(
            f"Rows {first + 1} and {second + 1} both give the move from "
            f"{quote(request.states[origins[first]])} to {quote(request.states[destinations[first]])} "
            f"at age {ages[first]:g}. Keep one row a move and age.",
            field="data",
        )
    rates = np.zeros(len(counts))
    rates[cells] = values
    return rates.reshape(shape), counts.reshape(shape) > 0


def _places(column: Column, states: list[str]) -> Integers:
    levels, codes = column.codes(warn_similar=False)
    places = np.zeros(len(levels), dtype=np.int64)
    for code, level in enumerate(levels):
        if state := find_name(level, states) or find_level(level, states):
            places[code] = states.index(state)
        else:
            column.refuse_where(codes == code, f"one of the states ({listed([*map(quote, states)])})")
    return places[codes]


def _check_exits(probabilities: Floats, states: list[str], first_age: int, included: str) -> None:
    exits = probabilities.sum(axis=2)
    if (exits > 1 + _ROUNDING).any():
        year, state = np.argwhere(exits > 1 + _ROUNDING)[0]
        raise InputError(
            f"At age {first_age + year}, the probabilities of leaving {quote(states[state])}{included} "
            f"add up to {exits[year, state]:.10g}. They must not pass 1. If they are intensities, "
            "name the column intensity. If they are in percent, divide them by 100.",
            field="data",
        )


def _term(request: MultiStateRequest, has_rows: Booleans) -> slice:
    """The ages of the term, each of which must have rows."""
    ages = np.flatnonzero(has_rows)
    if not ages[0] <= request.age <= ages[-1]:
        raise InputError(
            f"The age {request.age} is outside the table, which runs from {ages[0]} to {ages[-1]}. "
            "Correct the age, or extend the table.",
            field="age",
        )
    end = len(has_rows) if request.term is None else request.age + request.term
    if missing := [str(age) for age in np.setdiff1d(np.arange(request.age, end), ages)]:
        raise InputError(
            f"The table has no rows at these ages of the term: {listed(missing)}. Add them, with a rate of 0 "
            "if nobody moves, or give a shorter term.",
            field="term" if end > len(has_rows) else "data",
        )
    return slice(request.age, end)


def _forces_of_death(
    request: MultiStateRequest, deaths: StateDeaths, years: int, has_own: Booleans
) -> Floats:
    """By year and state, from the life table. They are infinite from its last age on."""
    served = ~has_own & (np.array(request.states) != deaths.state)
    for state in deaths.multipliers:
        if not served[request.states.index(state)]:
            raise InputError(
                f"The life table does not serve {quote(state)}, which is the state of death or has its own "
                "rows to it. Remove the multiplier or those rows.",
                field=("deaths", "multipliers", state),
            )
    if not served.any():
        raise InputError("Each state has its own deaths in data. Remove them, or this.", field="deaths")
    table, ages = deaths.mortality.table(), request.age + np.arange(years)
    inside = ages < table.end_age if table.closed else np.ones(years, dtype=bool)
    forces = np.full(years, np.inf)
    with blame("deaths", "mortality"):
        table.check_ages(request.age)
        forces[inside] = -table.log_survival(ages[inside], 1)
    multipliers = [deaths.multipliers.get(state, 1) for state in request.states]
    return np.where(served, np.outer(forces, multipliers), 0)


def _exponentials(generators: Floats, context: Context) -> Floats:
    from scipy.linalg import expm

    for year, generator in enumerate(generators):
        context.progress(0.5 * year / len(generators))
        # Rounding must not open a way between states that no chain of moves joins.
        generators[year] = expm(generator) * reachable(generator > 0)
    return generators


def reachable(moves: Booleans) -> Booleans:
    """Whether any number of these moves, or none, leads from each state (row) to each state."""
    ways = moves + np.eye(len(moves))
    for _ in range(len(moves).bit_length()):
        ways = np.minimum(ways @ ways, 1)
    return ways > 0
