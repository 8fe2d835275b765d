"""How well a law fits: distances for single claims, and chi-square for bands."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from cartera.core.arrays import Floats
from cartera.core.goodness import Distances, distances
from cartera.distributions.losses import LossLaw
from cartera.severity.claims import Claims
from cartera.severity.sample import Bands

_LEAST_EXPECTED = 5


class ChiSquare(NamedTuple):
    statistic: float
    degrees_of_freedom: int
    p_value: float | None
    band_starts: list[float]
    observed: list[float]
    expected: list[float]


def claim_distances(law: LossLaw, claims: Claims) -> Distances:
    deductibles, rows = np.unique(claims.deductibles, return_inverse=True)
    logs = law.log_survival(claims.amounts) - law.log_survival(deductibles)[rows]
    return distances(logs, claims.weights, claims.censored)


def chi_square(law: LossLaw, bands: Bands, estimated: int) -> ChiSquare:
    """The last band is taken as open, so that the expected counts add up to the claims."""
    logs = law.log_between(bands.lower, np.append(bands.upper[:-1], np.inf))
    expected = bands.counts.sum() * np.exp(logs - law.log_survival(bands.lower[0]))
    starts = _pooled_starts(expected)
    observed, expected = np.add.reduceat(bands.counts, starts), np.add.reduceat(expected, starts)
    statistic, freedom = float(((observed - expected) ** 2 / expected).sum()), len(starts) - 1 - estimated
    return ChiSquare(
        statistic,
        max(freedom, 0),
        float(chdtrc(freedom, statistic)) if freedom > 0 else None,
        bands.lower[starts].tolist(),
        observed.tolist(),
        expected.tolist(),
    )


def _pooled_starts(expected: Floats) -> list[int]:
    """Pool from each end towards the fullest band, which takes what is left over."""
    fullest = int(expected.argmax())
    left = _cuts(expected[:fullest])
    right = [expected.size - cut for cut in reversed(_cuts(expected[:fullest:-1]))]
    if expected[left[-1] if left else 0 : right[0] if right else None].sum() < _LEAST_EXPECTED:
        left, right = (left, right[1:]) if right else (left[:-1], right)
    return [0, *left, *right]


def _cuts(expected: Floats) -> list[int]:
    cuts, pooled = [], 0.0
    for end, count in enumerate(expected, start=1):
        pooled += count
        if pooled >= _LEAST_EXPECTED:
            cuts.append(end)
            pooled = 0.0
    return cuts
