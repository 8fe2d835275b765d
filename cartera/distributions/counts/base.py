"""The interface of claim-count laws. Parameters refer to one unit of exposure."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cartera.core.arrays import Complexes, Floats, Integers
from cartera.distributions.law import Law, Moments


class CountLaw(Law):
    """The law of a claim count N. `counts` and `exposure` broadcast against each other."""

    @abstractmethod
    def log_probability(self, counts: ArrayLike, exposure: ArrayLike = 1.0) -> Floats:
        """ln P(N = counts)."""

    @abstractmethod
    def log_at_least(self, counts: ArrayLike, exposure: ArrayLike = 1.0) -> Floats:
        """ln P(N >= counts), with its digits kept in the far tail."""

    @abstractmethod
    def moments(self, exposure: float = 1.0) -> Moments:
        """Of the count."""

    @abstractmethod
    def log_generating(self, offset: ArrayLike, exposure: float = 1.0) -> Complexes:
        """ln E[(1 + offset)^N] for |1 + offset| <= 1. Taking z - 1 keeps the digits near z = 1."""

    @abstractmethod
    def sample(self, generator: np.random.Generator, size: int, exposure: ArrayLike = 1.0) -> Integers:
        """Independent draws."""


class MixingNodes(NamedTuple):
    """A mixing law as a discrete one: E g(Λ) is ``weights @ g(frequencies)``. Frequencies ascend."""

    frequencies: Floats
    weights: Floats
    accurate: bool
    """False if the nodes miss the mean by 1e-8 or a finite variance by 1e-6, relatively."""


class MixedPoisson(CountLaw):
    """N | Λ is Poisson(exposure · Λ): each policy has its own frequency Λ, drawn from the mixing law."""

    @abstractmethod
    def mixing_moments(self) -> Moments:
        """Of Λ."""

    @abstractmethod
    def mixing_zero_mass(self) -> float:
        """P(Λ = 0)."""

    @abstractmethod
    def mixing_log_density(self, frequencies: ArrayLike) -> Floats | None:
        """The continuous part of Λ's law at frequencies > 0, not rescaled. None for a discrete law."""

    @abstractmethod
    def mixing_nodes(self) -> MixingNodes:
        """Exact for a discrete law; otherwise a rule that reaches the far tail."""
