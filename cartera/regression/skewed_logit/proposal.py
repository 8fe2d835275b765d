"""A proposal close to the whole posterior: a Laplace approximation in each cell of a grid of skews."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import NumericalError
from cartera.regression.skewed_logit.posterior import SKEW_CUT, Posterior

_CELLS = 97
_DEGREES = 15
_UNIFORM_SHARE = 0.05
_HEAVIEST_CELL = 0.15
_MOST_REFINEMENTS = 6
_MOST_STEPS = 200
_SETTLED = 1e-6
"""Newton stops when its step is this short, in squared posterior standard deviations."""


class Places(NamedTuple):
    """Skews, each with the number of its cell."""

    cells: Integers
    skews: Floats


class Proposal(NamedTuple):
    """Each field has an item for each cell. The logit has one cell, of width 0.

    A point is a skew and a residual: its coefficients are the mode at that skew, plus `root` times the
    residual. Whatever the skew, the posterior of the residual is near the standard normal.
    """

    centres: Floats
    widths: Floats
    chances: Floats
    modes: Floats
    drifts: Floats
    """The mode's derivative in the skew. In a large portfolio it moves by many errors within a cell."""
    roots: Floats
    """Triangular square roots of the inverse information."""

    def draw_places(self, count: int, random: np.random.Generator) -> Places:
        cells = random.choice(len(self.chances), count, p=self.chances)
        return Places(cells, self.centres[cells] + self.widths[cells] * (random.random(count) - 0.5))

    def draw_residuals(self, count: int, random: np.random.Generator) -> Floats:
        normal = random.standard_normal((count, self.modes.shape[1]))
        return normal * np.sqrt(_DEGREES / random.chisquare(_DEGREES, (count, 1)))

    def point(self, cell: int, skew: float | Floats, residual: Floats) -> Floats:
        """The coefficients of one point of a cell, or of several."""
        shift = np.multiply.outer(skew - self.centres[cell], self.drifts[cell])
        return self.modes[cell] + shift + residual @ self.roots[cell].T

    def coefficients(self, places: Places, residuals: Floats) -> Floats:
        found = np.empty_like(residuals)
        for cell in np.unique(places.cells):
            own = places.cells == cell
            found[own] = self.point(cell, places.skews[own], residuals[own])
        return found

    def cell_log_densities(self) -> Floats:
        """The log density of a point, less that of its residual."""
        volumes = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        return np.log(self.chances / np.where(self.widths > 0, self.widths, 1.0)) - volumes


def residual_log_density(residuals: Floats) -> Floats:
    """Student's t, along the last axis."""
    size = residuals.shape[-1]
    power = (_DEGREES + size) / 2
    constant = math.lgamma(power) - math.lgamma(_DEGREES / 2) - size / 2 * math.log(_DEGREES * math.pi)
    return constant - power * np.log1p((residuals**2).sum(axis=-1) / _DEGREES)


class _Cell(NamedTuple):
    centre: float
    width: float
    mode: Floats
    root: Floats
    log_height: float
    """Laplace's marginal density of the skew, up to a constant."""


def build_proposal(posterior: Posterior, context: Context) -> Proposal:
    width = 2 * SKEW_CUT * posterior.skew_prior_scale / _CELLS
    cells = [_fit_cell(posterior, 0.0, width, np.zeros(posterior.size), context)]
    if not width:
        mode, root = cells[0].mode[None], cells[0].root[None]
        return Proposal(np.zeros(1), np.zeros(1), np.ones(1), mode, np.zeros_like(mode), root)
    for step in range(1, _CELLS // 2 + 1):
        cells.insert(0, _fit_cell(posterior, -step * width, width, cells[0].mode, context))
        cells.append(_fit_cell(posterior, step * width, width, cells[-1].mode, context))
    for _ in range(_MOST_REFINEMENTS):
        cells = _refined(cells, posterior, context)
    centres, widths, modes, roots, _ = map(np.array, zip(*cells, strict=True))
    chances = (1 - _UNIFORM_SHARE) * _masses(cells) + _UNIFORM_SHARE * widths / widths.sum()
    return Proposal(centres, widths, chances, modes, np.gradient(modes, centres, axis=0), roots)


def _masses(cells: list[_Cell]) -> Floats:
    return special.softmax([cell.log_height + math.log(cell.width) for cell in cells])


def _refined(cells: list[_Cell], posterior: Posterior, context: Context) -> list[_Cell]:
    """Cut heavy cells and their neighbours in three: much data can pin the skew to less than a cell."""
    coarse = np.convolve(_masses(cells) > _HEAVIEST_CELL, np.ones(3), mode="same") > 0
    finer = []
    for cell, is_coarse in zip(cells, coarse, strict=True):
        if is_coarse:
            width = cell.width / 3
            finer += [
                _fit_cell(posterior, cell.centre + side * width, width, cell.mode, context)
                for side in (-1, 0, 1)
            ]
        else:
            finer.append(cell)
    return finer


def _fit_cell(posterior: Posterior, skew: float, width: float, mode: Floats, context: Context) -> _Cell:
    """Newton's method with halved steps, from the `mode` of a neighbour."""
    value, gradient = posterior.ascent(mode, skew)
    for _ in range(_MOST_STEPS):
        context.checkpoint()
        upper = np.linalg.cholesky(posterior.information(mode, skew)).T
        root = linalg.lapack.dtrtri(upper)[0]
        step = root @ (gradient @ root)
        if gradient @ step < _SETTLED:
            height = value + np.log(np.diag(root)).sum() + posterior.log_skew_prior(np.array(skew))
            return _Cell(skew, width, mode + step, root, float(height))
        rounding = 1e-12 * abs(value)
        while (trial := posterior.ascent(mode + step, skew))[0] < value - rounding:
            step /= 2
        mode, (value, gradient) = mode + step, trial
    raise NumericalError(
        f"The posterior's mode was not found at a skew of {skew:.3g}. Cap extreme values, or use fewer terms."
    )
