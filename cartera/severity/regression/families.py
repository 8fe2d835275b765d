"""The families of a regression: which parameter follows the linear predictor η, and which all rows share."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from cartera.distributions.losses import LOSS_LAWS, LossLaw

FamilyName = Literal[
    "pareto_positive_stable",
    "pareto",
    "exponential",
    "gamma",
    "lognormal",
    "weibull",
    "lomax",
    "burr",
    "generalized_pareto",
    "generalized_lognormal",
]


class Shared(NamedTuple):
    """A parameter that is the same for every row, and the range in which it is sought."""

    name: str
    lower: float = 1e-4
    upper: float = 1e4
    below: str | None = None
    """The simpler family that the law tends to at the lower bound."""
    above: str | None = None

    def working(self, value: float) -> float:
        return math.log(value) if self.lower > 0 else value

    def natural(self, working: float) -> float:
        return math.exp(working) if self.lower > 0 else float(working)


@dataclass(frozen=True)
class Family:
    name: FamilyName
    linked: str
    shared: tuple[Shared, ...] = ()
    starts: Callable[[float], list[tuple[float, ...]]] = lambda spread: [()]
    """Values of `shared` to search from, given the standard deviation of log amounts about a trend."""
    origin: Literal["minimum", "threshold"] | None = None
    """The parameter at which the law starts, unless it starts at 0."""

    @property
    def parameters(self) -> list[str]:
        return [shared.name for shared in self.shared] + ([self.origin] if self.origin else [])

    def law(self, predictor: float, parameters: Mapping[str, float]) -> LossLaw:
        linked = predictor if self.linked == "meanlog" else float(np.exp(predictor))
        own = {"scale": linked / parameters["shape"]} if self.name == "gamma" else {self.linked: linked}
        return LOSS_LAWS[self.name].model_validate(own | dict(parameters))


# Above a deductible, a wide lognormal or a flat Weibull law is a Pareto law. The bounds stop the search
# while the scale that goes with them is still a number.
_SDLOG = Shared("sdlog", upper=10, above="pareto")

FAMILIES = {
    family.name: family
    for family in (
        Family("pareto_positive_stable", "rate", (Shared("shape"),), origin="minimum"),
        Family("pareto", "shape", origin="minimum"),
        Family("exponential", "mean"),
        Family("gamma", "mean", (Shared("shape", upper=1e5),), lambda spread: [((1 + spread) / spread**2,)]),
        Family("lognormal", "meanlog", (_SDLOG,), lambda spread: [(spread,)]),
        Family("weibull", "scale", (Shared("shape", 0.05, below="pareto"),), lambda spread: [(1 / spread,)]),
        Family("lomax", "scale", (Shared("shape", above="exponential"),), lambda spread: [(2,), (0.5,)]),
        Family(
            "burr",
            "scale",
            (Shared("shape", below="pareto", above="weibull"), Shared("power", above="pareto")),
            lambda spread: [(1, 1.8 / spread), (20, 1.2 / spread), (0.1, 10 / spread)],
        ),
        Family(
            "generalized_pareto",
            "scale",
            (Shared("shape", -0.99, 100),),
            lambda spread: [(0.25,), (2,)],
            origin="threshold",
        ),
        Family(
            "generalized_lognormal",
            "meanlog",
            (_SDLOG, Shared("tilt", math.exp(-12), math.exp(12))),
            lambda spread: [(spread * (1 + abs(log) / 7), math.exp(log)) for log in (0, -4, 4, -10, 10)],
        ),
    )
}
