"""Turn a mixing law into nodes and weights: the trapezoid rule in ℓ = ln(Λ/scale), on a graded grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.errors import LimitError
from cartera.distributions.counts.base import MixingNodes
from cartera.distributions.counts.kernels import log_shares
from cartera.distributions.counts.limits import MOST_MIXING_NODES
from cartera.distributions.counts.quadrature import solve_increasing
from cartera.distributions.law import Moments

DEPTH = 130.0
"""Laws give bounds at which their log density has fallen by this much."""

_STEP = 0.02
"""Where claims are neither rare nor sure. It resolves Poisson probabilities up to 1,500 claims."""
_FAR_STEP = 0.1
_NODES_PER_WIDTH = 40
_LOWEST = 1e-10
"""Frequencies below this share of the mean, or of 1 if that is less, count as 0."""
_PHASE = 0.5 - math.sqrt(1 / 12)
"""With the mean this far between two nodes, the kink of |Λ - mean| leaves no error of second order."""
_HIGHEST_MOMENT = 20


@dataclass(frozen=True)
class Mixing:
    """What the rule must know of a continuous mixing law. Places and widths are in ℓ = ln(Λ/scale)."""

    log_density: Callable[[Floats], Floats]
    """Of ℓ."""
    scale: float
    """The mean, if it is finite."""
    low: float
    high: float
    width: float
    """Of the main peak, or of its steeper side."""
    centre: float = 0.0
    """Where that peak is."""
    longest_step: float = math.inf
    """For a density with sharp features elsewhere too."""
    zero_mass: float = 0.0
    tail_index: float = math.inf
    """Beyond `high` the density of ℓ is proportional to exp(-tail_index·ℓ)."""


def discrete_nodes(frequencies: Floats, weights: Floats, *, accurate: bool = True) -> MixingNodes:
    """Sort, merge equal frequencies and drop those with no weight."""
    distinct, places = np.unique(frequencies[weights != 0], return_inverse=True)
    return MixingNodes(distinct, np.bincount(places, weights[weights != 0]).astype(float), accurate)


def continuous_nodes(mixing: Mixing, moments: Moments) -> MixingNodes:
    lowest = math.log(_LOWEST / max(mixing.scale, 1.0))
    places, steps = _grid(mixing, max(mixing.low, lowest))
    log_weights = mixing.log_density(places) + np.log(steps)
    needed = _needed(places, log_weights)
    places, weights = places[needed], np.exp(log_weights[needed])
    if needed[-1] and mixing.tail_index < math.inf:
        places, weights = _with_power_tail(places, weights, steps[-1], mixing.tail_index)
    # The rest lies under the grid. If the density has died out before that, it is only rounding.
    missing = 1 - weights.sum()
    at_zero = max(missing, mixing.zero_mass) if needed[0] and missing > 1e-13 else mixing.zero_mass
    places, weights = np.append(-np.inf, places), np.append(at_zero, weights)
    accurate = _reproduces(places, weights, moments)
    return discrete_nodes(mixing.scale * np.exp(places), weights / weights.sum(), accurate=accurate)


def _grid(mixing: Mixing, low: float) -> tuple[Floats, Floats]:
    """Places and steps. The number of nodes below a place is an analytic function, as the rule requires."""
    far = 1 / min(_FAR_STEP, mixing.longest_step)
    extra = max(1 / _STEP - far, 0.0)
    start, end = math.log(1e-3 / max(mixing.scale, 1.0)), math.log(1e4 / min(mixing.scale, 1.0))
    focus = _NODES_PER_WIDTH if mixing.width < 0.5 else 0

    def ramp(edge: float, places: Floats) -> tuple[Floats, Floats]:
        # ln(1 + e^(place - edge)) less its value at place 0, which must not swamp a very narrow grid.
        share = 1 / (1 + math.exp(edge))
        near = np.log1p(share * np.expm1(places))
        log_share, log_rest = log_shares(places - edge)
        return np.where(np.abs(places) < 1, near, -log_rest - np.logaddexp(0, -edge)), np.exp(log_share)

    def rank(places: Floats) -> tuple[Floats, Floats]:
        (rise, rising), (fall, falling) = ramp(start, places), ramp(end, places)
        apart = places - mixing.centre
        peak = np.arcsinh(apart / mixing.width) + math.asinh(mixing.centre / mixing.width)
        density = far + extra * (rising - falling) + focus / np.hypot(mixing.width, apart)
        return far * places + extra * (rise - fall) + focus * peak, density

    first, last = rank(np.array([low, mixing.high]))[0]
    if not last - first < MOST_MIXING_NODES:
        raise LimitError(
            f"The mixing law has more detail than the limit of {MOST_MIXING_NODES:,} nodes can follow. "
            "Use a simpler family that is close to it."
        )
    ranks = np.arange(math.ceil(first), math.floor(last)) + _PHASE
    unit = min(mixing.width, 1.0)

    def miss(rows: Integers, spread: Floats) -> tuple[Floats, Floats]:
        reached, density = rank(mixing.centre + unit * np.sinh(spread))
        return reached - ranks[rows], density * unit * np.cosh(spread)

    least, most = (math.asinh((place - mixing.centre) / unit) for place in (low, mixing.high))
    table = np.linspace(least, most, 200)
    guess = np.interp(ranks, rank(mixing.centre + unit * np.sinh(table))[0], table)
    places = mixing.centre + unit * np.sinh(solve_increasing(miss, guess, least, most))
    return places, 1 / rank(places)[1]


def _needed(places: Floats, log_weights: Floats) -> Booleans:
    """Keep what counts towards mass, mean and variance or, up to 1e8 means, the moments of a Gauss rule."""

    def counts(order: int, among: Booleans, depth: float) -> Booleans:
        terms = np.where(among, log_weights + order * places, -np.inf)
        return among & (terms > terms.max() - depth)

    usable = ~(log_weights < -700)
    moderate = usable & (places < math.log(1e8))
    return np.isnan(log_weights) | (
        counts(0, usable, 90)
        | counts(1, usable, 40)
        | counts(2, usable, 40)
        | counts(_HIGHEST_MOMENT, moderate, 40)
    )


def _with_power_tail(places: Floats, weights: Floats, step: float, index: float) -> tuple[Floats, Floats]:
    """Stand in for the grid's endless continuation by nodes with its mass and its finite first moments."""
    # Moments of the frequency over that of the last node, under the weights that would follow.
    mass, first, second = (1 / np.expm1((index - order) * step) for order in range(3))
    if index <= 1:
        ratios, shares = [math.exp(step)], [mass]
    elif index <= 2:
        ratios, shares = [first / mass], [mass]
    else:
        gap = (second - 2 * first + mass) / (first - mass)
        ratios, shares = [1.0, 1 + gap], [mass - (first - mass) / gap, (first - mass) / gap]
    return np.append(places, places[-1] + np.log(ratios)), np.append(weights, weights[-1] * np.array(shares))


def _reproduces(places: Floats, weights: Floats, moments: Moments) -> bool:
    if moments.mean == math.inf:
        return False
    deviations = np.expm1(places)
    variance = moments.variance / moments.mean**2
    return bool(
        abs(weights.sum() - 1) < 1e-8
        and abs(weights @ deviations) < 1e-8
        and (variance == math.inf or abs(weights @ deviations**2 / variance - 1) < 1e-6)
    )
