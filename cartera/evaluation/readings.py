"""Figures of an inflated law of amounts. One that is infinite or undefined comes back as infinity or NaN."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Booleans, Floats
from cartera.core.context import Context
from cartera.core.errors import NumericalError
from cartera.distributions.losses import LossLaw
from cartera.distributions.losses.limits import MOST_LAYER
from cartera.distributions.losses.logs import NEAR_UNDERFLOW
from cartera.distributions.losses.tail import Tail

LEAST_LOG_SURVIVAL = -1e5
"""Further out, a ratio to the survival function loses its digits to the rounding of the logarithms."""
_SAME_AMOUNT = 2e-15
_CANCELLED = 1e-3


class PointFigures(NamedTuple):
    density: Floats
    cdf: Floats
    survival: Floats
    hazard: Floats
    limited_expected_value: Floats
    stop_loss: Floats
    mean_excess: Floats


class LayerFigures(NamedTuple):
    expected_loss: Floats
    sd: Floats
    attachment_probability: Floats
    exhaustion_probability: Floats
    expected_payment: Floats


@dataclass(frozen=True)
class Reader:
    """Reads growth·X. Its private methods work in the unit of X."""

    law: LossLaw
    growth: float
    context: Context

    def at_points(self, points: Floats) -> PointFigures:
        law, amounts = self.law, self._deflated(points)
        log_density, log_survival = law.log_density(amounts), law.log_survival(amounts)
        log_at_risk = np.logaddexp(log_survival, log_density) if law.is_discrete else log_survival
        hazard = np.where(log_at_risk > LEAST_LOG_SURVIVAL, np.exp(log_density - log_at_risk), np.nan)
        unit = 1.0 if law.is_discrete else self.growth
        unlimited = np.full_like(amounts, np.inf)
        stop_loss = self._layer_moment(amounts, unlimited, 1)
        return PointFigures(
            np.exp(log_density) / unit,
            law.cdf(amounts),
            np.exp(log_survival),
            hazard / unit,
            self.limited_mean(points),
            self.growth * stop_loss,
            self.growth * self._per_payment(stop_loss, amounts, unlimited),
        )

    def limited_mean(self, limits: Floats) -> Floats:
        return self.growth * self._attempt(lambda: self.law.limited_mean(limits / self.growth), limits.size)

    def risk_measures(self, probabilities: Floats) -> tuple[Floats, Floats]:
        """The value at risk and the tail value at risk."""
        quantiles = self.law.quantile(probabilities)
        usable = np.abs(quantiles) < MOST_LAYER
        excess = np.full_like(quantiles, np.nan)
        excess[usable] = self._layer_moment(quantiles[usable], np.full(usable.sum(), np.inf), 1)
        return self.growth * quantiles, self.growth * (quantiles + excess / (1 - probabilities))

    def raw_moment(self, order: int) -> float:
        return self.growth**order * float(self._attempt(lambda: self.law.raw_moment(order), 1)[0])

    def spread_and_shape(self) -> tuple[float, float, float]:
        """The variance, the skewness and the excess kurtosis."""
        second, third, fourth = (self._central_moment(order) for order in (2, 3, 4))
        return self.growth**2 * second, third / second / np.sqrt(second), fourth / second / second - 3

    def layers(self, attachments: Floats, limits: Floats) -> LayerFigures:
        starts, widths = self._deflated(attachments), limits / self.growth
        means, squares = (self._layer_moment(starts, widths, order) for order in (1, 2))
        variances = squares - means**2
        if (steady := variances < _CANCELLED * squares).any():
            variances[steady] = self._variance_about_median(starts[steady], widths[steady])
        tops = self._snapped(starts + widths)
        tops = np.where(np.isin(tops, self.law.atoms()[0]), np.nextafter(tops, -np.inf), tops)
        return LayerFigures(
            self.growth * means,
            self.growth * np.sqrt(variances),
            self.law.survival(starts),
            self.law.survival(np.maximum(tops, starts)),
            self.growth * self._per_payment(means, starts, widths),
        )

    @cached_property
    def _kinks(self) -> Floats:
        return self.law.kinks()

    def _deflated(self, amounts: Floats) -> Floats:
        return amounts if self.growth == 1 else self._snapped(amounts / self.growth)

    def _snapped(self, amounts: Floats) -> Floats:
        """Put back on an atom or a jump what missed it by rounding, as 110/1.1 misses 100."""
        kinks = self._kinks
        if not kinks.size:
            return amounts
        slack = _SAME_AMOUNT * np.abs(np.nan_to_num(amounts, posinf=0))
        nearest = kinks[kinks.searchsorted(amounts - slack).clip(max=kinks.size - 1)]
        return np.where(np.abs(nearest - amounts) <= slack, nearest, amounts)

    def _attempt(self, compute: Callable[[], Floats | float], size: int) -> Floats:
        """A figure that the law cannot reach must not cost the caller those that it can."""
        try:
            return np.atleast_1d(compute())
        except NumericalError as error:
            self.context.warn("not_computable", f"Some figures are null. {error}")
            return np.full(size, np.nan)

    def _central_moment(self, order: int) -> float:
        return self._attempt(lambda: self.law.central_moment(order), 1)[0]

    def _layer_moment(self, starts: Floats, widths: Floats, order: int) -> Floats:
        def moments(rows: Booleans) -> Floats:
            if order == 1:
                return self.law.layer_mean(starts[rows], widths[rows])
            return self.law.layer_moments(starts[rows], widths[rows]).second

        values, unlimited = np.empty_like(starts), np.isinf(widths)
        values[~unlimited] = moments(~unlimited)
        values[unlimited] = self._attempt(lambda: moments(unlimited), int(unlimited.sum()))
        return values

    def _per_payment(self, means: Floats, starts: Floats, widths: Floats) -> Floats:
        """The layers' means given a loss above their starts, also where the chance of one underflows."""
        logs = self.law.log_survival(starts)
        payments = np.where(logs > NEAR_UNDERFLOW, means / np.exp(logs), np.nan)
        for row in np.flatnonzero((logs <= NEAR_UNDERFLOW) & (logs > LEAST_LOG_SURVIVAL)):
            payments[row] = self._remote_payment(starts[row], widths[row], logs[row])
            self.context.checkpoint()
        return payments

    def _remote_payment(self, start: float, width: float, log_reached: float) -> float:
        def integrate() -> Floats:
            tail = Tail(
                lambda amounts: np.minimum(self.law.log_survival(amounts) - log_reached, 0.0),
                (start, self.law.support[1]),
                self._kinks,
                self.law.tail_indices[1],
            )
            return tail.layers(np.array([start]), np.array([width]), 1)[0]

        return float(self._attempt(integrate, 1)[0])

    def _variance_about_median(self, starts: Floats, widths: Floats) -> Floats:
        """For payments that hardly vary. The median is within one sd of the mean, so nothing cancels."""
        law = self.law
        median = float(law.quantile(0.5))
        lower = (median - starts).clip(0, widths)
        above = law.layer_moments(starts + lower, widths - lower)
        mirrored = Tail(
            lambda amounts: law.log_cdf(np.nextafter(-amounts, -np.inf)),
            (-max(median, 0.0), 0.0),
            -self._kinks,
            is_stepped=law.is_discrete,
        )
        first, second = mirrored.layers(-(starts + lower), lower, 2)
        return np.maximum(above.second + second - (above.first - first) ** 2, 0.0)
