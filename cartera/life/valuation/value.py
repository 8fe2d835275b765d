"""`life/value`: price and reserve one contract."""

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.charts import Axis, Chart, Series
from cartera.core.context import Context
from cartera.core.display import Headline
from cartera.life.valuation.cells import Cells, life_expectancy
from cartera.life.valuation.contract import Benefit
from cartera.life.valuation.streams import Stream, by_year_of, cells_of, duration_of, horizon_of, outcomes_of
from cartera.life.valuation.value_schema import (
    BenefitValue,
    ContractValue,
    LifeExpectancy,
    PolicyYear,
    PresentValueQuantile,
    Reserve,
    ValueRequest,
)

_ROUNDING = 1e-10
_HIGH_PREMIUM_SHARE = 0.5


def value(request: ValueRequest, context: Context) -> ContractValue:
    """Price and reserve any contract on one life: term, whole life, endowment or annuity, or a mix of them.

    Figures are exact sums over the time of death, with no simulation and no approximation for instalments.
    """
    table = request.checked_table(context)
    cells = cells_of(request, table, request.discounting(context))
    request.warn_of_short_curve(context, horizon_of(request, cells))
    streams = [Stream(benefit, cells) for benefit in request.benefits]
    premiums, expenses = Stream(request.premiums, cells), request.expenses
    if (share := expenses.premium_share) >= _HIGH_PREMIUM_SHARE:
        context.warn(
            "high_rate",
            f"expenses.premium_share is {share:g}, which is read as {100 * share:g}% of every premium. It is "
            f"a fraction: for {share:g}%, give {share / 100:g}.",
        )
    present_value = sum(stream.value for stream in streams)
    upkeep = Stream(_upkeep(request), cells)
    net_premium = present_value / premiums.value
    premium_kept = (present_value + expenses.initial + upkeep.value) / premiums.value
    benefits_due, premiums_due = (
        np.sum([each.prospective() for each in streams], axis=0),
        premiums.prospective(),
    )
    net = _difference(benefits_due, net_premium * premiums_due)
    gross = _difference(benefits_due + upkeep.prospective(), premium_kept * premiums_due)
    end = max(request.benefits_end, request.premiums.end)
    reserves = [
        Reserve(time=time, net=net[time], gross=gross[time])
        for time in np.flatnonzero(cells.survival[0] > 0).tolist()
        if time <= end
    ]
    _warn_of_negative(reserves, context)
    outcomes = outcomes_of(request.benefits, cells)
    quantiles = []
    for level in request.levels:
        quantiles.append(PresentValueQuantile(level=level, value=outcomes.quantile(level)))
        context.progress(len(quantiles) / len(request.levels))
    curtate, complete = life_expectancy(table, request.age) if table.closed else (None, None)
    if not table.closed:
        context.warn(
            "open_table", f"The table stops at {table.end_age} with lives left, so life expectancy is null."
        )
    return ContractValue(
        present_value=present_value,
        standard_deviation=outcomes.standard_deviation(),
        premium_annuity=premiums.value,
        net_premium=net_premium,
        gross_premium=premium_kept / (1 - expenses.premium_share),
        loss_standard_deviation=outcomes.less(premiums.outcomes(), net_premium).standard_deviation(),
        duration=duration_of(request.benefits, cells),
        life_expectancy=LifeExpectancy(curtate=curtate, complete=complete),
        benefits=[BenefitValue(type=each.benefit.type, present_value=each.value) for each in streams],
        quantiles=quantiles,
        reserves=reserves,
        cash_flows=_cash_flows(request, cells, net_premium),
    )


def _upkeep(request: ValueRequest) -> Benefit:
    """The annual expenses, as an annuity. Built unchecked, since a deferral and a term may pass any limit."""
    term = None if np.isinf(request.benefits_end) else int(request.benefits_end)
    return Benefit.model_construct(type="annuity", amount=request.expenses.annual, term=term)


def _difference(outgo: Floats, income: Floats) -> Floats:
    """The reserves. The premium makes the first of them 0, and rounding must not make any negative."""
    reserves = np.where(np.abs(outgo - income) < _ROUNDING * outgo, 0, outgo - income)
    reserves[0] = 0
    return reserves


def _warn_of_negative(reserves: list[Reserve], context: Context) -> None:
    if (lowest := min(reserves, key=lambda reserve: reserve.net)).net < 0:
        context.warn(
            "negative_reserve",
            f"The net reserve falls to {lowest.net:,.6g} at time {lowest.time}, so a lapse then is a loss. "
            "A shorter premium term avoids it.",
        )


def _cash_flows(request: ValueRequest, cells: Cells, net_premium: float) -> list[PolicyYear]:
    undiscounted = cells.with_forces(np.zeros_like(cells.forces))
    benefits = by_year_of(request.benefits, undiscounted)
    premiums = net_premium * Stream(request.premiums, undiscounted).by_year
    survival = cells.survival[0]
    return [
        PolicyYear(year=year, survival=survival[year], benefits=benefits[year], premiums=premiums[year])
        for year in np.flatnonzero((survival > 0) | (benefits > 0)).tolist()
    ]


def _charts(result: ContractValue) -> list[Chart]:
    times, years = [each.time for each in result.reserves], [each.year for each in result.cash_flows]
    reserves = [Series("Net", times, [each.net for each in result.reserves])]
    if result.gross_premium != result.net_premium:
        reserves.append(Series("Gross", times, [each.gross for each in result.reserves], "dashed"))
    flows = [
        Series("Benefits", years, [each.benefits for each in result.cash_flows], "bars"),
        Series("Net premiums", years, [each.premiums for each in result.cash_flows], "bars"),
    ]
    survival = [Series("Survival", years, [each.survival for each in result.cash_flows])]
    since_issue = Axis("Years from issue")
    return [
        Chart("reserves", "Reserve for a policy in force", since_issue, Axis("Reserve"), reserves),
        Chart("cash_flows", "Expected cash flows", Axis("Policy year"), Axis("Amount"), flows),
        Chart("survival", "Survival", since_issue, Axis("Probability", percent=True), survival),
    ]


def _headlines(result: ContractValue) -> list[Headline]:
    is_single = result.premium_annuity == 1
    unit, has_expenses = "" if is_single else "a year", result.gross_premium != result.net_premium
    return [
        Headline("Present value", result.present_value),
        Headline("Net premium", None if is_single else result.net_premium, unit),
        Headline("Gross premium", result.gross_premium if has_expenses else None, unit),
        Headline("Standard deviation", result.standard_deviation),
        Headline("Duration", result.duration, "years"),
        Headline("Life expectancy", result.life_expectancy.complete, "years"),
    ]


VALUE = Calculation(
    name="life/value",
    summary="Price and reserve a life insurance or annuity.",
    request=ValueRequest,
    result=ContractValue,
    function=value,
    example={
        "mortality": {"name": "pasem2020_general", "sex": "unisex"},
        "age": 45,
        "interest_rate": 0.025,
        "benefits": [
            {"type": "death", "amount": 100000, "term": 20},
            {"type": "survival", "amount": 100000, "term": 20},
        ],
        "premium": {"term": 20, "frequency": 12},
        "expenses": {"initial": 1000, "premium_share": 0.03, "annual": 50},
        "levels": [0.95, 0.995],
    },
    charts=_charts,
    headlines=_headlines,
    is_heavy=lambda request: len(request.benefits) > 10 or len(request.levels) > 5,
)
