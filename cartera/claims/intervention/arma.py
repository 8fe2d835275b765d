"""Regression with stationary seasonal ARMA errors, by exact Gaussian likelihood.

Once the autoregression is filtered out, the errors' covariance is a band matrix (Ansley, 1979). One Cholesky
factor of it whitens the response and all regressors, so the search runs over the ARMA terms alone.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from cartera.claims.intervention.regressions import SeriesFit
from cartera.core.arrays import Floats
from cartera.core.criteria import Score
from cartera.core.differences import jacobian
from cartera.core.likelihood import Maximum, maximise

_INSIDE = 0.97
_FARTHEST = 5.0
"""Of an autoregression's working parameter, whose tanh is a partial autocorrelation: 0.9999."""


class Orders(NamedTuple):
    """A point has a working parameter for each term, in this order. It is stationary and invertible."""

    ar: int
    ma: int
    sar: int
    sma: int
    season_length: int

    @property
    def names(self) -> list[str]:
        return [f"{kind}{lag + 1}" for kind in self._fields[:4] for lag in range(getattr(self, kind))]

    @property
    def longest_lag(self) -> int:
        return max(self.ar + self.sar * self.season_length, self.ma + self.sma * self.season_length)

    def factors(self, point: Floats) -> list[Floats]:
        """The four lag polynomials, each from its constant 1 upwards."""
        factors, first = [], 0
        for kind, size in enumerate(self[:4]):
            polynomial = [1.0]
            for value in point[first : first + size].tolist():  # Durbin and Levinson's recursion.
                partial, padded = value if kind % 2 else math.tanh(value), [*polynomial, 0.0]
                polynomial = [own - partial * other for own, other in zip(padded, padded[::-1], strict=True)]
            factors.append(np.array(polynomial))
            first += size
        return factors

    def coefficients(self, point: Floats) -> Floats:
        ar, ma, sar, sma = self.factors(point)
        return np.concatenate([-ar[1:], ma[1:], -sar[1:], sma[1:]])

    def polynomials(self, point: Floats) -> tuple[Floats, Floats]:
        """The autoregression and the moving average, with their seasonal factors multiplied in."""
        ar, ma, sar, sma = self.factors(point)
        return np.convolve(ar, self._spread(sar)), np.convolve(ma, self._spread(sma))

    def _spread(self, seasonal: Floats) -> Floats:
        spread = np.zeros((len(seasonal) - 1) * self.season_length + 1)
        spread[:: self.season_length] = seasonal
        return spread

    def starts(self) -> list[Floats]:
        """White noise, and points near the ridges where factors cancel, along which other summits lie."""
        leads = [(0.0, 0.0, 0.0, 0.0), (1.5, 0.7, 1.0, 0.6)]
        leads += [(-1.5, -0.7, 0.0, 0.0), (0.5, -0.5, 0.5, -0.3)] if self.ar and self.ma else []
        return [
            np.concatenate([lead * (np.arange(size) == 0) for lead, size in zip(each, self[:4], strict=True)])
            for each in leads
        ]


@dataclass(frozen=True, kw_only=True)
class ArmaFit(SeriesFit):
    arma_estimates: Floats
    arma_std_errors: Floats
    smallest_roots: dict[str, float]
    """The least modulus of each factor that has terms. A seasonal one is a polynomial in the seasonal lag."""


def whiten(columns: Floats, ar: Floats, ma: Floats) -> tuple[Floats, Floats]:
    """Each column's standardised innovations, and their standard deviations for shocks of variance 1."""
    periods, p, q = len(columns), len(ar) - 1, len(ma) - 1
    width = max(p, q) + 1
    shocks = np.zeros(q + 1)
    shocks[: min(p, q) + 1] = ar[: q + 1]
    responses = lapack.dtrtrs(linalg.toeplitz(shocks), ma, lower=1)[0]
    # By lag: the covariances of two filtered values, and of a raw value with a later filtered one.
    filtered, mixed = np.zeros((2, width))
    filtered[: q + 1] = np.correlate(ma, ma, "full")[q:]
    mixed[: q + 1] = np.correlate(ma, responses, "full")[q:]
    band = np.tile(filtered, (periods, 1))
    changed = columns.copy()
    if p:
        lags = np.arange(p + 1)
        equations = np.zeros((p + 1, p + 1))
        np.add.at(equations, (lags[:, None], np.abs(lags[:, None] - lags)), ar)
        raw = np.zeros(width)
        raw[: p + 1] = np.linalg.solve(equations, mixed[: p + 1])
        band[:p] = np.where(lags[:p, None] + np.arange(width) < p, raw, mixed)
        for lag in np.flatnonzero(ar)[1:]:
            changed[p:] += ar[lag] * columns[p - lag : periods - lag]
    factor, failed = lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
    if failed:
        raise np.linalg.LinAlgError("the errors' covariance is singular")
    return lapack.dtbtrs(factor, changed, uplo="L")[0], factor[0]


