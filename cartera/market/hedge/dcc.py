"""Constant (Bollerslev, 1990) and dynamic (Engle, 2002) correlation between two GARCH(1,1) margins.

A `state` holds all that the recursion needs: each margin's constant, reaction, memory and starting variance,
then Qbar, a and b.
"""

from collections.abc import Callable

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.likelihood import Maximum, as_good, maximise
from cartera.market.garch.fit import GarchFit, fit_garch
from cartera.market.garch.model import Garch, filter_variances
from cartera.market.hedge import kernels
from cartera.market.hedge.bivariate import Report, correlation_of, log_densities, products, sandwich

_MARGINS, _TARGET, _PAIR = slice(0, 8), slice(8, 11), slice(11, 13)
_NEARLY_ONE = 1 - 1e-6
# The working parameters are a and b / (1 - a), so that a + b < 1 is a bound. A row for each length of memory.
_GRID = [[np.array([a, share]) for a in (0.004, 0.03, 0.12)] for share in (0.98, 0.85, 0.3)]


class Correlated:
    """The margins of one sample of errors, and either model of their correlation."""

    def __init__(self, errors: Floats, checkpoint: Callable[[], None], warm: Floats | None = None) -> None:
        self._errors, self._checkpoint, self._warm = errors, checkpoint, warm
        earlier = [None, None] if warm is None else [Garch(*row[:3]) for row in warm[_MARGINS].reshape(2, 4)]
        self._fits = [
            fit_garch(series, warm=model, with_errors=warm is None)
            for series, model in zip(errors.T, earlier, strict=True)
        ]
        self._margins = np.concatenate([[*fit.model[:3], fit.start] for fit in self._fits])
        self._shocks = np.ascontiguousarray(errors / np.sqrt(_variances(self._margins, errors)[:-1]))
        self._products = products(self._shocks)
        self._target = self._products.mean(axis=0)

    def fit(self, *, dynamic: bool) -> tuple[Floats, Report]:
        summit = self._climb() if dynamic else None
        state = self._state(summit)
        parameters: dict[str, tuple[float, float]] = {}
        on_bound = []
        for side, fit in zip(("spot", "futures"), self._fits, strict=True):
            parameters |= _margin_parameters(side, fit)
            on_bound += [f"{side}_{name}" for name in fit.on_bound]
        parameters["correlation"] = self._correlation()
        if summit is not None:
            pair, held = self._pair_parameters(summit)
            parameters, on_bound = parameters | pair, on_bound + held
        return state, Report(
            parameters,
            max(state[_PAIR].sum(), *(fit.model.persistence for fit in self._fits)),
            float(log_densities(self._errors, covariances(state, self._errors)[:-1]).sum()),
            self._converged(summit),
            on_bound,
        )

    def refit(self, *, dynamic: bool) -> Floats | None:
        """None if a step does not converge."""
        summit = self._climb() if dynamic else None
        return self._state(summit) if self._converged(summit) else None

    def _converged(self, summit: Maximum | None) -> bool:
        return all(fit.converged for fit in self._fits) and (summit is None or bool(summit.converged))

    def _state(self, summit: Maximum | None) -> Floats:
        pair = np.zeros(2) if summit is None else _pair(summit.point)
        return np.concatenate([self._margins, self._target, pair])

    def _terms(self, working: Floats) -> Floats:
        correlations = kernels.correlations(self._shocks, self._target, _pair(working))[:-1]
        ones = np.ones_like(correlations)
        return log_densities(self._shocks, np.array([ones, correlations, ones]).T)

    def _climb(self) -> Maximum:
        def height(working: Floats) -> float:
            return float(self._terms(working).sum())

        def climb(starts: list[Floats], upper: float = _NEARLY_ONE) -> Maximum:
            return maximise(height, starts, lower=0, upper=upper, checkpoint=self._checkpoint)

        starts = [max(row, key=height) for row in _GRID]
        if self._warm is not None:
            # At a = 0 the slope along b is nil, so an earlier fit alone could stay there for ever.
            a, b = self._warm[_PAIR]
            summit = climb([np.array([a, b / (1 - a)])]) if a > 0 else None
            if summit is not None and summit.converged and summit.log_likelihood >= max(map(height, starts)):
                return summit
        summit, constant = climb(starts), climb([np.zeros(2)], upper=0)
        # Without a reaction the memory means nothing, and is given as 0.
        return constant if as_good(constant.log_likelihood, summit.log_likelihood) else summit

    def _correlation(self) -> tuple[float, float]:
        """That of Qbar, and its standard error by the delta method, given the margins."""
        correlation = float(correlation_of(self._target))
        ss, sf, ff = (self._products / np.sqrt(self._target[[0, 0, 2]] * self._target[[0, 2, 2]])).T
        return correlation, float(np.linalg.norm(sf - correlation * (ss + ff) / 2)) / len(sf)

    def _pair_parameters(self, summit: Maximum) -> tuple[dict[str, tuple[float, float]], list[str]]:
        names = ("correlation_reaction", "correlation_memory")
        a, share = summit.point
        slopes = np.array([[1, 0], [-share, 1 - a]])
        errors = np.sqrt(np.diag(slopes @ sandwich(summit, self._terms) @ slopes.T))
        errors[summit.on_bound] = np.nan
        pair = dict(zip(names, zip(_pair(summit.point), errors, strict=True), strict=True))
        return pair, [name for name, held in zip(names, summit.on_bound, strict=True) if held]


def covariances(state: Floats, errors: Floats) -> Floats:
    """For each period and the one after the last, in the data's units."""
    variances = _variances(state[_MARGINS], errors)
    deviations = np.sqrt(variances)
    correlations = kernels.correlations(
        np.ascontiguousarray(errors / deviations[:-1]), state[_TARGET], state[_PAIR]
    )
    return np.column_stack([variances[:, 0], correlations * deviations.prod(axis=1), variances[:, 1]])


def _margin_parameters(side: str, fit: GarchFit) -> dict[str, tuple[float, float]]:
    return {
        f"{side}_{name}": (getattr(fit.model, name), fit.std_errors[name])
        for name in ("constant", "reaction", "memory")
    }


def _pair(working: Floats) -> Floats:
    return np.array([working[0], working[1] * (1 - working[0])])


def _variances(margins: Floats, errors: Floats) -> Floats:
    sides = zip(errors.T, margins.reshape(2, 4), strict=True)
    return np.column_stack([filter_variances(series, Garch(*row[:3]), row[3]) for series, row in sides])
