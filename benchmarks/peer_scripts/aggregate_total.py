"""VaR and TVaR of a compound Poisson sum of lognormal claims, in the package aggregate."""

import math

from aggregate import Aggregate


def work(claims: float, meanlog: float, sdlog: float, step: float, size: int, level: float) -> list[float]:
    total = Aggregate(
        "total",
        exp_en=claims,
        freq_name="poisson",
        sev_name="lognorm",
        sev_a=sdlog,
        sev_scale=math.exp(meanlog),
    )
    total.update(log2=int(math.log2(size)), bs=step)
    return [float(total.q(level)), float(total.tvar(level))]