def _highest(profile: Callable[[Floats], float], orders: Orders, checkpoint: Callable[[], None]) -> Maximum:
    """The likelihood is always level where a moving-average root is on the unit circle, so a climb that
    lands there stays. Each is therefore held inside at first, and the circle is tried afterwards.
    """

    def climb(starts: list[Floats], reach: float) -> Maximum:
        bounds = np.where(is_average, reach, _FARTHEST)
        return maximise(profile, starts, lower=-bounds, upper=bounds, checkpoint=checkpoint)

    is_average = np.repeat([False, True, False, True], orders[:4])
    summits: list[Floats] = []
    for start in orders.starts():
        point = climb([start], _INSIDE).point
        if not any(np.allclose(point, other, atol=1e-3) for other in summits):
            summits.append(point)
    best = climb(summits, 1.0).point
    near_circle = np.eye(len(best), dtype=bool)[is_average & (np.abs(best) > 0.6) & (np.abs(best) < 1)]
    return climb([best, *(np.where(term, np.sign(best), best) for term in near_circle)], 1.0)


def arma_regression(
    matrix: Floats, response: Floats, orders: Orders, checkpoint: Callable[[], None]
) -> ArmaFit:
    """The series is longer than the longest lag, and the regressors leave some of it unexplained."""
    periods, terms = matrix.shape
    basis, triangle = np.linalg.qr(matrix)
    ordinary = basis.T @ response
    left = response - basis @ ordinary
    unit = float(np.abs(left).max())
    columns = np.column_stack([basis, left / unit])

    def reduced(point: Floats) -> tuple[Floats, Floats]:
        white, deviations = whiten(columns, *orders.polynomials(point))
        return lapack.dgeqrf(white)[0][: terms + 1], deviations

    def profile(point: Floats) -> float:
        try:
            upper, deviations = reduced(point)
        except np.linalg.LinAlgError:
            return -math.inf
        return -periods * np.log(abs(upper[-1, -1])) - np.log(deviations).sum()

    def slopes(point: Floats) -> Floats:
        upper = np.triu(reduced(point)[0])
        return np.asarray(np.linalg.solve(upper[:-1, :-1], upper[:-1, -1]), dtype=float)

    point, arma_errors, converged, spillover = np.empty(0), np.empty(0), True, np.zeros((terms, terms))
    if orders.names:
        top = _highest(profile, orders, checkpoint)
        point, arma_errors, converged = top.point, top.std_errors(orders.coefficients), top.converged
        if top.covariance is not None:
            # With this term, the covariance is the regressors' block of the inverse of the whole Hessian.
            drift = jacobian(slopes, point, np.where(top.on_bound, 0.0, 1e-5))
            spillover = drift @ top.covariance @ drift.T
    white, deviations = whiten(columns, *orders.polynomials(point))
    best = slopes(point)
    innovations = white[:, -1] - white[:, :-1] @ best
    covariance = np.mean(innovations**2) * np.linalg.inv(white[:, :-1].T @ white[:, :-1]) + spillover
    back = unit * np.linalg.inv(triangle)
    constant = -periods / 2 * (math.log(2 * math.pi / periods) + 1) - periods * math.log(unit)
    return ArmaFit(
        estimates=back @ (best + ordinary / unit),
        covariance=back @ covariance @ back.T,
        fitted=response - unit * innovations * deviations,
        residuals=unit * innovations,
        score=Score(constant + profile(point), terms + len(point) + 1, periods),
        converged=converged,
        arma_estimates=orders.coefficients(point),
        arma_std_errors=arma_errors,
        smallest_roots={
            kind: float(np.abs(np.roots(factor[::-1])).min(initial=np.inf))
            for kind, factor in zip(orders._fields, orders.factors(point), strict=False)
            if len(factor) > 1
        },
    )
