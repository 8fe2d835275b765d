"""The headlines and charts of an award."""

from cartera.core.charts import Axis, Chart, Series
from cartera.core.display import Headline
from cartera.life.wrongful_death.result import SimulatedCost, WrongfulDeathResult
from cartera.life.wrongful_death.simulation import PERCENTILES


def headlines(result: WrongfulDeathResult) -> list[Headline]:
    shown = [
        Headline("Lump sum", result.lump_sum),
        Headline("Net yearly wage", result.net_wage),
        Headline("Lump sum in net wages", result.factor),
    ]
    if result.instalments:
        shown.append(Headline("First instalment", result.instalments.payment))
    if risk := result.simulation:
        chance, error = risk.shortfall_probability, risk.shortfall_standard_error
        shown.append(Headline("Chance that it runs out", chance, "%", error))
    return shown


def charts(result: WrongfulDeathResult) -> list[Chart]:
    drawn = [_schedule(result), _sensitivities(result)]
    return [*drawn, _adequacy(result.lump_sum, result.simulation)] if result.simulation else drawn


def _schedule(result: WrongfulDeathResult) -> Chart:
    rows = result.schedule
    ages = [row.age for row in rows]
    series = [
        Series("Present value", ages, [row.present_value for row in rows], "bars"),
        Series("Expected loss", ages, [row.expected_loss for row in rows], "line_points"),
    ]
    return Chart("schedule", "The loss, year by year", Axis("Victim's age"), Axis("Amount"), series)


def _sensitivities(result: WrongfulDeathResult) -> Chart:
    def bars(name: str, *lump_sums: float | None) -> Series:
        changes = [None if moved is None else moved - result.lump_sum for moved in lump_sums]
        return Series(name, ["Interest", "Wage growth"], changes, "bars")

    moved = result.sensitivities
    series = [
        bars("One point lower", moved.interest_down, moved.growth_down),
        bars("One point higher", moved.interest_up, moved.growth_up),
    ]
    title = "What a percentage point changes"
    return Chart("sensitivities", title, Axis("Assumption"), Axis("Change in the lump sum"), series)


def _adequacy(lump_sum: float, risk: SimulatedCost) -> Chart:
    series = [
        Series("Any award", risk.percentiles, [1 - level for level in PERCENTILES]),
        Series("The lump sum", [lump_sum], [risk.shortfall_probability], "points"),
    ]
    title = "The chance that an award runs out"
    return Chart("shortfall", title, Axis("Award"), Axis("Probability", percent=True), series)
