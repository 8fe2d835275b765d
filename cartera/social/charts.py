"""Charts and headlines of both routes."""

from cartera.core.charts import Axis, Chart, Series
from cartera.core.display import Headline
from cartera.social.result import SchemeBalanceResult, SchemeGroup, UnemploymentResult

_MOST_BARS = 30


def balance_charts(
    result: SchemeBalanceResult, reformed: dict[str, SchemeGroup] | None = None
) -> list[Chart]:
    years = [row.year for row in result.years]
    flows = [
        Series("Contributions", years, [row.contributions for row in result.years], "bars"),
        Series("Benefits", years, [row.benefits for row in result.years], "bars"),
    ]
    fund = Series("Fund", years, [row.fund for row in result.years], "line_points")
    money = Axis(f"Amount, in prices of {result.valuation_year}")
    charts = [
        Chart("flows", "Contributions and benefits", Axis("Year"), money, flows),
        Chart("fund", "Accumulated balance, with interest", Axis("Year"), money, [fund]),
    ]
    if not result.groups:
        return charts
    keys = sorted(sorted(result.groups, key=lambda key: -result.groups[key].persons)[:_MOST_BARS])
    axis = Axis("Group" if len(keys) == len(result.groups) else f"Group (the {_MOST_BARS} largest)")
    cases = {"Current rules": result.groups} | ({"Reform": reformed} if reformed else {})

    def bars(figure: str) -> list[Series]:
        return [
            Series(name, keys, [getattr(groups[key], figure) for key in keys], "bars")
            for name, groups in cases.items()
        ]

    charts += [
        Chart(
            "cost_ratios",
            "Cost ratio by group",
            axis,
            Axis("Benefits over contributions"),
            bars("cost_ratio"),
        ),
        Chart("cross_subsidies", "Who pays for whom", axis, Axis("Paid for others"), bars("cross_subsidy")),
    ]
    if result.total.break_even_rate is not None:
        share = Axis("Share of the base", percent=True)
        charts.append(Chart("break_even", "Break-even rate by group", axis, share, bars("break_even_rate")))
    return charts


def unemployment_charts(result: UnemploymentResult) -> list[Chart]:
    return balance_charts(result, result.reform.groups if result.reform else None)


def balance_headlines(result: SchemeBalanceResult) -> list[Headline]:
    total, has_persons = result.total, result.total.balance_standard_deviation is not None
    return [
        Headline("Cost ratio", total.cost_ratio),
        Headline(f"Balance at {result.valuation_year}", total.balance),
        Headline("Break-even rate", total.break_even_rate, "%"),
        Headline("Persons in deficit", total.deficit_share if has_persons else None, "%"),
    ]


def unemployment_headlines(result: UnemploymentResult) -> list[Headline]:
    if result.reform is None:
        return balance_headlines(result)
    return [
        *balance_headlines(result),
        Headline("Cost ratio after reform", result.reform.total.cost_ratio),
        Headline("Reform's change in balance", result.reform.balance_change),
    ]
