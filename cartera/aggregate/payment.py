"""What is paid on one loss: a ramp of the loss X. Its methods are named as those of a law of amounts."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cartera.aggregate.ramp import Piece, Ramp
from cartera.core.arrays import Floats
from cartera.distributions.law import Moments
from cartera.distributions.losses import LossLaw
from cartera.distributions.losses.tail import Tail

_FEW_STEPS = 1000
_SMOOTH = 1e-10
"""A fourth difference under this share of a function leaves its average over a step right to 3e-13."""


@dataclass(frozen=True)
class Payment:
    """Y = ramp(X), which is never negative. Amounts given to the methods are 0 or more."""

    law: LossLaw
    ramp: Ramp

    def through(self, outer: Ramp) -> "Payment":
        """The payment outer(Y)."""
        return Payment(self.law, outer.after(self.ramp))

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.ramp(self.law.support)
        return float(low), float(high)

    @property
    def tail_index(self) -> float:
        """Moments of a lower order are finite, and no others."""
        return self.law.tail_indices[1] if self.support[1] == math.inf else math.inf

    @property
    def exponential_order(self) -> float:
        """The supremum of the t for which E e^(tY) is finite: 0 for a heavy tail."""
        if self.support[1] < math.inf:
            return math.inf
        return self.law.exponential_order / self.ramp.final_slope

    def kinks(self) -> Floats:
        """In rising order: 0, the atoms, a finite end of the support, and the jumps of the density."""
        return np.union1d(
            0.0, self.ramp(np.append(self.law.kinks(), self.ramp.bends()).clip(*self.law.support))
        )

    def atoms(self) -> Floats:
        """The positive payments that have a probability of their own, in rising order."""
        starts = [piece.start for piece in self.ramp.pieces[1:]] + [math.inf]
        flats = [
            piece.high
            for piece, start in zip(self.ramp.pieces, starts, strict=False)
            if piece.end < start and self.law.log_between(piece.end, start) > -math.inf
        ]
        values = np.union1d(self.ramp(self.law.atoms()[0]), flats)
        return values[values > 0]

    def log_survival(self, amounts: ArrayLike) -> Floats:
        return self.law.log_survival(self.ramp.inverse(amounts))

    def survival(self, amounts: ArrayLike) -> Floats:
        return np.exp(self.log_survival(amounts))

    def inverse_survival(self, probabilities: ArrayLike) -> Floats:
        """The least y with P(Y > y) <= probability."""
        return self.ramp(self.law.inverse_survival(probabilities))

    def layer_mean(self, attachments: ArrayLike, limit: float) -> Floats:
        """E min((Y - attachment)+, limit). The limit may be infinite."""
        attachments = np.asarray(attachments, dtype=float)
        means = np.zeros_like(attachments)
        for start, _, slope, low, high in self.ramp.pieces:
            # Not as a difference of its two ends, which would round a thin layer's width.
            widths = np.minimum(limit - np.maximum(low - attachments, 0), high - np.maximum(attachments, low))
            if (met := widths > 0).any():
                starts = start + np.maximum(attachments[met] - low, 0) / slope
                means[met] += slope * self.law.layer_mean(starts, widths[met] / slope)
        return means

    def stop_loss(self, retentions: ArrayLike) -> Floats:
        """E (Y - retention)+."""
        return self.layer_mean(retentions, math.inf)

    def lattice_survival(self, step: float, size: int) -> Floats:
        """P(Y' > j·step) for j < size, of the payment Y' on the multiples of `step` that has Y's mean."""
        reached = math.ceil(min(self.support[1] / step, size))
        survival = np.zeros(size)
        rough = np.ones(reached, dtype=bool)
        if reached > _FEW_STEPS and not self.law.atoms()[0].size:
            # Where the survival function is smooth, its values at the middles give its averages.
            middles = self.survival(step * np.arange(0.5, reached))
            bends = np.diff(middles, 2)
            survival[1 : reached - 1] = middles[1:-1] + bends / 24
            uneven = np.abs(np.diff(bends, 2)) > _SMOOTH * middles[2:-2]
            rough[3:-3] = uneven[:-2] | uneven[1:-1] | uneven[2:]
        steps = np.flatnonzero(rough)
        survival[steps] = self.layer_mean(step * steps, step) / step
        return np.minimum(survival, 1.0, out=survival)

    @cached_property
    def mean(self) -> float:
        if self._is_scaled_law:
            return self.ramp.final_slope * self.law.raw_moment(1)
        return float(self.stop_loss([0.0])[0])

    def moments(self) -> Moments:
        return self._moments

    @property
    def _is_scaled_law(self) -> bool:
        return self.ramp.is_line and self.law.support[0] >= 0

    @cached_property
    def _moments(self) -> Moments:
        if self._is_scaled_law:
            slope = self.ramp.final_slope
            return Moments(*(slope**order * each for order, each in enumerate(self.law.moments(), start=1)))
        if self.law.is_discrete:
            values, probabilities = self.law.atoms()
            gaps = self.ramp(values) - self.mean
            gaps -= probabilities @ gaps
            return Moments(self.mean, float(probabilities @ gaps**2), float(probabilities @ gaps**3))
        if self.tail_index <= 2:
            return Moments(self.mean, math.inf, math.inf)
        # About the least payment, so that one that hardly varies keeps its digits.
        least = self.support[0]
        first, second, third = sum((self._powers(piece, least) for piece in self.ramp.pieces), np.zeros(3))
        skew = third - 3 * first * second + 2 * first**3 if third < math.inf else math.inf
        return Moments(self.mean, max(float(second - first**2), 0.0), float(skew))

    @np.errstate(all="ignore")
    def _powers(self, piece: Piece, least: float) -> Floats:
        """What a piece adds to the first three moments of Y - least."""
        start, end = max(piece.start, self.law.support[0]), min(piece.end, self.law.support[1])
        if start >= end:
            return np.zeros(3)
        tail = Tail(
            lambda amounts: np.where(amounts < end, self.law.log_survival(amounts.clip(start)), -np.inf),
            (start, end),
            self.law.kinks(),
            self.law.tail_indices[1] if end == math.inf else math.inf,
        )
        first, second, third = (piece.slope**order * tail.excess_moment(start, order) for order in (1, 2, 3))
        low = piece.value_at(start) - least
        return np.array([first, second + 2 * low * first, third + 3 * low * (second + low * first)])
