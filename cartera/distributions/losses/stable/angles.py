"""The constants of Nolan's integral, each in a form that keeps its digits near α = 1, α = 2 and |β| = 1."""

import math
from typing import NamedTuple


def excess_of(alpha: float) -> float:
    """ε = α − 1. The law is continuous in S0, so a tiny ε stands for 0 and α = 1 needs no formulas."""
    return alpha - 1 or -1e-30


def tangent_of(alpha: float) -> float:
    """tan(πα/2)."""
    if alpha < 0.5:
        return math.tan(math.pi * alpha / 2)
    if alpha <= 1.5:
        return -1 / math.tan(math.pi * excess_of(alpha) / 2)
    return -math.tan(math.pi * (2 - alpha) / 2)


def location_gap(alpha: float, skew: float, scale: float) -> float:
    """The location in S0 less that in S1."""
    return skew * scale * (2 / math.pi * math.log(scale) if alpha == 1 else tangent_of(alpha))


class Side(NamedTuple):
    """Of the standard law above its S1 origin. Below the origin, it is that of the opposite skew."""

    alpha: float
    excess: float
    origin: float
    """t = β·tan(πα/2): a value in S1 less the same value in S0."""
    cosine: float
    """κ = 1/√(1 + t²)."""
    length: float
    """L, of the range of integration. L/π is the probability of this side."""
    rest: float
    """π − L."""
    scaled_rest: float
    """π − αL."""
    tail_weight: float
    """The limit of x^α·S(x)."""

    @classmethod
    def of(cls, alpha: float, skew: float) -> "Side":
        excess, tangent = excess_of(alpha), tangent_of(alpha)
        slope, origin = abs(tangent), skew * tangent
        rise, bend = (1 + skew) * slope, skew * slope**2
        if excess < 0:
            length = math.atan2(rise, 1 - bend) / alpha
            rest = math.atan2((1 - skew) * slope, 1 + bend) / alpha
            scaled_rest = alpha * rest - excess * math.pi
        else:
            length = math.atan2(rise, bend - 1) / alpha
            scaled_rest = math.atan2(rise, 1 - bend)
            rest = (scaled_rest + excess * math.pi) / alpha
        weight = math.gamma(alpha) * math.sin(math.pi * min(alpha, 2 - alpha) / 2) * (1 + skew) / math.pi
        return cls(alpha, excess, origin, 1 / math.hypot(1, origin), length, rest, scaled_rest, weight)
