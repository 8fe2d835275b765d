"""The headlines and charts of a holding of options."""

from cartera.core.charts import Axis, Chart, Series
from cartera.core.display import Headline, words
from cartera.market.employee_options.result import (
    EmployeeOptionsResult,
    ExerciseComponents,
    GrantValue,
    SweptFigures,
)

_MOST_GRANTS_DRAWN = 20
_AXES = {
    "spot": Axis("Share price"),
    "volatility": Axis("Volatility", percent=True),
    "rate": Axis("Risk-free rate", percent=True),
    "dividend_yield": Axis("Dividend yield", percent=True),
    "exercise_multiple": Axis("Exercise multiple"),
    "barrier_decay": Axis("Barrier decay", percent=True),
    "exit_rate": Axis("Exit rate", percent=True),
    "elapsed": Axis("Years elapsed"),
}


def headlines(result: EmployeeOptionsResult) -> list[Headline]:
    total = result.total
    return [
        Headline("Value after forfeiture", total.value),
        Headline("IFRS 2 value if all vest", total.value_if_vested),
        Headline("Black–Scholes value", total.black_scholes_value),
        Headline("Gain if the share rises 1%", total.price_sensitivity),
        Headline("Gain per point of volatility", total.volatility_sensitivity),
    ]


def charts(result: EmployeeOptionsResult) -> list[Chart]:
    drawn = [_values(result.grants), _components(result.grants)]
    for name, sweep in result.sweeps.items():
        drawn += [_sweep(name, sweep, figure) for figure in ("value", "delta", "vega")]
    return drawn


def _values(grants: list[GrantValue]) -> Chart:
    largest = sorted(range(len(grants)), key=lambda place: -grants[place].quantity * grants[place].value)
    places = sorted(largest[:_MOST_GRANTS_DRAWN])
    shown = [grants[place] for place in places]
    names = [grant.name for grant in shown]
    if len(set(names)) < len(names):  # Bars of one name would hide each other.
        names = [f"{name} ({place + 1})" for name, place in zip(names, places, strict=True)]
    series = [
        Series("After forfeiture", names, [grant.value for grant in shown], "bars"),
        Series("Black–Scholes", names, [grant.black_scholes.value for grant in shown], "bars"),
        Series("If vested (IFRS 2)", names, [grant.value_if_vested for grant in shown], "bars"),
        Series("American", names, [grant.american_value for grant in shown], "bars"),
    ]
    title = "The value of one option" + (f": the {len(shown)} largest grants" if shown != grants else "")
    return Chart("values", title, Axis("Grant"), Axis("Value"), series)


def _components(grants: list[GrantValue]) -> Chart:
    ways = list(ExerciseComponents.model_fields)
    sums = [sum(grant.quantity * getattr(grant.components, way) for grant in grants) for way in ways]
    series = [Series("Value", [words(way) for way in ways], sums, "bars")]
    return Chart("components", "Where the value comes from", Axis("Exercise"), Axis("Value"), series)


def _sweep(name: str, sweep: SweptFigures, figure: str) -> Chart:
    rows = list(
        zip(sweep.input, getattr(sweep, figure), getattr(sweep, f"black_scholes_{figure}"), strict=True)
    )
    points = sorted(row for row in rows if row[0] is not None)
    x = [row[0] for row in points]
    series = [
        Series("Employee options", x, [row[1] for row in points], "line_points"),
        Series("Black–Scholes", x, [row[2] for row in points], "dashed" if len(x) > 1 else "points"),
    ]
    series += [Series("No barrier", x, [row[1]] * len(x), "dashed") for row in rows if row[0] is None][:1]
    axis = _AXES[name]
    return Chart(
        f"{figure}_by_{name}", f"{words(figure)} by {axis.title.lower()}", axis, Axis(words(figure)), series
    )
