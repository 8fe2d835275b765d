"""A GARCH(1,1) by maximum likelihood. The first call in a process loads numba, and may compile."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.errors import InputError
from cartera.core.likelihood import Maximum, maximise
from cartera.market.garch.model import Garch

if TYPE_CHECKING:
    from cartera.market.garch.surface import Surface

_PERSISTENCES = (0.9, 0.98, 0.6, 0.2, 0.999)
_REACTION_SHARES = (0.01, 0.05, 0.12, 0.3, 0.8)
_CLEAR_GAIN = 8.0
"""Over a constant variance. A log-likelihood that gains less is flat, and often has several summits."""


@dataclass(frozen=True, kw_only=True)
class GarchFit:
    model: Garch
    start: float
    """The variance before the first period, for `filter_variances`."""
    log_likelihood: float
    converged: bool
    on_bound: tuple[str, ...]
    """The parameters that a constraint holds. At persistence 1 that is the memory."""
    std_errors: dict[str, float]
    """Sandwich errors of the estimated parameters, by name. NaN on a bound, or if there are none."""


def fit_garch(
    returns: Floats,
    *,
    with_mean: bool = False,
    asymmetric: bool = False,
    student: bool = False,
    warm: Garch | None = None,
    with_errors: bool = True,
) -> GarchFit:
    """By default with zero mean and normal errors, as for residuals. `warm` is a fit to similar data.

    The recursion starts from the mean square of the returns, about their average if `with_mean`.
    """
    from cartera.market.garch.surface import NAMES, Surface  # Imports numba.

    returns = np.asarray(returns, dtype=float)
    centre = float(returns.mean()) if with_mean else 0.0
    start = float(np.mean((returns - centre) ** 2))
    if not 1e-20 * centre**2 < start < math.inf:
        raise InputError("The series does not vary, so it has no volatility to model. Check the data.")
    # On standardised data the fit is the same in any unit.
    unit = math.sqrt(start)
    surface = Surface((returns - centre) / unit, with_mean=with_mean, asymmetric=asymmetric, student=student)
    if warm is not None:
        warm = warm._replace(mean=(warm.mean - centre) / unit, constant=warm.constant / start)
    summit = _search(surface, warm)

    errors = np.full(len(NAMES), np.nan)
    if with_errors and summit.covariance is not None:
        errors = surface.sandwich_errors(summit.point, summit.covariance) * [unit, start, 1, 1, 1, 1]
    held = surface.free[summit.on_bound]
    errors[held] = np.nan
    model = surface.model_at(summit.point)
    return GarchFit(
        model=model._replace(mean=centre + unit * model.mean, constant=start * model.constant),
        start=start,
        log_likelihood=summit.log_likelihood - len(returns) * math.log(unit),
        converged=bool(summit.converged),
        on_bound=tuple(NAMES[index] for index in held),
        std_errors={NAMES[index]: float(errors[index]) for index in surface.free},
    )


def _search(surface: "Surface", warm: Garch | None) -> Maximum:
    def climb(starts: list[Floats]) -> Maximum:
        bounds = surface.lower, surface.upper
        return maximise(
            surface.height, starts, lower=bounds[0], upper=bounds[1], derivatives=surface.derivatives
        )

    starts = []
    if warm is not None:
        summit = climb([surface.point_of(warm)])
        steady = surface.model_at(summit.point)._replace(constant=1, reaction=0, asymmetry=0, memory=0)
        gain = summit.log_likelihood - surface.height(surface.point_of(steady))
        if summit.converged and gain > _CLEAR_GAIN:
            return summit
        starts.append(summit.point)
    for p in _PERSISTENCES:
        grid = [Garch(1 - p, p * share, p * (1 - share), degrees_of_freedom=8) for share in _REACTION_SHARES]
        starts.append(max(map(surface.point_of, grid), key=surface.height))
    return climb(starts)
