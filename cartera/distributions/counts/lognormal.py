"""The Poisson-lognormal law. Each probability is an integral over the normal variable Z."""

import math
from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import special

from cartera.core.arrays import Complexes, Floats, Integers
from cartera.core.synonyms import Also
from cartera.distributions.counts.base import MixedPoisson, MixingNodes
from cartera.distributions.counts.interpolation import over_half_plane, over_pairs
from cartera.distributions.counts.kernels import (
    LOG_ROOT_TWO_PI,
    exp_remainder,
    log_poisson,
    log_poisson_term,
    log_ratio,
)
from cartera.distributions.counts.limits import LEAST_LOG_SD, MOST_LOG_SD, Mean
from cartera.distributions.counts.nodes import DEPTH, Mixing, continuous_nodes
from cartera.distributions.counts.quadrature import NEGLIGIBLE, log_concave_integral, log_trapezoid
from cartera.distributions.counts.tails import log_poisson_tail
from cartera.distributions.counts.transform import log_generating_by_parts
from cartera.distributions.law import Moments

_REACH = math.sqrt(2 * NEGLIGIBLE)
"""How many standard deviations of a normal law count."""


class PoissonLognormal(MixedPoisson):
    """Frequencies are lognormal: mean·exp(log_sd·Z - log_sd²/2), with Z standard normal."""

    family: Literal["poisson_lognormal"] = "poisson_lognormal"
    """The name of the law."""
    mean: Mean
    """Expected claims per unit of exposure."""
    log_sd: Annotated[float, Field(ge=LEAST_LOG_SD, le=MOST_LOG_SD), Also("sdlog")]
    """The standard deviation of the logarithm of a policy's frequency."""

    @property
    def _median(self) -> float:
        return self.mean * math.exp(-(self.log_sd**2) / 2)

    def mixing_moments(self) -> Moments:
        spread = math.expm1(self.log_sd**2)
        return Moments(self.mean, self.mean**2 * spread, self.mean**3 * spread**2 * (spread + 3))

    def _log_probability(self, counts: Floats, exposure: Floats) -> Floats:
        return over_pairs(self._integrate, counts, exposure)

    def _integrate(self, counts: Floats, exposure: Floats) -> Floats:
        median = self._median * exposure
        values = np.empty(counts.size)
        if (likely := (counts == 0) & (median < 0.5)).any():
            values[likely] = np.log1p(-np.exp(_log_any_claim(median[likely], self.log_sd)))
        if not likely.all():
            values[~likely] = _log_probability(counts[~likely], median[~likely], self.log_sd)
        return values

    def _log_at_least(self, counts: Floats, exposure: Floats) -> Floats:
        def integrate(counts: Floats, exposure: Floats) -> Floats:
            values = np.empty(counts.size)
            wide = counts * self.log_sd**2 > 1
            for part, rule in (wide, _log_tail_over_waiting_time), (~wide, _log_tail_over_normal):
                values[part] = rule(counts[part], self._median * exposure[part], self.log_sd)
            return values

        return over_pairs(integrate, counts, exposure, floor=1.0)

    def _log_generating(self, offset: Complexes, exposure: float) -> Complexes:
        def log_laplace(logs: Complexes) -> Complexes:
            return _log_laplace(np.exp(logs + math.log(self._median)), self.log_sd)

        return log_generating_by_parts(
            offset, exposure, self._integrate, partial(over_half_plane, log_laplace)
        )

    def _log_density_of_log(self, places: Floats) -> Floats:
        normal = places / self.log_sd + self.log_sd / 2
        return -(normal**2) / 2 - LOG_ROOT_TWO_PI - math.log(self.log_sd)

    def _mixing_log_density(self, frequencies: Floats) -> Floats:
        return self._log_density_of_log(log_ratio(frequencies, self.mean)) - np.log(frequencies)

    def _mixing_nodes(self) -> MixingNodes:
        sd, reach = self.log_sd, math.sqrt(2 * DEPTH)
        mixing = Mixing(
            self._log_density_of_log, self.mean, -sd * (reach + sd / 2), sd * (reach + 20 * min(sd, 1)), sd
        )
        return continuous_nodes(mixing, self.mixing_moments())

    def _sample_mixing(self, generator: np.random.Generator, size: int) -> Floats:
        return self._median * np.exp(self.log_sd * generator.standard_normal(size))


def _step(sd: float, curvature: Floats) -> Floats:
    """In Z, for an integrand of this curvature that holds exp(-e^(sd·Z))."""
    return 1 / np.sqrt(20 * sd**2 + 2 * curvature)


