"""Claims or bands reduced to the terms of their likelihood."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from cartera.core.arrays import Floats
from cartera.distributions.losses import LossLaw
from cartera.severity.claims import Claims

_SKETCHES = (800, 25_000)
"""A search runs on this many stand-ins for the amounts before it meets them all."""


class Tally(NamedTuple):
    """Distinct positive amounts in rising order, and the number of claims at each."""

    values: Floats = np.empty(0)
    counts: Floats = np.empty(0)

    @classmethod
    def of(cls, amounts: Floats, weights: Floats) -> "Tally":
        kept = (amounts > 0) & (weights > 0)
        values, index = np.unique(amounts[kept], return_inverse=True)
        return cls(values, np.bincount(index, weights[kept]).astype(float))

    def above(self, amount: float) -> "Tally":
        start = np.searchsorted(self.values, amount, side="right")
        return Tally(self.values[start:], self.counts[start:])

    def count_up_to(self, amounts: Floats) -> Floats:
        index = np.searchsorted(self.values, amounts, side="right")
        return np.append(0.0, np.cumsum(self.counts))[index]

    def sketch(self, size: int) -> "Tally":
        """Runs of neighbours at their geometric mean. The extremes, which shape a fit most, stay single."""
        length = self.values.size
        if length <= size:
            return self
        ranks = length * expit(np.linspace(-1, 1, size) * math.log(2 * length))
        starts = np.unique(ranks.astype(int))
        counts = np.add.reduceat(self.counts, starts)
        means = np.exp(np.add.reduceat(self.counts * np.log(self.values), starts) / counts)
        return Tally(means.clip(self.values[starts], self.values[np.append(starts[1:], length) - 1]), counts)


class Bands(NamedTuple):
    """Adjacent bands (lower, upper], and the number of claims in each. The last may end at infinity."""

    lower: Floats = np.empty(0)
    upper: Floats = np.empty(0)
    counts: Floats = np.empty(0)

    def where(self, kept: ArrayLike) -> "Bands":
        return Bands(*(column[np.asarray(kept)] for column in self))


@dataclass(frozen=True, kw_only=True)
class Sample:
    exact: Tally = field(default_factory=Tally)
    censored: Tally = field(default_factory=Tally)
    bands: Bands = field(default_factory=Bands)
    deductibles: Tally
    floor: float
    """The lowest deductible. Nothing is known of the losses below it."""

    @classmethod
    def of_claims(cls, claims: Claims) -> "Sample":
        return cls(
            exact=Tally.of(claims.amounts, claims.weights * ~claims.censored),
            censored=Tally.of(claims.amounts, claims.weights * claims.censored),
            deductibles=Tally.of(claims.deductibles, claims.weights),
            floor=float(claims.deductibles.min()),
        )

    @classmethod
    def of_bands(cls, boundaries: Floats, counts: Floats) -> "Sample":
        return cls(
            bands=Bands(boundaries[:-1], boundaries[1:], counts),
            deductibles=Tally.of(boundaries[:1], counts.sum(keepdims=True)),
            floor=float(boundaries[0]),
        )

    @property
    def is_grouped(self) -> bool:
        return bool(self.bands.counts.size)

    @cached_property
    def filled(self) -> Bands:
        return self.bands.where(self.bands.counts > 0)

    @cached_property
    def observations(self) -> float:
        return float(self.exact.counts.sum() + self.censored.counts.sum() + self.bands.counts.sum())

    @cached_property
    def amounts(self) -> Tally:
        """Every claim: a censored one at its limit, and a grouped one in the middle of its band."""
        lower, upper, counts = self.filled
        middles = np.where(upper < np.inf, (lower + upper) / 2, 2 * lower)
        return Tally.of(
            np.concatenate([self.exact.values, self.censored.values, middles]),
            np.concatenate([self.exact.counts, self.censored.counts, counts]),
        )

    @cached_property
    def unit(self) -> float:
        """The median. Working parameters are measured from it, so that the currency does not matter."""
        values, counts = self.amounts
        return float(values[np.searchsorted(np.cumsum(counts), counts.sum() / 2)])

    @property
    def smallest(self) -> float:
        """A law that starts above this amount could not have given the claims."""
        return float((self.filled.upper if self.is_grouped else self.exact.values)[0])

    @property
    def largest(self) -> float:
        """Nor could one that ends below this."""
        return float((self.filled.lower if self.is_grouped else self.amounts.values)[-1])

    @property
    def most_parameters(self) -> int:
        return self.bands.counts.size - 1 if self.is_grouped else self.exact.values.size

    @cached_property
    def stages(self) -> list["Sample"]:
        """Ever finer sketches of the sample, and last the sample itself."""
        longest = max(tally.values.size for tally in (self.exact, self.censored, self.deductibles))
        return [*(self._sketch(size) for size in _SKETCHES if 2 * size < longest), self]

    def quantile(self, probability: float) -> float:
        """Interpolated between ranks, as in R and NumPy. For bands, the last boundary not beyond it."""
        if self.is_grouped:
            cumulative = np.cumsum(self.bands.counts)
            return float(self.bands.lower[np.count_nonzero(cumulative <= probability * cumulative[-1])])
        values, counts = self.amounts
        rank, share = divmod(probability * (self.observations - 1), 1)
        index = np.searchsorted(np.cumsum(counts), [rank, rank + 1], side="right")
        low, high = values[np.minimum(index, values.size - 1)]
        return float(low + share * (high - low))

    def above(self, threshold: float) -> "Sample":
        """The claims that exceed a threshold, for a law that starts there."""
        return Sample(
            exact=self.exact.above(threshold),
            censored=self.censored.above(threshold),
            bands=self.bands.where(self.bands.lower >= threshold),
            deductibles=self.deductibles.above(threshold),
            floor=max(threshold, self.floor),
        )

    def log_likelihood(self, law: LossLaw) -> float:
        """With densities for amounts in multiples of `unit`. Add `unit_term` for the currency."""
        total = 0.0
        if self.is_grouped:
            total += (self.filled.counts * law.log_between(self.filled.lower, self.filled.upper)).sum()
        if self.exact.values.size:
            total += (self.exact.counts * (law.log_density(self.exact.values) + math.log(self.unit))).sum()
        values, counts = self._survival_terms
        if values.size:
            total += (counts * law.log_survival(values)).sum()
        return float(total)

    @property
    def unit_term(self) -> float:
        return -float(self.exact.counts.sum()) * math.log(self.unit)

    @cached_property
    def _survival_terms(self) -> tuple[Floats, Floats]:
        return (
            np.append(self.censored.values, self.deductibles.values),
            np.append(self.censored.counts, -self.deductibles.counts),
        )

    def _sketch(self, size: int) -> "Sample":
        return replace(
            self,
            exact=self.exact.sketch(size),
            censored=self.censored.sketch(size),
            deductibles=self.deductibles.sketch(size),
        )
