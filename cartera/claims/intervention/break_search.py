"""The largest Chow F over all dates of one break, and how often noise alone gives one as large."""

import math

import numpy as np
from scipy.linalg import lapack

from cartera.claims.intervention.regressions import residuals_of
from cartera.claims.intervention.result import BreakSearch
from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.schema import finite_or_none
from cartera.core.simulation import stream

_CELLS_A_BATCH = 250_000
_ALIASED = 1e-9
"""The share of a break's squared length below which it adds nothing to the other regressors."""


class Candidates:
    """Every break's regressors, made orthonormal to the baseline once.

    The baseline holds the intercept and any trend, so a break may be written as a step and a ramp on its
    shorter side, where rounding is least. Their products with any series are then running sums.
    """

    def __init__(self, baseline: Floats, margin: int, *, trend: bool) -> None:
        periods = len(baseline)
        self.basis, self._trend = np.linalg.qr(baseline)[0], trend
        self.rows = np.arange(max(margin, 1), periods - max(margin, 1) + 1)
        self.freedom = periods - baseline.shape[1] - 1 - trend
        length = np.minimum(self.rows, periods - self.rows).astype(float)
        steps, ramps = self._sums(self.basis)
        step_square = length - np.sum(steps**2, axis=1)
        self.usable = step_square > _ALIASED * length
        self._step_square = np.where(self.usable, step_square, np.inf)[:, None]
        if trend:
            crossed = (length * (length + 1) / 2 - np.sum(steps * ramps, axis=1))[:, None]
            self._tilt = crossed / self._step_square
            whole = length * (length + 1) * (2 * length + 1) / 6
            ramp_square = whole - np.sum(ramps**2, axis=1) - (crossed * self._tilt)[:, 0]
            self.usable &= ramp_square > _ALIASED * whole
            self._ramp_square = np.where(self.usable, ramp_square, np.inf)[:, None]

    def _sums(self, columns: Floats) -> tuple[Floats, Floats]:
        """The products of each candidate's step and ramp with these columns."""
        periods, half = len(columns), len(columns) // 2
        early, late = self.rows[self.rows <= half] - 1, periods - self.rows[self.rows > half] - 1
        ahead, behind = columns[:half].cumsum(axis=0), columns[: half - 1 : -1].cumsum(axis=0)
        steps = np.vstack([ahead[early], behind[late]])
        return steps, np.vstack([ahead.cumsum(axis=0)[early], behind.cumsum(axis=0)[late]])

    def shares(self, residuals: Floats) -> Floats:
        """How much of each column's sum of squares each break explains. F rises with it."""
        steps, ramps = self._sums(residuals)
        explained = steps**2 / self._step_square
        if self._trend:
            explained += (ramps - self._tilt * steps) ** 2 / self._ramp_square
        return explained * self.usable[:, None] / np.sum(residuals**2, axis=0)


def break_columns(row: int, periods: int, *, trend: bool) -> list[Floats]:
    since = np.arange(periods, dtype=float) - row
    return [1.0 * (since >= 0), np.maximum(since, 0)][: 1 + trend]


def search_for_break(
    baseline: Floats,
    response: Floats,
    labels: list[str],
    *,
    trend: bool,
    trim: float,
    simulations: int,
    seed: int,
    context: Context,
) -> BreakSearch | None:
    """None if no break can be fitted, or nothing is left for one to explain."""
    periods = len(response)
    # The nudge keeps 0.29 of 100 periods at 29.
    candidates = Candidates(baseline, min(math.floor(trim * periods + 1e-9), periods // 2), trend=trend)
    residuals = residuals_of(candidates.basis, response)
    if candidates.freedom < 1 or not (candidates.usable.any() and residuals.any()):
        return None
    shares = candidates.shares(residuals[:, None])[:, 0]
    best = int(np.where(candidates.usable, shares, -1).argmax())
    broken = np.column_stack([baseline, *break_columns(candidates.rows[best], periods, trend=trend)])
    noise = residuals_of(np.linalg.qr(broken)[0], response)
    unexplained = 1 - shares
    unexplained[best] = noise @ noise / (residuals @ residuals)  # Exact even when next to nothing is left.
    ratios = np.where(candidates.usable, shares / unexplained * candidates.freedom / (1 + trend), np.nan)
    autocorrelation = float(noise[1:] @ noise[:-1] / (noise @ noise)) if noise.any() else 0.0
    p_value = error = None
    if simulations:
        largest = _largest_shares(candidates, autocorrelation, simulations, seed, context)
        p_value = (1 + int(np.sum(largest >= shares[best]))) / (1 + simulations)
        error = math.sqrt(p_value * (1 - p_value) / simulations)
    return BreakSearch(
        start=labels[candidates.rows[best]],
        statistic=finite_or_none(ratios[best]),
        p_value=p_value,
        p_value_std_error=error,
        autocorrelation=autocorrelation,
        profile={labels[row]: finite_or_none(f) for row, f in zip(candidates.rows, ratios, strict=True)},
    )


def _largest_shares(
    candidates: Candidates, autocorrelation: float, simulations: int, seed: int, context: Context
) -> Floats:
    """Of stationary Gaussian AR(1) series, on the same regressors."""
    basis, largest = candidates.basis, []
    # A banded solve runs the recursion, and spares the second that scipy.signal takes to load.
    recursion = np.tile([[1.0], [-autocorrelation]], len(basis))
    size = _CELLS_A_BATCH // len(basis)
    for batch, done in enumerate(range(0, simulations, size)):
        shocks = stream(seed, batch).standard_normal((len(basis), min(size, simulations - done)))
        shocks[0] /= math.sqrt(1 - autocorrelation**2)
        noise = lapack.dtbtrs(recursion, shocks, uplo="L")[0]
        largest.append(candidates.shares(noise - basis @ (basis.T @ noise)).max(axis=0))
        context.progress((done + size) / simulations)
    return np.concatenate(largest)
