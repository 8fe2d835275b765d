"""The headlines and charts of a multi-state contract."""

from cartera.core.charts import Axis, Chart, Series
from cartera.core.display import Headline
from cartera.life.multi_state.result import MultiStateResult

_MOST_LINES = 8
_TIME = Axis("Years from issue")


def headlines(result: MultiStateResult) -> list[Headline]:
    return [
        Headline("Net premium a year", result.net_premium),
        Headline("Present value of benefits", result.present_value),
        Headline("Its standard deviation", result.standard_deviation),
        Headline("Term", result.term, "years"),
    ]


def charts(result: MultiStateResult) -> list[Chart]:
    longest = sorted(result.expected_years, key=lambda state: -result.expected_years[state])[:_MOST_LINES]
    states = [state for state in result.expected_years if state in longest]
    return [_occupancy(result, states), _reserves(result, states), _cash_flows(result)]


def _occupancy(result: MultiStateResult, states: list[str]) -> Chart:
    times, rows = range(result.term + 1), [row.probabilities for row in result.occupancy]
    series = [Series(state, times, [row[state] for row in rows], "stacked") for state in states]
    if others := [state for state in result.expected_years if state not in states]:
        rest = [sum(row[state] for state in others) for row in rows]
        series.append(Series("Other states", times, rest, "stacked"))
    return Chart("occupancy", "Where the lives are", _TIME, Axis("Probability", percent=True), series)


def _reserves(result: MultiStateResult, states: list[str]) -> Chart:
    series = [
        Series(state, range(result.term + 1), [row.by_state[state] for row in result.reserves])
        for state in states
    ]
    title = "Reserve by state"
    if len(states) < len(result.expected_years):
        title += f", for the {len(states)} most occupied"
    return Chart("reserves", title, _TIME, Axis("Reserve"), series)


def _cash_flows(result: MultiStateResult) -> Chart:
    years = [row.year for row in result.cash_flows]
    series = [Series("Benefits", years, [row.benefits for row in result.cash_flows], "bars")]
    if result.net_premium is not None:
        series.append(
            Series("Net premiums", years, [row.premiums for row in result.cash_flows], "line_points")
        )
    return Chart(
        "cash_flows", "Expected payments per policy issued", Axis("Policy year"), Axis("Amount"), series
    )
