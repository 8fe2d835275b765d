"""The headlines and charts of both routes."""

import numpy as np

from cartera.core.charts import Axis, Chart, Series
from cartera.core.display import Headline, level
from cartera.credit.macro.scenarios import BASELINE
from cartera.credit.macro.shocks_result import MacroVarResult
from cartera.credit.macro.stress_result import StressTestResult

_AFTER, _AHEAD = Axis("Periods after the shock"), Axis("Periods ahead")


def shock_headlines(result: MacroVarResult) -> list[Headline]:
    effects = result.effects_on_default_rate
    shares = {name: each.variance_share for name, each in effects.items() if name != result.default_rate}
    return [
        Headline("Macro share of variance", sum(shares.values()), "%"),
        Headline("Largest driver", max(shares, key=shares.__getitem__, default=None)),
        Headline("Lags", result.lags),
        Headline("Periods used", result.rows_used),
        Headline("Largest root modulus", result.root_moduli[0]),
    ]


def shock_charts(result: MacroVarResult) -> list[Chart]:
    rate = result.default_rate
    shares = [
        Series(shock, range(1, len(path) + 1), path, "stacked")
        for shock, path in result.variance_decomposition[rate].items()
    ]
    title, share = "Which shocks move the default rate", Axis("Share of the forecast variance", percent=True)
    shocks = sorted(enumerate(result.variables), key=lambda each: each[1] == rate)
    return [
        *(_response(result, place, shock) for place, shock in shocks),
        Chart("variance_decomposition", title, _AHEAD, share, shares),
    ]


def _response(result: MacroVarResult, place: int, shock: str) -> Chart:
    response = result.impulse_responses[shock][result.default_rate]
    steps = range(len(response.orthogonal))
    series = [
        Series("Orthogonal", steps, response.orthogonal, "line_points", colour=0),
        Series("Generalized", steps, response.generalized, colour=1),
    ]
    if response.lower and response.upper:
        ends = [*response.lower, None, *response.upper]
        series.insert(1, Series("95% band", [*steps, None, *steps], ends, "dashed", colour=0))
    transform = result.transforms[result.variables.index(result.default_rate)]
    title = f"The default rate after a {result.effects_on_default_rate[shock].direction} in {shock}"
    return Chart(
        f"response_{place + 1}", title, _AFTER, Axis(f"Response ({transform.replace('_', ' ')})"), series
    )


def _worst(result: StressTestResult) -> str:
    """Of the user's own scenarios, if there are any."""
    own = [name for name in result.scenarios if name != BASELINE]
    return max(own, key=lambda name: result.scenarios[name].expected_loss, default=BASELINE)


def stress_headlines(result: StressTestResult) -> list[Headline]:
    name = _worst(result)
    worst = result.scenarios[name]
    top = max(worst.risk, key=lambda risk: risk.level)
    shown = [Headline("Expected loss, baseline", result.scenarios[BASELINE].expected_loss)]
    if name != BASELINE:
        shown.append(Headline(f"Expected loss, {name}", worst.expected_loss))
    return [
        *shown,
        Headline(f"VaR {level(top.level)}, {name}", top.value_at_risk, "", top.value_at_risk_std_error),
        Headline(f"Peak rate, {name}", max(worst.default_rate.median), "%"),
    ]


def stress_charts(result: StressTestResult) -> list[Chart]:
    losses = []
    for name, outcome in result.scenarios.items():
        edges, counts = np.array(outcome.loss_histogram.edges), np.array(outcome.loss_histogram.counts)
        losses.append(Series(name, edges[:-1] / 2 + edges[1:] / 2, counts / result.simulations))
    share = Axis("Share of the simulations", percent=True)
    others = [(place, name) for place, name in enumerate(result.variables) if name != result.default_rate]
    return [
        _default_rates(result),
        Chart("losses", "The loss over the horizon", Axis("Loss"), share, losses),
        *(_paths(result, place, name) for place, name in others),
    ]


def _default_rates(result: StressTestResult) -> Chart:
    past, worst = result.recent_default_rates, _worst(result)
    series = [Series("Observed", range(1 - len(past), 1), past, colour=6)]
    for colour, (name, outcome) in enumerate(result.scenarios.items()):
        rates = outcome.default_rate
        steps = range(len(rates.median) + 1)
        series.append(Series(name, steps, [past[-1], *rates.median], colour=colour))
        if name == worst:
            ends = [past[-1], *rates.lower, None, past[-1], *rates.upper]
            series.append(Series(f"{name}, 95%", [*steps, None, *steps], ends, "dashed", colour=colour))
    rate = Axis("Default rate (median)", percent=True)
    return Chart("default_rates", "The default rate in each scenario", _AHEAD, rate, series)


def _paths(result: StressTestResult, place: int, variable: str) -> Chart:
    series = [
        Series(name, range(1, len(outcome.paths[variable]) + 1), outcome.paths[variable], "line_points")
        for name, outcome in result.scenarios.items()
    ]
    return Chart(f"path_{place + 1}", f"The path of {variable}", _AHEAD, Axis("Median"), series)
