"""The log-density of each row under the families whose dispersion is 1, with all constants.

`volumes` are prior weights: the response is the average of that many counts or trials.
"""

import math

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.regression.glm.links import Link


def count_log_density(
    response: Floats, mean: Floats, theta: float = math.inf, volumes: Floats | float = 1.0
) -> Floats:
    """Negative binomial, or Poisson at an infinite theta."""
    densities = -volumes * (mean if theta == math.inf else theta * np.log1p(mean / theta))
    rows = np.flatnonzero(response)
    volumes = np.broadcast_to(volumes, response.shape)[rows]
    counts, mean = np.rint(response[rows] * volumes), mean[rows]
    if theta == math.inf:
        densities[rows] += counts * np.log(volumes * mean) - special.gammaln(counts + 1)
    else:
        ways = -special.betaln(counts, volumes * theta) - np.log(counts)
        densities[rows] += ways - counts * np.log1p(theta / mean)
    return densities


def binomial_log_density(
    response: Floats, predictor: Floats, link: Link, volumes: Floats | float = 1.0
) -> Floats:
    successes, failures = response * volumes, (1 - response) * volumes
    densities = special.xlogy(successes, link.mean(predictor))
    densities += special.xlogy(failures, link.complement(predictor))
    mixed = (response > 0) & (response < 1)
    successes, failures = successes[mixed], failures[mixed]
    densities[mixed] -= special.betaln(successes + 1, failures + 1) + np.log1p(successes + failures)
    return densities
