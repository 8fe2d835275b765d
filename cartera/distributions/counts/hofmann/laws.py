"""The Hofmann law and its named members."""

import math
from abc import abstractmethod
from functools import partial
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field
from scipy import special

from cartera.core.arrays import Complexes, Floats
from cartera.distributions.counts.base import MixedPoisson, MixingNodes
from cartera.distributions.counts.hofmann import clusters, contour, tempered_stable
from cartera.distributions.counts.hofmann.tweedie import Tweedie
from cartera.distributions.counts.interpolation import over_pairs
from cartera.distributions.counts.kernels import (
    SMALL_COUNT,
    log_negative_binomial,
    log_ratio,
)
from cartera.distributions.counts.limits import (
    LEAST_HOFMANN_SHAPE,
    MOST_DISPERSION_INDEX,
    MOST_HOFMANN_SHAPE,
    Mean,
)
from cartera.distributions.counts.negative_binomial import gamma_mixing
from cartera.distributions.counts.nodes import Mixing, continuous_nodes
from cartera.distributions.counts.quadrature import CHUNK
from cartera.distributions.counts.tails import log_negative_binomial_tail
from cartera.distributions.counts.tilting import INFINITE, Tilted
from cartera.distributions.law import Moments

_ENDLESS_SHAPE = 1e80
"""Within every limit on parameters and counts, this shape gives Neyman's law to the last bit."""
_TAIL_TERMS = 48


class CompoundForm(NamedTuple):
    """The count as a Poisson number of clusters, each extended truncated negative binomial (ETNB)."""

    cluster_rate: float
    cluster_size: float
    cluster_scale: float


class _HofmannFamily(MixedPoisson):
    mean: Mean
    """Expected claims per unit of exposure."""
    dispersion_index: Annotated[float, Field(gt=1, le=MOST_DISPERSION_INDEX)]
    """The variance of the count over its mean, at one unit of exposure."""

    @property
    @abstractmethod
    def _shape(self) -> float: ...

    @property
    def _tweedie(self) -> Tweedie:
        return Tweedie(self.mean, (self.dispersion_index - 1) / self._shape, self._shape)

    def mixing_moments(self) -> Moments:
        excess = self.dispersion_index - 1
        return Moments(self.mean, self.mean * excess, self.mean * excess**2 * (1 + 1 / self._shape))

    def mixing_zero_mass(self) -> float:
        return math.exp(-self._tweedie.cluster_rate) if self._shape > 1 else 0.0

    def _log_probability(self, counts: Floats, exposure: Floats) -> Floats:
        law = self._tweedie
        if law.shape == 1:
            return log_negative_binomial(counts, law.mean / law.scale, law.scale * exposure)
        large = counts > SMALL_COUNT
        values = law.log_small_counts(np.where(large, 0.0, counts), exposure)
        if large.any():
            method = contour.log_probability if law.shape < 1 else clusters.log_probability
            values[large] = over_pairs(partial(method, law), counts[large], exposure[large])
        return values

    def _log_at_least(self, counts: Floats, exposure: Floats) -> Floats:
        law = self._tweedie
        if law.shape == 1:
            return log_negative_binomial_tail(counts, law.mean / law.scale, law.scale * exposure)
        return over_pairs(partial(_log_tail, law), counts, exposure, floor=1.0)

    def _log_generating(self, offset: Complexes, exposure: float) -> Complexes:
        law = self._tweedie
        return -law.complex_exponent(special.log1p(-law.scale * exposure * offset))

    def _mixing(self) -> Mixing:
        law = self._tweedie
        if law.shape == 1:
            return gamma_mixing(law.mean, law.mean / law.scale)
        return tempered_stable.mixing(law) if law.shape < 1 else clusters.mixing(law)

    def _mixing_log_density(self, frequencies: Floats) -> Floats | None:
        return self._mixing().log_density(log_ratio(frequencies, self.mean)) - np.log(frequencies)

    def _mixing_order(self) -> float:
        return math.inf if self._shape == _ENDLESS_SHAPE else 1 / self._tweedie.scale

    def _mixing_cumulant_function(self, t: float) -> Tilted:
        law = self._tweedie
        if law.scale * t >= 1:
            # Below shape 1 the function is still finite at the end of its domain, though its slope is not.
            return (
                INFINITE._replace(value=law.mean / law.scale / (1 - law.shape)) if law.shape < 1 else INFINITE
            )
        log_base = math.log1p(-law.scale * t)
        mean = law.mean * np.exp(-law.shape * log_base)
        return Tilted(
            -float(law.exponent(log_base)), mean, mean * law.shape * law.scale / (1 - law.scale * t)
        )

    def _mixing_nodes(self) -> MixingNodes:
        if self._shape > clusters.SEPARATE_FROM:
            return clusters.nodes_by_cluster(self._tweedie)
        return continuous_nodes(self._mixing(), self.mixing_moments())

    def _sample_mixing(self, generator: np.random.Generator, size: int) -> Floats:
        law = self._tweedie
        if law.shape == 1:
            return generator.gamma(law.mean / law.scale, law.scale, size)
        return (tempered_stable.sample if law.shape < 1 else clusters.sample)(law, generator, size)


