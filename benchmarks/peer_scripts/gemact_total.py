"""VaR and TVaR of a compound Poisson sum of lognormal claims, in GEMAct."""

import math

import numpy as np
from gemact import Frequency, LossModel, Severity


def work(claims: float, meanlog: float, sdlog: float, step: float, size: int, level: float) -> list[float]:
    model = LossModel(
        frequency=Frequency(dist="poisson", par={"mu": claims}),
        severity=Severity(dist="lognormal", par={"shape": sdlog, "scale": math.exp(meanlog)}),
        aggr_loss_dist_method="fft",
        sev_discr_method="localmoments",
        n_sev_discr_nodes=size,
        sev_discr_step=step,
        n_aggr_dist_nodes=size,
    )
    threshold, law = float(model.ppf(level)), model.dist[0]
    return [threshold, threshold + float(np.maximum(law.nodes - threshold, 0) @ law.pmf) / (1 - level)]
