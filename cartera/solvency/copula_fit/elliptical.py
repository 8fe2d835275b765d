"""Likelihoods of the Gaussian and t copulas, and their maximum over correlation matrices.

Newton's method would need the Hessian of up to 1,225 correlations. Limited-memory BFGS does without it, and
takes few steps because it starts each one from the Gaussian information, whose inverse has a closed form.
"""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import gammaln, stdtrit

from cartera.core.arrays import Floats
from cartera.core.likelihood import as_good
from cartera.solvency.copula_fit.ranks import Ranks

LEAST_EIGENVALUE = 1e-7
"""The search keeps above it: the rounding in a step grows as the inverse square of the least eigenvalue."""

_MOST_STEPS = 300
_MEMORY = 12
_BLOCK = 2**16
"""How many scores are worked on at a time: few enough to stay in the processor's cache."""


class Surface(Protocol):
    observations: int

    def measure(self, whitener: Floats) -> tuple[float, Floats]:
        """The log-likelihood less its term in the determinant, and the whitened scores' weighted scatter."""


class Gaussian:
    def __init__(self, ranks: Ranks) -> None:
        self.observations, self._scatter = ranks.observations, ranks.normal_scatter

    def measure(self, whitener: Floats) -> tuple[float, Floats]:
        scatter = whitener @ self._scatter @ whitener.T
        return self.observations / 2 * (np.trace(self._scatter) - np.trace(scatter)), scatter


class StudentT:
    def __init__(self, ranks: Ranks, df: float) -> None:
        self.observations, self._df = ranks.observations, df
        self._scores = ranks.scores(lambda u: stdtrit(df, u)) / np.sqrt(df)
        size, one = ranks.variables, gammaln((df + 1) / 2) - gammaln(df / 2)
        constant = gammaln((df + size) / 2) - gammaln(df / 2) - size * one
        margins = sum(np.log1p(scores**2).sum() for scores in self._scores)
        self._offset = self.observations * constant + (df + 1) / 2 * margins

    def measure(self, whitener: Floats) -> tuple[float, Floats]:
        size = len(whitener)
        logs, scatter, width = 0.0, np.zeros((size, size)), _BLOCK // size
        for start in range(0, self.observations, width):
            white = whitener @ self._scores[:, start : start + width]
            distances = np.einsum("ij,ij->j", white, white)
            logs += np.log1p(distances).sum()
            white /= np.sqrt(1 + distances)
            scatter += white @ white.T
        return self._offset - (self._df + size) / 2 * logs, (self._df + size) / self.observations * scatter


class Point(NamedTuple):
    correlation: Floats
    log_likelihood: float
    gradient: Floats
    converged: bool = True


def evaluate(surface: Surface, correlation: Floats) -> Point:
    root, identity = np.linalg.cholesky(correlation), np.eye(len(correlation))
    whitener = solve_triangular(root, identity, lower=True)
    value, scatter = surface.measure(whitener)
    gradient = surface.observations / 2 * whitener.T @ (scatter - identity) @ whitener
    np.fill_diagonal(gradient, 0.0)
    return Point(correlation, value - surface.observations * np.log(np.diag(root)).sum(), gradient)


def climb(surface: Surface, start: Floats, checkpoint: Callable[[], None]) -> Point:
    """The correlation matrix of greatest likelihood, from a positive definite one."""
    point = evaluate(surface, start)
    memory = deque[tuple[Floats, Floats]](maxlen=_MEMORY)
    for _ in range(_MOST_STEPS):
        checkpoint()
        way = _direction(point, memory, surface.observations)
        gain = float(np.vdot(way, point.gradient)) / 2
        reached = _advance(surface, point, way, gain)
        if reached is None:
            break
        step, turn = reached.correlation - point.correlation, point.gradient - reached.gradient
        if np.vdot(step, turn) > 0:
            memory.append((step, turn))
        else:
            memory.clear()
        point = reached
    return point._replace(converged=as_good(point.log_likelihood, point.log_likelihood + abs(gain)))


def _direction(point: Point, memory: Sequence[tuple[Floats, Floats]], observations: int) -> Floats:
    """The two-loop recursion of Nocedal (1980)."""
    slope, weights = point.gradient, []
    for step, turn in reversed(memory):
        weights.append(np.vdot(step, slope) / np.vdot(step, turn))
        slope = slope - weights[-1] * turn
    way = _scoring_step(point.correlation, slope) * 2 / observations
    for (step, turn), weight in zip(memory, reversed(weights), strict=True):
        way += (weight - np.vdot(turn, way) / np.vdot(step, turn)) * step
    return way


def _scoring_step(correlation: Floats, slope: Floats) -> Floats:
    """C (G − Λ) C, where the diagonal Λ holds the multipliers that keep the diagonal of C at 1."""
    free = correlation @ slope @ correlation
    multipliers = np.linalg.solve(correlation**2, np.diag(free))
    step = free - (correlation * multipliers) @ correlation
    np.fill_diagonal(step, 0.0)
    return (step + step.T) / 2


def _advance(surface: Surface, point: Point, way: Floats, gain: float) -> Point | None:
    """Halve the way until a part of the predicted gain comes true. None once rounding would hide it."""
    share, visible = 1.0, 1e-15 * (surface.observations * len(way) + abs(point.log_likelihood))
    while share * gain > visible and share > 1e-9:
        trial = point.correlation + share * way
        if np.linalg.eigvalsh(trial)[0] > LEAST_EIGENVALUE:
            reached = evaluate(surface, trial)
            if reached.log_likelihood > point.log_likelihood + 1e-4 * share * gain:
                return reached
        share /= 2
    return None
