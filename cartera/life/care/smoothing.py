"""A local multinomial logit: at each age, straight lines in the log-odds through the ages nearby."""

import numpy as np

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.context import Context

MOST_STEPS = 50
_MOST_HALVINGS = 40
_SETTLED = 1e-7
_RIDGE = 1e-12
"""Keeps a step finite where the data say nothing of a coefficient. It does not move the maximum."""
_LIKELIHOOD_ROUNDING = 1e-14
_NARROWEST = 1e-3
"""At this bandwidth only the nearest ages have any weight, so a smaller one could only overflow."""


def smooth(
    ages: Integers, weights: Floats, targets: Integers, bandwidth: float, context: Context
) -> tuple[Floats, Booleans]:
    """The probabilities by target age and state, and which targets' fits did not settle.

    `weights` has a row for each of `ages`, none of them all 0, and a column for each state.
    """
    seen = weights.sum(axis=0) > 0
    distances = (ages - targets[:, None]).astype(float)
    # From the nearest age, so that the weights in a wide gap do not all underflow.
    squares = distances**2 - (distances**2).min(axis=1, keepdims=True)
    local = np.exp(-squares / 2 / np.square(max(bandwidth, _NARROWEST)))[:, :, None] * weights[:, seen]
    local /= local.sum(axis=(1, 2), keepdims=True)
    # Centring and scaling leave the fit as it is, and keep intercept and slope apart in the Hessian.
    by_age = local.sum(axis=2)
    centre = (by_age * distances).sum(axis=1, keepdims=True)
    scale = np.sqrt((by_age * (distances - centre) ** 2).sum(axis=1, keepdims=True)).clip(min=1)
    lines, unsettled = _fit((distances - centre) / scale, local, context)
    shares = np.zeros((len(targets), len(seen)))
    shares[:, seen] = np.exp(_log_shares(lines, -centre / scale))[:, 0]
    return shares, unsettled


def _fit(positions: Floats, weights: Floats, context: Context) -> tuple[Floats, Booleans]:
    """Newton's method with step halving, for all targets at once: an intercept and a slope for each state."""
    lines = np.zeros((len(weights), 2, weights.shape[2]))
    moving = np.ones(len(weights), dtype=bool)
    for step in range(MOST_STEPS):
        context.progress(step / MOST_STEPS)
        start, at, observed = lines[moving], positions[moving], weights[moving]
        logs = _log_shares(start, at)
        move = _newton_step(np.exp(logs), at, observed)
        is_long = np.abs(move).max(axis=(1, 2)) > _SETTLED
        floor = (observed * logs).sum(axis=(1, 2)) - _LIKELIHOOD_ROUNDING
        trying = np.arange(len(start))
        for _ in range(_MOST_HALVINGS):
            reached = observed[trying] * _log_shares(start[trying] + move[trying], at[trying])
            trying = trying[~(reached.sum(axis=(1, 2)) >= floor[trying])]
            if not len(trying):
                break
            move[trying] /= 2
        move[trying] = 0
        lines[moving] = start + move
        moving[moving.copy()] = is_long
        if not moving.any():
            break
    return lines, moving


def _log_shares(lines: Floats, positions: Floats) -> Floats:
    scores = lines[:, None, 0] + positions[:, :, None] * lines[:, None, 1]
    scores -= scores.max(axis=2, keepdims=True)
    return scores - np.log(np.exp(scores).sum(axis=2, keepdims=True))


def _newton_step(shares: Floats, positions: Floats, weights: Floats) -> Floats:
    targets, _, states = shares.shape
    expected = weights.sum(axis=2, keepdims=True) * shares
    gradient = np.stack([np.ones_like(positions), positions], axis=1) @ (weights - expected)

    def information(power: int) -> Floats:
        weighted = expected * positions[:, :, None] ** power
        return weighted.sum(axis=1)[:, None] * np.eye(states) - weighted.transpose(0, 2, 1) @ shares

    cross = information(1)
    hessian = np.block([[information(0), cross], [cross, information(2)]])
    # No state is the reference, as any may be absent nearby. This pins each coefficient's sum instead.
    hessian += np.kron(np.eye(2), np.full((states, states), 1 / states)) + _RIDGE * np.eye(2 * states)
    return np.linalg.solve(hessian, gradient.reshape(targets, -1, 1)).reshape(targets, 2, states)
