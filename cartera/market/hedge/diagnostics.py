"""Moments and tests of the in-sample series. The first call loads statsmodels, which takes a second."""

import warnings
from contextlib import suppress

import numpy as np

from cartera.core.arrays import Floats
from cartera.market.hedge.bivariate import PERFECT, sample_correlation
from cartera.market.hedge.result import ChangeDiagnostics, HedgeDiagnostics


def diagnose(levels: Floats) -> HedgeDiagnostics:
    """A test that the series are too regular for is NaN."""
    from statsmodels.tsa.coint_tables import c_sjt

    spot, futures = np.diff(levels, axis=0).T
    return HedgeDiagnostics(
        spot=_describe(spot),
        futures=_describe(futures),
        johansen_trace=_johansen_trace(levels),
        johansen_critical_95=[c_sjt(2 - rank, 0)[1] for rank in (0, 1)],
    )


def _describe(changes: Floats) -> ChangeDiagnostics:
    from statsmodels.tsa.stattools import adfuller, kpss

    # The tests are free of units, but the pseudo-inverses inside them are not.
    scaled = (changes - changes.mean()) / changes.std()
    adf, level = (np.nan, np.nan), np.nan
    with warnings.catch_warnings():
        # They tell of a new return type, and of a p-value beyond KPSS's table, which is not reported.
        warnings.simplefilter("ignore")
        *figures, record = adfuller(scaled, maxlag=1, regression="c", autolag=None, store=True)
        if record.resols.ssr > 1e-16 and record.resols.df_model == 2:
            adf = figures[0], figures[1]
        with suppress(ValueError, OverflowError):  # Its choice of lags divides by a sum that may be 0.
            level = kpss(scaled, regression="c", nlags="auto")[0]
    return ChangeDiagnostics(
        mean=changes.mean(),
        variance=changes.var(ddof=1),
        skewness=np.mean(scaled**3),
        kurtosis=np.mean(scaled**4),
        adf_statistic=adf[0],
        adf_p_value=adf[1],
        kpss_statistic=level,
    )


def _johansen_trace(levels: Floats) -> Floats:
    from statsmodels.tsa.vector_ar.vecm import coint_johansen

    changes = np.diff(levels, axis=0)
    if 1 - abs(sample_correlation(changes)) > PERFECT:
        with warnings.catch_warnings(), suppress(np.linalg.LinAlgError):
            warnings.simplefilter("ignore")  # Of a cast from complex eigenvalues, in some versions.
            return np.real(coint_johansen((levels - levels[0]) / changes.std(axis=0), 0, 1).lr1)
    return np.full(2, np.nan)
