"""Warnings about inputs that are valid but probably not meant, and figures that need a word."""

import math
from collections.abc import Sequence

from cartera.core.context import Context
from cartera.core.errors import listed, quote
from cartera.core.interest import HIGH_RATE, LOW_INTEREST
from cartera.market.employee_options.american import is_rough
from cartera.market.employee_options.grants import Holding, own_behaviour
from cartera.market.employee_options.option import Option
from cartera.market.employee_options.request import OptionGrant

_USUAL_SIZES = {
    "volatility": (0, 2),
    "rate": (LOW_INTEREST, HIGH_RATE),
    "dividend_yield": (LOW_INTEREST, 0.15),
    "exit_rate": (0, 0.9),
    "exit_rate_before_vesting": (0, 0.9),
}
_LEAST_SPREAD = 1e-4


def warn_of_units(options: Sequence[Option], context: Context) -> None:
    for name, (low, high) in _USUAL_SIZES.items():
        unusual = (value for option in options if not low <= (value := getattr(option, name)) <= high)
        largest = max(unusual, key=abs, default=0)
        follows = name == "exit_rate_before_vesting" and any(each.exit_rate == largest for each in options)
        if largest and not follows:
            context.warn(
                f"high_{name.removesuffix('_before_vesting')}",
                f"The {name} {largest:g} means {100 * largest:g}% a year. "
                f"If {largest:g}% was meant, give {largest / 100:g}.",
            )


def warn_of_unused(holding: Holding, options: Sequence[Option], context: Context) -> None:
    request = holding.request
    if (table := request.data) is not None:
        read = {table.find(name) for name in OptionGrant.model_fields}
        if unread := [quote(name) for name in table.names if name not in read]:
            context.warn(
                "unused_columns",
                f"These columns were not read: {listed(unread)}. "
                f"A grant's columns are {', '.join(OptionGrant.model_fields)}.",
            )
    for name in request.swept:
        if all(name in own_behaviour(grant) for grant in holding.grants):
            context.warn(
                "sweep_overridden", f"Every grant has its own {name}, so that sweep changes nothing."
            )
    if any(each.barrier_decay for each in options) and not any(each.exercise_multiple for each in options):
        context.warn("decay_unused", "There is no exercise_multiple, so barrier_decay has no effect.")


def warn_of_grants(
    holding: Holding, options: Sequence[Option], terms: Sequence[float | None], context: Context
) -> None:
    def warn(code: str, applies: Sequence[bool], message: str) -> None:
        if names := [quote(name) for name, does in zip(holding.names, applies, strict=True) if does]:
            context.warn(code, f"{listed(names)}: {message}")

    warn(
        "above_barrier",
        [option.is_exercised_today for option in options],
        "vested, with the share at or above the barrier, so valued as exercised today. "
        "If the options are still held, their holder's exercise_multiple is higher.",
    )
    warn(
        "no_equivalent_term",
        [term is None for term in terms],
        "no term up to maturity gives the value if vested by Black-Scholes, so the equivalent term is null.",
    )
    warn(
        "rough_american_value",
        [is_rough(option) for option in options],
        "with a rate this far below a negative dividend yield, the American value may be over 0.1% too low.",
    )
    warn(
        "rough_sensitivities",
        [
            each.exercise_multiple is not None and each.volatility * math.sqrt(each.maturity) < _LEAST_SPREAD
            for each in options
        ],
        "the share price barely varies before maturity, so delta, gamma and vega have few correct digits.",
    )
