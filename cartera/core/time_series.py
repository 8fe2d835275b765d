"""The test for a unit root, which the routes on time series share."""

import warnings

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.schema import Figure, Schema, finite_or_none


class DickeyFullerTest(Schema):
    """The augmented Dickey-Fuller test, with a constant. Null if the series is too short or too regular."""

    statistic: Figure = None
    """The t ratio of the lagged level. The more negative, the stronger the pull back to a mean."""
    p_value: Figure = None
    """MacKinnon's approximation. A small one speaks against a unit root."""
    lags: int | None = None
    """How many lagged differences the test's regression has, chosen by AIC."""


def dickey_fuller(series: Floats) -> DickeyFullerTest:
    """Of a series without gaps, oldest first. The first call loads statsmodels, which takes a second."""
    if len(series) < 6 or not np.ptp(series) > 0:
        return DickeyFullerTest()
    from statsmodels.tsa.stattools import adfuller

    # The test is free of units, but the pseudo-inverse inside it is not.
    scaled = (series - series.mean()) / np.ptp(series)
    with warnings.catch_warnings():
        # It announces a new return type, and the older versions lack the argument that would silence it.
        warnings.simplefilter("ignore")
        *figures, record = adfuller(scaled, regression="c", autolag="AIC", store=True)
    if not record.resols.ssr > 1e-20:
        return DickeyFullerTest()
    statistic, p_value = map(finite_or_none, figures[:2])
    return DickeyFullerTest(statistic=statistic, p_value=p_value, lags=record.usedlag)
