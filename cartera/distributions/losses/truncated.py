"""A law given that the amount lies between two bounds."""

import math
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import model_validator

from cartera.core.arrays import Floats
from cartera.core.errors import InputError
from cartera.distributions.losses.base import LossLaw, remembered
from cartera.distributions.losses.discrete import Discrete
from cartera.distributions.losses.limits import LEAST_MASS, Amount
from cartera.distributions.losses.mixture import MixedLaw, Mixture
from cartera.distributions.losses.nesting import NestingLaw

if TYPE_CHECKING:
    from cartera.distributions.losses.nesting import NestedLaw


class Truncated(NestingLaw):
    """A law given that lower < X ≤ upper. Amounts outside are left out, not capped."""

    family: Literal["truncated"] = "truncated"
    """The name of the law."""
    base: "NestedLaw"
    """The law before truncation."""
    lower: Amount | None = None
    """Only amounts above this are kept, as under a deductible. Default: no bound."""
    upper: Amount | None = None
    """Only amounts up to this are kept. Default: no bound."""

    @model_validator(mode="after")
    def _check_mass(self) -> Self:
        lower, upper = self._bounds()
        if lower >= upper:
            raise InputError(f"Give an upper bound above the lower one, {lower:g}.", field="upper")
        if self._log_mass() < math.log(LEAST_MASS):
            raise InputError(
                f"The base law gives amounts above {lower:g} and up to {upper:g} no probability, or less "
                f"than {LEAST_MASS:g}. Widen the bounds, or check their unit.",
                field="upper" if self.lower is None or upper <= self.base.support[0] else "lower",
            )
        return self

    @property
    def support(self) -> tuple[float, float]:
        return self._support()

    @property
    def tail_indices(self) -> tuple[float, float]:
        lower, upper = self.base.tail_indices
        return lower if self.lower is None else math.inf, upper if self.upper is None else math.inf

    @property
    def exponential_order(self) -> float:
        return self.base.exponential_order if self.upper is None else math.inf

    @property
    def is_discrete(self) -> bool:
        return self.base.is_discrete

    def atoms(self) -> tuple[Floats, Floats]:
        (lower, upper), (values, probabilities) = self._bounds(), self.base.atoms()
        kept = (lower < values) & (values <= upper)
        return values[kept], probabilities[kept] / math.exp(self._log_mass())

    def kinks(self) -> Floats:
        (low, high), kinks = self.support, self.base.kinks()
        return np.union1d(super().kinks(), kinks[(low < kinks) & (kinks < high)])

    def _bounds(self) -> tuple[float, float]:
        return -math.inf if self.lower is None else self.lower, math.inf if self.upper is None else self.upper

    @remembered
    def _log_mass(self) -> float:
        return float(self.base.log_between(*self._bounds()))

    @remembered
    def _support(self) -> tuple[float, float]:
        if self.is_discrete:
            values = self.atoms()[0]
            return float(values[0]), float(values[-1])
        (lower, upper), (low, high) = self._bounds(), self.base.support
        return max(lower, low), min(upper, high)

    def _log_density(self, amounts: Floats) -> Floats:
        return self.base.log_density(amounts) - self._log_mass()

    def _log_cdf(self, amounts: Floats) -> Floats:
        logs = (
            self.base.log_cdf(amounts) if self.lower is None else self.base.log_between(self.lower, amounts)
        )
        return np.minimum(logs - self._log_mass(), 0)

    def _log_survival(self, amounts: Floats) -> Floats:
        base, upper = self.base, self.upper
        logs = base.log_survival(amounts) if upper is None else base.log_between(amounts, upper)
        return np.minimum(logs - self._log_mass(), 0)

    def _log_between(self, lower: Floats, upper: Floats) -> Floats:
        logs = self.base.log_between(lower.clip(*self._bounds()), upper.clip(*self._bounds()))
        return np.minimum(logs - self._log_mass(), 0)

    def _layers(self, attachments: Floats, limits: Floats, orders: int) -> Floats:
        plainer = self._plainer()
        return (
            plainer._layers(attachments, limits, orders)
            if plainer
            else super()._layers(attachments, limits, orders)
        )

    def _shortfall(self, amounts: Floats) -> Floats:
        plainer = self._plainer()
        return plainer._shortfall(amounts) if plainer else super()._shortfall(amounts)

    def _raw_moment(self, order: int) -> float:
        plainer = self._plainer()
        return plainer._raw_moment(order) if plainer else super()._raw_moment(order)

    def _central_moment(self, order: int) -> float:
        plainer = self._plainer()
        return plainer._central_moment(order) if plainer else super()._central_moment(order)

    @remembered
    def _plainer(self) -> LossLaw | None:
        """The same law as a list or a mixture of truncations, so that no quadrature runs between atoms."""
        if self.is_discrete:
            values, probabilities = self.atoms()
            return Discrete.model_construct(values=values.tolist(), probabilities=probabilities.tolist())
        base = self.base._plainer() if isinstance(self.base, Truncated) else self.base
        if not isinstance(base, MixedLaw):
            return None
        weights: list[float] = []
        parts: list[LossLaw] = []
        for weight, law in base._parts():
            parts.append(part := Truncated.model_construct(base=law, lower=self.lower, upper=self.upper))
            weights.append(weight * math.exp(part._log_mass() - self._log_mass()))
        return Mixture.model_construct(weights=weights, components=parts)

    def _search(self, below: Floats, above: Floats) -> Floats:
        """By the base law's quantiles, except where adding the mass that was cut off would lose digits."""
        if self._has_kinks_inside():
            return super()._search(below, above)
        (lower, upper), mass = self._bounds(), math.exp(self._log_mass())
        cdf, survival = self.base.cdf(lower) + mass * below, self.base.survival(upper) + mass * above
        amounts, left = np.empty_like(below), cdf <= survival
        amounts[left] = self.base.quantile(cdf[left])
        amounts[~left] = self.base.inverse_survival(survival[~left])
        lost = mass * np.minimum(below, above) < 1e-5 * np.minimum(cdf, survival) + 1e-305
        if lost.any():
            amounts[lost] = super()._search(below[lost], above[lost])
        return amounts

    @remembered
    def _has_kinks_inside(self) -> bool:
        return bool(self.atoms()[0].size) or self.kinks().size > np.isfinite(self.support).sum()
