"""Scenarios of every risk's loss, a chunk at a time, with or without importance sampling."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.errors import NumericalError
from cartera.core.parts import Payload
from cartera.solvency.simulation.dependence import Elliptical, Shocks, dependence_of
from cartera.solvency.simulation.importance import Mixture, Tilt
from cartera.solvency.simulation.margins import Margins
from cartera.solvency.simulation.sources import Source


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
        dependence = self.dependence
        blocks = ((done, min(self._chunk, count - done)) for done in range(0, count, self._chunk))
        if tilt is None:
            for _, size in blocks:
                yield self._chunk_of(dependence.draw(source, size), np.ones(size), None)
            return
        assert isinstance(dependence, Elliptical)
        mixture = Mixture(tilt, count, dependence.df)
        for done, size in blocks:
            shocks = dependence.shocks(source, size)
            weights = mixture.apply(shocks, done)
            yield self._chunk_of(dependence.combine(shocks), weights, shocks)

    def _chunk_of(self, latent: Floats, weights: Floats, shocks: Shocks | None) -> Chunk:
        losses = self._margins.losses(latent)
        totals = losses.sum(axis=0)
        if not np.abs(totals).max() < 1e140:  # Their squares are summed too.
            raise NumericalError(
                "A simulated total is too large to compute with. Look for a risk whose parameters are "
                "extreme, or in the wrong unit."
            )
        return Chunk(losses, totals, weights, shocks)
