"""Engle and Kroner's (1995) BEKK(1,1): H_t = CC' + A'ee'A + B'HB, with normal or Student errors.

Each series is divided by its own deviation. The model is closed under that change, so C, A, B and H convert
back exactly, and a spot and a futures price may come in very different units.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.differences import jacobian
from cartera.core.likelihood import Maximum, maximise
from cartera.market.hedge import kernels
from cartera.market.hedge.bivariate import Report, log_densities, products, sandwich

_CELLS = ("11", "12", "21", "22")
_NAMES = (
    *("constant_11", "constant_21", "constant_22"),
    *(f"{matrix}_{cell}" for matrix in ("reaction", "memory") for cell in _CELLS),
    "degrees_of_freedom",
)
_REACTION, _MEMORY, _TAIL = slice(3, 7), slice(7, 11), 11
_OFF_DIAGONAL = [4, 5, 8, 9]
_TAIL_BOUNDS = (1 / 10_000, 1 / 2.01)
_FIRST_TAIL = 1 / 8
_NIL = 1e-5
"""A diagonal cell of the scaled C below this is 0: CC' is then on the edge of the positive matrices."""

# Sixteen fixed moves of A and B, spread evenly by the fractional parts of multiples of irrational numbers.
_NUDGES = (2 * (np.outer(np.arange(1, 17), np.sqrt([2, 3, 5, 7, 11, 13, 17, 19])) % 1) - 1) * np.array(
    [0.1, 0.25, 0.25, 0.3, 0.03, 0.12, 0.12, 0.06]
)


class Form(NamedTuple):
    full: bool
    student: bool

    @classmethod
    def named(cls, name: str) -> "Form":
        return cls(full=not name.startswith("diagonal"), student=name.endswith("_t"))

    @property
    def free(self) -> list[int]:
        held = ([] if self.full else _OFF_DIAGONAL) + ([] if self.student else [_TAIL])
        return [place for place in range(len(_NAMES)) if place not in held]


