"""The charts of the three calculations, drawn from their results alone."""

from cartera.bonus_malus.design_result import Design
from cartera.bonus_malus.evaluate_result import BalancedBasis, Evaluation, Mixing
from cartera.bonus_malus.experience_result import ExperiencePremiums
from cartera.core.charts import Axis, Chart, Series

_CLASS = Axis("Class")
_YEAR = Axis("Year")
_FREQUENCY = Axis("Yearly claim frequency")
_SHARE = Axis("Share of policies", percent=True)
_UNFAIRNESS = Axis("Mean premium less expected claims")


def evaluation_charts(result: Evaluation) -> list[Chart]:
    bases = {"Stationary": result.stationary}
    if result.open_portfolio is not None:
        bases["Open portfolio"] = result.open_portfolio
    return [
        *_cohort_charts(result),
        *_class_charts(bases, result.mean_claim_cost),
        *_frequency_charts(bases, result),
        _mixing_chart(result.mixing),
    ]


def _cohort_charts(result: Evaluation) -> list[Chart]:
    years = [year.year for year in result.transient]
    by_class = zip(*(year.probabilities for year in result.transient), strict=True)
    shares = [Series(f"Class {number}", years, share, "stacked") for number, share in enumerate(by_class, 1)]
    surplus = Series("Surplus", years, [year.surplus for year in result.transient], "line_points")
    return [
        Chart("shares_by_year", "Classes of a cohort by year", _YEAR, _SHARE, shares),
        Chart("surplus", "Surplus of a cohort by year", _YEAR, Axis("Surplus per policy"), [surplus]),
    ]


def _class_charts(bases: dict[str, BalancedBasis], cost: float) -> list[Chart]:
    shares, premiums = [], []
    for colour, (name, basis) in enumerate(bases.items()):
        classes = range(1, len(basis.probabilities) + 1)
        claims = [None if frequency is None else frequency * cost for frequency in basis.class_frequencies]
        shares.append(Series(name, classes, [share or None for share in basis.probabilities], "line_points"))
        premiums.append(Series(f"{name}: premium", classes, basis.premiums, "line_points", colour=colour))
        premiums.append(Series(f"{name}: expected claims", classes, claims, "dashed", colour=colour))
    return [
        Chart("class_shares", "Policies by class", _CLASS, Axis("Share of policies", log=True), shares),
        Chart("class_premiums", "Premium and expected claims by class", _CLASS, Axis("Per policy"), premiums),
    ]


def _frequency_charts(bases: dict[str, BalancedBasis], result: Evaluation) -> list[Chart]:
    grid = result.stationary.curves.frequencies
    flat = [(result.mixing.mean - frequency) * result.mean_claim_cost for frequency in grid]
    unfairness = [Series(name, grid, basis.curves.unfairness) for name, basis in bases.items()]
    unfairness.append(Series("Flat premium", grid, flat, "dashed"))
    efficiency = [Series(name, grid, basis.curves.efficiency) for name, basis in bases.items()]
    return [
        Chart("unfairness", "Who overpays", _FREQUENCY, _UNFAIRNESS, unfairness),
        Chart("efficiency", "Loimaranta's efficiency", _FREQUENCY, Axis("Elasticity of premium"), efficiency),
    ]


def _mixing_chart(mixing: Mixing) -> Chart:
    series = []
    if mixing.curve is not None:
        series.append(Series("Density", mixing.curve.frequencies, mixing.curve.density))
    beside_density = bool(series)
    if beside_density and mixing.zero_mass:
        series.append(Series("Never claim", [0.0], [mixing.zero_mass], "points", on_right_axis=True))
    for name, points in (("Mixing law", mixing.points), ("Gauss rule", mixing.discretisation)):
        if points is not None:
            series.append(Series(name, points.means, points.weights, "points", on_right_axis=beside_density))
    left = Axis("Density") if beside_density else _SHARE
    right = _SHARE if any(drawn.on_right_axis for drawn in series) else None
    return Chart("mixing", "How policies differ", _FREQUENCY, left, series, right)


def design_charts(result: Design) -> list[Chart]:
    classes = range(1, len(result.probabilities) + 1)
    # The right axis is drawn on top, so the bars take the left.
    scales = [Series("Policies", classes, result.probabilities, "bars", colour=-1)]
    unfairness = []
    for colour, (method, designed) in enumerate(result.scales.items()):
        name = method.replace("_", " ").capitalize()
        scales.append(Series(name, classes, designed.relativities, "line_points", True, colour))
        unfairness.append(Series(name, designed.curves.frequencies, designed.curves.unfairness))
    return [
        Chart("scales", "Scales by class", _CLASS, _SHARE, scales, Axis("Relativity")),
        Chart("unfairness", "Who overpays", _FREQUENCY, _UNFAIRNESS, unfairness),
    ]


def experience_charts(result: ExperiencePremiums) -> list[Chart]:
    series = []
    for claims in range(len(result.table[-1].relativities)):
        rows = result.table[1:] if claims else result.table
        years = [row.year for row in rows]
        name = "1 claim" if claims == 1 else f"{claims} claims"
        series.append(
            Series(name, years, [row.relativities[claims] for row in rows], "line_points", colour=claims)
        )
        if linear := [row.linear_relativities[claims] for row in rows if row.linear_relativities]:
            series.append(Series(f"{name}, linear", years, linear, "dashed", colour=claims))
    return [Chart("relativities", "Premium by claims record", _YEAR, Axis("Relativity"), series)]
