"""The charts of a switching regression."""

from collections.abc import Iterator
from itertools import pairwise

from cartera.core.charts import Axis, Chart, Series
from cartera.core.formula import INTERCEPT
from cartera.regression.switching.result import SwitchingFit, TreatmentEffects


def charts(fit: SwitchingFit) -> list[Chart]:
    drawn: list[Chart] = []
    if fit.effects is not None:
        drawn += _effect_charts(fit.effects, "effects", "outcome")
    if fit.amount_effects is not None:
        drawn += _effect_charts(fit.amount_effects, "amount_effects", "amount")
    return [*drawn, _coefficient_chart(fit)]


def _effect_charts(effects: TreatmentEffects, name: str, unit: str) -> Iterator[Chart]:
    groups = {
        "All rows": effects.average,
        "Chose regime 1": effects.on_treated,
        "Chose regime 0": effects.on_untreated,
    }
    difference = Axis(f"Expected {unit} in regime 1 less regime 0")
    histograms = [
        Series(
            group,
            [(low + high) / 2 for low, high in pairwise(effect.histogram.edges)],
            effect.histogram.counts,
            "bars" if effect is effects.average else "line_points",
        )
        for group, effect in groups.items()
    ]
    yield Chart(f"{name}_by_row", f"Effect on the {unit}, row by row", difference, Axis("Rows"), histograms)
    intervals = [
        Series(
            "Confidence interval", *_whiskers({g: (e.lower, e.upper) for g, e in groups.items()}), colour=0
        ),
        Series("Estimate", list(groups), [effect.estimate for effect in groups.values()], "points", colour=0),
    ]
    yield Chart(name, f"Mean effect on the {unit}", Axis("Group"), difference, intervals)


def _coefficient_chart(fit: SwitchingFit) -> Chart:
    series = []
    for number, regime in enumerate((fit.regime_0, fit.regime_1)):
        if regime is None:
            continue
        # The intercept would dwarf the slopes.
        shown = {name: row for name, row in regime.coefficients.items() if name != INTERCEPT}
        shown = shown or regime.coefficients
        ends = _whiskers({name: (row.lower, row.upper) for name, row in shown.items()})
        estimates = [row.estimate for row in shown.values()]
        series += [
            Series(f"Regime {number}", list(shown), estimates, "points", colour=number),
            Series(f"Regime {number}, confidence interval", *ends, colour=number),
        ]
    return Chart("coefficients", "Coefficients by regime", Axis("Term"), Axis("Coefficient"), series)


def _whiskers(ends: dict[str, tuple[float | None, float | None]]) -> tuple[list[str], list[float | None]]:
    """One line through all the intervals, broken after each."""
    return [name for name in ends for _ in range(3)], [end for pair in ends.values() for end in (*pair, None)]
