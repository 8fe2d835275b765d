"""R-hat and effective size, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

Draws come as an array with a row for each chain.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from cartera.core.arrays import Floats


class Mixing(NamedTuple):
    r_hat: float
    """Rank-normalised and split: the larger of those of the draws and of their distances from the median."""
    effective_size: float
    """In the bulk."""


def mixing(chains: Floats) -> Mixing:
    """Both are NaN if no half of any chain ever moves."""
    half = chains.shape[1] // 2
    halves = np.vstack([chains[:, :half], chains[:, -half:]])
    if not np.ptp(halves, axis=1).any():
        return Mixing(math.nan, math.nan)
    scores, folded = _normal_scores(halves), _normal_scores(np.abs(halves - np.median(halves)))
    return Mixing(float(np.fmax(_r_hat(scores), _r_hat(folded))), _effective_size(scores))


def _normal_scores(draws: Floats) -> Floats:
    """Ties, which every rejection makes, share their mean rank."""
    _, places, counts = np.unique(draws.ravel(), return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return special.ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[places].reshape(draws.shape)


def _variances(chains: Floats) -> tuple[float, float]:
    """Within the chains, and the estimate of the whole that also counts the spread between them."""
    within = chains.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / chains.shape[1]) + chains.mean(axis=1).var(ddof=1)


def _r_hat(chains: Floats) -> float:
    within, whole = _variances(chains)
    return math.sqrt(whole / within) if within else math.nan


def _effective_size(chains: Floats) -> float:
    """By Geyer's initial monotone sequence."""
    length = chains.shape[1]
    padded = fft.next_fast_len(2 * length, real=True)
    power = np.abs(fft.rfft(chains - chains.mean(axis=1, keepdims=True), padded)) ** 2
    covariances = fft.irfft(power.mean(axis=0), padded)[: length - length % 2] / length
    within, whole = _variances(chains)
    correlations = 1 - (within - covariances) / whole
    correlations[0] = 1
    pairs = np.minimum.accumulate(correlations[::2] + correlations[1::2])
    time = 2 * float(pairs[pairs > 0].sum()) - 1
    return chains.size / max(time, 1 / math.log10(chains.size))
