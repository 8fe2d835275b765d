"""The curves of Nelson and Siegel (one decay) and of Svensson (two).

Given the decays, the errors are nearly linear in the other parameters. So a grid of decays is ranked by
linear least squares, and its best valleys are followed in the decays alone, by variable projection.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import least_squares

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.market.curves.quotes import Fit, Quotes
from cartera.market.curves.result import NelsonSiegelDetails, SvenssonDetails

DECAY_BOUNDS = (0.1, 30.0)
_GRID = np.geomspace(*DECAY_BOUNDS, 40)
_STARTS = 8
_MOST_STEPS = 50
_RCOND = 1e-10


class _Point(NamedTuple):
    """The best curve with given decays."""

    factors: Floats
    errors: Floats
    jacobian: Floats
    """Of the errors by the logarithms of the decays, with the factors following (Kaufman's form)."""


def _shapes(times: Floats, decays: Floats) -> tuple[Floats, Floats]:
    """The slope's and the hump's loadings, by time and decay."""
    scaled = times[:, None] / decays
    slopes = -np.expm1(-scaled) / scaled
    return slopes, slopes - np.exp(-scaled)


def _loadings(times: Floats, decays: Floats) -> Floats:
    slopes, humps = _shapes(times, decays)
    return np.column_stack([np.ones(len(times)), slopes[:, 0], humps])


def _starts(quotes: Quotes, count: int) -> Floats:
    """The decays at the lowest local minima of the grid, a row each."""
    slopes, humps = (quotes.yield_shares @ each for each in _shapes(quotes.dates, _GRID))
    errors = np.empty((len(_GRID),) * count)
    for first in range(len(_GRID)):
        basis = np.linalg.qr(np.column_stack([np.ones(len(quotes)), slopes[:, first], humps[:, first]]))[0]
        left = quotes.yields - basis @ (basis.T @ quotes.yields)
        errors[first] = left @ left
        if count == 2:
            others = humps - basis @ (basis.T @ humps)
            errors[first] -= (left @ others) ** 2 / np.maximum((others**2).sum(axis=0), 1e-24)
            errors[first, first] = np.inf
    around = sliding_window_view(np.pad(errors, 1, constant_values=np.inf), (3,) * count)
    is_valley = errors <= around.min(axis=tuple(range(count, 2 * count)))
    return np.asarray(_GRID[np.argwhere(is_valley)[np.argsort(errors[is_valley])[:_STARTS]]])


def _best_given(quotes: Quotes, decays: Floats) -> _Point:
    dates, flows, targets = quotes.dates, quotes.weighted_flows, quotes.weights * quotes.prices
    loadings = _loadings(dates, decays)
    exposures = -dates[:, None] * loadings

    def errors_at(factors: Floats) -> Floats:
        return np.asarray(flows @ np.exp(exposures @ factors) - targets)

    factors = np.linalg.lstsq(quotes.yield_shares @ loadings, quotes.yields, rcond=_RCOND)[0]
    if not np.abs(errors := errors_at(factors)).max() < 1:  # Too far for the linear guess: start flat.
        factors = np.append(max(np.median(quotes.yields), 0), np.zeros(len(factors) - 1))
        errors = errors_at(factors)
    for _ in range(_MOST_STEPS):
        discounts = np.exp(exposures @ factors)[:, None]
        slopes = flows @ (discounts * exposures)
        step = np.linalg.lstsq(slopes, -errors, rcond=_RCOND)[0]
        if np.linalg.norm(slopes @ step) <= 1e-6 * np.linalg.norm(errors) + 1e-15:
            break
        trials = ((share, errors_at(factors + share * step)) for share in 0.25 ** np.arange(8))
        if (better := next((each for each in trials if each[1] @ each[1] < errors @ errors), None)) is None:
            break
        factors, errors = factors + better[0] * step, better[1]
    # A loading's derivative by its log decay is a hump, which the factors absorb, less x·exp(-x).
    scaled = dates[:, None] / decays
    moves = flows @ (discounts * dates[:, None] * scaled * np.exp(-scaled) * factors[2:])
    return _Point(factors, errors, moves - slopes @ np.linalg.lstsq(slopes, moves, rcond=_RCOND)[0])


def fit_decaying(quotes: Quotes, count: int, context: Context) -> Fit:
    """With `count` decays."""
    quotes.require_parameters(2 + 2 * count, "use a bootstrap")

    @lru_cache(maxsize=1)
    def point(*logs: float) -> _Point:
        context.checkpoint()
        return _best_given(quotes, np.exp(logs))

    searches = [
        least_squares(
            lambda logs: 1e4 * point(*logs).errors,  # In basis points, for the absolute `gtol`.
            np.clip(np.log(start), *np.log(DECAY_BOUNDS)),
            lambda logs: 1e4 * point(*logs).jacobian,
            bounds=np.log(DECAY_BOUNDS),
            ftol=1e-10,
            xtol=1e-10,
            gtol=1e-12,
        )
        for start in _starts(quotes, count)
    ]
    best = min(searches, key=lambda search: search.cost)
    decays, (factors, errors, _) = np.exp(best.x), point(*best.x)
    _warn_of_decays(decays, context)
    shared = {"level": factors[0], "slope": factors[1], "curvature": factors[2], "decay": decays[0]}
    details = NelsonSiegelDetails(**shared)
    if count == 2:
        details = SvenssonDetails(**shared, second_curvature=factors[3], second_decay=decays[1])
    error = math.sqrt(np.mean(errors**2))
    return Fit(lambda times: -times * (_loadings(times, decays) @ factors), details, error, best.success)


def _warn_of_decays(decays: Floats, context: Context) -> None:
    if np.isclose(decays[:, None], DECAY_BOUNDS, rtol=1e-3).any():
        context.warn(
            "boundary_optimum",
            "A decay is at its bound of 0.1 or 30 years. The curve fits the quotes as reported, but do not "
            "read meaning into its parameters or use it outside the quoted maturities.",
        )
    if len(decays) == 2 and decays.max() < 1.1 * decays.min():
        context.warn(
            "equal_decays",
            "The two decays are within 10% of each other, so the two curvatures cannot be told apart and may "
            "be large and opposite. Compare with nelson_siegel.",
        )
