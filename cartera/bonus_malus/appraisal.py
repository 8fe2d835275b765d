"""The part of a result that judges one scale on one basis, in evaluation and in design alike."""

import math
from collections.abc import Iterable
from typing import Annotated

import numpy as np

from cartera.bonus_malus.chain import ClassLaws
from cartera.bonus_malus.measures import response
from cartera.bonus_malus.portfolio import Risks
from cartera.core.arrays import Floats
from cartera.core.display import Shown
from cartera.core.schema import Schema

_CURVE_POINTS = 100


class Curves(Schema):
    """How a scale treats policies of each frequency, up to the 99.9% quantile of the frequencies."""

    frequencies: list[float]
    """Yearly claim frequencies λ, evenly spaced. With tariff cells, those of a cell of the mean frequency."""
    unfairness: list[float]
    """The mean premium of such a policy less its expected claims, in money. If positive, it overpays."""
    efficiency: list[float | None]
    """Loimaranta's elasticity of that mean premium to the frequency."""


class Appraisal(Schema):
    """The measures of a scale. They take relativities r, where 1 is the mean risk premium, and Θ, the
    frequency of a policy over the one expected of it."""

    mean_squared_error: float | None
    """Norberg's E(Θ − r)², for the class that the policy is in. Null if Θ has an infinite variance."""
    explained_variance: Annotated[float | None, Shown.PERCENT]
    """1 − mean_squared_error / Var Θ. It is negative if a flat premium does better, and null if the
    variance is 0 or infinite."""
    mean_absolute_unfairness: float
    """The mean gap between Θ and the relativity that policies of that risk pay on average."""
    efficiency: float | None
    """The mean of Loimaranta's elasticity of the premium to the frequency; 1 is ideal. Null if some
    policies pay a negative mean premium."""
    rsal: Annotated[float | None, Shown.PERCENT]
    """Relative average level: where the mean lies from the lowest level, 0, to the highest, 1. Null for a
    flat scale."""
    coefficient_of_variation: float
    """The standard deviation of the relativities paid, over their mean."""
    entry_surcharge: Annotated[float | None, Shown.PERCENT]
    """The entry class's relativity over the mean, less 1. Null if that class has none."""
    curves: Annotated[Curves, Shown.DETAIL]
    """Unfairness and efficiency by frequency."""


def curve_frequencies(risks: Risks, mean: float) -> Floats:
    # The quantile lies below the mean, or at 0, if a few policies have nearly all the claims.
    return np.linspace(0, mean * max(risks.quantile(0.999), 1.0), _CURVE_POINTS + 1)[1:]


def curves_of(relativities: Floats, frequencies: Floats, laws: ClassLaws, mean: float, cost: float) -> Curves:
    """`laws` are those at `frequencies`, `mean` is the mean frequency and `cost` that of a claim."""
    paid, elasticities = response(laws, relativities)
    return Curves(
        frequencies=frequencies.tolist(),
        unfairness=((paid * mean - frequencies) * cost).tolist(),
        efficiency=with_nulls(elasticities),
    )


def with_nulls(values: Iterable[float]) -> list[float | None]:
    """For figures whose absence has been given a warning of its own."""
    return [None if math.isnan(value) else float(value) for value in values]
