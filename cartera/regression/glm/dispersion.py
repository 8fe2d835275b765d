"""The log-likelihood of the families that have a dispersion, at the dispersion that maximises it.

A row has the dispersion over its volume (its prior weight), and counts as often as its frequency.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.core.errors import NumericalError
from cartera.regression.glm.irls import GlmFit, Observations
from cartera.regression.glm.roots import falling_root

_ROWS_A_CHUNK = 2048
_MOST_CLAIMS = 1e9
"""In one row of a Tweedie. Beyond it, the terms of the series have lost their digits."""
_NO_MAXIMUM = (
    "The likelihood has no maximum in the dispersion that can be computed: the model fits almost exactly. "
    "Check that no term repeats the response."
)


def profile_log_likelihood(
    data: Observations, volumes: Floats | float, fit: GlmFit, power: float, checkpoint: Callable[[], None]
) -> float:
    volumes = np.broadcast_to(volumes, data.weights.shape)
    frequencies = data.weights / volumes
    count = float(frequencies.sum())
    if not fit.deviance > 0:
        raise NumericalError(_NO_MAXIMUM)
    if 1 < power < 2:
        tweedie = _Tweedie(data, volumes, fit.mean, power, checkpoint)
        return tweedie.at(_root(lambda point: tweedie.at(point)[1], tweedie.start(fit.deviance)))[0]
    logs = float(frequencies @ np.log(data.response)) if power else 0.0
    if power == 2:
        return _gamma(frequencies, volumes, fit.deviance) - logs
    spread = count * (math.log(2 * math.pi * fit.deviance / count) + 1)
    return (float(frequencies @ np.log(volumes)) - spread - power * logs) / 2


def _root(score: Callable[[float], float], near: float) -> float:
    """The log of the dispersion at which a falling score is 0."""
    reach = 63.75  # Eight brackets.
    root = falling_root(score, near, (near - reach, near + reach), width=0.25, growth=2, tolerance=1e-8)
    if math.isinf(root):
        raise NumericalError(_NO_MAXIMUM)
    return root


def _gamma(frequencies: Floats, volumes: Floats, deviance: float) -> float:
    """Without the logs of the responses. Large shapes go by Stirling's series, which does not cancel."""
    volumes, places = np.unique(volumes, return_inverse=True)
    counts = np.bincount(places, frequencies)

    def score(log_dispersion: float) -> float:
        shapes = volumes * math.exp(-log_dispersion)
        slopes = np.where(
            shapes > 1e4, 1 / 2 + 1 / (12 * shapes), shapes * (np.log(shapes) - special.psi(shapes))
        )
        return deviance / 2 * math.exp(-log_dispersion) - float(counts @ slopes)

    dispersion = math.exp(_root(score, math.log(deviance / counts.sum())))
    shapes = volumes / dispersion
    exact = shapes * (np.log(shapes) - 1) - special.gammaln(shapes)
    constants = np.where(shapes > 1e4, np.log(shapes / (2 * np.pi)) / 2 - 1 / (12 * shapes), exact)
    return float(counts @ constants) - deviance / (2 * dispersion)


class _Tweedie:
    """A Poisson number of gamma claims. The density is summed over that number (Dunn and Smyth, 2005)."""

    def __init__(
        self, data: Observations, volumes: Floats, mean: Floats, power: float, checkpoint: Callable[[], None]
    ) -> None:
        self._power, self._checkpoint = power, checkpoint
        positive = data.response > 0
        amounts, frequencies = data.response[positive], (data.weights / volumes)[positive]
        exponents = mean ** (2 - power) / (2 - power)
        exponents[positive] += amounts * mean[positive] ** (1 - power) / (power - 1)
        self._exponent = float(data.weights @ exponents)
        self._logs = float(frequencies @ np.log(amounts))
        # In order, so that the rows of a chunk need about as many terms.
        self._peaks, places = np.unique(
            volumes[positive] * amounts ** (2 - power) / (2 - power), return_inverse=True
        )
        self._frequencies = np.bincount(places, frequencies)

    def start(self, deviance: float) -> float:
        """The saddlepoint estimate of the log of the dispersion."""
        return math.log(deviance / self._frequencies.sum())

    def at(self, log_dispersion: float) -> tuple[float, float]:
        """The log-likelihood, and its derivative in the log of the dispersion."""
        self._checkpoint()
        peaks = self._peaks * math.exp(-log_dispersion)
        if peaks[-1] > _MOST_CLAIMS:
            raise NumericalError(_NO_MAXIMUM)
        sums = np.zeros(2)
        for start in range(0, len(peaks), _ROWS_A_CHUNK):
            rows = slice(start, start + _ROWS_A_CHUNK)
            sums += self._series(peaks[rows]) @ self._frequencies[rows]
        exponent = self._exponent * math.exp(-log_dispersion)
        return sums[0] - exponent - self._logs, exponent - sums[1] / (self._power - 1)

    def _series(self, peaks: Floats) -> Floats:
        """Each row's log of the sum, and mean number of claims. Its terms are largest at its peak."""
        shape = (2 - self._power) / (self._power - 1)
        widths = np.sqrt(peaks * (self._power - 1))
        # A wide bell is summed to full precision from every few of its terms.
        strides = np.where(widths > 8, np.floor(widths / 2), 1.0)
        half = int(9 * (widths / strides).max()) + 8
        firsts = np.maximum(np.rint(peaks) - half * strides, 1)
        claims = firsts[:, None] + strides[:, None] * np.arange(2 * half + 1)
        if claims.max() < claims.size:
            every = np.arange(claims.max() + 1)
            divisors = (special.gammaln(every + 1) + special.gammaln(every * shape))[claims.astype(int)]
        else:
            divisors = special.gammaln(claims + 1) + special.gammaln(claims * shape)
        terms = claims * ((1 + shape) * np.log(peaks) + shape * math.log(shape))[:, None] - divisors
        largest = terms.max(axis=1)
        shares = np.exp(terms - largest[:, None])
        totals = shares.sum(axis=1)
        return np.array([largest + np.log(totals * strides), (shares * claims).sum(axis=1) / totals])
