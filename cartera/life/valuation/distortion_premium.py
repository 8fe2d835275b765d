"""`life/distortion-premium`: load a premium by a risk measure, or find the loading in a price."""

from functools import partial

import numpy as np

from cartera.core.calculation import Calculation
from cartera.core.charts import Axis, Chart, Series
from cartera.core.context import Context
from cartera.core.display import Headline
from cartera.core.errors import InputError
from cartera.life.valuation.cells import Cells
from cartera.life.valuation.distortion_schema import DistortionPremium, DistortionRequest, LoadedPrice
from cartera.life.valuation.distortions import (
    FAMILIES,
    SAME_PRICE,
    Kind,
    Price,
    Ranked,
    Search,
    level_premium,
)
from cartera.life.valuation.outcomes import Outcomes
from cartera.life.valuation.streams import Stream, cells_of, horizon_of, outcomes_of, value_of

CELLS_A_YEAR = 720
EQUIVALENT_DECADES, TARGET_DECADES = 2, 6
_CHART_POINTS = 13


def distortion_premium(request: DistortionRequest, context: Context) -> DistortionPremium:
    """Load a life premium by a distortion risk measure, and give the mortality margin that is worth as much.

    With `target_premium`, find the risk aversion that a quoted price implies.
    """
    table, curve, kind = request.checked_table(context), request.discounting(context), request.distortion.type

    def under_hazard(multiplier: float) -> Cells:
        context.checkpoint()
        return cells_of(request, table.with_hazard(multiplier), curve)

    def hazard_price(multiplier: float) -> float:
        return value_of(request.benefits, under_hazard(multiplier))

    cells = under_hazard(1)
    request.warn_of_short_curve(context, horizon_of(request, cells))
    price: Price = hazard_price
    net, annuity = value_of(request.benefits, cells), Stream(request.premiums, cells).value
    if not np.isfinite(net):
        raise OverflowError("the present value is infinite")
    if kind == "mortality_hazard":
        parameter = _parameter(request, price)
        loaded = price(parameter)
        loaded_premium = loaded / Stream(request.premiums, under_hazard(parameter)).value
        coherent = _is_coherent(outcomes_of(request.benefits, cells), parameter, context)
    else:
        fine = cells_of(request, table, curve, CELLS_A_YEAR)
        outcomes = outcomes_of(request.benefits, fine)
        possible = outcomes.probabilities > 0
        benefits, probabilities = outcomes.means[possible], outcomes.probabilities[possible]
        price = partial(Ranked.of(benefits, probabilities).mean, kind)
        parameter, coherent = _parameter(request, price), True
        loaded = loaded_premium = price(parameter)
        if request.premium is not None:
            premiums = Stream(request.premiums, fine).outcomes().means[possible]
            loaded_premium = level_premium(benefits, premiums, probabilities, kind, parameter)
    loading = 0.0 if abs(loaded - net) <= SAME_PRICE * net else loaded - net
    if loading < 0 and kind == "mortality_hazard":
        context.warn(
            "negative_loading",
            "The loaded premium is below the net one. Death cover needs a multiplier above 1, and an annuity "
            "one below 1.",
        )
    return DistortionPremium(
        parameter=parameter,
        net_single_premium=net,
        loaded_single_premium=loaded,
        loading=loading,
        loading_rate=loading / net if net > 0 else None,
        net_premium=net / annuity,
        loaded_premium=loaded_premium,
        equivalent_hazard_multiplier=_equivalent(hazard_price, loaded, kind, parameter, context),
        coherent=coherent,
        prices=[LoadedPrice(parameter=k, loaded_single_premium=price(k)) for k in _around(kind, parameter)],
    )


def _parameter(request: DistortionRequest, price: Price) -> float:
    kind, target = request.distortion.type, request.target_premium
    if target is None:
        return request.distortion.parameter or 0.0
    search = Search(price, target)
    if kind == "mortality_hazard":
        found = search.nearest_one(TARGET_DECADES)
    else:
        found = search.along(FAMILIES[kind].ladder.tolist())
    if found is None:
        low, high = min(search.prices.values()), max(search.prices.values())
        raise InputError(
            f"No parameter of {kind} gives {target:,.8g}. It reaches single premiums from {low:,.8g} to "
            f"{high:,.8g}; give a target between them.",
            field="target_premium",
        )
    return found


def _is_coherent(outcomes: Outcomes, multiplier: float, context: Context) -> bool:
    if multiplier == 1 or (outcomes.never_rises() if multiplier > 1 else outcomes.never_falls()):
        return True
    direction, move = ("above", "rises") if multiplier > 1 else ("below", "falls")
    context.warn(
        "not_coherent",
        f"A multiplier {direction} 1 is coherent only if the present value never {move} with the lifetime, "
        "and this one does. Use a distortion of the present value, such as wang.",
    )
    return False


def _equivalent(price: Price, loaded: float, kind: Kind, parameter: float, context: Context) -> float | None:
    found = Search(price, loaded).nearest_one(EQUIVALENT_DECADES)
    is_candidate = kind == "mortality_hazard" and abs(np.log10(parameter)) <= EQUIVALENT_DECADES
    if is_candidate and (found is None or abs(parameter - 1) <= abs(found - 1) + 1e-9):
        return parameter
    if found is None:
        context.warn(
            "no_equivalent_multiplier",
            "No multiplier of mortality from 0.01 to 100 gives this loaded premium.",
        )
    return found


def _around(kind: Kind, parameter: float) -> list[float]:
    """Parameters for the chart, from no loading to beyond this one."""
    if kind == "mortality_hazard":
        ends = min(parameter, 1) / 1.5, max(parameter, 1) * 1.5
    elif kind == "tail_value_at_risk":
        ends = 0, max(parameter, 0.99)
    else:
        neutral = FAMILIES[kind].ladder[0]
        ends = neutral, neutral + max(2 * (parameter - neutral), 0.25)
    return np.linspace(*ends, _CHART_POINTS).tolist()


def _charts(result: DistortionPremium) -> list[Chart]:
    parameters = [point.parameter for point in result.prices]
    series = [
        Series("Loaded", parameters, [point.loaded_single_premium for point in result.prices]),
        Series("Net", parameters, [result.net_single_premium] * len(parameters), "dashed"),
        Series("This price", [result.parameter], [result.loaded_single_premium], "points"),
    ]
    return [Chart("prices", "Single premium by parameter", Axis("Parameter"), Axis("Single premium"), series)]


def _headlines(result: DistortionPremium) -> list[Headline]:
    is_single = result.net_premium == result.net_single_premium
    return [
        Headline("Loaded single premium", result.loaded_single_premium),
        Headline("Net single premium", result.net_single_premium),
        Headline("Loading", result.loading_rate, "%"),
        Headline("Loaded premium", None if is_single else result.loaded_premium, "a year"),
        Headline("Parameter", result.parameter),
        Headline("Equivalent hazard multiplier", result.equivalent_hazard_multiplier),
    ]


DISTORTION_PREMIUM = Calculation(
    name="life/distortion-premium",
    summary="Load a life premium by a coherent risk measure, or find the risk aversion in a price.",
    request=DistortionRequest,
    result=DistortionPremium,
    function=distortion_premium,
    example={
        "mortality": {"name": "standard_ultimate"},
        "age": 40,
        "interest_rate": 0.03,
        "benefits": [{"type": "death", "amount": 100000}],
        "premium": {"term": 25},
        "distortion": {"type": "wang", "parameter": 0.2},
    },
    charts=_charts,
    headlines=_headlines,
    is_heavy=lambda request: "continuous" in request.frequencies or len(request.benefits) > 4,
)
