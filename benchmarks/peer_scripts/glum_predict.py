"""glum's predictions of a frequency and a severity model. Reading and fitting are off the clock."""

import time

import numpy as np
import pandas as pd
from glum import GeneralizedLinearRegressor


def work(fitted, rated, factors):
    """Returns the seconds of both predictions, without and with the coding, and the first pure premiums."""
    past, policies = pd.read_csv(fitted), pd.read_csv(rated)
    kinds = {name: pd.CategoricalDtype(sorted(past[name].unique())) for name in factors}
    rows = past[factors].astype(kinds)
    options = {"alpha": 0, "drop_first": True, "gradient_tol": 1e-8}
    frequency = GeneralizedLinearRegressor(family="poisson", **options)
    frequency.fit(rows, past["ClaimNb"] / past["Exposure"], sample_weight=past["Exposure"])
    claimed = past["ClaimNb"] > 0
    severity = GeneralizedLinearRegressor(family="gamma", link="log", **options)
    severity.fit(rows[claimed], past["Cost"][claimed])
    alone, with_coding = [], []
    for _ in range(5):
        start = time.perf_counter()
        coded = policies.astype(kinds)
        middle = time.perf_counter()
        means = frequency.predict(coded), severity.predict(coded)
        end = time.perf_counter()
        alone.append(end - middle)
        with_coding.append(end - start)
    return min(alone), min(with_coding), np.multiply(*means)[:1000].tolist()
