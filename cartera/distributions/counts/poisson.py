"""The Poisson law and its finite mixtures."""

import math
from collections.abc import Callable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from cartera.core.arrays import Complexes, Floats
from cartera.core.errors import InputError
from cartera.core.schema import NonNegative
from cartera.distributions.counts.base import MixedPoisson, MixingNodes
from cartera.distributions.counts.kernels import Values, log_average, log_poisson
from cartera.distributions.counts.limits import LEAST_MEAN, MOST_COMPONENTS, MOST_MEAN, Mean
from cartera.distributions.counts.nodes import discrete_nodes
from cartera.distributions.counts.quadrature import CHUNK, check_terms
from cartera.distributions.counts.tails import log_poisson_tail
from cartera.distributions.counts.tilting import Tilted, mix_tilted
from cartera.distributions.law import Moments


class Poisson(MixedPoisson):
    """Every policy has the same frequency."""

    family: Literal["poisson"] = "poisson"
    """The name of the law."""
    mean: Mean
    """Expected claims per unit of exposure."""

    def mixing_moments(self) -> Moments:
        return Moments(self.mean, 0.0, 0.0)

    def _log_probability(self, counts: Floats, exposure: Floats) -> Floats:
        return log_poisson(counts, self.mean * exposure)

    def _log_at_least(self, counts: Floats, exposure: Floats) -> Floats:
        return log_poisson_tail(counts, self.mean * exposure)

    def _log_generating(self, offset: Complexes, exposure: float) -> Complexes:
        return self.mean * exposure * offset

    def _mixing_order(self) -> float:
        return math.inf

    def _mixing_cumulant_function(self, t: float) -> Tilted:
        return Tilted(self.mean * t, self.mean, 0.0)

    def _mixing_nodes(self) -> MixingNodes:
        return MixingNodes(np.array([self.mean]), np.ones(1), accurate=True)

    def _sample_mixing(self, generator: np.random.Generator, size: int) -> Floats:
        return np.full(size, self.mean)


class PoissonMixture(MixedPoisson):
    """The portfolio is made of groups, each with its own Poisson frequency."""

    family: Literal["poisson_mixture"] = "poisson_mixture"
    """The name of the law."""
    weights: Annotated[list[NonNegative], Field(min_length=1, max_length=MOST_COMPONENTS)]
    """The share of policies in each group. They must sum to 1 within 1e-6, and are rescaled."""
    means: Annotated[
        list[Annotated[float, Field(ge=0, le=MOST_MEAN)]], Field(min_length=1, max_length=MOST_COMPONENTS)
    ]
    """Each group's expected claims per unit of exposure; 0 is a group that never claims."""

    @field_validator("weights")
    @classmethod
    def _rescale(cls, weights: list[float]) -> list[float]:
        total = math.fsum(weights) if max(weights) <= 2 else sum(weights)
        if abs(total - 1) > 1e-6 + 1e-15:
            raise InputError(f"The weights sum to {total:.9g}. Give weights that sum to 1 within 1e-6.")
        # Weights that were rescaled once stay as they are, so a stored law reads back equal.
        return weights if abs(total - 1) < 1e-15 else [weight / total for weight in weights]

    @model_validator(mode="after")
    def _check_groups(self) -> Self:
        if len(self.weights) != len(self.means):
            raise InputError(
                f"There are {len(self.weights)} weights and {len(self.means)} means. Give one of each "
                "for every group.",
                field="means",
            )
        if sum(weight * mean for weight, mean in zip(self.weights, self.means, strict=True)) < LEAST_MEAN:
            raise InputError(
                f"The mixture expects no claims. Give it an overall mean of at least {LEAST_MEAN:g}.",
                field="means",
            )
        return self

    def mixing_moments(self) -> Moments:
        means, weights = self._groups()
        # Measured from the main group, so that equal means give a variance of exactly 0.
        gaps = means - means[weights.argmax()]
        deviations = gaps - weights @ gaps
        return Moments(float(weights @ means), float(weights @ deviations**2), float(weights @ deviations**3))

    def mixing_zero_mass(self) -> float:
        means, weights = self._groups()
        return float(weights[means == 0].sum())

    def _log_probability(self, counts: Floats, exposure: Floats) -> Floats:
        return self._average(
            lambda part, means: log_poisson(counts[part], means * exposure[part]), counts.size
        )

    def _log_at_least(self, counts: Floats, exposure: Floats) -> Floats:
        return self._average(
            lambda part, means: log_poisson_tail(counts[part], means * exposure[part]), counts.size
        )

    def _log_generating(self, offset: Complexes, exposure: float) -> Complexes:
        return self._average(lambda part, means: exposure * offset[part] * means, offset.size)

    def _mixing_order(self) -> float:
        return math.inf

    def _mixing_cumulant_function(self, t: float) -> Tilted:
        means, weights = self._groups()
        return mix_tilted(weights, t * means, means)

    def _mixing_nodes(self) -> MixingNodes:
        return discrete_nodes(*self._groups())

    def _sample_mixing(self, generator: np.random.Generator, size: int) -> Floats:
        return generator.choice(self.means, size, p=self.weights)

    def _groups(self) -> tuple[Floats, Floats]:
        """The means and weights of the groups that hold policies."""
        weights = np.array(self.weights)
        return np.array(self.means)[weights > 0], weights[weights > 0]

    def _average(self, logs_of: Callable[[slice, Floats], Values], size: int) -> Values:
        """Mix the groups' logarithms, a slice of the points at a time."""
        means, weights = self._groups()
        check_terms(size * means.size)
        length = max(4 * CHUNK // means.size, 1)
        parts = (slice(start, start + length) for start in range(0, size, length))
        return np.concatenate([log_average(logs_of(part, means[:, None]), weights) for part in parts])
