"""The one rule by which values are cut into groups of about equal size."""

import numpy as np

from cartera.core.arrays import Floats


def quantile_cuts(values: Floats, counts: Floats, groups: int) -> Floats:
    """From distinct rising values and their frequencies: order statistics ⌈i·n/groups⌉, below the maximum.

    Groups are closed on the right, so equal values stay together: ``np.searchsorted(cuts, x)`` finds x's.
    """
    through = np.cumsum(counts)
    places = np.unique(np.searchsorted(through * groups, np.arange(1, groups) * through[-1]))
    return values[places[places < len(values) - 1]]
