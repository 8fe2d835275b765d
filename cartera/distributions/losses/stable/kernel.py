"""Nolan's (1997) integral for the standard stable law with α < 2, compiled.

The angle is a logistic function of a real s, which splits the range L into p below and q above. The integrand
depends on the point only through g = exp(level + v(s)), which rises with s from a floor g0 to infinity. The
floor is 0 except in a light tail. With the weight exp(g0 − g)·dg, the density is a mean of (dp/ds)/(dv/ds),
and the two tail probabilities are means of p and of q. Every formula is arranged to avoid a cancellation.
"""

import math

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.compiled import INTEGERS, MATRIX, VECTOR, Samples, cached_njit
from cartera.distributions.losses.stable.angles import Side

_CENTRE = math.exp(-np.euler_gamma)
"""The g − g0 at which a single node gives the means over a spike to second order."""
_SPIKE = 1e6
_NEGLIGIBLE = 1e-14
_MOST_HALVINGS = 10
_FARTHEST = 512.0
_SAFE_EXPONENT = 300.0

_compiled = cached_njit(error_model="numpy")


@_compiled
def _node(side: Side, s: float) -> tuple[float, float, float, float]:
    """v, dv/ds, p and q."""
    alpha, excess, growth = side.alpha, side.excess, math.exp(s)
    q = side.length / (1 + growth)
    p = q * growth
    if excess < 0:
        phi, psi, gap = p, q, side.rest - excess * p
    else:
        phi, psi, gap = q, p, side.scaled_rest + excess * p
    # Each sine is taken of the smaller of two angles that add up to π.
    a = math.sin(min(psi, side.rest + phi))
    b = math.sin(min(alpha * phi, side.scaled_rest + alpha * psi))
    c = math.sin(min(alpha * phi + psi, gap))
    half = math.sin(gap / 2)
    rise = 2 * half * math.sin((alpha * phi - psi) / 2) / a
    log_ratio = math.log1p(rise) if abs(rise) < 0.5 else math.log(b / a)
    v = math.log(c / (side.cosine * a)) - alpha / excess * log_ratio
    slope = p * q / (side.length * c) * ((excess - rise) ** 2 * a / b + 4 * alpha * half**2) / abs(excess)
    return v, slope, p, q


@_compiled
def _centre(side: Side, level: float, floor: float) -> tuple[float, float, float, float]:
    """s, dv/ds, p and q in the middle of the weight: roughly, but to the last bit if it is a spike."""
    target = math.log(floor + _CENTRE) - level
    low, high, s = -math.inf, math.inf, 0.0
    while True:
        v, slope, p, q = _node(side, s)
        if v < target:
            low = s
        else:
            high = s
        is_near = abs(v - target) < 0.3 / (1 + floor) and slope <= _SPIKE
        if is_near or high - low <= 2.3e-16 * max(1.0, abs(s)) or abs(s) > _FARTHEST / 2:
            return s, slope, p, q
        s = min(max((low + high) / 2, 2 * min(s, 0.0) - 1), 2 * max(s, 0.0) + 1)


@_compiled
def _exp_near_zero(x: float) -> float:
    """Most nodes have a tiny x, for which five terms are exact and far quicker."""
    return 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24)))) if abs(x) < 1e-3 else math.exp(x)


@_compiled
def _sums(
    side: Side,
    level: float,
    floor: float,
    start: float,
    step: float,
    ends: tuple[float, float],
    store: Floats,
) -> tuple[float, float, float, float]:
    """The trapezoid sums of the weight and of the three means, outwards from s = start·step.

    A small term does not end them: near α = 2 or |β| = 1 a second hump follows. Only `ends`, the least g and
    p, do. `store` keeps the nodes at whole multiples of the step, as they are first needed.
    """
    total = density = below = above = 0.0
    middle, rows = len(store) // 2, len(store)
    lift = math.exp(level) if abs(level) < _SAFE_EXPONENT else 0.0
    for direction in (1.0, -1.0):
        place = start + min(direction, 0.0)
        while abs(place * step) < _FARTHEST:
            row = middle + int(place)
            if 0 <= row < rows and store[row, 3] > 0:
                v, slope, p, q, rise = (
                    store[row, 0],
                    store[row, 1],
                    store[row, 2],
                    store[row, 3],
                    store[row, 4],
                )
            else:
                v, slope, p, q = _node(side, place * step)
                rise = math.exp(v)
                if 0 <= row < rows:
                    store[row, 0], store[row, 1], store[row, 2], store[row, 3] = v, slope, p, q
                    store[row, 4] = rise
            g = lift * rise if lift > 0 and abs(v) < _SAFE_EXPONENT else math.exp(level + v)
            if not (g - floor <= 100 if direction > 0 else g >= ends[0] and p >= ends[1]):
                break
            weight = g * _exp_near_zero(floor - g)
            total += weight * slope
            density += weight * p * q
            below += weight * slope * p
            above += weight * slope * q
            place += direction
    return total, density / side.length, below, above


