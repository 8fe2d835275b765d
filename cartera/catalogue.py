"""The one list of calculations. Routes, commands and the API reference are made from it."""

from cartera import bonus_malus, frequency
from cartera.core.calculation import AnyCalculation
from cartera.core.errors import UnknownCalculationError, suggest

DOMAINS = (frequency.DOMAIN, bonus_malus.DOMAIN)

CALCULATIONS = tuple(calculation for domain in DOMAINS for calculation in domain.calculations)
_BY_NAME = {calculation.name: calculation for calculation in CALCULATIONS}


def find(name: str) -> AnyCalculation:
    if name not in _BY_NAME:
        raise UnknownCalculationError(f"There is no calculation {name[:80]!r}. {suggest(name, _BY_NAME)}")
    return _BY_NAME[name]
