"""Separation: coefficients that can run to infinity, because that only ever raises the likelihood.

Each row has a `pull`: +1 if its likelihood rises for ever with its linear predictor (a success), -1 if it
does as that falls (a failure, or a count of 0), and 0 if it has a maximum (a positive count, or a share of
successes). Rows are separated if some direction moves them as they pull, and moves no row otherwise. That
is a linear programme (Konis, 2007), which is solved here on the few rows that bind.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from cartera.core.arrays import Booleans, Floats
from cartera.core.errors import InputError, NumericalError, listed, quote
from cartera.core.formula import INTERCEPT, Design

_NO_MOVE = 1e-7
"""Of a linear predictor, along a direction of about unit length on whitened columns."""
_ROWS_A_ROUND = 200
_MOST_ROUNDS = 200


@dataclass(frozen=True)
class Separation:
    rows: Booleans
    """Those whose fitted value runs to the end of its range."""
    direction: Floats
    """Of the coefficients: it moves each of those rows as it pulls, and no other."""
    terms: list[str]
    """The terms of the formula that are to blame."""


def find_separation(design: Design, pulls: Floats) -> Separation | None:
    basis = still_directions(design.matrix[pulls == 0], design.whitening)
    rows, direction = _separate(design.matrix, basis, pulls)
    if not rows.any():
        return None
    return Separation(rows, direction, _culprits(design, pulls, rows, direction))


def refuse_separation(design: Design, outcomes: Floats) -> None:
    """For a response of 0 and 1. The error carries no field: call this under `blame`."""
    if (found := find_separation(design, 2 * outcomes - 1)) is not None:
        raise separation_error(found)


def separation_error(found: Separation) -> InputError:
    extent = "every row" if found.rows.all() else "some rows"
    return InputError(
        f"There is separation: the response of {extent} follows without fail from "
        f"{listed([quote(term) for term in found.terms])}, so a coefficient would be infinite. "
        "Remove that term, or merge its levels."
    )


def still_directions(matrix: Floats, whitening: Floats) -> Floats:
    """A column for each direction of the coefficients that moves none of these rows."""
    values, vectors = linalg.eigh(whitening.T @ (matrix.T @ matrix) @ whitening)
    # The product squares the rounding error, so it only picks the candidates.
    candidates = whitening @ vectors[:, values <= 1e-3 * values[-1]]
    if not (candidates.size and len(matrix)):
        return candidates
    triangle = linalg.qr(matrix @ candidates, mode="raw", check_finite=False)[1]
    _, lengths, turns = linalg.svd(triangle)
    return candidates @ turns[np.count_nonzero(lengths > _NO_MOVE) :].T


def _separate(matrix: Floats, basis: Floats, pulls: Floats) -> tuple[Booleans, Floats]:
    """All the rows that directions within `basis` separate, and one direction that does it."""
    found, total = np.zeros(len(pulls), dtype=bool), np.zeros(basis.shape[1])
    if not basis.size:
        return found, basis @ total
    moves, binding = (matrix @ basis) * pulls[:, None], found.copy()
    for _ in range(_MOST_ROUNDS):
        direction = _best_direction((~found) @ moves, moves[binding])
        moved = moves @ direction
        if (against := np.flatnonzero((moved < -_NO_MOVE) & ~binding)).size:
            binding[against[:: -(-against.size // _ROWS_A_ROUND)]] = True
            binding[moved.argmin()] = True
        elif (new := (moved > 100 * _NO_MOVE) & ~found).any():
            found, total = found | new, total + direction
        else:
            return found, basis @ total
    raise NumericalError("The check for separation did not end. Use fewer terms, or merge rare levels.")


def _best_direction(gains: Floats, limits: Floats) -> Floats:
    if not gains.any():
        return gains
    solved = optimize.linprog(
        -gains / np.abs(gains).max(),
        A_ub=-limits,
        b_ub=np.zeros(len(limits)),
        bounds=(-1, 1),
        options={"primal_feasibility_tolerance": 1e-9, "presolve": False},
    )
    if solved.x is None:
        raise NumericalError("The check for separation failed. Use fewer terms, or merge rare levels.")
    return solved.x


def _culprits(design: Design, pulls: Floats, rows: Booleans, direction: Floats) -> list[str]:
    """The terms that separate alone, if together they account for the rows; or else all that are needed."""
    terms = np.repeat([block.term for block in design.encoding.blocks], design.encoding.widths())
    sizes = np.abs(direction) * np.abs(design.matrix).max(axis=0)
    moving = [str(term) for term in dict.fromkeys(terms[sizes > 1e-6 * sizes.max()]) if term != INTERCEPT]
    if len(moving) < 2:
        return moving or [INTERCEPT]
    alone = {
        term: separated_by(design.matrix[:, np.isin(terms, [INTERCEPT, term])], pulls) for term in moving
    }
    if whole := [term for term, own in alone.items() if own[rows].all()]:
        return whole
    enough = np.logical_or.reduce(list(alone.values()))[rows].all()
    if enough:
        return [term for term, own in alone.items() if own.any()]
    # The direction that was found may also tilt a little along terms that it does not need.
    for term in sorted(moving, key=lambda term: sizes[terms == term].max()):
        others = [other for other in moving if other != term]
        if separated_by(design.matrix[:, np.isin(terms, [INTERCEPT, *others])], pulls)[rows].all():
            moving = others
    return moving


def separated_by(matrix: Floats, pulls: Floats) -> Booleans:
    """The rows that are separated by the columns of a matrix of full rank."""
    whitening = linalg.inv(linalg.qr(matrix, mode="raw")[1]) * np.sqrt(len(matrix))
    return _separate(matrix, still_directions(matrix[pulls == 0], whitening), pulls)[0]
