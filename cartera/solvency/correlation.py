"""Correlation matrices: their checks, their repair, and the factor that draws from them.

Errors point inside the matrix, as in ``(0, 2)``: call under ``blame`` of the field that holds it.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Booleans, Floats
from cartera.core.errors import InputError, NumericalError

NEGLIGIBLE = 1e-10
"""An eigenvalue, an asymmetry or a step of the repair that is this small counts as 0."""

_MOST_PROJECTIONS = 10_000

Correlation = float | Sequence[Sequence[float]]
"""One number for every pair, or the whole matrix."""


class Settled(NamedTuple):
    matrix: Floats
    """Positive semidefinite, and so ready for `factor`."""
    repair_distance: float
    """The Frobenius distance from the matrix that was given: 0 if it needed no repair."""


def check_entries(given: Correlation) -> None:
    """All that can be checked without the number of risks or an eigenvalue."""
    if not isinstance(given, Sequence):
        if not -1 <= given <= 1:
            raise InputError(f"A correlation lies between -1 and 1; got {given:.12g}. Give it as a fraction.")
        return
    if not given:
        raise InputError("The matrix is empty. Give a row for each risk, or one number for all pairs.")
    for index, row in enumerate(given):
        if len(row) != len(given):
            raise InputError(
                f"Row {index + 1} has {len(row)} entries, but there are {len(given)} rows. "
                "Give the whole square matrix.",
                field=(index,),
            )
    matrix = np.array(given, dtype=float)
    off_one = np.diag(np.abs(np.diag(matrix) - 1) > NEGLIGIBLE)
    _refuse_where(off_one, matrix, "must be 1, being on the diagonal. Give correlations, not covariances")
    _refuse_where(np.abs(matrix) > 1 + NEGLIGIBLE, matrix, "must lie between -1 and 1")
    _refuse_where(np.abs(matrix - matrix.T) > NEGLIGIBLE, matrix, "its mirror image is {}. Make them equal")


def _refuse_where(bad: Booleans, matrix: Floats, complaint: str) -> None:
    if bad.any():
        row, column = map(int, np.argwhere(bad)[0])
        raise InputError(
            f"The entry in row {row + 1}, column {column + 1} is {matrix[row, column]:.12g}, but "
            f"{complaint.format(f'{matrix[column, row]:.12g}')}.",
            field=(row, column),
        )


def check_size(given: Correlation, risks: int) -> None:
    if isinstance(given, Sequence) and len(given) != risks:
        raise InputError(
            f"The matrix has {len(given)} row(s), but there are {risks} risk(s). Give a row and a column "
            "for each, in their order, or one number for all pairs."
        )


def as_matrix(given: Correlation, risks: int) -> Floats:
    """Exactly symmetric, with a unit diagonal, but not yet known to be positive semidefinite."""
    check_entries(given)
    check_size(given, risks)
    return tidied(np.broadcast_to(np.array(given, dtype=float), (risks, risks)))


def tidied(matrix: Floats) -> Floats:
    """Without the rounding that would spoil its symmetry, its diagonal or its range."""
    tidy = np.clip((matrix + matrix.T) / 2, -1.0, 1.0)
    np.fill_diagonal(tidy, 1.0)
    return tidy


def settle(matrix: Floats, *, repair: bool, checkpoint: Callable[[], None] = lambda: None) -> Settled:
    """The matrix itself if variables can have these correlations; if not, its repair or a refusal."""
    least = np.linalg.eigvalsh(matrix)[0]
    if least >= -NEGLIGIBLE:
        return Settled(matrix, 0.0)
    if not repair:
        raise InputError(
            f"No {len(matrix)} risks can have these correlations together: the matrix has the negative "
            f"eigenvalue {least:.6g}. Correct it, or set repair_correlation to use the nearest valid one."
        )
    repaired = nearest(matrix, checkpoint=checkpoint)
    return Settled(repaired, float(np.linalg.norm(repaired - matrix)))


def nearest(matrix: Floats, *, floor: float = 0.0, checkpoint: Callable[[], None] = lambda: None) -> Floats:
    """The nearest correlation matrix in the Frobenius norm whose eigenvalues are at least `floor`.

    Higham (2002): project in turn on that cone and on the unit diagonal, with Dykstra's correction.
    """
    # The correction only ever changes the diagonal of what is projected, so one matrix holds the state.
    shifted = matrix.copy()
    for _ in range(_MOST_PROJECTIONS):
        checkpoint()
        values, vectors = np.linalg.eigh(shifted)
        projected = (vectors * np.maximum(values, floor)) @ vectors.T
        diagonal = np.diag(projected)
        if np.linalg.norm(1 - diagonal) < NEGLIGIBLE:
            # Scaling keeps it semidefinite, which writing ones on the diagonal would not.
            return tidied(projected / np.sqrt(np.outer(diagonal, diagonal)))
        shifted += np.diag(1 - diagonal)
    raise NumericalError("The repair of the correlation matrix did not converge. Give one nearer to valid.")


def factor(matrix: Floats) -> Floats:
    """A square L with L Lᵀ = matrix: Cholesky's, or from the eigenvectors if the matrix is singular."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] > NEGLIGIBLE:
        return np.linalg.cholesky(matrix).astype(float, copy=False)
    # The strongest direction first, where Sobol points are most even.
    root = (vectors * np.sqrt(np.where(values > NEGLIGIBLE, values, 0.0)))[:, ::-1]
    # An eigenvector's sign is the library's choice, and the draws of a seed should not depend on it.
    root *= np.where(root[np.argmax(np.abs(root) > 1e-8, axis=0), np.arange(len(root))] < 0, -1.0, 1.0)
    return root / np.linalg.norm(root, axis=1, keepdims=True)
