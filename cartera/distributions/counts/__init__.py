"""Claim-count laws."""

from collections.abc import Mapping
from typing import Annotated, Any, get_args

from pydantic import BeforeValidator, Field

from cartera.core.errors import InputError
from cartera.distributions.counts.base import CountLaw, MixedPoisson, MixingNodes
from cartera.distributions.counts.binomial import Binomial
from cartera.distributions.counts.confluent import NegativeBinomialBeta, NegativeBinomialConfluent
from cartera.distributions.counts.hofmann.laws import (
    CompoundForm,
    Hofmann,
    NeymanTypeA,
    PoissonInverseGaussian,
    PolyaAeppli,
)
from cartera.distributions.counts.lognormal import PoissonLognormal
from cartera.distributions.counts.negative_binomial import NegativeBinomial
from cartera.distributions.counts.poisson import Poisson, PoissonMixture
from cartera.distributions.counts.zero_inflated import ZeroInflatedNegativeBinomial, ZeroInflatedPoisson

__all__ = [
    "COUNT_LAWS",
    "AnyCountLaw",
    "AnyMixedPoisson",
    "Binomial",
    "CompoundForm",
    "CountLaw",
    "Hofmann",
    "MixedPoisson",
    "MixingNodes",
    "NegativeBinomial",
    "NegativeBinomialBeta",
    "NegativeBinomialConfluent",
    "NeymanTypeA",
    "Poisson",
    "PoissonInverseGaussian",
    "PoissonLognormal",
    "PoissonMixture",
    "PolyaAeppli",
    "ZeroInflatedNegativeBinomial",
    "ZeroInflatedPoisson",
]

_MixedPoissonLaws = (
    Poisson
    | NegativeBinomial
    | Hofmann
    | PoissonInverseGaussian
    | PolyaAeppli
    | NeymanTypeA
    | PoissonLognormal
    | PoissonMixture
    | NegativeBinomialConfluent
    | NegativeBinomialBeta
    | ZeroInflatedPoisson
    | ZeroInflatedNegativeBinomial
)
_CountLaws = Poisson | Binomial | _MixedPoissonLaws

COUNT_LAWS: dict[str, type[CountLaw]] = {
    law.model_fields["family"].default: law for law in get_args(_CountLaws)
}


def _refuse_binomial(given: Any) -> Any:
    if isinstance(given, Binomial) or (isinstance(given, Mapping) and given.get("family") == "binomial"):
        raise InputError(
            "The binomial law is not a mixed Poisson law: its variance is below its mean, so it gives no "
            "frequencies that differ between policies. Use poisson, or a law with more variance.",
            field="family",
        )
    return given


AnyCountLaw = Annotated[_CountLaws, Field(discriminator="family")]
AnyMixedPoisson = Annotated[
    _MixedPoissonLaws, Field(discriminator="family"), BeforeValidator(_refuse_binomial)
]
