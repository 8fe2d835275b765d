"""Rows that share a mean, as one row. The score and the information are unchanged, and so is the fit.

The deviance of pooled rows differs from that of the rows by a constant, so differences of it are exact too.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl

from cartera.core.arrays import Floats
from cartera.regression.equal_rows import equal_rows
from cartera.regression.glm.families import Family, PowerVariance
from cartera.regression.glm.irls import GlmFit, Observations, evaluate

Solver = Callable[[Observations, Family, Floats | None], GlmFit]


def pool(data: Observations, family: Family) -> Observations:
    if data.cells is None:
        return data
    if not isinstance(data.offset, np.ndarray):
        weights = data.by_cell(data.weights)
        means = data.by_cell(data.weights * data.response) / weights
        return Observations(data.matrix, means, weights, data.offset)
    if isinstance(family, PowerVariance) and family.link.name == "log":
        # Such a family is closed under a change of scale, so the offset can move into the weight.
        scales = np.exp(data.offset)
        weights = data.weights * scales ** (2 - family.power)
        return pool(Observations(data.matrix, data.response / scales, weights, 0.0, data.cells), family)
    groups, firsts = equal_rows([pl.Series(data.cells), pl.Series(data.offset)], len(data.cells))
    weights = np.bincount(groups, data.weights).astype(float)
    means = np.bincount(groups, data.weights * data.response) / weights
    return Observations(data.matrix, means, weights, data.offset[firsts], data.cells[firsts])


def fit_pooled(data: Observations, family: Family, start: Floats | None, solve: Solver) -> GlmFit:
    """Solved on the pooled rows, with the means and the deviance of the rows themselves."""
    fit = solve(pool(data, family), family, start)
    return replace(
        evaluate(data, family, fit.coefficients), converged=fit.converged, iterations=fit.iterations
    )
