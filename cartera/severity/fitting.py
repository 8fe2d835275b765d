"""The fit of any one family to a sample."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from cartera.core.errors import CarteraError, NumericalError
from cartera.distributions.losses import LossLaw
from cartera.severity import minimums, mixtures, tails
from cartera.severity.families import FROM_ZERO, profile_tilt
from cartera.severity.model import Estimate, Model, Search, Values

_WITH_MINIMUM = {
    "pareto": minimums.pareto,
    "pareto_positive_stable": minimums.pareto_positive_stable,
    "shifted_lognormal": minimums.shifted_lognormal,
}
_PROFILES: dict[str, Callable[[Search, Model], Model]] = {
    "generalized_lognormal": profile_tilt,
    "pareto_positive_stable": minimums.profile_least_amount,
    "shifted_lognormal": minimums.profile_least_amount,
}


class Choice(NamedTuple):
    """A family, and all that is decided about it before it meets the data. It holds only JSON values."""

    family: str
    fixed: dict[str, Any]
    threshold: float = 0.0
    body: str = "lognormal"
    components: int | None = 2
    by_moments: bool = False


def fit_family(search: Search, choice: Choice, near: LossLaw | None = None) -> Estimate:
    """`near` is a law close to the answer. An ordinary maximum found from it spares the wide search."""
    try:
        with np.errstate(all="ignore"):
            estimate = _estimate(search, choice, near)
            return replace(estimate, law=type(estimate.law).model_validate(estimate.law.model_dump()))
    except CarteraError:
        raise
    except (ArithmeticError, ValidationError, np.linalg.LinAlgError) as error:
        raise NumericalError(
            "Its parameters leave the range that can be computed. Check any fixed values, or leave it out."
        ) from error


def _estimate(search: Search, choice: Choice, near: LossLaw | None) -> Estimate:
    if choice.family == "exponential_mixture":
        if choice.by_moments:
            return mixtures.by_moments(search.sample)
        return mixtures.by_likelihood(search, choice.components, choice.fixed)
    model = _model(search, choice).holding(choice.fixed)
    search.check_room(len(model.free) + model.placed)
    profile = _PROFILES.get(choice.family)
    if near is not None and (profile or choice.family in FROM_ZERO):
        estimate = search.estimate(replace(model, starts=[near.parameters]))
        if estimate.has_std_errors:
            return estimate
    return search.estimate(profile(search, model) if profile else model)


def _model(search: Search, choice: Choice) -> Model:
    fixed: Values = choice.fixed
    if choice.family == "generalized_pareto":
        return tails.generalized_pareto(search, choice.threshold, fixed)
    if choice.family == "spliced":
        return tails.spliced(search, FROM_ZERO[choice.body](search.sample), choice.threshold, fixed)
    if choice.family in _WITH_MINIMUM:
        return _WITH_MINIMUM[choice.family](search.sample, fixed)
    return FROM_ZERO[choice.family](search.sample)
