"""Tests on a fitted autoregression: what is left in its residuals, and what leads the default rate."""

import numpy as np
from scipy import linalg, special

from cartera.credit.macro.autoregression import Autoregression, lagged
from cartera.credit.macro.fit_result import GrangerTest, PortmanteauTest, SerialCorrelationTest


def portmanteau(model: Autoregression, most: int) -> list[PortmanteauTest]:
    """Up to each lag from 1 to `most`, which is less than the number of rows."""
    # On orthonormal residuals, trace(C' C0^-1 C C0^-1) is a plain sum of squares.
    white, rows, lags = np.linalg.qr(model.residuals).Q, model.rows, np.arange(1, most + 1)
    terms = np.array([((white[lag:].T @ white[:-lag]) ** 2).sum() for lag in lags])
    plain, adjusted = rows * terms.cumsum(), rows**2 * (terms / (rows - lags)).cumsum()
    freedoms = model.size**2 * (lags - model.lags)
    return [
        PortmanteauTest(
            statistic=statistic,
            p_value=special.chdtrc(freedom, statistic) if freedom > 0 else None,
            adjusted=small_sample,
            adjusted_p_value=special.chdtrc(freedom, small_sample) if freedom > 0 else None,
        )
        for statistic, small_sample, freedom in zip(plain, adjusted, freedoms, strict=True)
    ]


def serial_correlation(model: Autoregression, most: int) -> list[SerialCorrelationTest]:
    """At each lag alone. Null where the auxiliary regression has too few rows to leave a determinant."""
    white, size = np.linalg.qr(model.residuals).Q, model.size
    regressors = lagged(model.series, model.lags)
    basis = (regressors - regressors.mean(axis=0)) @ model.precision_root
    tests = []
    for lag in range(1, most + 1):
        if model.degrees_of_freedom < 2 * size or model.rows - lag < size:
            tests.append(SerialCorrelationTest())
            continue
        earlier = np.vstack([np.zeros((lag, size)), white[:-lag]])
        earlier -= earlier.mean(axis=0) + basis @ (basis.T @ earlier)
        # The ratio of the determinants is the product of 1 - r² over the canonical correlations r.
        correlations = linalg.svdvals(linalg.orth(earlier).T @ white)
        statistic = -(model.degrees_of_freedom - size - 0.5) * np.log1p(-(correlations**2)).sum()
        tests.append(SerialCorrelationTest(statistic=statistic, p_value=special.chdtrc(size**2, statistic)))
    return tests


def granger(model: Autoregression, cause: int, equation: int) -> GrangerTest:
    """The F test that all lags of `cause` drop out of that equation."""
    slopes, root = model.slopes[equation, cause :: model.size], model.precision_root[cause :: model.size]
    whitened = linalg.solve_triangular(np.linalg.qr(root.T).R, slopes, trans="T")
    statistic = whitened @ whitened / model.lags / model.covariance[equation, equation]
    return GrangerTest(
        statistic=statistic, p_value=special.fdtrc(model.lags, model.degrees_of_freedom, statistic)
    )
