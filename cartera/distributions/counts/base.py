"""The interface of claim-count laws. Parameters refer to one unit of exposure.

The public methods check and broadcast their arguments, and settle the edges of the support. A family supplies
the private ones, which get flat arrays and may pass through infinities without a warning.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cartera.core.arrays import Complexes, Floats, Integers
from cartera.core.errors import InputError, LimitError, NumericalError
from cartera.distributions.counts.kernels import Values, draw_poisson
from cartera.distributions.counts.limits import LEAST_EXPOSURE, MOST_CLAIMS, MOST_EXPOSURE
from cartera.distributions.counts.tilting import INFINITE, Tilted
from cartera.distributions.law import Law, Moments

_LARGEST_DRAW = 9e18
_DISC_SLACK = 1e-6
"""How far rounding in a caller's transform may carry a point outside the unit disc."""


class CountLaw(Law):
    """The law of a claim count N. `counts` and `exposure` broadcast against each other."""

    def log_probability(self, counts: ArrayLike, exposure: ArrayLike = 1.0) -> Floats:
        """ln P(N = counts)."""
        return self._evaluate(self._log_probability, counts, exposure, least=0)

    def log_at_least(self, counts: ArrayLike, exposure: ArrayLike = 1.0) -> Floats:
        """ln P(N >= counts), with its digits kept in the far tail."""
        return self._evaluate(self._log_at_least, counts, exposure, least=1)

    @abstractmethod
    def moments(self, exposure: float = 1.0) -> Moments:
        """Of the count."""

    @np.errstate(all="ignore")
    def log_generating(self, offset: ArrayLike, exposure: float = 1.0) -> Complexes:
        """ln E[(1 + offset)^N] for |1 + offset| <= 1. Taking z - 1 keeps the digits near z = 1.

        The imaginary part is defined up to a multiple of 2π, so multiply the result by whole numbers only.
        """
        offset = np.asarray(offset, dtype=complex)
        if not (np.abs(1 + offset) <= 1 + _DISC_SLACK).all():
            raise InputError("The generating function of a count is computed on the unit disc only.")
        if self._checked_exposure(exposure) == 0 or not offset.size:
            return np.zeros_like(offset)
        return self._trusted(self._log_generating(offset.ravel(), float(exposure))).reshape(offset.shape)

    @abstractmethod
    def exponential_order(self, exposure: float = 1.0) -> float:
        """The supremum of the t for which E e^(tN) is finite: ln of the generating function's radius."""

    @np.errstate(all="ignore")
    def cumulant_function(self, t: float, exposure: float = 1.0) -> Tilted:
        """ln E e^(tN) and its two derivatives. Infinite past `exponential_order`, and where they overflow."""
        if t == 0 or self._checked_exposure(exposure) == 0:
            return Tilted(0.0, *self.moments(exposure)[:2])
        if t == math.inf or t > self.exponential_order(exposure):
            return INFINITE
        return Tilted(*self._trusted(np.array(self._cumulant_function(t, float(exposure)))).tolist())

    @np.errstate(all="ignore")
    def sample(self, generator: np.random.Generator, size: int, exposure: ArrayLike = 1.0) -> Integers:
        """Independent draws."""
        draws = self._sample(generator, np.broadcast_to(self._checked_exposure(exposure), size))
        if not (draws <= _LARGEST_DRAW).all():
            raise LimitError(
                f"A simulated count passed the limit of {_LARGEST_DRAW:g} claims. "
                "Use a law with a smaller mean or a lighter tail."
            )
        return draws.astype(np.int64)

    @abstractmethod
    def _log_probability(self, counts: Floats, exposure: Floats) -> Floats:
        """For counts >= 0 and exposure > 0."""

    @abstractmethod
    def _log_at_least(self, counts: Floats, exposure: Floats) -> Floats:
        """For counts >= 1 and exposure > 0."""

    @abstractmethod
    def _log_generating(self, offset: Complexes, exposure: float) -> Complexes: ...

    @abstractmethod
    def _cumulant_function(self, t: float, exposure: float) -> Tilted:
        """For t other than 0 and up to `exponential_order`, and exposure > 0."""

    @abstractmethod
    def _sample(self, generator: np.random.Generator, exposure: Floats) -> Floats:
        """One draw for each exposure."""

    def _checked_exposure(self, exposure: ArrayLike) -> Floats:
        exposure = np.asarray(exposure, dtype=float)
        if not (exposure >= 0).all():
            raise InputError("An exposure is negative or missing. Give exposures of 0 or more.")
        if ((exposure > MOST_EXPOSURE) | ((exposure < LEAST_EXPOSURE) & (exposure > 0))).any():
            raise LimitError(
                f"An exposure is outside the limits of {LEAST_EXPOSURE:g} to {MOST_EXPOSURE:g}. "
                "Measure exposure in another unit."
            )
        return exposure

    @np.errstate(all="ignore")
    def _evaluate(
        self, function: Callable[[Floats, Floats], Floats], counts: ArrayLike, exposure: ArrayLike, least: int
    ) -> Floats:
        """Apply `function` from the count `least` up; below it, or with no exposure, the answer is sure."""
        counts, exposure = _checked_counts(counts), self._checked_exposure(exposure)
        if counts.shape != exposure.shape:
            counts, exposure = np.broadcast_arrays(counts, exposure)
        uncertain = (counts >= least) & (exposure > 0)
        if counts.size and uncertain.all():
            values = function(counts.ravel(), exposure.ravel()).reshape(counts.shape)
        else:
            values = np.where(counts <= 0 if least else counts == 0, 0.0, -np.inf)
            if uncertain.any():
                values[uncertain] = function(counts[uncertain], exposure[uncertain])
        return np.minimum(self._trusted(values), 0.0, out=values)

    def _trusted(self, values: Values) -> Values:
        if np.isnan(values).any():
            raise NumericalError(
                f"The {self.family} law cannot be computed at parameters and exposures this extreme."
            )
        return values


