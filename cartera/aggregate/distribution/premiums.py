"""Premium principles. Infinity stands for a premium that does not exist, and NaN for an unknown one."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from cartera.aggregate.cumulants import compound_cumulants, compound_exponential_order
from cartera.aggregate.distribution.compound import Compound
from cartera.aggregate.distribution.curve import Curve
from cartera.aggregate.distribution.grids import FAINT
from cartera.aggregate.distribution.ladder import Ladder
from cartera.aggregate.distribution.request import PremiumPrinciple
from cartera.aggregate.ramp import Ramp
from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.distributions.law import Moments

DISTORTIONS = ("proportional_hazard", "wang")
TILTS = ("exponential", "esscher")

_FAR = 1e150
_MOST_MASS_OFF = 1e-3
"""With more than this off a grid, the tail is not continued."""
_NOTABLE_SHARE = 1e-3
_NO_DOUBT, _MOST_DOUBT = 1e-8, 1e-4


def tabulated_premium(
    principle: PremiumPrinciple, ladder: Ladder, yearly: Ramp, moments: Moments, context: Context
) -> float:
    """Of yearly(S), whose moments are given."""
    if (premium := _by_moments(principle, moments)) is not None:
        return premium
    if yearly.final_slope and _is_infinite(principle, ladder.total, yearly.final_slope):
        return math.inf
    if moments.variance == 0:
        return moments.mean
    if principle.type in TILTS:
        return _tabulated_tilt(principle, ladder, yearly, moments.mean)
    if ladder.curve.mass_off > _MOST_MASS_OFF and yearly.top > yearly(ladder.curve.end):
        return math.nan
    body, tail = _cut_tail(ladder)
    within = _distorted(principle, body.through(yearly))
    beyond = _distorted_tail(principle, ladder.total, body, tail, yearly)
    is_asymptotic = ladder.total.tail_index < math.inf and tail < 1e-6
    if beyond > _NOTABLE_SHARE * (within + beyond) and not is_asymptotic:
        context.warn(
            "extrapolated_premium",
            f"{beyond / (within + beyond):.2%} of a {principle.type} premium at {principle.parameter:g} "
            "comes from totals too rare for the grid, where the survival function is extrapolated.",
        )
    return within + beyond


def sampled_premium(
    principle: PremiumPrinciple, sample: Curve, moments: Moments, envelope: Compound
) -> float:
    """Of a simulated total that has the tail of `envelope`."""
    if (premium := _by_moments(principle, moments)) is not None:
        return premium
    if _is_infinite(principle, envelope, 1.0):
        return math.inf
    if principle.type in DISTORTIONS:
        return _distorted(principle, sample)
    gaps = sample.edges - sample.end
    changes = np.expm1(principle.parameter * gaps)
    change = float(sample.masses @ changes)
    if (1 + change) * sample.edges.size < 100:
        return math.nan  # The worst year alone has over 1% of the weight.
    return sample.end + _tilt(principle, change, float(sample.masses @ (gaps * (1 + changes))))


def _by_moments(principle: PremiumPrinciple, moments: Moments) -> float | None:
    mean, variance, _ = moments
    if principle.parameter == (1 if principle.type == "proportional_hazard" else 0):
        return mean
    bases = {"expected_value": mean, "standard_deviation": math.sqrt(variance), "variance": variance}
    return mean + principle.parameter * bases[principle.type] if principle.type in bases else None


def _is_infinite(principle: PremiumPrinciple, total: Compound, slope: float) -> bool:
    if principle.type in TILTS:
        return slope * principle.parameter > compound_exponential_order(total.count, total.payment)
    return total.tail_index <= (principle.parameter if principle.type == "proportional_hazard" else 1)


def _cut_tail(ladder: Ladder) -> tuple[Curve, float]:
    """The curve up to where rounding sets in, and the survival there."""
    curve = ladder.curve
    cut = int(np.clip(curve.rank(FAINT * ladder.total.positive_chance), 1, curve.survival.size - 1))
    return Curve(curve.edges[: cut + 1], curve.survival[:cut]), float(curve.survival[cut])


def _tilt(principle: PremiumPrinciple, change: float, product: float) -> float:
    """The premium of V, from E e^(kV) - 1 and E V·e^(kV)."""
    if principle.type == "esscher":
        return product / (1 + change)
    return float(np.log1p(change)) / principle.parameter


def _tabulated_tilt(principle: PremiumPrinciple, ladder: Ladder, yearly: Ramp, mean: float) -> float:
    """From the grid or else from the line that `yearly` ends on, and the difference on the grid."""
    total, rate, slope = ladder.total, principle.parameter, yearly.final_slope
    line = compound_cumulants(total.count, total.payment, rate * slope) if slope else None
    if line and yearly.is_line:
        return slope * line.mean if principle.type == "esscher" else line.value / rate
    body, tail = _cut_tail(ladder)
    bend = float(yearly.bends()[-1])
    reach = min(bend, body.end)
    centre = max(mean, float(yearly(reach)) - 500 / rate)

    def sums(values: Floats, masses: Floats) -> Floats:
        changes = np.expm1(rate * values)
        return np.array([masses @ changes, masses @ (values * (1 + changes))])

    values = yearly(body.edges)
    change, product = sums(values - centre, body.masses)
    # The share of the weighted law that lies where the grid gives out. In a tail too heavy for the weights,
    # it goes on growing up to the bend.
    worst = float(yearly(max(bend, body.end))) if _is_infinite(principle, total, 1.0) else values[-1]
    doubt = max(tail, FAINT * total.positive_chance) * np.exp(rate * (worst - centre)) / (1 + change)
    if change < math.inf and doubt < (_MOST_DOUBT if bend > body.end else _NO_DOUBT):
        return centre + _tilt(principle, change, product) + mean - float(body.masses @ values)
    if bend > body.end:
        return math.nan
    intercept = float(yearly(bend)) - slope * bend - centre
    change = float(np.expm1(rate * intercept + (line.value if line else 0.0)))
    whole = np.array([change, (intercept + (slope * line.mean if line else 0.0)) * (1 + change)])
    amounts, masses = body.edges[body.edges < bend], body.masses[body.edges < bend]
    change, product = (
        whole + sums(yearly(amounts) - centre, masses) - sums(intercept + slope * amounts, masses)
    )
    return centre + _tilt(principle, change, product)


def _log_distortion(principle: PremiumPrinciple) -> Callable[[Floats], Floats]:
    """ln g(u) as a function of ln u."""
    if principle.type == "wang":
        return lambda logs: special.log_ndtr(special.ndtri_exp(logs) + principle.parameter)
    return lambda logs: logs / principle.parameter


def _distorted(principle: PremiumPrinciple, curve: Curve) -> float:
    return float(np.exp(_log_distortion(principle)(np.log(curve.survival))) @ np.diff(curve.edges))


def _distorted_tail(
    principle: PremiumPrinciple, total: Compound, body: Curve, tail: float, yearly: Ramp
) -> float:
    """The integral beyond the body, where the survival function goes on from `tail` by its slowest cause."""
    end, earlier = body.end, body.edges[min(int(body.rank(100 * tail)), body.survival.size - 1)]
    if tail == 0 or earlier == end:
        return 0.0
    fall = math.log(min(100, total.positive_chance / tail))
    scale = (end - earlier) / max(fall, 1.0)
    places = end + scale * np.expm1(np.arange(0, math.log(_FAR / scale) if total.is_heavy else 20, 0.005))
    edges, middles = places[::2], places[1:-1:2]
    logs = (end - middles) / scale
    if total.has_heavy_claims:
        rest = min(total.moments.mean, end) if total.moments.mean < math.inf else 0.0
        claims = total.payment.log_survival(middles - rest) - total.payment.log_survival(end - rest)
        logs = np.fmax(logs, claims)
    if total.has_heavy_count:
        index = min(total.count_tail_index, fall / np.log(end / earlier) if earlier else math.inf)
        logs = np.maximum(logs, -index * np.log(middles / end))
    terms = np.exp(_log_distortion(principle)(logs + math.log(tail)) + np.log(np.diff(yearly(edges))))
    if terms[-1] == 0:
        return float(terms.sum())
    ratio = terms[-1] / terms[-2]  # What is left of a power tail is a geometric series.
    return float(terms.sum() + terms[-1] * ratio / (1 - ratio)) if ratio < 1 else math.nan