def _log_tail(law: Tweedie, counts: Floats, exposure: Floats) -> Floats:
    """At motor frequencies the probabilities fall so fast that adding them up is quickest."""
    values = np.empty(counts.size)
    brief = (counts + _TAIL_TERMS <= SMALL_COUNT) & (exposure * law.mean <= 1)
    brief &= exposure * law.scale * max(law.shape, 1) <= 0.5
    for rows in np.array_split(np.flatnonzero(brief), 1 + brief.sum() * _TAIL_TERMS // CHUNK):
        further = (counts[rows, None] + np.arange(_TAIL_TERMS)).ravel()
        terms = law.log_small_counts(further, np.repeat(exposure[rows], _TAIL_TERMS))
        values[rows] = np.logaddexp.reduce(terms.reshape(-1, _TAIL_TERMS), axis=1)
    if not brief.all():
        method = contour.log_at_least if law.shape < 1 else clusters.log_at_least
        values[~brief] = method(law, counts[~brief], exposure[~brief])
    return values


class Hofmann(_HofmannFamily):
    """The Poisson-Tweedie law: mean, variance and skewness are free of each other."""

    family: Literal["hofmann"] = "hofmann"
    """The name of the law."""
    shape: Annotated[float, Field(ge=LEAST_HOFMANN_SHAPE, le=MOST_HOFMANN_SHAPE)]
    """Lower is more skewed: 1/2 is the Poisson-inverse Gaussian, 1 the negative binomial, 2 Polya-Aeppli."""

    @property
    def _shape(self) -> float:
        return self.shape

    def compound_form(self) -> CompoundForm:
        """At one unit of exposure."""
        law = self._tweedie
        return CompoundForm(float(law.exponent(math.log1p(law.scale))), self.shape - 1, law.scale)


class PoissonInverseGaussian(_HofmannFamily):
    """Frequencies are inverse Gaussian: the Hofmann law of shape 1/2."""

    family: Literal["poisson_inverse_gaussian"] = "poisson_inverse_gaussian"
    """The name of the law."""

    @property
    def _shape(self) -> float:
        return 0.5


class PolyaAeppli(_HofmannFamily):
    """A Poisson number of geometric clusters of claims: the Hofmann law of shape 2."""

    family: Literal["polya_aeppli"] = "polya_aeppli"
    """The name of the law."""

    @property
    def _shape(self) -> float:
        return 2.0


class NeymanTypeA(_HofmannFamily):
    """A Poisson number of Poisson clusters of claims: the Hofmann law as its shape grows without end."""

    family: Literal["neyman_type_a"] = "neyman_type_a"
    """The name of the law."""

    @property
    def _shape(self) -> float:
        return _ENDLESS_SHAPE

    def _mixing_log_density(self, frequencies: Floats) -> None:
        return None
