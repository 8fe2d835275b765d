"""The log-likelihood of a bivariate count regression, with its exact gradient and Hessian."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Literal, NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.regression.bivariate.law import NIL, JointLaw, Pairs, Posterior

Equation = Literal["count_1", "count_2", "common", "mixing", "zero"]
RATES: tuple[Equation, ...] = ("count_1", "count_2", "common")

_PER_COMMON_CLAIM = np.array([-1.0, -1.0, 1.0])
"""How N1, N2 and N3 change when one more of a pair's claims is common to both covers."""


class Slot(NamedTuple):
    """One linear predictor of one component."""

    component: int
    equation: Equation

    @property
    def rate(self) -> int | None:
        """Its place among N1, N2 and N3. None for the logit of a share."""
        return RATES.index(self.equation) if self.equation in RATES else None


ZERO = Slot(1, "zero")
"""Zero inflation is a second component that has a share and no rates."""

Coefficients = dict[Slot, Floats]
"""A rate or a share that has no entry is 0. The first component's logit is 0, and has none."""


def component_count(slots: Iterable[Slot]) -> int:
    return 1 + max(slot.component for slot in slots)


def joint_law(predictors: Mapping[Slot, Floats], log_exposure: Floats, components: int) -> JointLaw:
    log_rates = np.full((components, len(RATES), len(log_exposure)), NIL)
    logits = np.full((components, len(log_exposure)), NIL)
    logits[0] = 0
    for slot, predictor in predictors.items():
        if slot.rate is None:
            logits[slot.component] = predictor
        else:
            log_rates[slot.component, slot.rate] = predictor + log_exposure
    return JointLaw(log_rates, logits)


@dataclass(frozen=True)
class Policies:
    """The rows of a fit."""

    counts: Floats
    """A line for each cover."""
    weights: Floats
    log_exposure: Floats
    designs: Mapping[Equation, Floats]
    """Whitened: the columns of each are orthogonal, with a weighted mean square of 1."""

    @cached_property
    def pairs(self) -> Pairs:
        return Pairs(self.counts)

    @cached_property
    def log_frequencies(self) -> Floats:
        """Of each cover's claims for a unit of exposure, over the whole portfolio."""
        logs: Floats = np.log(self.counts @ self.weights / (np.exp(self.log_exposure) @ self.weights))
        return logs

    def law(self, coefficients: Coefficients) -> JointLaw:
        predictors = {slot: self.designs[slot.equation] @ values for slot, values in coefficients.items()}
        return joint_law(predictors, self.log_exposure, component_count(predictors))

    def log_likelihood(self, coefficients: Coefficients) -> float:
        return float(self.weights @ self.law(coefficients).posterior(self.pairs).log_probability)

    def constant(self, equation: Equation, level: float) -> Floats:
        """The coefficients whose predictor is nearest to that level in every row."""
        return level * (self.weights @ self.designs[equation]) / self.weights.sum()


class RowSlopes:
    """Each row's derivatives with respect to its linear predictors."""

    def __init__(self, law: JointLaw, posterior: Posterior, counts: Floats) -> None:
        self._law, self._memberships, self._splits = law, posterior.memberships, posterior.splits
        observed = np.vstack([counts, np.zeros(counts.shape[1])])
        self._residuals = [
            observed + np.outer(_PER_COMMON_CLAIM, split.common_mean) - rates
            for split, rates in zip(posterior.splits, law.rates, strict=True)
        ]

    def score(self, slot: Slot) -> Floats:
        score: Floats = self._memberships[slot.component] * self._within(slot)
        return score - self._law.shares[slot.component] if slot.rate is None else score

    def curvature(self, one: Slot, other: Slot) -> Floats:
        same, membership = one.component == other.component, self._memberships[one.component]
        total: Floats = (
            membership * (same - self._memberships[other.component]) * self._within(one) * self._within(other)
        )
        if one.rate is None and other.rate is None:
            total -= self._law.shares[one.component] * (same - self._law.shares[other.component])
        elif same and one.rate is not None and other.rate is not None:
            sign = _PER_COMMON_CLAIM[one.rate] * _PER_COMMON_CLAIM[other.rate]
            total += sign * membership * self._splits[one.component].common_variance
            if one == other:
                total -= self.complete_information(one)
        return total

    def complete_information(self, slot: Slot) -> Floats:
        """Minus the curvature that there would be if the component and N3 were observed."""
        share, rates = self._law.shares[slot.component], self._law.rates[slot.component]
        information: Floats = (
            share * (1 - share) if slot.rate is None else self._memberships[slot.component] * rates[slot.rate]
        )
        return information

    def _within(self, slot: Slot) -> Floats | float:
        """The score if the row were known to belong to the slot's component."""
        return 1.0 if slot.rate is None else self._residuals[slot.component][slot.rate]


