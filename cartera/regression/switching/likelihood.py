"""The likelihood of a switching regression, with its exact derivatives.

A row is in regime 1 if z'g + v > 0, and its outcome in regime j is x'b + e, where v is standard normal and
e is normal with deviation sigma and correlation rho with v. The working parameters are g and then, for each
regime whose outcome is seen, b / sigma, 1 / sigma and atanh rho. In them the standardised
residual t is linear, and with the rhos held the likelihood is concave. A row adds

    log(1 / sigma) + log phi(t) + log Phi(w),      w = ±(z'g cosh(atanh rho) + t sinh(atanh rho)).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from cartera.core.arrays import Floats, Integers

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_FAR_BELOW = -20.0
_CACHED_ROWS = 4096
"""So many rows of a design stay in the processor's cache between two passes over them."""


def mills_ratio(index: Floats) -> Floats:
    """phi / Phi, exact in both tails."""
    return np.asarray(math.sqrt(2 / math.pi) / special.erfcx(-index / math.sqrt(2)))


def _log_normal_cdf(index: Floats) -> Floats:
    """In half the time of `log_ndtr`, and as exact in a sum."""
    logs = np.log(special.ndtr(np.maximum(index, _FAR_BELOW)))
    if (far := index < _FAR_BELOW).any():
        logs[far] = special.log_ndtr(index[far])
    return np.asarray(logs)


@dataclass(frozen=True)
class Regime:
    """The rows of one regime. Every column should have a mean square near 1."""

    choice: int
    weights: Floats
    selection: Floats
    regressors: Floats | None = None
    """None, like `outcome`, if the outcome is not seen in this regime."""
    outcome: Floats | None = None


class _Choices:
    """The sum of log Phi(w) over a regime's rows, where w is linear in the given columns.

    The two equations share most of their regressors, so it works on a basis of the columns' span.
    """

    def __init__(self, columns: Floats, weights: Floats) -> None:
        rotation = np.linalg.eigh(columns.T @ columns)[1].T
        basis = rotation @ columns.T
        spanning = np.maximum(basis.max(axis=1), -basis.min(axis=1)) > 1e-11
        self._basis, self._rotation, self._weights = basis[spanning], rotation[spanning], weights
        self._last: tuple[Floats, Floats, Floats] | None = None

    def value(self, loadings: Floats) -> float:
        return float(self._weights @ self._index_and_log_share(loadings)[1])

    def derivatives(self, loadings: Floats) -> tuple[Floats, Floats]:
        index, mills = self._index_and_mills(loadings)
        slopes = self._weights * mills
        roots = np.sqrt(np.clip(slopes * (mills + index), 0, self._weights))
        information = np.zeros((len(self._basis),) * 2)
        for start in range(0, len(index), _CACHED_ROWS):
            rows = slice(start, start + _CACHED_ROWS)
            scaled = self._basis[:, rows] * roots[rows]
            information += scaled @ scaled.T
        return self._basis @ slopes @ self._rotation, -self._rotation.T @ information @ self._rotation

    def scores(self, loadings: Floats, chain: Floats) -> Floats:
        """By row, for parameters on which the loadings have the derivatives `chain`."""
        return self._basis.T @ (self._rotation @ chain) * self._index_and_mills(loadings)[1][:, None]

    def _index_and_mills(self, loadings: Floats) -> tuple[Floats, Floats]:
        index, log_share = self._index_and_log_share(loadings)
        return index, np.exp(-0.5 * index**2 - _LOG_ROOT_TWO_PI - log_share)

    def _index_and_log_share(self, loadings: Floats) -> tuple[Floats, Floats]:
        # A climb asks for the derivatives where it has just asked for the value.
        if self._last is None or not np.array_equal(loadings, self._last[0]):
            index = self._rotation @ loadings @ self._basis
            self._last = loadings.copy(), index, _log_normal_cdf(index)
        return self._last[1:]


class _UnseenPart:
    """What a regime without an outcome adds. Its parameters are g."""

    def __init__(self, regime: Regime) -> None:
        self._choices = _Choices((2 * regime.choice - 1) * regime.selection, regime.weights)

    def value(self, point: Floats) -> float:
        return self._choices.value(point)

    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        return self._choices.derivatives(point)

    def scores(self, point: Floats) -> Floats:
        return self._choices.scores(point, np.eye(len(point)))


