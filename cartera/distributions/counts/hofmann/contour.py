"""Hofmann laws of shape below 1: any probability or tail as an integral of positive terms.

Cauchy's integral of G(z)/z^k is taken along the path of steepest descent, where its logarithm F is real:

    P(N = k)  = (1/π) ∫ e^F d arg z
    P(N >= k) = (1/π) ∫ arg(z - 1)·(-dF)·e^F, plus 1 - e^F(saddle) if the saddle lies below 1.

A point z of the path makes a triangle with 0 and with the branch point of G. Its angles there are `origin`
(which is arg z) and `branch`, and `apex` at z. In either angle alone the path has corners, for shapes near 0
or near 1, so it is followed by gauge = origin/√(apex·(2π - apex)). The work does not grow with the count.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from cartera.core.arrays import Floats, Integers
from cartera.distributions.counts.hofmann.tweedie import Tweedie
from cartera.distributions.counts.kernels import log_shares, polynomial
from cartera.distributions.counts.quadrature import NEGLIGIBLE, log_trapezoid, narrow, solve_increasing

_STEP = 0.1
_SCAN_STRIDE = 8
_COST = 10
_COTANGENT_SERIES = (1 / 3, 1 / 45, 2 / 945, 1 / 4725, 2 / 93555)


class _Triangle(NamedTuple):
    origin: Floats
    branch: Floats
    apex: Floats

    @classmethod
    def at(cls, gauge: Floats, log_odds: Floats) -> "_Triangle":
        """The one with this gauge whose branch angle has these odds against the other two."""
        branch, rest = np.pi * special.expit(log_odds), np.pi * special.expit(-log_odds)
        room = rest * (np.pi + branch)
        origin = room / (branch + np.sqrt(np.pi**2 + room / gauge**2))
        return cls(origin, branch, (origin / gauge) ** 2 / (np.pi + branch + origin))

    def leverage(self) -> Floats:
        """d apex/d ln origin at a fixed gauge."""
        origin, branch, apex = self
        return apex * (1 + np.pi / (origin + branch))

    def sines(self) -> tuple[Floats, Floats, Floats]:
        origin, branch, apex = self
        return _sine(origin, branch + apex), _sine(branch, origin + apex), _sine(apex, origin + branch)

    def split(self, share: float) -> tuple[Floats, Floats, Floats]:
        """Split the branch angle into a share and the rest: sin(rest), cot(rest), sin(origin + share)."""
        origin, branch, apex = self
        part, rest = share * branch, (1 - share) * branch
        sine = _sine(rest, origin + apex + part)
        return sine, np.cos(rest) / sine, _sine(origin + part, apex + rest)


def _sine(angle: Floats, supplement: Floats) -> Floats:
    return np.sin(np.minimum(angle, supplement))


class _Path:
    """The paths of many (count, exposure) pairs."""

    def __init__(self, law: Tweedie, counts: Floats, exposure: Floats) -> None:
        self.law, self.counts = law, counts
        self.scale = law.scale * exposure
        self.log_base = np.log1p(self.scale)
        shape = law.shape
        self.level = np.log(counts * law.scale / law.mean) - (1 - shape) * self.log_base

        def miss(rows: Integers, log_odds: Floats) -> tuple[Floats, Floats]:
            near, far = log_shares(log_odds)
            return near - shape * far - self.level[rows], np.exp(far) + shape * np.exp(near)

        start = np.where(self.level > 0, self.level / shape, self.level)
        self.saddle = solve_increasing(
            miss, start, np.minimum(start, 0) - 1, np.maximum(start, 0) + 1 / shape
        )
        """The log of the saddle's distance from 0 over its distance from the branch point."""

    def inner_angle(self) -> Floats:
        """The arg z within which the integrand has no structure, or too little mass to matter."""
        shape, counts = self.law.shape, self.counts
        odds = np.exp(np.minimum(self.saddle, 600.0))
        smooth = np.minimum(1 / np.sqrt(counts * (1 + shape * odds)), 1 / odds)
        along_cut = np.exp(-self.level) * shape * counts ** (shape - 1)
        return np.maximum(smooth, 1e-15 * np.minimum(along_cut, 1 / counts))

    def point(self, rows: Integers, gauge: Floats) -> _Triangle:
        """Where the path has this gauge."""
        shape, power = self.law.shape, 1 - self.law.shape
        gauges, levels = gauge.ravel(), np.broadcast_to(self.level[rows], gauge.shape).ravel()

        def miss(nodes: Integers, log_odds: Floats) -> tuple[Floats, Floats]:
            triangle = origin, branch, apex = _Triangle.at(gauges[nodes], log_odds)
            sin_origin, _, sin_apex = triangle.sines()
            sine, cotangent, _ = triangle.split(shape)
            leverage = triangle.leverage()
            value = np.log(sine / (power * origin)) + power * np.log(sin_origin / sin_apex) - levels[nodes]
            by_origin = (
                power * (origin * np.cos(origin) / sin_origin - leverage * np.cos(apex) / sin_apex) - 1
            )
            slope = power * cotangent - by_origin / (origin + leverage)
            return value, slope * branch * (origin + apex) / np.pi

        start = np.minimum(np.log(gauge) + self.saddle[rows], 1.0)
        log_odds = solve_increasing(miss, start.ravel(), -300.0, 300.0)
        return _Triangle.at(gauge, log_odds.reshape(gauge.shape))

    def height(self, rows: Integers, log_near: Floats, log_far: Floats, branch: Floats) -> tuple[Floats, ...]:
        """F, ln|z| and Re z - 1, given z's distances from 0 and the branch point, relative to theirs."""
        scale = self.scale[rows]
        log_base = self.log_base[rows] + log_far - 1j * branch
        # Near 1, z is taken from the same number as G, so that their rounding errors cancel.
        offset = -special.expm1(log_base) / scale
        log_size = log_near + np.log1p(1 / scale)
        log_size = np.where(np.abs(offset) < 0.5, special.log1p(offset).real, log_size)
        height = -self.law.complex_exponent(log_base).real - self.counts[rows] * log_size
        return height, log_size, offset.real

    def log_integral(self, inner: Floats, *, tail: bool) -> Floats:
        """Over v, where gauge = inner·sinh v: even steps near the saddle, geometric ones beyond."""
        unit = inner / np.pi

        def log_integrand(rows: Integers, nodes: Floats) -> Floats:
            triangle = self.point(rows, unit[rows] * np.sinh(nodes))
            return self._log_weight(rows, triangle, tail) - np.log(np.tanh(nodes) * np.pi)

        step = np.full(inner.size, _STEP)
        end = np.arcsinh(np.exp(2 + NEGLIGIBLE / self.counts) / unit)
        low, high = narrow(log_integrand, step / 2, end, _SCAN_STRIDE * step, cost=_COST)
        return log_trapezoid(log_integrand, low, high, step, cost=_COST)

    def _log_weight(self, rows: Integers, triangle: _Triangle, tail: bool) -> Floats:
        """The integrand per unit of ln gauge."""
        shape, power = self.law.shape, 1 - self.law.shape
        origin, branch, _ = triangle
        sin_origin, sin_branch, sin_apex = triangle.sines()
        sine, cotangent, sin_turn = triangle.split(shape)
        log_near, log_far = np.log(sin_branch / sin_apex), np.log(sin_origin / sin_apex)
        # Close to Poisson the branch point is so far off that all of z lies in the last digits of that ratio.
        closer = sin_branch * np.cos(origin) / sin_origin - 2 * np.sin(branch / 2) ** 2
        log_far = np.where(np.abs(log_far) < 0.1, -np.log1p(closer), log_far)
        height, log_size, past_one = self.height(rows, log_near, log_far, branch)
        series = origin**2 * polynomial(origin**2, _COTANGENT_SERIES)
        bend = np.where(origin < 0.1, series, 1 - origin * np.cos(origin) / sin_origin)
        closing = (shape + power * (bend + origin * cotangent)) * sine * sin_apex / (power * sin_turn)
        weight = height + np.log(origin / (1 + closing / triangle.leverage()))
        if not tail:
            return weight
        bearing = np.arctan2(np.exp(log_size) * sin_origin, past_one)
        # z·F'(z) = count·(ratio·e^(i·turn) - 1), and -dF/d arg z is its squared size over its imaginary part.
        ratio = np.exp(log_near - shape * log_far - self.level[rows])
        distance = (ratio - 1) ** 2 + 4 * ratio * np.sin((origin + shape * branch) / 2) ** 2
        return weight + np.log(bearing * self.counts[rows] * distance / (ratio * sin_turn))


def log_probability(law: Tweedie, counts: Floats, exposure: Floats) -> Floats:
    """For counts > 0."""
    path = _Path(law, counts, exposure)
    return path.log_integral(path.inner_angle(), tail=False)


def log_at_least(law: Tweedie, counts: Floats, exposure: Floats) -> Floats:
    path = _Path(law, counts, exposure)
    top, log_saddle, _ = path.height(np.arange(counts.size), *log_shares(path.saddle), np.zeros(counts.size))
    # arg(z - 1) turns within the saddle's distance from 1. Below 1 the integrand is not even in arg z.
    inner = path.inner_angle()
    integral = path.log_integral(np.clip(log_saddle / 2, 1e-7 * inner, inner), tail=True)
    skipped = np.where(log_saddle < 0, -np.expm1(np.minimum(top, 0.0)), 0.0)
    return np.logaddexp(integral, np.log(skipped))
