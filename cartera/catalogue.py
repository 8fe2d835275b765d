"""The one list of calculations. Routes, commands and the API reference are made from it."""

from cartera import aggregate, bonus_malus, evaluation, frequency, severity, solvency, stable
from cartera.core.calculation import AnyCalculation, Domain
from cartera.core.errors import UnknownCalculationError, quote, suggest

DOMAINS: tuple[Domain, ...] = (
    frequency.DOMAIN,
    bonus_malus.DOMAIN,
    severity.DOMAIN,
    stable.DOMAIN,
    evaluation.DOMAIN,
    aggregate.DOMAIN,
    solvency.DOMAIN,
)


def by_name() -> dict[str, AnyCalculation]:
    return {calculation.name: calculation for domain in DOMAINS for calculation in domain.calculations}


def find(name: str) -> AnyCalculation:
    calculations = by_name()
    if name not in calculations:
        raise UnknownCalculationError(f"There is no calculation {quote(name)}. {suggest(name, calculations)}")
    return calculations[name]
