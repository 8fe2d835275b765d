"""The value at risk of a sum under a t copula, in the Proteus Actuarial Library."""

import numpy as np
from pal import copulas, distributions, set_random_seed


def work(laws: list[dict], correlation: list[list[float]], df: float, scenarios: int, level: float) -> float:
    set_random_seed(1)
    margins = [
        distributions.LogNormal(law["meanlog"], law["sdlog"])
        if law["family"] == "lognormal"
        else distributions.Gamma(law["shape"], law["scale"])
        for law in laws
    ]
    losses = [margin.generate(scenarios) for margin in margins]
    copulas.StudentsTCopula(correlation, df).apply(losses)
    return float(np.quantile(sum(losses).values, level))
