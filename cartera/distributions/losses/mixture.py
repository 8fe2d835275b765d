"""Finite mixtures."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import reduce
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cartera.core.arrays import Floats
from cartera.distributions.losses.base import LossLaw, remembered
from cartera.distributions.losses.hazard import Exponential
from cartera.distributions.losses.limits import MOST_COMPONENTS, Scale, Weights, check_paired
from cartera.distributions.losses.nesting import NestingLaw

if TYPE_CHECKING:
    from cartera.distributions.losses.nesting import NestedLaw

Part = tuple[float, LossLaw]


class MixedLaw(LossLaw):
    """All but the quantiles are weighted sums over the parts."""

    @abstractmethod
    def _all_parts(self) -> list[Part]:
        """Each law with its weight."""

    @remembered
    def _parts(self) -> list[Part]:
        """A law of weight 0 must not bring in its support or its infinite moments."""
        return [(weight, law) for weight, law in self._all_parts() if weight > 0]

    @property
    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(law.support for _, law in self._parts()), strict=True)
        return min(lows), max(highs)

    @property
    def tail_indices(self) -> tuple[float, float]:
        lower, upper = zip(*(law.tail_indices for _, law in self._parts()), strict=True)
        return min(lower), min(upper)

    @property
    def exponential_order(self) -> float:
        return min(law.exponential_order for _, law in self._parts())

    @property
    def is_discrete(self) -> bool:
        return all(law.is_discrete for _, law in self._parts())

    def atoms(self) -> tuple[Floats, Floats]:
        listed = [(weight, *law.atoms()) for weight, law in self._parts()]
        values, places = np.unique(np.concatenate([values for _, values, _ in listed]), return_inverse=True)
        masses = np.concatenate([weight * masses for weight, _, masses in listed])
        return values, np.bincount(places, masses).astype(float)

    def kinks(self) -> Floats:
        return np.unique(np.concatenate([law.kinks() for _, law in self._parts()]))

    def _log_density(self, amounts: Floats) -> Floats:
        is_discrete = self.is_discrete
        alike = [(weight, law) for weight, law in self._parts() if law.is_discrete == is_discrete]
        return _log_sum(alike, lambda law: law.log_density(amounts))

    def _log_cdf(self, amounts: Floats) -> Floats:
        return np.minimum(_log_sum(self._parts(), lambda law: law.log_cdf(amounts)), 0)

    def _log_survival(self, amounts: Floats) -> Floats:
        return np.minimum(_log_sum(self._parts(), lambda law: law.log_survival(amounts)), 0)

    def _log_between(self, lower: Floats, upper: Floats) -> Floats:
        logs = (math.log(weight) + law.log_between(lower, upper) for weight, law in self._parts())
        return np.minimum(reduce(np.logaddexp, logs), 0)

    def _layers(self, attachments: Floats, limits: Floats, orders: int) -> Floats:
        layers = (weight * law._layers(attachments, limits, orders) for weight, law in self._parts())
        return reduce(np.add, layers)

    def _shortfall(self, amounts: Floats) -> Floats:
        return reduce(np.add, (weight * law._shortfall(amounts) for weight, law in self._parts()))

    def _raw_moment(self, order: int) -> float:
        return sum(weight * law.raw_moment(order) for weight, law in self._parts())

    def _central_moment(self, order: int) -> float:
        weights = np.array([weight for weight, _ in self._parts()])
        means = np.array([law.raw_moment(1) for _, law in self._parts()])
        # Measured from the main part, so that equal means add exactly nothing.
        gaps = means - means[weights.argmax()]
        gaps -= weights @ gaps
        moments = gaps**order
        for power in range(2, order + 1):
            own = np.array([law.central_moment(power) for _, law in self._parts()])
            if np.isinf(own).any():
                return math.inf
            moments += math.comb(order, power) * own * gaps ** (order - power)
        return weights @ moments

    def _sample(self, generator: np.random.Generator, size: int) -> Floats:
        counts = generator.multinomial(size, [weight for weight, _ in self._parts()])
        parts = zip(self._parts(), counts, strict=True)
        draws = np.concatenate([law.sample(generator, count) for (_, law), count in parts])
        generator.shuffle(draws)
        return draws


def _log_sum(parts: list[Part], logs_of: Callable[[LossLaw], Floats]) -> Floats:
    logs = np.array([math.log(weight) + logs_of(law) for weight, law in parts])
    highest = logs.max(axis=0)
    return np.where(np.isinf(highest), highest, highest + np.log(np.exp(logs - highest).sum(axis=0)))


class ExponentialMixture(MixedLaw):
    """Each amount comes from one of several exponential laws."""

    family: Literal["exponential_mixture"] = "exponential_mixture"
    """The name of the law."""
    weights: Weights
    """The share of amounts from each law. They must sum to 1 within 1e-6, and are rescaled."""
    means: Annotated[list[Scale], Field(max_length=MOST_COMPONENTS)]
    """The mean of each law."""

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        check_paired("means", len(self.means), "weights", len(self.weights))
        return self

    def _all_parts(self) -> list[Part]:
        return list(zip(self.weights, (Exponential(mean=mean) for mean in self.means), strict=True))


class Mixture(MixedLaw, NestingLaw):
    """Each amount comes from one of several laws of any family."""

    family: Literal["mixture"] = "mixture"
    """The name of the law."""
    weights: Weights
    """The share of amounts from each law. They must sum to 1 within 1e-6, and are rescaled."""
    components: Annotated[list["NestedLaw"], Field(max_length=MOST_COMPONENTS)]
    """The laws, one for each weight."""

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        check_paired("components", len(self.components), "weights", len(self.weights))
        return self

    def _all_parts(self) -> list[Part]:
        return list(zip(self.weights, self.components, strict=True))