class _SeenPart:
    """What a regime with an outcome adds. Its parameters are g, b / sigma, 1 / sigma and atanh rho."""

    def __init__(self, regime: Regime, residual_columns: Floats) -> None:
        sign, self._columns = 2 * regime.choice - 1, residual_columns
        self._choices = _Choices(sign * np.hstack([regime.selection, residual_columns]), regime.weights)
        self._moments = residual_columns.T * regime.weights @ residual_columns
        self._count = float(regime.weights.sum())
        self._own = slice(regime.selection.shape[1], -1)
        self._is_selection = np.arange(self._own.start + len(self._moments)) < self._own.start

    def value(self, point: Floats) -> float:
        own = point[self._own]
        if own[-1] <= 0:
            return -math.inf
        normal = self._count * (math.log(own[-1]) - _LOG_ROOT_TWO_PI) - own @ self._moments @ own / 2
        return float(normal) + self._choices.value(self._factors(point)[0] * point[:-1])

    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        factors, turned = self._factors(point)
        loadings, chain = factors * point[:-1], self._chain(point)
        slopes, curvature = self._choices.derivatives(loadings)
        gradient, hessian = slopes @ chain, chain.T @ curvature @ chain
        # The loadings themselves curve, in atanh rho alone.
        hessian[-1, :-1] += slopes * turned
        hessian[:-1, -1] += slopes * turned
        hessian[-1, -1] += slopes @ loadings
        gradient[self._own] -= self._moments @ point[self._own]
        gradient[-2] += self._count / point[-2]
        hessian[self._own, self._own] -= self._moments
        hessian[-2, -2] -= self._count / point[-2] ** 2
        return gradient, hessian

    def scores(self, point: Floats) -> Floats:
        scores = self._choices.scores(self._factors(point)[0] * point[:-1], self._chain(point))
        scores[:, self._own] -= self._columns * (self._columns @ point[self._own])[:, None]
        scores[:, -2] += 1 / point[-2]
        return scores

    def _factors(self, point: Floats) -> tuple[Floats, Floats]:
        """What multiplies each parameter in w, and the derivative of that in atanh rho."""
        cosh, sinh = np.cosh(point[-1]), np.sinh(point[-1])
        return np.where(self._is_selection, cosh, sinh), np.where(self._is_selection, sinh, cosh)

    def _chain(self, point: Floats) -> Floats:
        factors, turned = self._factors(point)
        return np.column_stack([np.diag(factors), turned * point[:-1]])


class Likelihood:
    """Of both regimes together."""

    def __init__(self, regimes: Sequence[Regime]) -> None:
        self.regimes = regimes
        self.selection_size = self.size = regimes[0].selection.shape[1]
        self.places: dict[int, slice] = {}
        """Where the parameters of each regime with an outcome are. The last of them is atanh rho."""
        self._parts: list[tuple[_SeenPart | _UnseenPart, Integers]] = []
        shared = np.arange(self.size)
        for regime in regimes:
            if regime.regressors is None or regime.outcome is None:
                self._parts.append((_UnseenPart(regime), shared))
                continue
            start, self.size = self.size, self.size + regime.regressors.shape[1] + 2
            self.places[regime.choice] = slice(start, self.size)
            part = _SeenPart(regime, np.column_stack([-regime.regressors, regime.outcome]))
            self._parts.append((part, np.r_[shared, start : self.size]))
        self.rho_places = [place.stop - 1 for place in self.places.values()]

    def value(self, point: Floats) -> float:
        return sum(part.value(point[own]) for part, own in self._parts)

    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        """The gradient and the Hessian."""
        gradient, hessian = np.zeros(self.size), np.zeros((self.size, self.size))
        for part, own in self._parts:
            slopes, curvature = part.derivatives(point[own])
            gradient[own] += slopes
            hessian[np.ix_(own, own)] += curvature
        return gradient, hessian

    def scores(self, point: Floats) -> Floats:
        """Each row's gradient, unweighted, one regime after the other."""
        edges = np.cumsum([0, *(len(regime.weights) for regime in self.regimes)])
        scores = np.zeros((edges[-1], self.size))
        for (part, own), start, end in zip(self._parts, edges, edges[1:], strict=False):
            scores[start:end, own] = part.scores(point[own])
        return scores
