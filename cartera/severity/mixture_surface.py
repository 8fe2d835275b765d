"""The likelihood of a mixture of exponential laws, with its derivatives.

Every term is a count times ln Σ_j exp(a_j)·g_j, where g_j is a density, a survival or a band's probability
under mean m_j. A point is (a, ln m). The weights need no norming: the terms of the deductibles divide it out.
"""

from collections.abc import Iterator

import numpy as np

from cartera.core.arrays import Floats
from cartera.severity.sample import Sample

_CHUNK = 2**14


class MixtureSurface:
    """Amounts are measured from `origin` in multiples of `unit`, so weights are those above the origin."""

    def __init__(self, sample: Sample, origin: float, unit: float) -> None:
        exact, censored, bands = sample.exact, sample.censored, sample.filled
        later = sample.deductibles.above(origin)
        starts = [exact.values, bands.lower, censored.values, later.values, np.array([origin])]
        counts = [exact.counts, bands.counts, censored.counts, -later.counts]
        self._starts = (np.concatenate(starts) - origin) / unit
        self._counts = np.concatenate([*counts, [later.counts.sum() - sample.observations]])
        self._exact = exact.values.size
        # Only the last band can be open, and bands never come with exact amounts: these rows are the first.
        self._widths = (bands.upper - bands.lower)[bands.upper < np.inf] / unit

    def log_likelihood(self, point: Floats) -> float:
        total = 0.0
        for counts, logs, _, _ in self._terms(point):
            top = logs.max(axis=0)
            total += (counts * (top + np.log(np.exp(logs - top).sum(axis=0)))).sum()
        return float(total)

    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        gradient, hessian = np.zeros(point.size), np.zeros((point.size, point.size))
        for counts, logs, slopes, bends in self._terms(point):
            shares = np.exp(logs - logs.max(axis=0))
            shares /= shares.sum(axis=0)
            scores = np.vstack([shares, shares * slopes])
            gradient += scores @ counts
            hessian -= (scores * counts) @ scores.T
            hessian += np.diag(np.append(np.zeros(len(logs)), (shares * (slopes**2 + bends)) @ counts))
        size = point.size // 2
        hessian[:size, :size] += np.diag(gradient[:size])
        hessian += np.diag(gradient[size:], size) + np.diag(gradient[size:], -size)
        return gradient, hessian

    def _terms(self, point: Floats) -> Iterator[tuple[Floats, Floats, Floats, Floats]]:
        """Counts, then a_j + ln g_j and its two derivatives in ln m_j, with a row for each component."""
        log_weights, log_means = point.reshape(2, -1, 1)
        rates = np.exp(-log_means)
        for start in range(0, self._starts.size, _CHUNK):
            slopes = rates * self._starts[start : start + _CHUNK]
            logs, bends = log_weights - slopes, -slopes
            exact = slice(max(self._exact - start, 0))
            logs[:, exact] -= log_means
            slopes[:, exact] -= 1
            widths = rates * self._widths[start : start + _CHUNK]
            closed, pulls = slice(widths.shape[1]), widths / np.expm1(widths)
            logs[:, closed] += np.log(-np.expm1(-widths))
            slopes[:, closed] -= pulls
            bends[:, closed] += pulls * (1 - widths - pulls)
            yield self._counts[start : start + _CHUNK], logs, slopes, bends
