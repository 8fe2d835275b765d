"""Regressions on more and more of the coordinates, each starting from the one before."""

from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.criteria import Score
from cartera.core.likelihood import maximise
from cartera.credit.distance_logit.coordinates import Coordinates
from cartera.credit.distance_logit.families import Response

_AHEAD = 16
_MOST_DRIFT = 0.05
_MOST_STALE_STEPS = 6
_CHUNK_ROWS = 2048


class Trial(NamedTuple):
    coefficients: Floats
    score: Score
    converged: bool


class NestedRegressions:
    """Each minimises half the deviance plus penalty·|b|²/2.

    The information matrix is most of the cost, and one more coordinate hardly changes it. So a search works
    it out some ranks ahead, and keeps it while the rows' curvatures stay close. The gradient is always
    exact, and with it the maximum.
    """

    def __init__(
        self, coordinates: Coordinates, response: Response, penalty: float, context: Context
    ) -> None:
        self._design, self._response, self._context = coordinates.design, response, context
        self._ridge = np.append(
            0, penalty / coordinates.eigenvalues
        )  # The design's coordinates are rescaled.
        self._information, self._bends = np.zeros((0, 0)), np.zeros(len(self._design))
        self._point, self._predictors = np.zeros(0), np.zeros(0)
        self._stale_steps_left = 0

    def search(self, ranks: list[int]) -> dict[int, Trial]:
        trials, start = {}, None
        for rank in ranks:
            self._stale_steps_left = _MOST_STALE_STEPS
            trials[rank] = self._climb(rank, start)
            start = trials[rank].coefficients
            self._context.progress((rank / ranks[-1]) ** 2)
        return trials

    def fit(self, rank: int, start: Floats | None = None) -> Trial:
        """By Newton's own steps, which settle the coefficients to the last digits."""
        self._stale_steps_left = 0
        return self._climb(rank, start)

    def _climb(self, rank: int, start: Floats | None) -> Trial:
        response = self._response
        first = np.array([response.null_predictor()]) if start is None else start
        summit = maximise(
            self._height,
            [np.pad(first, (0, rank + 1 - len(first)))],
            derivatives=self._derivatives,
            checkpoint=self._context.checkpoint,
        )
        log_likelihood = response.log_likelihood(self._predictors_at(summit.point), rank + 1)
        return Trial(summit.point, Score(log_likelihood, rank + 1, response.weights.sum()), summit.converged)

    def _predictors_at(self, point: Floats) -> Floats:
        if not np.array_equal(point, self._point):
            self._point, self._predictors = point.copy(), self._design[:, : len(point)] @ point
        return self._predictors

    def _height(self, point: Floats) -> float:
        lost = self._response.deviance(self._predictors_at(point))
        return -(lost + float(self._ridge[: len(point)] @ point**2)) / 2

    def _derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        size, ridge = len(point), self._ridge[: len(point)]
        slopes, bends = self._response.slopes_and_bends(self._predictors_at(point))
        self._stale_steps_left -= 1
        if self._stale_steps_left < 0:
            self._renew(bends, size)
        elif size > len(self._information) or np.abs(bends - self._bends).sum() > _MOST_DRIFT * bends.sum():
            self._renew(bends, size + _AHEAD)
        gradient = slopes @ self._design[:, :size] - ridge * point
        return gradient, -self._information[:size, :size] - np.diag(ridge)

    def _renew(self, bends: Floats, size: int) -> None:
        """In runs of rows that stay in the processor's cache, and need no second copy of the design."""
        design, roots = self._design[:, :size], np.sqrt(bends)[:, None]
        self._information, self._bends = np.zeros((design.shape[1],) * 2), bends
        for start in range(0, len(design), _CHUNK_ROWS):
            rooted = design[start : start + _CHUNK_ROWS] * roots[start : start + _CHUNK_ROWS]
            self._information += rooted.T @ rooted
