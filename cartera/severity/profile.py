"""The estimate of a law's least amount, where the likelihood is unbounded as it nears the smallest claim.

The global maximum means nothing there, so the estimate is the best local maximum of the profile likelihood.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit

from cartera.core.arrays import Floats
from cartera.core.errors import NumericalError
from cartera.core.likelihood import as_good


class Grid(NamedTuple):
    steps: Floats
    """Towards the smallest claim."""
    share: Callable[[float], float]
    """The least amount at a step, as a share of the smallest claim."""


MINIMUM = Grid(np.arange(-8, 12.25, 0.5), lambda step: float(expit(step)))
"""For a minimum, which is positive."""
SHIFT = Grid(np.arange(-5, 12.25, 0.5), lambda step: -math.expm1(-step))
"""For a shift, which may be negative."""


class Profiled(NamedTuple):
    minimum: float
    boundary: Literal["near", "far"] | None
    """Without a local maximum: the minimum is just under the smallest claim, or at the grid's far end."""


def profile_minimum(
    log_likelihood: Callable[[float], float], smallest: float, observations: float, grid: Grid = MINIMUM
) -> Profiled:
    """`log_likelihood` is maximised over the other parameters at a given minimum; -inf or NaN if it fails.

    It is called in rising order along the grid and then about the peak, so it can start from its last answer.
    """

    def height(minimum: float) -> float:
        value = log_likelihood(minimum)
        return value if math.isfinite(value) else -math.inf

    heights = np.array([height(smallest * grid.share(step)) for step in grid.steps])
    if not np.isfinite(heights).any():
        raise NumericalError("The likelihood cannot be computed at any minimum. Try another family.")
    steps, heights = grid.steps[np.isfinite(heights)], heights[np.isfinite(heights)]
    peak = _best_peak(heights)
    if peak is None:
        near = smallest * (1 - 1 / observations)
        if height(near) >= heights[0]:
            return Profiled(near, "near")
        return Profiled(smallest * grid.share(steps[0]), "far")
    with np.errstate(invalid="ignore"):
        refined = minimize_scalar(
            lambda step: -height(smallest * grid.share(step)),
            bounds=(steps[peak - 1], steps[peak + 1]),
            method="bounded",
            options={"xatol": 1e-5},
        )
    return Profiled(smallest * grid.share(refined.x if -refined.fun >= heights[peak] else steps[peak]), None)


def _best_peak(heights: Floats) -> int | None:
    """The highest interior maximum that stands out from rounding on both sides."""
    peaks = [
        index
        for index in range(1, heights.size - 1)
        if heights[index] >= max(heights[index - 1], heights[index + 1])
        and not as_good(max(heights[:index].min(), heights[index + 1 :].min()), heights[index])
    ]
    return max(peaks, key=lambda index: heights[index], default=None)
