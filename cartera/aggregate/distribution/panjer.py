"""Panjer's recursion, for Poisson, negative binomial and binomial counts."""

import math

import numpy as np

from cartera.aggregate.count import Count
from cartera.core.arrays import Floats
from cartera.core.context import Context

_RESCALE = 1e100
_NEGLIGIBLE = 1e-18


def panjer_survival(count: Count, claim_survival: Floats, context: Context) -> Floats:
    """P(S > j steps) from j = 0, for as many j as the claim has in its `lattice_survival`."""
    mean, variance, _ = count.moments()
    paid, size = float(claim_survival[0]), claim_survival.size
    # In these families P(N = k) = (a + b/k)·P(N = k - 1), and the first two moments give a and b.
    a = 1 - mean / variance
    b = mean * (mean / variance) - a
    reach = max(int((claim_survival * max(mean, 1 / paid) > _NEGLIGIBLE).sum()), 1)
    claim_masses = -np.diff(claim_survival, append=0.0)[:reach] / (mean / variance + a * paid)
    plain, weighted = (
        (a * claim_masses)[::-1].copy(),
        (b * np.arange(1, reach + 1) * claim_masses)[::-1].copy(),
    )

    # P(S = 0) underflows from some 700 claims on, so the masses are kept over a scale.
    log_zero = log_scale = float(count.log_generating([-paid])[0].real)
    masses = np.zeros(size)
    masses[0] = 1.0
    for k in range(1, size):
        terms = min(k, reach)
        earlier = masses[k - terms : k]
        mass = weighted[-terms:].dot(earlier) / k
        masses[k] = mass = mass + plain[-terms:].dot(earlier) if a else mass
        if mass > _RESCALE:
            masses[: k + 1] /= mass
            masses[: k + 1] *= np.abs(masses[: k + 1]) > _RESCALE**-2  # Subnormal numbers are slow.
            log_scale += math.log(mass)
        if k % 1024 == 0:
            context.checkpoint()
    masses[0] = 0.0
    return -math.expm1(log_zero) - np.cumsum(masses) * math.exp(log_scale)
