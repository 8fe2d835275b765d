"""The headlines and charts of a comparison of hedges."""

from collections.abc import Sequence

from cartera.core.charts import Axis, Chart, Series
from cartera.core.display import Headline, words
from cartera.market.hedge.result import HedgeResult


def headlines(result: HedgeResult) -> list[Headline]:
    best = result.models[result.best_model]
    risk = best.out_of_sample or best.in_sample
    return [
        Headline("Most effective hedge", words(result.best_model)),
        Headline(f"Variance removed {_sample(result)}", risk.effectiveness, "%"),
        Headline("Next hedge ratio", best.next_hedge_ratio),
        Headline("Contracts to sell", best.contracts),
        Headline(
            f"Best after costs, at risk aversion {result.risk_aversions[0]:g}",
            words(_best_after_costs(result)),
        ),
    ]


def charts(result: HedgeResult) -> list[Chart]:
    return [_ratios(result), _effectiveness(result), _utility(result)]


def _sample(result: HedgeResult) -> str:
    return "out of sample" if result.out_of_sample_count else "in sample"


def _gains(result: HedgeResult) -> dict[str, list[float]]:
    return {
        name: (model.out_of_sample or model.in_sample).utility_gain for name, model in result.models.items()
    }


def _best_after_costs(result: HedgeResult) -> str:
    """By utility, at the first risk aversion."""
    gains = _gains(result)
    return max(gains, key=lambda name: gains[name][0])


def _ratios(result: HedgeResult) -> Chart:
    path = result.ratio_path
    times: Sequence[str | int] = path.date or path.change
    series = [Series(words(name), times, ratios) for name, ratios in path.ratios.items()]
    if result.out_of_sample_count:
        start = times[path.change.index(result.in_sample_count + 1)]
        ends = [end(map(end, path.ratios.values())) for end in (min, max)]
        series.append(Series("Holdout begins", [start, start], ends, "dashed", colour=7))
    title, time = "The hedge ratio over time", Axis("Date" if path.date else "Change", dates=True)
    return Chart("ratios", title, time, Axis("Futures sold per unit held"), series)


def _effectiveness(result: HedgeResult) -> Chart:
    names, models = [words(name) for name in result.models], result.models.values()
    series = [Series("In sample", names, [model.in_sample.effectiveness for model in models], "points")]
    if held_out := [model.out_of_sample.effectiveness for model in models if model.out_of_sample]:
        series.append(Series("Out of sample", names, held_out, "points"))
    title = "The share of the variance removed"
    return Chart("effectiveness", title, Axis("Model"), Axis("Effectiveness", percent=True), series)


def _utility(result: HedgeResult) -> Chart:
    """Against the first model: against no hedge, the differences that matter would be too small to see."""
    gains = _gains(result)
    first, *others = gains
    base = gains[first] if others else [0.0] * len(result.risk_aversions)
    shown = others or [first]
    series = [
        Series(
            f"Risk aversion {aversion:g}",
            [words(name) for name in shown],
            [gains[name][place] - base[place] for name in shown],
            "bars",
        )
        for place, aversion in enumerate(result.risk_aversions)
    ]
    over = f"Gain over {words(first, capital=False) if others else 'no hedge'}, per period"
    return Chart("utility", f"Utility after costs, {_sample(result)}", Axis("Model"), Axis(over), series)
