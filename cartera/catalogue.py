"""The one list of calculations. Routes, commands and the API reference are made from it."""

from cartera import (
    aggregate,
    bonus_malus,
    claims,
    credit,
    evaluation,
    frequency,
    life,
    market,
    pricing,
    regression,
    severity,
    social,
    solvency,
    stable,
)
from cartera.core.calculation import AnyCalculation, Domain
from cartera.core.errors import UnknownCalculationError, quote, suggest
from cartera.prediction import PREDICT

DOMAINS: tuple[Domain, ...] = (
    frequency.DOMAIN,
    bonus_malus.DOMAIN,
    severity.DOMAIN,
    stable.DOMAIN,
    evaluation.DOMAIN,
    aggregate.DOMAIN,
    regression.DOMAIN,
    pricing.DOMAIN,
    solvency.DOMAIN,
    life.DOMAIN,
    social.DOMAIN,
    credit.DOMAIN,
    market.DOMAIN,
    claims.DOMAIN,
)


def by_name() -> dict[str, AnyCalculation]:
    return {calculation.name: calculation for domain in DOMAINS for calculation in domain.calculations}


def find(name: str) -> AnyCalculation:
    # A prediction is in no domain: its route is under the model, and no example runs without a fit.
    calculations = by_name() | {PREDICT.name: PREDICT}
    if name not in calculations:
        raise UnknownCalculationError(f"There is no calculation {quote(name)}. {suggest(name, calculations)}")
    return calculations[name]