def _checked_counts(counts: ArrayLike) -> Floats:
    counts = np.asarray(counts, dtype=float)
    if (counts != np.floor(counts)).any():
        raise InputError("A claim count is fractional or missing. Give whole numbers.")
    if (counts > MOST_CLAIMS).any():
        raise LimitError(f"A claim count is past the limit of {MOST_CLAIMS:,}. Give smaller counts.")
    return counts


class MixingNodes(NamedTuple):
    """A mixing law as a discrete one: E g(Λ) is ``weights @ g(frequencies)``. Frequencies ascend."""

    frequencies: Floats
    weights: Floats
    accurate: bool
    """False if the nodes miss the mean by 1e-8 or a finite variance by 1e-6, relatively."""


class MixedPoisson(CountLaw):
    """N | Λ is Poisson(exposure · Λ): each policy has its own frequency Λ, drawn from the mixing law."""

    def moments(self, exposure: float = 1.0) -> Moments:
        """Of the count."""
        exposure = float(self._checked_exposure(exposure))
        if exposure == 0:
            return Moments(0.0, 0.0, 0.0)
        first, second, third = (
            cumulant * exposure**order for order, cumulant in enumerate(self.mixing_moments(), start=1)
        )
        return Moments(first, first + second, first + 3 * second + third)

    @abstractmethod
    def mixing_moments(self) -> Moments:
        """Of Λ."""

    def exponential_order(self, exposure: float = 1.0) -> float:
        exposure = float(self._checked_exposure(exposure))
        return math.log1p(self._mixing_order() / exposure) if exposure else math.inf

    def mixing_zero_mass(self) -> float:
        """P(Λ = 0)."""
        return 0.0

    @np.errstate(all="ignore")
    def mixing_log_density(self, frequencies: ArrayLike) -> Floats | None:
        """The continuous part of Λ's law at frequencies > 0, not rescaled. None for a discrete law."""
        frequencies = np.asarray(frequencies, dtype=float)
        if not ((frequencies > 0) & (frequencies < np.inf)).all():
            raise InputError("The mixing density is defined at finite frequencies above 0. Give only those.")
        values = self._mixing_log_density(frequencies.ravel())
        return None if values is None else self._trusted(values).reshape(frequencies.shape)

    @np.errstate(all="ignore")
    def mixing_nodes(self) -> MixingNodes:
        """Exact for a discrete law; otherwise a rule that reaches the far tail."""
        nodes = self._mixing_nodes()
        self._trusted(nodes.weights)
        return nodes

    def _cumulant_function(self, t: float, exposure: float) -> Tilted:
        place, slope = exposure * float(np.expm1(t)), exposure * float(np.exp(t))
        if place == math.inf:
            return INFINITE
        return self._mixing_cumulant_function(place).of(Tilted(place, slope, slope))

    def _mixing_order(self) -> float:
        """The supremum of the t for which E e^(tΛ) is finite. A family with a light tail overrides this."""
        return 0.0

    def _mixing_cumulant_function(self, t: float) -> Tilted:
        """Of Λ. This form holds for t < 0, where E Λ^k·e^(tΛ) = k!·P(N = k)/|t|^k at the exposure |t|."""
        if t > -LEAST_EXPOSURE:
            mean, variance, _ = self.mixing_moments()
            if mean < math.inf:
                return Tilted(t * mean, mean, variance)
        none, one, two = self._log_probability(np.arange(3.0), np.full(3, -t))
        mean = np.exp(one - none) / -t
        return Tilted(none, mean, mean**2 * max(2 * np.exp(two - one + none - one) - 1, 0.0))

    def _mixing_log_density(self, frequencies: Floats) -> Floats | None:
        return None

    @abstractmethod
    def _mixing_nodes(self) -> MixingNodes: ...

    @abstractmethod
    def _sample_mixing(self, generator: np.random.Generator, size: int) -> Floats: ...

    def _sample(self, generator: np.random.Generator, exposure: Floats) -> Floats:
        means = np.where(exposure > 0, exposure * self._sample_mixing(generator, exposure.size), 0.0)
        return draw_poisson(generator, means)
