"""Draws from a copula, as latent variables that the margins' tables turn straight into losses."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.core.parts import Payload
from cartera.solvency.simulation.sources import Source, log_gamma_quantiles
from cartera.solvency.simulation.tables import Tails, symmetric_tails


class Dependence(ABC):
    common: int
    """How many uniforms a scenario needs for what its risks share."""
    own: int
    """How many other numbers it needs."""

    @abstractmethod
    def tails(self, latent: Floats) -> Tails:
        """The distribution function of any one risk's latent variable."""

    @abstractmethod
    def draw(self, source: Source, size: int) -> Floats:
        """A row of latent variables for each risk."""


class Shocks(NamedTuple):
    normals: Floats
    mixing: Floats
    """The chi-square variable over its degrees of freedom, one for each scenario; 1 in a Gaussian copula."""


class Elliptical(Dependence):
    """X = LZ/√(W/df). Without `df` it is Gaussian, and without a `factor` L the identity."""

    def __init__(self, risks: int, factor: Floats | None, df: float | None) -> None:
        self.factor, self.df = factor, df
        self.common, self.own = int(df is not None), risks if factor is None else factor.shape[1]

    def tails(self, latent: Floats) -> Tails:
        below = -np.abs(latent)
        return symmetric_tails(
            latent, special.ndtr(below) if self.df is None else special.stdtr(self.df, below)
        )

    def draw(self, source: Source, size: int) -> Floats:
        return self.combine(self.shocks(source, size))

    def shocks(self, source: Source, size: int) -> Shocks:
        uniforms, normals = source.normals(size)
        if self.df is None:
            return Shocks(normals, np.ones(size))
        return Shocks(normals, np.exp(log_gamma_quantiles(self.df / 2)(uniforms[0])))

    def combine(self, shocks: Shocks) -> Floats:
        latent = shocks.normals if self.factor is None else self.factor @ shocks.normals
        if self.df is None:
            return latent
        return np.multiply(latent, 1 / np.sqrt(shocks.mixing), out=None if self.factor is None else latent)


class Archimedean(Dependence):
    """U = ψ(E/M), after Marshall and Olkin (1988). The latent variable is ln(M/E), less its centre.

    All is in logarithms, because the frailty M leaves the range of a float when theta is large.
    """

    common = 2

    def __init__(self, risks: int, theta: float) -> None:
        self.own, self.theta = risks, theta

    def tails(self, latent: Floats) -> Tails:
        with np.errstate(over="ignore", divide="ignore"):
            return self._generator(self._log_centre() - latent)

    def draw(self, source: Source, size: int) -> Floats:
        uniforms, exponentials = source.exponentials(size)
        logs = np.log(exponentials, out=exponentials)
        return np.subtract(self._log_frailty(uniforms) + self._log_centre(), logs, out=logs)

    @abstractmethod
    def _generator(self, log_t: Floats) -> Tails:
        """ψ(t) and 1 − ψ(t)."""

    @abstractmethod
    def _log_centre(self) -> float:
        """ln t where the tables should be finest: as a rule, where ψ(t) is 1/2."""

    @abstractmethod
    def _log_frailty(self, uniforms: Floats) -> Floats: ...


def _from_minus_log(minus_log: Floats) -> Tails:
    return Tails(np.exp(-minus_log), -np.expm1(-minus_log))


class Clayton(Archimedean):
    common = 1

    def _generator(self, log_t: Floats) -> Tails:
        return _from_minus_log(np.logaddexp(0, log_t) / self.theta)

    def _log_centre(self) -> float:
        # With a large theta ψ bends sharply at t = 1, and hardly at all at its median.
        return math.log(math.expm1(min(self.theta, 1) * math.log(2)))

    def _log_frailty(self, uniforms: Floats) -> Floats:
        return log_gamma_quantiles(1 / self.theta)(uniforms[0]) - math.log(self.theta)


class Gumbel(Archimedean):
    def _generator(self, log_t: Floats) -> Tails:
        return _from_minus_log(np.exp(log_t / self.theta))

    def _log_centre(self) -> float:
        return self.theta * math.log(math.log(2))

    def _log_frailty(self, uniforms: Floats) -> Floats:
        """A positive stable variable, by Kanter's (1975) formula."""
        theta, angle = self.theta, np.pi * uniforms[0]
        ratio = np.sin((1 - 1 / theta) * angle) / -np.log(uniforms[1])
        return np.log(np.sin(angle / theta)) - theta * np.log(np.sin(angle)) + special.xlogy(theta - 1, ratio)


class Frank(Archimedean):
    _EXACT_BEYOND: ClassVar[float] = 36.0
    """Past this x, e^-x is lost beside 1."""

    def _generator(self, log_t: Floats) -> Tails:
        theta, t, scale = self.theta, np.exp(log_t), -math.expm1(-self.theta)
        log_rest = np.where(log_t < -self._EXACT_BEYOND, log_t, np.log(-np.expm1(-t)))
        term = scale * np.exp(-t)
        lower = -np.where(term < 0.5, np.log1p(-term), np.logaddexp(log_rest, -theta - t))
        return Tails(lower / theta, np.logaddexp(0, theta + math.log(scale) + log_rest) / theta)

    def _log_centre(self) -> float:
        half = self.theta / 2
        return -half if half > self._EXACT_BEYOND else math.log(math.log1p(math.exp(-half)))

    def _log_frailty(self, uniforms: Floats) -> Floats:
        """A log-series variable: geometric, with the ratio 1 − e^(−θU) (Kemp, 1981)."""
        power = self.theta * uniforms[0]
        bounded = np.minimum(power, self._EXACT_BEYOND)
        rate = -np.where(bounded < 1, np.log(-np.expm1(-bounded)), np.log1p(-np.exp(-np.maximum(bounded, 1))))
        # Where the bound bites, the count is so large that rounding it down makes no difference.
        return np.log(np.floor(1 - np.log(uniforms[1]) / rate)) + (power - bounded)


_ARCHIMEDEAN: dict[str, type[Archimedean]] = {"clayton": Clayton, "gumbel": Gumbel, "frank": Frank}


def dependence_of(described: Payload) -> Dependence:
    """From the `family`, the number of `risks`, and either `theta` or any of `factor` and `df`."""
    if family := _ARCHIMEDEAN.get(described["family"]):
        return family(described["risks"], described["theta"])
    return Elliptical(described["risks"], described.get("factor"), described.get("df"))
