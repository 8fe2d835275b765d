"""The request and result of `life/distortion-premium`."""

from typing import Annotated, Self

from pydantic import model_validator

from cartera.core.display import Shown
from cartera.core.errors import InputError
from cartera.core.references import MAIN
from cartera.core.schema import Input, Positive, Result, Schema
from cartera.life.valuation.contract import Contract
from cartera.life.valuation.distortions import Kind


class Distortion(Input):
    """How probabilities are bent towards bad outcomes."""

    type: Kind
    """`mortality_hazard` multiplies the force of mortality. The others act on the present value."""
    parameter: Annotated[float | None, MAIN] = None
    """Above 0 for `mortality_hazard`; from 1 for `proportional_hazard` and `dual_power`; from 0 for `wang`;
    from 0 to below 1 for `tail_value_at_risk`. Leave it out to solve for `target_premium`."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if (k := self.parameter) is None:
            return self
        is_valid, wanted = {
            "mortality_hazard": (k > 0, "above 0"),
            "wang": (k >= 0, "at least 0"),
            "tail_value_at_risk": (0 <= k < 1, "at least 0 and below 1, such as 0.95"),
        }.get(self.type, (k >= 1, "at least 1"))
        if not is_valid:
            raise InputError(f"It is {k:g}, but for {self.type} it must be {wanted}.", field="parameter")
        return self


class DistortionRequest(Contract):
    distortion: Distortion
    """The risk measure."""
    target_premium: Annotated[Positive | None, MAIN] = None
    """A single premium, for which to find the parameter."""

    @model_validator(mode="after")
    def _check_target(self) -> Self:
        if (self.distortion.parameter is None) == (self.target_premium is None):
            found = "neither was" if self.target_premium is None else "both were"
            raise InputError(
                f"Give either the distortion's parameter or target_premium; {found} given.",
                field="target_premium",
            )
        return self


class LoadedPrice(Schema):
    """A point of the price curve."""

    parameter: Annotated[float, Shown.KEY]
    """Of the distortion."""
    loaded_single_premium: float
    """At that parameter."""


class DistortionPremium(Result):
    """A premium with its safety loading, in the currency of the amounts."""

    parameter: float
    """Of the distortion, as given or as solved for."""
    net_single_premium: float
    """The expected present value of the benefits."""
    loaded_single_premium: float
    """Their distorted present value."""
    loading: float
    """The loaded less the net single premium."""
    loading_rate: Annotated[float | None, Shown.PERCENT]
    """The loading over the net single premium. Null if that is 0."""
    net_premium: float
    """A year, or the single premium, without loading."""
    loaded_premium: float
    """A year, or the single premium, at which the distorted value of benefits less premiums is 0."""
    equivalent_hazard_multiplier: float | None
    """The factor on the force of mortality that gives the same loaded single premium: the nearest to 1
    between 0.01 and 100, or null if there is none."""
    coherent: bool
    """Whether the loaded single premium is a coherent risk measure of this contract's present value."""
    prices: Annotated[list[LoadedPrice], Shown.DETAIL]
    """The loaded single premium at other parameters."""