class Bekk:
    """The four forms on one sample of errors. Each is fitted once, for the larger start from the smaller.

    A `state` holds all that the recursion needs: the scaled parameters, the scaled H_1 and the two scales.
    """

    def __init__(self, errors: Floats, checkpoint: Callable[[], None]) -> None:
        self._scales = np.sqrt(np.mean(errors**2, axis=0))
        self._errors = np.ascontiguousarray(errors / self._scales)
        self._first = products(self._errors).mean(axis=0)
        self._checkpoint = checkpoint
        self._summits: dict[Form, Maximum] = {}

    def fit(self, form: Form) -> tuple[Floats, Report]:
        summit = self._summit(form)
        return self._state(form, summit), self._report(form, summit)

    def refit(self, form: Form, state: Floats) -> Floats | None:
        """From an earlier state, and afresh if that fails. None if neither converges."""
        point = state[: len(_NAMES)]
        summit = self._climb(form, [point]) if math.isfinite(self._terms(point).sum()) else None
        if summit is None or not summit.converged:
            summit = self._summit(form)
        return self._state(form, summit) if summit.converged else None

    def _summit(self, form: Form) -> Maximum:
        if form not in self._summits:
            self._summits[form] = self._climb(form, list(self._starts(form)))
        return self._summits[form]

    def _starts(self, form: Form) -> Iterator[Floats]:
        root = np.linalg.cholesky(self._first[[[0, 1], [1, 2]]])

        def start(reaction: Floats, memory: Floats, share: float) -> Floats:
            constant = math.sqrt(share) * root[np.tril_indices(2)]
            return np.concatenate([constant, reaction.ravel(), memory.ravel(), [_FIRST_TAIL]])

        unit = np.eye(2)
        if form.student:
            normal = Form(form.full, student=False)
            yield np.append(_point(normal, self._summit(normal).point)[:_TAIL], _FIRST_TAIL)
        if not form.full:
            yield start(0.25 * unit, 0.94 * unit, 0.04)
            yield start(0.45 * unit, 0.6 * unit, 0.44)  # A short memory is often a second summit.
            return
        diagonal = Form(full=False, student=form.student)
        yield _point(diagonal, self._summit(diagonal).point)
        for nudges in _NUDGES.reshape(-1, 2, 2, 2):
            # They apply to the uncorrelated pair, or they would be far too large for close series.
            reaction, memory = (np.linalg.solve(root.T, each @ root.T) for each in nudges)
            memory = 0.92 * unit + memory
            memory *= min(1, 0.96 / np.abs(np.linalg.eigvals(memory)).max())  # Or H may overflow.
            yield start(0.25 * unit + reaction, memory, 0.04)

    def _climb(self, form: Form, starts: Iterable[Floats]) -> Maximum:
        free = form.free
        lower, upper = np.full(len(_NAMES), -np.inf), np.full(len(_NAMES), np.inf)
        lower[_TAIL], upper[_TAIL] = _TAIL_BOUNDS
        point = np.zeros(len(_NAMES))

        def slopes(working: Floats) -> Floats:
            point[free] = working
            path = kernels.covariances(point, self._errors, self._first)
            return kernels.gradient(point, self._errors, path)[free]

        def derivatives(working: Floats) -> tuple[Floats, Floats]:
            hessian = jacobian(slopes, working, np.full(len(free), 1e-7))
            return slopes(working), (hessian + hessian.T) / 2

        return maximise(
            lambda working: self._terms(_point(form, working)).sum(),
            [start[free] for start in starts],
            lower=lower[free],
            upper=upper[free],
            derivatives=derivatives,
            checkpoint=self._checkpoint,
        )

    def _terms(self, point: Floats) -> Floats:
        path = kernels.covariances(point, self._errors, self._first)
        return log_densities(self._errors, path[:-1], point[_TAIL])

    def _state(self, form: Form, summit: Maximum) -> Floats:
        return np.concatenate([_point(form, summit.point), self._first, self._scales])

    def _report(self, form: Form, summit: Maximum) -> Report:
        point = _point(form, summit.point)
        covariance = sandwich(summit, lambda working: self._terms(_point(form, working)))
        errors = _point(form, np.sqrt(np.diag(covariance)))
        for block in (slice(0, 2), slice(2, 3), _REACTION, _MEMORY):  # The sign of each is free.
            point[block] *= math.copysign(1, point[block][0])
        reaction, memory = point[_REACTION].reshape(2, 2), point[_MEMORY].reshape(2, 2)
        persistence = np.abs(np.linalg.eigvals(np.kron(reaction, reaction) + np.kron(memory, memory))).max()
        edges = [place for place in (0, 2) if point[place] < _NIL]
        if form.student:
            edges += [_TAIL] if summit.on_bound[-1] else []
            point[_TAIL], errors[_TAIL] = 1 / point[_TAIL], errors[_TAIL] / point[_TAIL] ** 2
        errors[edges] = np.nan
        spot, futures = self._scales
        across = [1, futures / spot, spot / futures, 1]
        units = np.array([spot, futures, futures, *across, *across, 1])
        return Report(
            {_NAMES[at]: (point[at] * units[at], errors[at] * units[at]) for at in form.free},
            persistence,
            summit.log_likelihood - len(self._errors) * float(np.log(self._scales).sum()),
            summit.converged,
            [_NAMES[place] for place in edges],
        )


def covariances(state: Floats, errors: Floats) -> Floats:
    """For each period and the one after the last, in the data's units."""
    point, first, scales = np.split(state, [len(_NAMES), len(_NAMES) + 3])
    path = kernels.covariances(point, np.ascontiguousarray(errors / scales), first)
    return path * products(scales[None])


def _point(form: Form, working: Floats) -> Floats:
    point = np.zeros(len(_NAMES))
    point[form.free] = working
    return point
