"""`severity/fit`: fit laws of claim sizes, test them and rank them."""

from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.display import Headline, level, words
from cartera.core.next_steps import NextStep
from cartera.severity.bootstrap import SeverityBootstrap, with_bootstrap
from cartera.severity.charts import fit_charts
from cartera.severity.comparison import Comparison
from cartera.severity.fit_request import FitRequest
from cartera.severity.fit_result import (
    SeverityFit,
)


def fit(request: FitRequest, context: Context) -> SeverityFit:
    """Fit laws of claim sizes by maximum likelihood under deductibles, limits or bands, and rank them.

    Every fitted `distribution` is from the ground up. Any route that takes a law of amounts takes it, or
    `{"job": id}` for the best one. A count of claims reported above a deductible does not belong with that
    law, which includes the losses that were never reported: pair it with `distribution_above_deductible`, or
    `{"job": id, "view": "above_deductible"}`.
    """
    if request.simulations and request.grouped is None:
        return with_bootstrap(request, context)
    if request.simulations:
        context.warn("simulations_ignored", "Bands are tested by chi-square, which needs no simulations.")
    return Comparison(request, context).result()


_EXAMPLE_LOSSES = (
    *(520, 560, 610, 640, 700, 760, 810, 900, 980, 1050, 1170, 1260, 1400, 1530, 1700, 1880),
    *(2100, 2350, 2600, 2950, 3400, 3900, 4500, 5300, 6400, 7800, 9900, 13200, 18500, 29000, 50000, 50000),
)


def _headlines(result: SeverityFit) -> list[Headline]:
    best = result.fits[result.best]
    return [
        Headline("Best family", words(result.best)),
        Headline("Mean", best.mean),
        *(Headline(f"Quantile {level(each.probability)}", each.value) for each in best.quantiles[-1:]),
        Headline("AIC", best.aic),
        Headline("Akaike weight", best.akaike_weight, "%"),
        Headline("Claims", result.observations),
    ]


FIT = Calculation(
    name="severity/fit",
    summary="Fit and rank laws of claim sizes under deductibles, limits or bands.",
    request=FitRequest,
    result=SeverityFit,
    function=fit,
    example={
        "losses": list(_EXAMPLE_LOSSES),
        "deductible": 500,
        "limit": 50000,
        "families": ["exponential", "lognormal", "lomax"],
    },
    charts=fit_charts,
    headlines=_headlines,
    is_heavy=lambda _: True,
    parts=(SeverityBootstrap,),
    next_steps=[
        NextStep("aggregate/distribution", "Total a year's claims of this size", "severity"),
        NextStep("distributions/evaluate", "Price layers of one loss", "distribution"),
        NextStep("aggregate/ruin", "Find the probability of ruin", "severity"),
    ],
)
