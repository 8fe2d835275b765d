"""The eight models, as one recursion.

A CARR model of x is a zero-mean normal GARCH of √x, whose variance is the expected x: the two log-likelihoods
differ by a factor of 2 and a constant, and so have the same maximum and the same sandwich errors.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.market.garch.fit import GarchFit, fit_garch
from cartera.market.garch.model import Garch, filter_variances, forecast_variances

ModelName = Literal[
    "garch",
    "gjr_garch",
    "ewma",
    "carr",
    "carr_parkinson",
    "carr_garman_klass",
    "carr_rogers_satchell",
    "carr_yang_zhang",
]


class Filtered(NamedTuple):
    """A window of returns under given parameters."""

    volatility: Floats
    forecast: Floats
    mean: float
    scale: float
    residuals: Floats
    """The returns less the mean, over the volatility."""
    errors: Floats
    """What the recursion leaves unexplained: squared residuals, or ranges over their expectations."""

    def tail(self, level: float) -> tuple[float, float]:
        """The next period's VaR and expected shortfall, by filtered historical simulation."""
        quantile = float(np.quantile(self.residuals, 1 - level))
        beyond = float(self.residuals[self.residuals <= quantile].mean())
        return -(self.mean + self.forecast[0] * quantile), -(self.mean + self.forecast[0] * beyond)


@dataclass(frozen=True)
class Forecaster:
    """One model with its data. It reads nothing outside the window that it is given."""

    name: ModelName
    returns: Floats
    ranges: Floats | None
    """What a CARR model explains. None for the others."""
    student: bool
    decay: float

    def fit(self, window: slice, warm: Garch | None = None, *, with_errors: bool = False) -> GarchFit:
        if self.name == "ewma":
            model, start = Garch(0.0, 1 - self.decay, self.decay), float(np.mean(self.returns[window] ** 2))
            return GarchFit(
                model=model, start=start, log_likelihood=math.nan, converged=True, on_bound=(), std_errors={}
            )
        if self.ranges is None:
            return fit_garch(
                self.returns[window],
                with_mean=True,
                asymmetric=self.name == "gjr_garch",
                student=self.student,
                warm=warm,
                with_errors=with_errors,
            )
        roots = np.sqrt(self.ranges[window])
        fit = fit_garch(roots, warm=warm, with_errors=with_errors)
        return replace(fit, log_likelihood=2 * fit.log_likelihood + len(roots) * math.log(2 * math.pi))

    def filter(self, window: slice, model: Garch, horizon: int) -> Filtered:
        returns = self.returns[window]
        if self.ranges is None:
            start = np.mean(returns**2) if self.name == "ewma" else returns.var()
            # Without a constant, a long run of unchanged prices would take the variance to 0.
            path = np.maximum(filter_variances(returns, model, float(start)), 1e-100)
            volatility, forecast = np.sqrt(path[:-1]), np.sqrt(forecast_variances(model, path[-1], horizon))
            residuals = (returns - model.mean) / volatility
            return Filtered(volatility, forecast, model.mean, 1.0, residuals, residuals**2)
        ranges, mean = self.ranges[window], float(returns.mean())
        path = filter_variances(np.sqrt(ranges), model, float(ranges.mean()))
        ratios = (returns - mean) / path[:-1]
        scale = math.sqrt(np.mean(ratios**2))
        forecast = scale * forecast_variances(model, path[-1], horizon)
        return Filtered(scale * path[:-1], forecast, mean, scale, ratios / scale, ranges / path[:-1])
