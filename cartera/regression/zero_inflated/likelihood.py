"""The log-likelihood of one model on one portfolio, as a function of its working parameters."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.regression.zero_inflated import derivatives as rowwise
from cartera.regression.zero_inflated.derivatives import COUNT, THETA, ZERO, Derivatives, Slopes
from cartera.regression.zero_inflated.laws import Form, Link, RowLaws

_CACHED_CELLS = 2**16
_MOST_LOG_MEAN = 150.0
"""Only a separated row gets so far, and its squares must stay finite."""


@dataclass(frozen=True)
class Portfolio:
    """The columns of each design are orthogonal, with a weighted mean square of 1. Weights are above 0."""

    counts: Floats
    weights: Floats
    offset: Floats
    count_design: Floats
    zero_design: Floats
    link: Link

    def parameter_count(self, form: Form) -> int:
        zero = {"plain": 0, "tau": 1}.get(form.zeros, self.zero_design.shape[1])
        return int(self.count_design.shape[1] + zero + form.dispersed)

    def projection(self, design: Floats, values: Floats | float) -> Floats:
        """The coefficients on one of the designs that come closest to the values."""
        return np.asarray((self.weights * values) @ design / self.weights.sum())


class Evaluation(NamedTuple):
    point: Floats
    predictor: Floats
    """Of the count part, without the offset."""
    laws: RowLaws
    log_probability: Floats


class Likelihood:
    """A point holds the count coefficients, then the zero coefficients or tau, then the log of theta."""

    def __init__(self, portfolio: Portfolio, form: Form) -> None:
        self.portfolio, self.form = portfolio, form
        constant = np.ones((len(portfolio.counts), 1))
        self.designs = {COUNT: portfolio.count_design}
        if form.zeros != "plain":
            self.designs[ZERO] = constant if form.zeros == "tau" else portfolio.zero_design
        if form.dispersed:
            self.designs[THETA] = constant
        self.places: dict[int, slice] = {}
        self.size = 0
        for index, design in self.designs.items():
            self.places[index] = slice(self.size, self.size + design.shape[1])
            self.size += design.shape[1]
        self.steps = 0
        self._latest: Evaluation | None = None

    def at(self, point: Floats) -> Evaluation:
        """The latest is kept: a climb asks for the derivatives where it has just asked for the height."""
        if self._latest is None or not np.array_equal(point, self._latest.point):
            rows = self.portfolio
            predictor, zero_index = rows.count_design @ point[self.places[COUNT]], None
            if ZERO in self.places:
                zero = point[self.places[ZERO]]
                zero_index = zero * predictor if self.form.zeros == "tau" else rows.zero_design.dot(zero)
            theta = float(np.exp(point[-1])) if self.form.dispersed else None
            is_hurdle = self.form.zeros == "hurdle"
            count_mean = np.exp(np.clip(predictor + rows.offset, -_MOST_LOG_MEAN, _MOST_LOG_MEAN))
            laws = RowLaws(count_mean, theta, zero_index, rows.link, is_hurdle)
            self._latest = Evaluation(
                point.copy(), predictor, laws, rowwise.log_probabilities(laws, rows.counts)
            )
        return self._latest

    def value(self, point: Floats) -> float:
        return float(np.sum(self.portfolio.weights * self.at(point).log_probability))

    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        self.steps += 1
        (slopes, bends), weights = self._row_derivatives(point), self.portfolio.weights
        gradient = np.concatenate([(weights * slopes[i]) @ design for i, design in self.designs.items()])
        hessian = np.zeros((self.size, self.size))
        for (i, j), bend in bends.items():
            block = _cross_product(self.designs[i], weights * bend, self.designs[j])
            hessian[self.places[i], self.places[j]], hessian[self.places[j], self.places[i]] = block, block.T
        return gradient, hessian

    def scores(self, point: Floats) -> Floats:
        """The gradient of each row's log-likelihood, unweighted."""
        slopes = self._row_derivatives(point).slopes
        return np.hstack([design * slopes[i][:, None] for i, design in self.designs.items()])

    def along_designs(self, point: Floats, slopes: Slopes) -> Slopes:
        """Slopes in the indices of the law, as slopes in what each of `designs` yields."""
        if self.form.zeros != "tau":
            return slopes
        return rowwise.tied_slopes(slopes, point[self.places[ZERO]].item(), self.at(point).predictor)

    def _row_derivatives(self, point: Floats) -> Derivatives:
        _, predictor, laws, log_probability = self.at(point)
        free = rowwise.derivatives(laws, self.portfolio.counts, log_probability)
        if self.form.zeros != "tau":
            return free
        return rowwise.tied(free, point[self.places[ZERO]].item(), predictor)


def _cross_product(left: Floats, weights: Floats, right: Floats) -> Floats:
    """left' diag(weights) right, in runs of rows that stay in the processor's cache."""
    if right.shape[1] == 1:
        return np.asarray((weights * right[:, 0]) @ left)[:, None]
    total, step = np.zeros((left.shape[1], right.shape[1])), max(_CACHED_CELLS // right.shape[1], 512)
    for start in range(0, len(weights), step):
        rows = slice(start, start + step)
        total += left[rows].T @ (right[rows] * weights[rows, None])
    return total
