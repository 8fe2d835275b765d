"""Every internal rate of return of yearly flows, which may change sign any number of times."""

import numpy as np

from cartera.core.arrays import Floats, Integers

_GROWTH_GRID = np.linspace(0.1, 2, 1901)
"""Values of 1 + r, for r from -0.9 to 1."""
_ROUNDING = 1e-14


def internal_rates(years: Integers, net_flows: Floats) -> list[float]:
    """The rates in (-0.9, 1] at which the flows are worth 0, rising. The years are distinct and rising."""
    from scipy.optimize import brentq

    years, net_flows = years[net_flows != 0], net_flows[net_flows != 0]
    if (net_flows > 0).all() or (net_flows < 0).all():
        return []
    polynomial = np.zeros(years[-1] - years[0] + 1)
    polynomial[years - years[0]] = net_flows / np.abs(net_flows).max()

    # The turning points part roots that share a cell of the grid, and meet those that only touch zero.
    # By Descartes' rule, one change of sign means one simple root, and there is no need of them.
    changes = np.count_nonzero(np.diff(np.sign(net_flows)))
    turns = np.roots(np.polyder(polynomial)).real if changes > 1 else np.empty(0)
    knots = np.union1d(_GROWTH_GRID, turns[(turns > _GROWTH_GRID[0]) & (turns < _GROWTH_GRID[-1])])
    values = np.polyval(polynomial, knots) / np.polyval(np.abs(polynomial), knots)
    signs = np.where(np.abs(values) <= _ROUNDING, 0, np.sign(values))

    crossed = [
        brentq(lambda growth: np.polyval(polynomial, growth), knots[cell], knots[cell + 1], xtol=1e-14)
        for cell in np.flatnonzero(signs[:-1] * signs[1:] < 0)
    ]
    zeros = np.flatnonzero(signs == 0)
    runs = np.split(zeros, np.flatnonzero(np.diff(zeros) > 1) + 1)
    met = [knots[run].mean() for run in runs if len(run) and run[0] > 0]
    return sorted(float(growth) - 1 for growth in crossed + met)
