"""Coefficients that run to infinity, and the errors that the others still have.

A row whose outcome has become certain, or whose chance of an extra zero has reached 0, says nothing more of
that part of the model. A direction that only such rows could have fixed has no finite maximum.
"""

import numpy as np
from scipy import linalg

from cartera.core.arrays import Booleans, Floats
from cartera.regression.zero_inflated.derivatives import COUNT, THETA, ZERO
from cartera.regression.zero_inflated.fitting import NEGLIGIBLE, Fit


def unseen_directions(design: Floats, telling: Booleans) -> Floats:
    """An orthonormal basis of the changes in the coefficients that leave the telling rows as they are."""
    if telling.all():
        return np.empty((design.shape[1], 0))
    rows = design[telling]
    values, vectors = np.linalg.eigh(rows.T @ rows)
    return vectors[:, values <= 1e-12 * values[-1]]


def moved_by(directions: Floats, whitening: Floats) -> Booleans:
    """Which of the user's coefficients the directions change."""
    moved = np.linalg.norm(whitening @ directions, axis=1)
    return np.asarray(moved > 1e-6 * np.linalg.norm(whitening, axis=1))


def runaway_directions(fit: Fit) -> dict[int, Floats]:
    """For each index of the fit. Theta has a direction when it is held at its lowest value."""
    laws, counts = fit.rows.laws, fit.likelihood.portfolio.counts
    if laws.is_hurdle:
        is_certain = np.exp(laws.log_count(counts)) > (1 - NEGLIGIBLE) * laws.some_count
        other_outcome = np.where(counts > 0, laws.complement, laws.chance)
        telling = {COUNT: (counts > 0) & ~is_certain, ZERO: other_outcome > NEGLIGIBLE}
    else:
        is_open = (counts > 0) | (fit.rows.log_probability < -NEGLIGIBLE)
        telling = {COUNT: is_open, ZERO: is_open & (laws.chance > NEGLIGIBLE)}
    telling[THETA] = np.full(len(counts), not fit.maximum.on_bound[-1])
    return {i: unseen_directions(design, telling[i]) for i, design in fit.likelihood.designs.items()}


def inverse_information(fit: Fit, runaways: dict[int, Floats]) -> Floats | None:
    """With the runaway directions held fixed. None without convergence, or if it is singular even so."""
    if not fit.maximum.converged:
        return None
    kept = linalg.block_diag(*(np.eye(len(ways)) - ways @ ways.T for ways in runaways.values()))
    shares, vectors = np.linalg.eigh(kept)
    basis = vectors[:, shares > 0.5]
    values, vectors = np.linalg.eigh(basis.T @ fit.maximum.information @ basis)
    if not (values.size and values[0] > 1e-13 * values[-1]):
        return None
    axes = basis @ vectors
    return np.asarray((axes / values) @ axes.T)
