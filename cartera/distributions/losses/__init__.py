"""Laws of amounts: claim sizes, yearly losses and results."""

from collections.abc import Mapping
from typing import Annotated, Any, get_args

from pydantic import BeforeValidator, Field

from cartera.core.errors import InputError
from cartera.distributions.counts import COUNT_LAWS
from cartera.distributions.law import Law
from cartera.distributions.losses.base import LayerMoments, LossLaw
from cartera.distributions.losses.discrete import Discrete, Empirical
from cartera.distributions.losses.gamma import Gamma
from cartera.distributions.losses.lognormal import GeneralizedLognormal, Lognormal, ShiftedLognormal
from cartera.distributions.losses.symmetric import Normal, StudentT

__all__ = [
    "LOSS_LAWS",
    "AnyLossLaw",
    "Discrete",
    "Empirical",
    "Gamma",
    "GeneralizedLognormal",
    "LayerMoments",
    "Lognormal",
    "LossLaw",
    "Normal",
    "ShiftedLognormal",
    "StudentT",
]

_LossLaws = (
    Gamma | Lognormal | ShiftedLognormal | GeneralizedLognormal | Normal | StudentT | Discrete | Empirical
)

LOSS_LAWS: dict[str, type[LossLaw]] = {law.model_fields["family"].default: law for law in get_args(_LossLaws)}


def _refuse_counts(given: Any) -> Any:
    family = given.get("family") if isinstance(given, Mapping) else isinstance(given, Law) and given.family
    if isinstance(family, str) and family in COUNT_LAWS:
        raise InputError(
            f"The {family} law describes a number of claims, and this field takes a law of amounts. "
            "Give one such as lognormal, gamma or empirical.",
            field="family",
        )
    return given


AnyLossLaw = Annotated[_LossLaws, Field(discriminator="family"), BeforeValidator(_refuse_counts)]