@_compiled
def _means(
    side: Side, level: float, floor: float, is_light: bool, step: float, store: Floats
) -> tuple[float, float, float]:
    """Dividing by the sum of the weights, in theory a constant, cancels the rounding noise in g."""
    s, slope, p, q = _centre(side, level, floor)
    if slope > _SPIKE:
        return p * q / side.length / slope, p, q
    ends = (_NEGLIGIBLE * q / side.length, _NEGLIGIBLE * p if is_light else 0.0)
    if step:
        sums = _sums(side, level, floor, np.rint(s / step), step, ends, store)
    else:
        step = 0.5 / max(4.0, slope)
        start = np.rint(s / step)
        sums = _sums(side, level, floor, start, step, ends, store)
        for _ in range(_MOST_HALVINGS):
            odd, is_settled = _sums(side, level, floor, start + 0.5, step, ends, store), True
            for index in range(4):
                is_settled &= abs(sums[index] - odd[index]) <= 1e-7 * (sums[index] + odd[index])
            sums = (sums[0] + odd[0], sums[1] + odd[1], sums[2] + odd[2], sums[3] + odd[3])
            if is_settled:
                break
            start, step = 2 * start, step / 2
    return sums[1] / sums[0], sums[2] / sums[0], sums[3] / sums[0]


@_compiled
def _point(side: Side, x: float, y: float, step: float, store: Floats) -> tuple[float, float, float]:
    """g0, ln f + g0 and ln(F/S) at the point that is x in S0 and y >= 0 in S1."""
    alpha, excess, origin, cosine, length, rest, scaled_rest, _ = side
    is_light = (rest if excess < 0 else scaled_rest) == 0
    if length == 0:
        return 0.0, -math.inf, math.inf
    if y == 0 or (y < 1e-40 and not (is_light and excess < 0)):
        peak = math.gamma(1 + 1 / alpha) * math.sin(min(length, rest)) * cosine ** (1 / alpha) / math.pi
        return 0.0, math.log(peak), math.log(rest / length)

    if origin > 1 and abs(x) < origin / 2:
        level = alpha / excess * (math.log1p(x / origin) - math.log1p(1 / origin**2) / 2)
    else:
        level = alpha / excess * math.log(y * cosine)
    floor = math.exp(level - alpha / excess * math.log1p(excess)) * abs(excess) / cosine if is_light else 0.0
    if floor == math.inf:
        return 0.0, -math.inf, math.copysign(math.inf, excess)

    laplace = math.sqrt(math.pi / (2 * alpha) / floor)
    density, below, above = 0.0, laplace, length
    if floor <= 1e6:
        density, below, above = _means(side, level, floor, is_light, step, store)
    if floor > 1e4:
        # The saddle-point series, which here is more exact than the difference g − g0.
        first = (2 - alpha) * (2 * alpha - 1) / (24 * alpha * floor)
        density = floor * laplace * (1 + first * (1 - (2 + 19 * alpha + 2 * alpha**2) / (48 * alpha * floor)))

    other = above * math.exp(-floor) - length * math.expm1(-floor)
    if excess > 0:
        log_odds = math.log((rest + other) / below) + floor
    else:
        log_odds = math.log((rest + below) / other) - floor
    return floor, math.log(alpha * density / (math.pi * abs(excess))) - math.log(y), log_odds


@_compiled
def evaluate(
    sides: tuple[Side, Side], in_s0: Floats, in_s1: Floats, step: float, lattices: Floats, out: Floats
) -> None:
    """Fill the rows of `out` with g0, ln f + g0 and ln(F/S). With a step of 0, each point finds its own."""
    alpha = sides[0].alpha
    far = 1e18 ** (1 / min(alpha, 1.0))
    for index in range(in_s0.size):
        x, y = in_s0[index], in_s1[index]
        weight = sides[int(x < 0)].tail_weight
        if abs(x) > far and weight > 0:
            log_tail = math.log(weight) - alpha * math.log(abs(x))
            figures = 0.0, log_tail + math.log(alpha / abs(x)), math.copysign(log_tail, x)
        else:
            which, sign = (1, -1.0) if y < 0 else (0, 1.0)
            floor, lifted, log_odds = _point(sides[which], sign * x, sign * y, step, lattices[which])
            figures = floor, lifted, sign * log_odds
        out[0, index], out[1, index], out[2, index] = figures


@_compiled
def draw(sides: tuple[Side, Side], is_s1: bool, uniforms: Floats, logistics: Floats, out: Floats) -> None:
    """Turn the exponential draws in `out` into stable ones: Chambers, Mallows and Stuck's method."""
    for index in range(out.size):
        which, sign = (0, 1.0) if uniforms[index] * math.pi < sides[0].length else (1, -1.0)
        side = sides[which]
        power = side.excess / side.alpha * (math.log(out[index]) - _node(side, logistics[index])[0])
        if side.origin > 1 and not is_s1:
            out[index] = sign * side.origin * math.expm1(power + math.log1p(1 / side.origin**2) / 2)
        else:
            out[index] = sign * (math.exp(power) / side.cosine - (0.0 if is_s1 else side.origin))


@_compiled
def interpolate(
    z: Floats, starts: Integers, stops: Integers, middles: Floats, radii: Floats, series: Floats, out: Floats
) -> None:
    """Sum each run's Chebyshev series of 16 terms by Clenshaw's recurrence."""
    for run in range(starts.size):
        places, values, terms = z[starts[run] : stops[run]], out[starts[run] : stops[run]], series[run]
        for index in range(places.size):
            place, last, before = (places[index] - middles[run]) / radii[run], 0.0, 0.0
            for order in range(15, 0, -1):
                last, before = terms[order] - before + 2 * place * last, last
            values[index] = terms[0] - before + place * last


_SIDES = (Side(*[0.0] * len(Side._fields)),) * 2
SAMPLES: Samples = {
    evaluate: (_SIDES, VECTOR, VECTOR, 0.0, np.empty((1, 1, 1)), MATRIX),
    draw: (_SIDES, True, VECTOR, VECTOR, VECTOR),
    interpolate: (VECTOR, INTEGERS, INTEGERS, VECTOR, VECTOR, MATRIX, VECTOR),
}
