"""McCulloch's cubic spline of the discount factor, fitted in the well-conditioned basis of B-splines."""

import math

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.errors import InputError
from cartera.market.curves.quotes import Fit, Quotes
from cartera.market.curves.result import SplineDetails


def default_knots(quotes: Quotes) -> Floats:
    """Tied quantiles make one knot, and one at the last date would shape nothing."""
    count = max(round(math.sqrt(len(quotes))) - 2, 0)
    knots = np.unique(np.quantile(quotes.maturities, np.arange(1, count + 1) / (count + 1)))
    return np.asarray(knots[knots < quotes.dates[-1]])


def fit_spline(quotes: Quotes, knots: Floats) -> Fit:
    from scipy.interpolate import BSpline

    quotes.require_parameters(3 + len(knots), "use fewer knots or a bootstrap")
    edges = np.concatenate([np.zeros(4), knots, np.full(4, quotes.dates[-1])])
    design = (quotes.weighted_flows @ BSpline.design_matrix(quotes.dates, edges, 3)).toarray()
    # Only the first B-spline is not 0 at time 0, so P(0) = 1 fixes its coefficient.
    targets = quotes.weights * quotes.prices - design[:, 0]
    free, _, rank, _ = np.linalg.lstsq(design[:, 1:], targets, rcond=1e-12)
    if rank < len(free):
        raise InputError("Too few instruments mature between some knots. Use fewer knots, or move them.")
    spline = BSpline(edges, np.append(1, free), 3)
    cubics = np.diff(spline(np.append(0, knots), 3) / 6, prepend=0)
    details = SplineDetails(knots=knots, coefficients=[float(spline(0, 1)), spline(0, 2) / 2, *cubics])
    error = math.sqrt(np.mean((design[:, 1:] @ free - targets) ** 2))
    return Fit(lambda times: np.log(spline(times)), details, error)
