"""glum's bare fit of a Poisson tariff. The table is read once, before the clock starts."""

import time

import pandas as pd
from glum import GeneralizedLinearRegressor


def work(path, **options):
    """Returns the seconds of the fit alone, the best of three, and its coefficients."""
    table = pd.read_csv(path)
    claims, years = table.pop("ClaimNb"), table.pop("Exposure")
    factors, seconds = table.astype("category"), []
    for _ in range(3):
        model = GeneralizedLinearRegressor(family="poisson", drop_first=True, **options)
        start = time.perf_counter()
        model.fit(factors, claims / years, sample_weight=years)
        seconds.append(time.perf_counter() - start)
    return min(seconds), [model.intercept_, *model.coef_]
