"""Probabilities, capital and scenarios of a stable or tempered stable law."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.display import Headline, tail_headlines
from cartera.core.errors import InputError, blame
from cartera.core.simulation import stream
from cartera.distributions.losses import Stable, TemperedStable
from cartera.stable.charts import evaluation_charts
from cartera.stable.evaluate_schema import DRAWS_SHOWN, StableCurve, StableEvaluation, StableRequest
from cartera.stable.notices import warn_of_parametrization

_BATCH = 2**19
_CURVE_LEVELS = special.expit(np.linspace(-1, 1, 201) * special.logit(0.9999))


def evaluate(request: StableRequest, context: Context) -> StableEvaluation:
    """Give the density, tail probabilities, quantiles, tail means and random draws of a stable or tempered
    stable law, or of a sum of independent copies of it. Small tail probabilities keep all their digits.
    """
    law = _summed(request)
    if isinstance(law, Stable):
        _warn_of_law(law, request.copies, context)
    points = np.array(request.points, dtype=float)
    with context.stage(0, 0.4):
        at_points = _at_points(law, points, context)
    with context.stage(0.4, 0.5), blame("probabilities"):
        at_levels = _at_levels(law, request.probabilities, context)
    with context.stage(0.5, 1):
        simulated = _simulated(law, points, request, context) if request.simulations else {}
    mean = law.raw_moment(1)
    return StableEvaluation(
        distribution=law,
        location_s0=law.location_s0 if isinstance(law, Stable) else None,
        location_s1=law.location_s1 if isinstance(law, Stable) else None,
        mean=mean if math.isfinite(mean) else None,
        points=request.points,
        probabilities=request.probabilities,
        curve=_curve(law),
        **at_points,
        **at_levels,
        **simulated,
    )


def _summed(request: StableRequest) -> Stable | TemperedStable:
    try:
        return request.distribution.summed(request.copies)
    except InputError as error:
        raise InputError(
            f"The sum of {request.copies:g} copies has a parameter out of range ({error}) "
            "Give a number of copies nearer to 1.",
            field="copies",
        ) from None


def _warn_of_law(law: Stable, copies: float, context: Context) -> None:
    warn_of_parametrization(law, context)
    if law.alpha <= 1:
        context.warn("infinite_mean", "With a tail index of 1 or less the law has no mean, so it is null.")
    if law.alpha < 1 and copies > 1:
        context.warn(
            "pooling_raises_risk",
            f"With a tail index under 1, pooling raises the risk: the average of {copies:g} copies has "
            f"{copies ** (1 / law.alpha - 1):.4g} times the scale of one.",
        )


def _at_points(law: Stable | TemperedStable, points: Floats, context: Context) -> dict[str, Any]:
    def in_batches(function: Callable[[Floats], Floats]) -> Floats:
        values = np.empty_like(points)
        # In rising order, so that each batch is interpolated over a short range.
        for places in np.array_split(order, 1 + points.size // 2**15):
            context.checkpoint()
            values[places] = function(points[places])
        return values

    order = points.argsort()
    logs = in_batches(law.log_density)
    if outside := np.count_nonzero(np.isinf(logs)):
        context.warn(
            "outside_support",
            f"The log density is null at {outside:,} of the points. They lie outside the support, or so far "
            "into a light tail that even the logarithm is too large for a number.",
        )
    return {
        "density": np.exp(logs).tolist(),
        "log_density": _null_if_infinite(logs),
        "cdf": in_batches(law.cdf).tolist(),
        "survival": in_batches(law.survival).tolist(),
    }


def _at_levels(law: Stable | TemperedStable, levels: list[float], context: Context) -> dict[str, Any]:
    quantiles, lower, upper = law.tail_means(levels) if levels else np.empty((3, 0))
    for side, name, means in (("lower", "lower_tail_mean", lower), ("upper", "tail_value_at_risk", upper)):
        if np.isinf(means).any():
            context.warn("infinite_tail_mean", f"The {side} tail has no finite mean, so {name} is null.")
    return {
        "quantile": quantiles.tolist(),
        "value_at_risk": quantiles.tolist(),
        "tail_value_at_risk": _null_if_infinite(upper),
        "lower_tail_mean": _null_if_infinite(lower),
    }


def _simulated(
    law: Stable | TemperedStable, points: Floats, request: StableRequest, context: Context
) -> dict[str, Any]:
    total, counts, shown = request.simulations, np.zeros(points.size), []
    for index, done in enumerate(range(0, total, _BATCH)):
        context.progress(done / total)
        draws = law.sample(stream(request.seed, index), min(_BATCH, total - done))
        if not index:
            shown = draws[:DRAWS_SHOWN].tolist()
        if not points.size:
            break  # Nothing in the result depends on the other draws.
        counts += np.sort(draws).searchsorted(points, side="right")
    shares = counts / total
    return {
        "draws": shown,
        "seed": request.seed,
        "simulated_cdf": shares.tolist(),
        "simulated_cdf_std_error": np.sqrt(shares * (1 - shares) / total).tolist(),
    }


def _curve(law: Stable | TemperedStable) -> StableCurve:
    values = law.quantile(_CURVE_LEVELS)
    return StableCurve(
        value=values.tolist(),
        density=np.exp(law.log_density(values)).tolist(),
        cdf=_CURVE_LEVELS.tolist(),
        survival=_CURVE_LEVELS[::-1].tolist(),
    )


def _null_if_infinite(values: Floats) -> list[float | None]:
    return [None if math.isinf(value) else value for value in values.tolist()]


def _headlines(result: StableEvaluation) -> list[Headline]:
    return [
        Headline("Mean", result.mean),
        *tail_headlines(result.probabilities, result.value_at_risk, result.tail_value_at_risk),
        Headline("Location in S0", result.location_s0),
        Headline("Location in S1", result.location_s1),
    ]


EVALUATE = Calculation(
    name="stable/evaluate",
    summary="Probabilities, capital and scenarios for a heavy-tailed loss or return, or for a sum of them.",
    request=StableRequest,
    result=StableEvaluation,
    function=evaluate,
    example={
        "distribution": {"family": "stable", "tail_index": 1.7, "skew": 0.8, "scale": 2.0, "location": 10.0},
        "points": [10.0, 50.0],
        "probabilities": [0.99, 0.995],
    },
    charts=evaluation_charts,
    headlines=_headlines,
    is_heavy=lambda request: True,  # Even one point may have to wait for the compiler.
)
