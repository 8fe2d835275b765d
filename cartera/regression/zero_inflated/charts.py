"""The charts of a zero-inflated or hurdle fit."""

from cartera.core.charts import Axis, Chart, Series
from cartera.core.formula import INTERCEPT
from cartera.regression.zero_inflated.result import ModelPart, Unreported, ZeroInflatedFit


def charts(fit: ZeroInflatedFit) -> list[Chart]:
    drawn = [_frequencies(fit)] if fit.frequencies else []
    drawn.append(_coefficients("count", fit.count, "Effect on the log of the count mean"))
    if fit.zero is not None:
        chance = "a claim" if fit.stored_model.is_hurdle else "an extra zero"
        effect = f"Effect on the {fit.stored_model.zero_link} of {chance}"
        drawn.append(_coefficients("zero", fit.zero, effect))
    if fit.unreported is not None:
        drawn.append(_unreported(fit.unreported_by or {"Portfolio": fit.unreported}))
    return drawn


def _frequencies(fit: ZeroInflatedFit) -> Chart:
    counts = [row.count for row in fit.frequencies]
    series = [Series("Expected", counts, [row.expected for row in fit.frequencies], "line_points", colour=1)]
    if fit.frequencies[0].observed is not None:
        series.insert(0, Series("Observed", counts, [row.observed for row in fit.frequencies], "bars"))
    return Chart(
        "frequencies", "Policies by number of claims", Axis("Claims"), Axis("Policies", log=True), series
    )


def _coefficients(name: str, part: ModelPart, effect: str) -> Chart:
    # The intercept's size would flatten the rest.
    rows = {term: row for term, row in part.coefficients.items() if term != INTERCEPT} or part.coefficients
    series = [
        Series("Estimate", list(rows), [row.estimate for row in rows.values()], "points", colour=0),
        _intervals("Confidence interval", {term: (row.lower, row.upper) for term, row in rows.items()}, 0),
    ]
    return Chart(
        f"{name}_coefficients", f"Coefficients of the {name} part", Axis("Term"), Axis(effect), series
    )


def _unreported(groups: dict[str, Unreported]) -> Chart:
    claims = {level: group.claims for level, group in groups.items()}
    holders = [group.policyholders.expected for group in groups.values()]
    series = [
        Series("Claims", list(groups), [total.expected for total in claims.values()], "bars"),
        _intervals("Range of claims", {level: (own.lower, own.upper) for level, own in claims.items()}, 6),
        Series("Policyholders", list(groups), holders, "points", colour=1),
    ]
    return Chart("unreported", "Unreported claims", Axis("Group"), Axis("Expected number"), series)


def _intervals(name: str, ends: dict[str, tuple[float | None, float | None]], colour: int) -> Series:
    """One line, broken between the intervals."""
    labels = [label for label in ends for _ in range(3)]
    return Series(name, labels, [end for pair in ends.values() for end in (*pair, None)], colour=colour)