def _peak(counts: Floats, median: Floats, sd: float) -> Floats:
    """The Z that makes `counts` claims most likely."""
    log_start = np.log(median) + 2 * math.log(sd)
    pull = special.wrightomega(log_start + sd**2 * counts)
    # Two forms of one root; each cancels where the other does not.
    return np.where(pull > 1, (np.log(pull) - log_start) / sd, sd * counts - pull / sd)


def _log_probability(counts: Floats, median: Floats, sd: float) -> Floats:
    """The trapezoid rule about the peak. Gauss-Hermite rules cannot follow the cliff at a large `sd`."""
    peak = _peak(counts, median, sd)
    expected = median * np.exp(sd * peak)
    curvature = 1 + sd**2 * expected

    def log_integrand(rows: Integers, shift: Floats) -> Floats:
        return -(shift**2) / 2 - expected[rows] * exp_remainder(sd * shift)

    # To the right the fall is faster than normal. To the left it is slower, but at least this hyperbola's.
    high = np.minimum(_REACH / np.sqrt(curvature), np.log(2 + 2 * NEGLIGIBLE / expected) / sd + 1 / sd)
    gap = NEGLIGIBLE / expected
    low = -np.minimum(_REACH, (gap / 2 + np.sqrt(gap * (gap / 4 + 2))) / sd)
    spread = log_trapezoid(log_integrand, low, high, _step(sd, curvature))
    return log_poisson(counts, expected) - peak**2 / 2 - LOG_ROOT_TWO_PI + spread


def _log_any_claim(median: Floats, sd: float) -> Floats:
    """ln(1 - P(0)), for a median below 1."""

    def log_integrand(rows: Integers, normal: Floats) -> Floats:
        return np.log(special.exprel(-median[rows] * np.exp(sd * normal))) - (normal - sd) ** 2 / 2

    ones = np.ones(median.size)
    share = log_trapezoid(log_integrand, -_REACH * ones, (sd + _REACH) * ones, _step(sd, ones))
    return np.log(median) + sd**2 / 2 - LOG_ROOT_TWO_PI + share


def _log_tail_over_normal(counts: Floats, median: Floats, sd: float) -> Floats:
    """Average the Poisson tail over Z: for frequencies that vary less than a Poisson count does."""
    centre = np.maximum(_peak(counts, median, sd), 0.0)

    def log_integrand(rows: Integers, shift: Floats) -> Floats:
        normal = centre[rows] + shift
        return log_poisson_tail(counts[rows], median[rows] * np.exp(sd * normal)) - normal**2 / 2

    step = _step(sd, 1 + sd**2 * counts)
    return log_concave_integral(log_integrand, step, cost=5) - LOG_ROOT_TWO_PI


def _log_tail_over_waiting_time(counts: Floats, median: Floats, sd: float) -> Floats:
    """N >= k when the expected claims pass a gamma variable G of shape k. Integrate over ln(G/k)."""
    start = np.log(counts / median)
    centre = np.minimum(sd * _peak(counts, median, sd) - start, 0.0)

    def log_integrand(rows: Integers, shift: Floats) -> Floats:
        place = centre[rows] + shift
        return special.log_ndtr(-(start[rows] + place) / sd) - counts[rows] * exp_remainder(place)

    integral = log_concave_integral(log_integrand, _step(1.0, counts * np.exp(centre) + 1 / sd**2))
    return integral + np.log(counts) + log_poisson_term(counts, counts, 0.0)


def _log_laplace(median: Complexes, sd: float) -> Complexes:
    """ln E exp(-median·e^(sd·Z)), for medians in the first quadrant.

    The line of integration goes near the saddle point (Asmussen, Jensen and Rojas-Nandayapa, 2016), and is
    moved from it just enough to damp the oscillation far to the right. The work does not grow with the mean.
    """
    pull = special.lambertw(sd**2 * median, tol=1e-15)
    expected = median * np.exp(-pull)
    sharpness = np.sqrt(np.abs(1 + pull))
    drop = np.minimum(np.angle(pull) / sd, 1.5 / sharpness)

    def log_integrand(rows: Integers, along: Floats) -> Complexes:
        normal = along - 1j * drop[rows]
        return np.log(np.expm1(-expected[rows] * exp_remainder(sd * normal))) - normal**2 / 2

    reach = np.full(median.size, _REACH + 0.5)
    step = 0.2 / np.maximum(sd, sharpness)
    correction = np.exp(log_trapezoid(log_integrand, -reach, reach + sd, step, cost=5) - LOG_ROOT_TWO_PI)
    return special.log1p(correction) - expected * (1 + pull / 2)
