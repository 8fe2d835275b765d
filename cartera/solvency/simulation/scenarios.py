"""Scenarios of every risk's loss, a chunk at a time, with or without importance sampling."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.errors import NumericalError
from cartera.core.parts import Payload
from cartera.solvency.simulation.dependence import Elliptical, Shocks, dependence_of
from cartera.solvency.simulation.margins import Margins
from cartera.solvency.simulation.sources import Source

_UNTILTED = 8
"""One scenario in this many is drawn from the copula itself, so that no weight is greater than this."""


class Tilt(NamedTuple):
    """How importance sampling moves an elliptical copula's shocks towards large totals."""

    shift: Floats
    """Added to the normal variables."""
    scale: float
    """Multiplies the chi-square variable."""

    def apply(self, shocks: Shocks, start: int) -> None:
        shocks.normals[:, start:] += self.shift[:, None]
        shocks.mixing[start:] *= self.scale

    def weights(self, shocks: Shocks, df: float | None, untilted: float) -> Floats:
        """The copula's density over that of the mixture from which the scenarios come."""
        log_ratio = self.shift @ shocks.normals - self.shift @ self.shift / 2
        if df is not None:
            log_ratio -= df / 2 * (math.log(self.scale) + shocks.mixing * (1 / self.scale - 1))
        return 1 / (untilted + (1 - untilted) * np.exp(log_ratio))


class Chunk(NamedTuple):
    losses: Floats
    totals: Floats
    weights: Floats
    shocks: Shocks | None
    """Kept under importance sampling."""


class Scenarios:
    def __init__(self, shared: Payload) -> None:
        self.dependence = dependence_of(shared["dependence"])
        self._margins = Margins(shared["margins"], self.dependence.tails)
        # A power of 2, as Sobol points need, and small enough to stay in the processor's cache.
        self._chunk = min(max(2 ** (16 - (shared["dependence"]["risks"] - 1).bit_length()), 1024), 8192)

    def source(self, kind: type[Source], generator: np.random.Generator) -> Source:
        return kind(generator, self.dependence.common, self.dependence.own)

    def chunks(self, source: Source, count: int, tilt: Tilt | None) -> Iterator[Chunk]:
        dependence, untilted = self.dependence, count // _UNTILTED
        for done in range(0, count, self._chunk):
            size = min(self._chunk, count - done)
            if tilt is not None and isinstance(dependence, Elliptical):
                shocks = dependence.shocks(source, size)
                tilt.apply(shocks, max(untilted - done, 0))
                weights = tilt.weights(shocks, dependence.df, untilted / count)
                yield self._chunk_of(dependence.combine(shocks), weights, shocks)
            else:
                yield self._chunk_of(dependence.draw(source, size), np.ones(size), None)

    def _chunk_of(self, latent: Floats, weights: Floats, shocks: Shocks | None) -> Chunk:
        losses = self._margins.losses(latent)
        totals = losses.sum(axis=0)
        if not np.abs(totals).max() < 1e140:  # Their squares are summed too.
            raise NumericalError(
                "A simulated total is too large to compute with. Look for a risk whose parameters are "
                "extreme, or in the wrong unit."
            )
        return Chunk(losses, totals, weights, shocks)
