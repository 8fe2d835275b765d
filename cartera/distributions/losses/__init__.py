"""Laws of amounts: claim sizes, yearly losses and results."""

from collections.abc import Mapping
from typing import Annotated, Any, get_args

from pydantic import BeforeValidator, Field

from cartera.core.errors import InputError
from cartera.core.references import OrJob
from cartera.distributions.counts import COUNT_LAWS
from cartera.distributions.law import DISTRIBUTION, Law
from cartera.distributions.losses.base import LayerMoments, LossLaw
from cartera.distributions.losses.burr import Burr, Dagum
from cartera.distributions.losses.discrete import Discrete, Empirical
from cartera.distributions.losses.gamma import Gamma
from cartera.distributions.losses.hazard import Exponential, Weibull
from cartera.distributions.losses.lognormal import GeneralizedLognormal, Lognormal, ShiftedLognormal
from cartera.distributions.losses.mixture import ExponentialMixture, Mixture
from cartera.distributions.losses.pareto import GeneralizedPareto, Lomax, Pareto
from cartera.distributions.losses.positive_stable import ParetoPositiveStable
from cartera.distributions.losses.spliced import Spliced
from cartera.distributions.losses.stable.law import Stable
from cartera.distributions.losses.stable.tempered import TemperedStable
from cartera.distributions.losses.symmetric import Normal, StudentT
from cartera.distributions.losses.truncated import Truncated

__all__ = [
    "LOSS_LAWS",
    "AnyLossLaw",
    "Burr",
    "Dagum",
    "Discrete",
    "Empirical",
    "Exponential",
    "ExponentialMixture",
    "Gamma",
    "GeneralizedLognormal",
    "GeneralizedPareto",
    "LayerMoments",
    "Lognormal",
    "Lomax",
    "LossLaw",
    "Mixture",
    "Normal",
    "Pareto",
    "ParetoPositiveStable",
    "ShiftedLognormal",
    "Spliced",
    "Stable",
    "StudentT",
    "TemperedStable",
    "Truncated",
    "Weibull",
]

_LossLaws = (
    Exponential
    | Gamma
    | Lognormal
    | ShiftedLognormal
    | Weibull
    | Pareto
    | Lomax
    | Burr
    | Dagum
    | GeneralizedPareto
    | ParetoPositiveStable
    | GeneralizedLognormal
    | ExponentialMixture
    | Spliced
    | Normal
    | StudentT
    | Stable
    | TemperedStable
    | Discrete
    | Empirical
    | Mixture
    | Truncated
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
NestedLaw = Annotated[AnyLossLaw, OrJob(DISTRIBUTION)]

# The laws that hold laws name the union, which is only complete here.
for _law in LOSS_LAWS.values():
    _law.model_rebuild(_types_namespace={"NestedLaw": NestedLaw})
