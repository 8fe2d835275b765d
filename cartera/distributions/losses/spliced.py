"""A body of ordinary claims under a generalised Pareto tail."""

import math
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import model_validator

from cartera.core.arrays import Floats
from cartera.core.errors import InputError
from cartera.core.schema import OpenProbability
from cartera.distributions.losses.limits import LEAST_MASS, Scale, TailShape
from cartera.distributions.losses.mixture import MixedLaw, Part
from cartera.distributions.losses.nesting import NestingLaw
from cartera.distributions.losses.pareto import GeneralizedPareto
from cartera.distributions.losses.roots import allowance
from cartera.distributions.losses.truncated import Truncated

if TYPE_CHECKING:
    from cartera.distributions.losses.nesting import NestedLaw


class Spliced(MixedLaw, NestingLaw):
    """One law up to a threshold, and a generalised Pareto law above it."""

    family: Literal["spliced"] = "spliced"
    """The name of the law."""
    body: "NestedLaw"
    """The law of the amounts up to the threshold. It is cut off there and rescaled."""
    threshold: Scale
    """Where the tail starts."""
    tail_probability: OpenProbability
    """The probability of an amount above the threshold."""
    tail_shape: TailShape
    """The shape of the generalised Pareto tail: if positive, one over the tail index."""
    tail_scale: Scale
    """The scale of the generalised Pareto tail."""

    @model_validator(mode="after")
    def _check_body(self) -> Self:
        if self.body.log_cdf(self.threshold) < math.log(LEAST_MASS):
            raise InputError(
                f"The body gives amounts up to {self.threshold:g} no probability, or less than "
                f"{LEAST_MASS:g}. Raise the threshold, or check its unit.",
                field="threshold",
            )
        return self

    def _all_parts(self) -> list[Part]:
        # Not validated, since this truncation must not count towards the depth of nesting.
        body = Truncated.model_construct(base=self.body, upper=self.threshold)
        tail = GeneralizedPareto(shape=self.tail_shape, scale=self.tail_scale, threshold=self.threshold)
        return [(1 - self.tail_probability, body), (self.tail_probability, tail)]

    def _log_density(self, amounts: Floats) -> Floats:
        """The threshold itself belongs to the body."""
        (share, body), (rest, tail) = self._parts()
        logs, above = np.full_like(amounts, -np.inf), amounts > self.threshold
        logs[above] = math.log(rest) + tail.log_density(amounts[above])
        if not body.is_discrete:
            logs[~above] = math.log(share) + body.log_density(amounts[~above])
        return logs

    def _search(self, below: Floats, above: Floats) -> Floats:
        (share, body), (rest, tail) = self._parts()
        amounts, in_tail = np.empty_like(below), above + allowance(np.minimum(below, above)) < rest
        amounts[in_tail] = tail.inverse_survival(above[in_tail] / rest)
        left = ~in_tail & (below <= share / 2)
        right = ~in_tail & ~left
        amounts[left] = body.quantile(below[left] / share)
        amounts[right] = body.inverse_survival(((above[right] - rest) / share).clip(0, 1))
        return amounts