class Surface:
    """The log-likelihood as a function of the coefficients of some slots, laid end to end."""

    def __init__(self, policies: Policies, slots: Iterable[Slot]) -> None:
        self._policies = policies
        self.places: dict[Slot, slice] = {}
        self.size = 0
        for slot in slots:
            self.places[slot] = slice(self.size, self.size + self._design(slot).shape[1])
            self.size = self.places[slot].stop
        self.steps = 0
        """How many times the slopes were taken."""
        self._latest: tuple[bytes, JointLaw, Posterior] | None = None

    def pack(self, coefficients: Coefficients) -> Floats:
        return np.concatenate([coefficients[slot] for slot in self.places])

    def unpack(self, point: Floats) -> Coefficients:
        return {slot: point[place] for slot, place in self.places.items()}

    def log_likelihood(self, point: Floats) -> float:
        return float(self._policies.weights @ self._at(point)[1].log_probability)

    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        slopes, hessian = self._slopes(point), np.empty((self.size, self.size))
        for one, other in combinations_with_replacement(self.places, 2):
            block = self._cross(one, slopes.curvature(one, other), other)
            hessian[self.places[one], self.places[other]] = block
            hessian[self.places[other], self.places[one]] = block.T
        return np.concatenate([self._gradient(slopes, slot) for slot in self.places]), hessian

    def row_scores(self, point: Floats) -> Floats:
        """The gradient of each row's log-probability, unweighted."""
        slopes = self._slopes(point)
        return np.hstack([self._design(slot) * slopes.score(slot)[:, None] for slot in self.places])

    def em_step(self, point: Floats) -> Floats:
        """The move of one EM iteration whose M step is a single Newton step in each equation."""
        slopes, moves = self._slopes(point), []
        for slot in self.places:
            information = self._cross(slot, slopes.complete_information(slot), slot)
            move = np.linalg.lstsq(information, self._gradient(slopes, slot), rcond=1e-10)[0]
            moves.append(move / max(1.0, float(np.linalg.norm(move))))
        return np.concatenate(moves)

    def _at(self, point: Floats) -> tuple[JointLaw, Posterior]:
        # The slopes are always asked for at the point whose height was just accepted.
        if self._latest is None or self._latest[0] != point.tobytes():
            law = self._policies.law(self.unpack(point))
            self._latest = (point.tobytes(), law, law.posterior(self._policies.pairs))
        return self._latest[1:]

    def _slopes(self, point: Floats) -> RowSlopes:
        self.steps += 1
        return RowSlopes(*self._at(point), self._policies.counts)

    def _design(self, slot: Slot) -> Floats:
        return self._policies.designs[slot.equation]

    def _gradient(self, slopes: RowSlopes, slot: Slot) -> Floats:
        return (self._policies.weights * slopes.score(slot)) @ self._design(slot)

    def _cross(self, one: Slot, by_row: Floats, other: Slot) -> Floats:
        return self._design(one).T @ (self._design(other) * (self._policies.weights * by_row)[:, None])
