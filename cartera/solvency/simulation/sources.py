"""Where a batch gets its numbers: a random stream, or scrambled Sobol points."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.solvency.simulation.tables import Tails, of_uniforms

_SOBOL_BITS = 32


class Source(ABC):
    """Each scenario takes `common` uniforms, for what all risks share, and `own` other numbers.

    Both methods return those two arrays, with a column for each of `size` scenarios.
    """

    def __init__(self, generator: np.random.Generator, common: int, own: int) -> None:
        self.generator, self.common, self.own = generator, common, own

    @abstractmethod
    def normals(self, size: int) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def exponentials(self, size: int) -> tuple[Floats, Floats]: ...


class RandomSource(Source):
    def normals(self, size: int) -> tuple[Floats, Floats]:
        from cartera.solvency.simulation.kernels import fill_normals

        normals = np.empty((self.own, size))
        fill_normals(self.generator, normals.reshape(-1))
        return self._uniforms(size), normals

    def exponentials(self, size: int) -> tuple[Floats, Floats]:
        return self._uniforms(size), self.generator.standard_exponential((self.own, size))

    def _uniforms(self, size: int) -> Floats:
        return np.maximum(self.generator.random((self.common, size)), 2.0**-54)


class SobolSource(Source):
    """The common numbers take the first coordinates, which are the most even."""

    def __init__(self, generator: np.random.Generator, common: int, own: int) -> None:
        from scipy.stats import qmc

        super().__init__(generator, common, own)
        self._engine = qmc.Sobol(common + own, bits=_SOBOL_BITS, rng=generator)

    def normals(self, size: int) -> tuple[Floats, Floats]:
        common, own = self._points(size)
        return common, _normal_quantiles()(own)

    def exponentials(self, size: int) -> tuple[Floats, Floats]:
        common, own = self._points(size)
        return common, -np.log(own)

    def _points(self, size: int) -> tuple[Floats, Floats]:
        # Half a step keeps the points off 0.
        points = np.add(self._engine.random(size).T, 0.5**_SOBOL_BITS / 2, order="C")
        return points[: self.common], points[self.common :]


SOURCES: dict[str, type[Source]] = {"random": RandomSource, "sobol": SobolSource}


@cache
def _normal_quantiles() -> Callable[[Floats], Floats]:
    return of_uniforms(lambda tails: tails.invert(special.ndtri, lambda s: -special.ndtri(s)), spread=1.0)


@lru_cache(maxsize=8)
def log_gamma_quantiles(shape: float) -> Callable[[Floats], Floats]:
    """From uniforms to ln(G/shape), G a standard gamma variable."""

    def exact(tails: Tails) -> Floats:
        gamma = tails.invert(
            lambda p: special.gammaincinv(shape, p), lambda s: special.gammainccinv(shape, s)
        )
        # A small shape makes G underflow. Near 0 its distribution function is G^shape/Γ(shape + 1).
        near_zero = (np.log(tails.lower) + special.gammaln(shape + 1)) / shape - np.log(shape)
        return np.where(gamma > 1e-100, np.log(np.maximum(gamma, 1e-100) / shape), near_zero)

    return of_uniforms(exact, spread=min(shape**-0.5, 1.0))
