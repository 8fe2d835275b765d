"""`distributions/evaluate`: prices and risk measures of any law of amounts."""

import math
from collections.abc import Iterable

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.display import Headline, tail_headlines
from cartera.core.errors import blame
from cartera.distributions.losses import Stable, TemperedStable
from cartera.distributions.losses.discrete import Listed
from cartera.distributions.losses.limits import MOST_AMOUNT
from cartera.distributions.losses.mixture import MixedLaw
from cartera.distributions.losses.nesting import NestingLaw
from cartera.evaluation.charts import evaluation_charts
from cartera.evaluation.notices import explain_nulls
from cartera.evaluation.readings import Reader
from cartera.evaluation.schema import Curve, EvaluateRequest, Evaluation, Layer, LayerPrice, MomentFigures

_CURVE_LEVELS = special.expit(np.linspace(special.logit(1e-3), special.logit(1 - 1e-4), 160))


def evaluate(request: EvaluateRequest, context: Context) -> Evaluation:
    """Read a law of amounts at given amounts, probabilities and layers.

    It gives limited expected values, increased limit factors, deductible credits, the value at risk and the
    tail value at risk, the moments, and the cost of each layer on one loss. A figure that the law's tail
    makes infinite is null, with a warning.
    """
    reader = Reader(request.distribution, 1 + request.inflation, context)
    with blame("distribution"):
        base = reader.limited_mean(np.array([request.base_limit]))[0] if request.base_limit else None
        figures = reader.at_points(np.array(request.points, dtype=float))
        quantiles, tail_values = reader.risk_measures(np.array(request.probabilities, dtype=float))
        context.progress(0.5)
        limited = figures.limited_expected_value
        result = Evaluation(
            is_discrete=reader.law.is_discrete,
            points=request.points,
            density=_nullable(figures.density),
            cdf=figures.cdf.tolist(),
            survival=figures.survival.tolist(),
            hazard=_nullable(figures.hazard),
            limited_expected_value=_nullable(limited),
            stop_loss=_nullable(figures.stop_loss),
            mean_excess=_nullable(figures.mean_excess),
            loss_elimination_ratio=_ratios(limited, reader.raw_moment(1)),
            increased_limit_factor=None if base is None else _ratios(limited, base),
            probabilities=request.probabilities,
            quantile=_nullable(quantiles),
            value_at_risk=_nullable(quantiles),
            tail_value_at_risk=_nullable(tail_values),
            moments=_moments(reader),
            layers=_prices(reader, request.layers),
            curve=_curve(reader, base),
        )
    explain_nulls(result, reader.law, context)
    return result


def _nullable(values: Iterable[float]) -> list[float | None]:
    return [float(value) if math.isfinite(value) else None for value in values]


def _ratios(limited_means: Floats, whole: float) -> list[float | None]:
    """Shares of a cost, which mean nothing unless that cost is positive and finite."""
    return _nullable(limited_means / (whole if 0 < whole < math.inf else math.nan))


def _moments(reader: Reader) -> MomentFigures:
    raw = _nullable(reader.raw_moment(order) for order in range(1, 5))
    variance, skewness, excess_kurtosis = _nullable(reader.spread_and_shape())
    return MomentFigures(
        mean=raw[0],
        variance=variance,
        sd=None if variance is None else math.sqrt(variance),
        skewness=skewness,
        excess_kurtosis=excess_kurtosis,
        raw=raw,
        finite_orders=sum(order < reader.law.tail_index for order in range(1, 5)),
    )


def _prices(reader: Reader, layers: list[Layer]) -> list[LayerPrice]:
    figures = reader.layers(
        np.array([layer.attachment for layer in layers], dtype=float),
        np.array([layer.limit or math.inf for layer in layers], dtype=float),
    )
    means, sds, payments = map(_nullable, (figures.expected_loss, figures.sd, figures.expected_payment))
    return [
        LayerPrice(
            attachment=layer.attachment,
            limit=layer.limit,
            expected_loss=means[row],
            sd=sds[row],
            attachment_probability=figures.attachment_probability[row],
            exhaustion_probability=figures.exhaustion_probability[row],
            expected_payment=payments[row],
            loss_on_line=figures.expected_loss[row] / layer.limit if layer.limit else None,
        )
        for row, layer in enumerate(layers)
    ]


def _curve(reader: Reader, base: float | None) -> Curve:
    quantiles = np.unique(reader.law.quantile(_CURVE_LEVELS))
    amounts = reader.growth * quantiles[np.abs(quantiles) <= MOST_AMOUNT]
    figures = reader.at_points(amounts)
    return Curve(
        amount=amounts.tolist(),
        density=_nullable(figures.density),
        survival=figures.survival.tolist(),
        mean_excess=_nullable(figures.mean_excess),
        limited_expected_value=_nullable(figures.limited_expected_value),
        increased_limit_factor=None if base is None else _ratios(figures.limited_expected_value, base),
    )


def _is_heavy(request: EvaluateRequest) -> bool:
    law = request.distribution
    if isinstance(law, NestingLaw | MixedLaw | Stable | TemperedStable):
        return True
    if isinstance(law, Listed) and len(law.values) > 10_000:
        return True
    # An amount so far out that its probability underflows needs an integral of its own.
    return len(request.points) + len(request.layers) > 30 or len(request.probabilities) > 1_000


def _headlines(result: Evaluation) -> list[Headline]:
    return [
        Headline("Mean", result.moments.mean),
        Headline("Std. deviation", result.moments.sd),
        Headline("Skewness", result.moments.skewness),
        *tail_headlines(result.probabilities, result.value_at_risk, result.tail_value_at_risk),
    ]


EVALUATE = Calculation(
    name="distributions/evaluate",
    summary="Read layer costs, increased limit factors, deductible credits and risk measures off a law.",
    request=EvaluateRequest,
    result=Evaluation,
    function=evaluate,
    example={
        "distribution": {"family": "lognormal", "meanlog": 9, "sdlog": 1.6},
        "points": [1_000, 100_000, 500_000],
        "probabilities": [0.99, 0.995],
        "layers": [{"attachment": 100_000, "limit": 400_000}],
        "base_limit": 100_000,
        "inflation": 0.03,
    },
    charts=evaluation_charts,
    headlines=_headlines,
    is_heavy=_is_heavy,
)
