"""`life/portfolio`: value a table of policies."""

from typing import Any

import numpy as np
import polars as pl

from cartera.core.arrays import Floats, Integers
from cartera.core.calculation import Calculation
from cartera.core.charts import Axis, Chart, Series
from cartera.core.context import Context
from cartera.core.display import Headline, words
from cartera.core.errors import NumericalError
from cartera.life.valuation.batch import Payments, value_policies
from cartera.life.valuation.policies import PRODUCTS, read_policies
from cartera.life.valuation.portfolio_schema import (
    AgeTotal,
    PortfolioRequest,
    PortfolioValue,
    ProductTotal,
    ValuedRows,
)

MOST_LISTED = 1000


def value_portfolio(request: PortfolioRequest, context: Context) -> PortfolioValue:
    """Value every policy of a table at once, to the figures that `life/value` gives for each."""
    policies, products, amounts = read_policies(request, context)
    payments = Payments(
        request.death_frequency, request.annuity_frequency, request.premium_frequency, request.timing
    )
    units, annuities = value_policies(policies, payments, request.discounting(context), context)
    if request.curve:
        request.warn_of_short_curve(context, policies.horizon)
    values = units * amounts
    premiums = values / annuities
    if not (finite := np.isfinite(premiums) & np.isfinite(annuities)).all():
        raise NumericalError(
            f"The value of row {finite.argmin() + 1} is out of range. Check its amount, growth and interest.",
            field="data",
        )
    if worthless := np.count_nonzero(units == 0):
        context.warn(
            "benefit_never_paid",
            f"{worthless:,} row(s) can never be paid on this table, first row {units.argmin() + 1}. "
            "Terms and deferrals are years from now, not ages.",
        )
    table = pl.DataFrame({"present_value": values, "premium_annuity": annuities, "net_premium": premiums})
    is_single = policies.premium_terms == 0
    return PortfolioValue(
        policies=len(values),
        present_value=values.sum(),
        annual_net_premiums=(premiums * ~is_single).sum(),
        single_net_premiums=(premiums * is_single).sum(),
        products=[
            ProductTotal(product=PRODUCTS[code], policies=count, amount=amount, present_value=value)
            for code, count, amount, value in _totals(products, amounts, values)
        ],
        ages=[
            AgeTotal(age=age, policies=count, present_value=value)
            for age, count, value in _totals(policies.ages.astype(np.int64), values)
        ],
        rows=ValuedRows.model_validate(table.head(MOST_LISTED).to_dict(as_series=False)),
        output=context.keep(table),
        table=table,
    )


def _totals(codes: Integers, *figures: Floats) -> list[tuple[Any, ...]]:
    """For each code that occurs: itself, its count of rows, and the sum of each figure."""
    counts = np.bincount(codes)
    found = np.flatnonzero(counts)
    sums = [np.bincount(codes, each)[found].tolist() for each in figures]
    return list(zip(found.tolist(), counts[found].tolist(), *sums, strict=True))


def _charts(result: PortfolioValue) -> list[Chart]:
    products, ages, value = result.products, result.ages, Axis("Present value")
    names = [words(each.product) for each in products]
    by_product = Series("Present value", names, [each.present_value for each in products], "bars")
    by_age = Series(
        "Present value", [each.age for each in ages], [each.present_value for each in ages], "bars"
    )
    return [
        Chart("products", "Present value by product", Axis("Product"), value, [by_product]),
        Chart("ages", "Present value by age", Axis("Age"), value, [by_age]),
    ]


def _headlines(result: PortfolioValue) -> list[Headline]:
    return [
        Headline("Present value", result.present_value),
        Headline("Level net premiums", result.annual_net_premiums or None, "a year"),
        Headline("Single net premiums", result.single_net_premiums or None),
        Headline("Policies", result.policies),
    ]


def _is_heavy(request: PortfolioRequest) -> bool:
    frequencies = (request.death_frequency, request.annuity_frequency, request.premium_frequency)
    return request.data.height > (50 if "continuous" in frequencies else 500)


PORTFOLIO = Calculation(
    name="life/portfolio",
    summary="Value a whole table of life policies at once.",
    request=PortfolioRequest,
    result=PortfolioValue,
    function=value_portfolio,
    example={
        "data": {
            "columns": {
                "product": ["term", "whole_life", "pure_endowment", "term", "endowment"],
                "sex": ["female", "male", "female", "male", "male"],
                "age": [34, 58, 41.5, 47, 45],
                "amount": [200000, 30000, 25000, 150000, 50000],
                "term": [25, None, 15, 10, 20],
                "premium_term": [25, 10, None, 10, 20],
            }
        },
        "mortality": {"name": "pasem2020_general"},
        "interest_rate": 0.025,
    },
    charts=_charts,
    headlines=_headlines,
    is_heavy=_is_heavy,
)
