"""The one list of calculations. Routes, commands and the API reference are made from it.

A domain is imported when it is first needed, so that a notebook or a worker does not wait for the others.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cartera.core.errors import UnknownCalculationError, quote, suggest

if TYPE_CHECKING:
    from cartera.core.calculation import AnyCalculation, Domain
    from cartera.core.next_steps import NextStep

PACKAGES = {
    "frequency": "cartera.frequency",
    "bonus-malus": "cartera.bonus_malus",
    "severity": "cartera.severity",
    "stable": "cartera.stable",
    "distributions": "cartera.evaluation",
    "aggregate": "cartera.aggregate",
    "regression": "cartera.regression",
    "pricing": "cartera.pricing",
    "solvency": "cartera.solvency",
    "life": "cartera.life",
    "social": "cartera.social",
    "credit": "cartera.credit",
    "market": "cartera.market",
    "claims": "cartera.claims",
}
"""By the domain's name in routes. Each package declares a `DOMAIN`."""

DOMAINS: "tuple[Domain, ...]"
"""All of them. Reading it imports them."""

# A prediction is in no domain: its route is under the model, and no example runs without a fit.
_PREDICTION = "models/predict"


def __getattr__(name: str) -> Any:
    if name != "DOMAINS":
        raise AttributeError(name)
    return tuple(map(domain, PACKAGES))


def domain(name: str) -> "Domain":
    return import_module(PACKAGES[name]).DOMAIN


def by_name() -> "dict[str, AnyCalculation]":
    return {calculation.name: calculation for name in PACKAGES for calculation in domain(name).calculations}


def find(name: str) -> "AnyCalculation":
    if name == _PREDICTION:
        from cartera.prediction import PREDICT

        return PREDICT
    prefix = name.partition("/")[0]
    for calculation in domain(prefix).calculations if prefix in PACKAGES else ():
        if calculation.name == name:
            return calculation
    hint = suggest(name, [*by_name(), _PREDICTION])
    raise UnknownCalculationError(f"There is no calculation {quote(name)}. {hint}")


def next_steps(name: str) -> "list[NextStep]":
    from cartera.core.models import ModelFit
    from cartera.model_steps import MODEL_STEPS

    calculation = find(name)
    return [*(MODEL_STEPS if issubclass(calculation.result, ModelFit) else ()), *calculation.next_steps]
