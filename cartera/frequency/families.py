"""What maximum likelihood needs to know of each family: working parameters, starts and limits."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cartera.distributions.counts import limits
from cartera.frequency.estimate import Parameters
from cartera.frequency.portfolio import Portfolio


class Scale(NamedTuple):
    """How a parameter is searched for: the way to its working value and back, and the range of the search."""

    to_working: Callable[[float], float]
    to_natural: Callable[[float], float]
    lowest: float
    highest: float

    def clip(self, value: float) -> float:
        return min(max(value, self.lowest), self.highest)


@dataclass(frozen=True)
class Limit:
    """A simpler family that this one tends to. A parameter neither moved nor kept loses its meaning."""

    family: str
    moved: Mapping[str, float | None]
    """The parameters that go to the edge of their range, and their values there; None is infinity."""
    kept: Mapping[str, str] = field(default_factory=dict)
    """The parameters that live on, and their names in the limit."""


@dataclass(frozen=True)
class Family:
    parameters: Sequence[str]
    starts: Callable[[Portfolio], list[Parameters]]
    limits: Sequence[Limit] = ()
    """Simplest first."""
    matches_mean: bool = True
    """Whether the fitted mean is the observed one, given equal exposures and no open cell."""


def scales(family: str, portfolio: Portfolio) -> dict[str, Scale]:
    """The ranges follow the unit of exposure, and end where a law is its limit to the last digit."""
    if family in ("negative_binomial_beta", "negative_binomial_confluent"):
        known = dict.fromkeys(_BETA, _logarithm(1e-3, 1e3))
        if family == "negative_binomial_confluent":
            # Little but shape_a − tilt matters. That ridge is straight only if neither is transformed.
            known |= {"shape_a": _in_tens(1e-3, 1e3), "tilt": _in_tens(-1e3, 1e3)}
    else:
        mean, exposure = portfolio.mean, portfolio.total_exposure / portfolio.policies
        least_mean = max(1e-8 * mean, limits.LEAST_MEAN)
        known = {
            "mean": _logarithm(least_mean, min(1e8 * mean, limits.MOST_MEAN)),
            "count_mean": _logarithm(least_mean, min(1e14 * mean, limits.MOST_MEAN)),
            "size": _logarithm(limits.LEAST_SIZE, limits.MOST_SIZE),
            "shape": _logarithm(limits.LEAST_HOFMANN_SHAPE, limits.MOST_HOFMANN_SHAPE),
            "log_sd": _logarithm(1e-8, limits.MOST_LOG_SD),
            "dispersion_index": Scale(
                lambda index: math.log(index - 1),
                lambda working: 1 + math.exp(working),
                1 + max(1e-10 / exposure, 1e-14),
                min(1 + 1e9 / exposure, limits.MOST_DISPERSION_INDEX),
            ),
            # In −ln(1 − weight), laws of one mean lie on a straight line.
            "zero_weight": Scale(
                lambda weight: -math.log1p(-weight), lambda x: -math.expm1(-x), 0, 1 - 1e-13
            ),
            "trials": _logarithm(1, limits.MOST_CLAIMS),
            "probability": _logarithm(limits.LEAST_MEAN, 1),
        }
    return {name: known[name] for name in FAMILIES[family].parameters}


def _logarithm(lowest: float, highest: float) -> Scale:
    return Scale(math.log, math.exp, lowest, highest)


def _in_tens(lowest: float, highest: float) -> Scale:
    return Scale(lambda value: value / 10, lambda working: 10 * working, lowest, highest)


def _spreads(portfolio: Portfolio) -> list[float]:
    """Starting values of Var Λ / mean². Moments can be far out: one fleet or one outlier may rule them."""
    poisson_spread = portfolio.policies / portfolio.total_claims
    by_moments = max(portfolio.mixing_moments.variance / portfolio.mean**2, 0.01 * min(poisson_spread, 1))
    is_usual = 0.1 < by_moments < 10 or (by_moments < 1 and portfolio.has_equal_exposures)
    return [by_moments] if is_usual else [by_moments, 1.0]


def _dispersions(portfolio: Portfolio) -> list[Parameters]:
    return [{"mean": portfolio.mean, "dispersion_index": 1 + v * portfolio.mean} for v in _spreads(portfolio)]


def _cluster_sizes(portfolio: Portfolio) -> list[Parameters]:
    """Large clusters make the probabilities a comb, and the likelihood peaks wherever its teeth fit."""
    size = _spreads(portfolio)[0] * portfolio.mean
    factors = (1 / 8, 1 / 4, 1 / 2, 0.7, 0.85, 1.2, 1.4, 2) if size * portfolio.exposures.max() > 2 else ()
    return _dispersions(portfolio) + [
        {"mean": portfolio.mean, "dispersion_index": 1 + factor * size} for factor in factors
    ]


def _zero_weights(portfolio: Portfolio, shares: Sequence[float]) -> list[Parameters]:
    """Starts in which the zeros explain these shares of what they can, and the gamma law the other spread."""
    starts: list[Parameters] = []
    for spread in _spreads(portfolio):
        for share in shares:
            weight = share * min(spread / (1 + spread), portfolio.observed[0] / portfolio.policies)
            left = max((1 + spread) * (1 - weight) - 1, 1e-3 * spread)
            starts.append(
                {"zero_weight": weight, "count_mean": portfolio.mean / (1 - weight), "size": 1 / left}
            )
    return starts


def _beta_starts(portfolio: Portfolio) -> list[Parameters]:
    """Λ is a product of two gamma variables over a third. The starts share its spread among the three."""
    mean, spread = portfolio.mean, _spreads(portfolio)[0]
    starts: list[Parameters] = []
    for share in (0.02, 0.3, 0.7):
        shape_a = 2 + 1 / (share * spread)
        shape_b = min(1 / ((1 - share) * spread), 0.9 * math.sqrt(mean * (shape_a - 1)))
        starts.append({"size": mean * (shape_a - 1) / shape_b, "shape_a": shape_a, "shape_b": shape_b})
    return starts


def tilted_starts(beta: Parameters) -> list[Parameters]:
    """Of the confluent mixture, from a beta mixture and its mirror image, which is the same law."""
    mirror = {**beta, "size": beta["shape_b"], "shape_b": beta["size"]}
    # Near p = 1 a tilt acts like a change of shape_a, which makes up for it.
    return [
        {**start, "shape_a": max(start["shape_a"] + tilt, 0.5), "tilt": tilt}
        for tilt in (0, -5, 20)
        for start in (beta, mirror)
    ]


_MEAN = {"mean": "mean"}
_DISPERSED = ("mean", "dispersion_index")
_BETA = ("size", "shape_a", "shape_b")
_UNDISPERSED = Limit("poisson", {"dispersion_index": 1.0}, _MEAN)

FAMILIES = {
    "poisson": Family(("mean",), lambda portfolio: [{"mean": portfolio.mean}]),
    "negative_binomial": Family(
        ("mean", "size"),
        lambda portfolio: [{"mean": portfolio.mean, "size": 1 / v} for v in _spreads(portfolio)],
        [Limit("poisson", {"size": None}, _MEAN)],
    ),
    "hofmann": Family(
        (*_DISPERSED, "shape"),
        lambda portfolio: [{**start, "shape": a} for start in _dispersions(portfolio) for a in (0.35, 2)],
        [
            _UNDISPERSED,
            Limit("poisson", {"shape": 0.0}, _MEAN),
            Limit("neyman_type_a", {"shape": None}, {name: name for name in _DISPERSED}),
        ],
    ),
    "poisson_inverse_gaussian": Family(_DISPERSED, _dispersions, [_UNDISPERSED]),
    "polya_aeppli": Family(_DISPERSED, _dispersions, [_UNDISPERSED]),
    "neyman_type_a": Family(_DISPERSED, _cluster_sizes, [_UNDISPERSED]),
    "poisson_lognormal": Family(
        ("mean", "log_sd"),
        lambda portfolio: [
            {"mean": portfolio.mean, "log_sd": math.sqrt(math.log1p(v))} for v in _spreads(portfolio)
        ],
        [Limit("poisson", {"log_sd": 0.0}, _MEAN)],
        matches_mean=False,
    ),
    "zero_inflated_poisson": Family(
        ("zero_weight", "count_mean"),
        lambda portfolio: _zero_weights(portfolio, [1]),
        [Limit("poisson", {"zero_weight": 0.0}, {"count_mean": "mean"})],
    ),
    "zero_inflated_negative_binomial": Family(
        ("zero_weight", "count_mean", "size"),
        lambda portfolio: _zero_weights(portfolio, [0.1, 0.9]),
        [
            Limit("poisson", {"zero_weight": 0.0, "size": None}, {"count_mean": "mean"}),
            Limit("negative_binomial", {"zero_weight": 0.0}, {"count_mean": "mean", "size": "size"}),
            Limit(
                "zero_inflated_poisson",
                {"size": None},
                {"zero_weight": "zero_weight", "count_mean": "count_mean"},
            ),
        ],
    ),
    "negative_binomial_beta": Family(
        _BETA, _beta_starts, [Limit("poisson", dict.fromkeys(_BETA))], matches_mean=False
    ),
    "negative_binomial_confluent": Family(
        (*_BETA, "tilt"),
        lambda portfolio: [{**start, "tilt": 0} for start in _beta_starts(portfolio)],
        [Limit("poisson", dict.fromkeys(_BETA))],
        matches_mean=False,
    ),
    # Its trials are whole, so they are held at one value after another while the probability is fitted.
    "binomial": Family(
        ("trials", "probability"),
        lambda portfolio: [],
        [Limit("poisson", {"trials": None, "probability": 0.0})],
    ),
}
