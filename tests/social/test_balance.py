import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cartera
from cartera.core.errors import InputError, LimitError
from tests.social import by_hand

# Spain's employment service, in million euros, from Devesa et al. (2011), tables 3 and 4.
PUBLIC_ACCOUNTS = {
    "year": list(range(2004, 2011)),
    "contributions": [15450.76, 16773.14, 18245.46, 19355.86, 19850.22, 18418.8, 18600.0],
    "benefits": [9140.4, 9750.6, 10600.9, 11526.9, 15785.3, 26803.4, 22960.2],
    "all_benefits": [12150.0, 12965.3, 13910.1, 15028.4, 20062.5, 32365.9, 32376.5],
}
TWO_YEARS = {"person": ["A", "A"], "year": [2000, 2001], "contributions": [100, 0], "benefits": [0, 90]}


def balance(columns, **options):
    return cartera.run("social/balance", data={"columns": columns}, **options)


def of_net_flows(flows):
    paid, drawn = np.maximum(flows, 0).tolist(), np.maximum(np.negative(flows), 0).tolist()
    return balance({"year": list(range(len(flows))), "contributions": paid, "benefits": drawn}).total


@pytest.mark.parametrize(
    ("column", "cost_ratio", "value"),
    [("benefits", 0.825259, 24151.02), ("all_benefits", 1.075272, -10403.39)],
)
def test_spains_public_accounts(column, cost_ratio, value):
    result = balance(PUBLIC_ACCOUNTS, benefits_column=column)
    assert (result.total.cost_ratio, result.total.balance) == pytest.approx((cost_ratio, value), rel=1e-6)
    assert result.years[-1].fund == pytest.approx(value, rel=1e-6)
    assert result.total.break_even_rate is result.total.balance_standard_deviation is None
    at_own_rate = balance(PUBLIC_ACCOUNTS, benefits_column=column, interest_rate=result.total.internal_rate)
    assert at_own_rate.total.cost_ratio == pytest.approx(1, rel=1e-12)


def test_weighted_groups_with_prices_match_a_sum_by_person():
    rng, years = np.random.default_rng(4), [1995, 1996, 1999, 2000, 2004]
    index = {year: 80 * 1.04 ** (year - 1995) + year % 3 for year in range(1995, 2005)}
    weights = dict(enumerate(rng.uniform(1, 40, 24).tolist()))
    rows, flows = [], {}
    for person, year in zip(rng.integers(0, 24, 300).tolist(), rng.choice(years, 300).tolist(), strict=True):
        amounts = rng.exponential([100, 90, 1500, 0.5])
        flows[person, year] = flows.get((person, year), 0) + amounts
        cells = dict(
            zip(("contributions", "benefits", "base", "contribution_years"), amounts.tolist(), strict=True)
        )
        traits = {"sex": "fm"[person % 2], "zone": person % 3, "weight": weights[person]}
        rows.append({"person": person, "year": year} | cells | traits)
    result = cartera.run(
        "social/balance",
        data={"rows": rows},
        group_by=["zone", "sex"],
        weight_column="weight",
        valuation_year=2002,
        price_index=index,
        include_persons=True,
    )

    def factor(year):
        return index[2002] / index[year] * 1.03 ** (2002 - year)

    whole = by_hand.indicators(flows, weights, factor)
    assert result.total.model_dump(include=set(whole)) == pytest.approx(whole, rel=1e-10)
    for first in range(6):
        own = by_hand.indicators(flows, {person: weights[person] for person in range(first, 24, 6)}, factor)
        own["cross_subsidy"] = own["contributions"] * whole["cost_ratio"] - own["benefits"]
        group = result.groups[f"{first % 3}|{'fm'[first % 2]}"]
        assert group.model_dump(include=set(own)) == pytest.approx(own, rel=1e-10)
    assert [row.year for row in result.years] == years
    assert result.years[-1].fund == pytest.approx(whole["balance"] * 1.03**2)
    assert sum(weights[int(row.person)] * row.balance for row in result.persons) == pytest.approx(
        whole["balance"]
    )


def test_a_year_of_contribution_counts_once_however_many_rows_it_has():
    columns = {"year": [2000, 2000, 2001], "contributions": [60, 40, 0], "benefits": [0, 0, 30]}
    assert balance(columns, interest_rate=0).total.balance_per_contribution_year == 70


@pytest.mark.parametrize(
    ("flows", "rates"),
    [
        ([100, -230, 132], [0.1, 0.2]),
        (np.poly([1.05031, 1.05031]), [0.05031]),  # The value only touches zero.
        (np.poly([1.0502, 1.0507]), [0.0502, 0.0507]),  # Both lie in one cell of the grid.
        ([100, -230, 140], []),
        ([0, 100, 0, -121, 0], [0.1]),
        ([1, -2], [1]),
        ([10, -1], []),
        ([1, -2.001], []),
        ([0, 0], []),
    ],
)
def test_every_internal_rate_is_found(flows, rates):
    total = of_net_flows(flows)
    assert total.internal_rates == pytest.approx(rates, abs=1e-9)
    assert total.internal_rate == (total.internal_rates[0] if len(rates) == 1 else None)


@given(st.sets(st.integers(-8, 12), min_size=1, max_size=5))
def test_planted_rates_come_back(tenths):
    rates = np.array(sorted(tenths)) / 10 + 0.00037
    assert of_net_flows(np.poly(1 + rates)).internal_rates == pytest.approx(rates[rates <= 1], abs=1e-8)


def test_ratios_without_contributions_are_null():
    result = balance(TWO_YEARS | {"contributions": [0, 0]}, group_by=["person"])
    assert result.total.cost_ratio is result.groups["A"].cross_subsidy is None
    assert result.total.deficit_share == 1


@pytest.mark.parametrize(("count", "is_small"), [(29, True), (30, False)])
def test_small_groups_are_counted_in_heads(count, is_small):
    columns = {"year": 2000, "contributions": 5, "benefits": 1, "sex": "f", "weight": 100}
    columns = {name: [cell] * count for name, cell in columns.items()} | {"person": list(range(count))}
    codes = [notice.code for notice in balance(columns, group_by=["sex"], weight_column="weight").warnings]
    assert ("small_group" in codes) == is_small
    assert "shifted_variation" in codes


def test_a_percentage_for_the_interest_rate_is_pointed_out():
    assert "for 3%, give 0.03" in balance(TWO_YEARS, interest_rate=3).warnings[0].message


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"benefits": [0, -1]}, {}, "'benefits', row 2, is -1"),
        ({"w": [-1, -1]}, {"weight_column": "w"}, "weight_column: .*at least 0"),
        ({"w": [1, 2]}, {"weight_column": "w"}, "row 2.*person 'A'"),
        ({"sex": ["f", "m"]}, {"group_by": ["sex"]}, "group_by/0: .*person 'A'"),
        ({}, {"interest_rate": -1}, "interest_rate"),
        ({}, {"price_index": {2001: 100}}, "no index for 2000"),
        ({}, {"price_index": {2000: 99, 2001: 100}, "valuation_year": 2002}, "no index for 2002"),
        ({}, {"valuation_year": 1}, "valuation_year"),
        ({"year": [201, 2001]}, {}, "limit is 300 years"),
        ({"person": ["A", "B"], "x": ["a|b", "a"], "y": ["c", "b|c"]}, {"group_by": ["x", "y"]}, "one name"),
    ],
)
def test_refusals(columns, options, message):
    with pytest.raises(InputError, match=message):
        balance(TWO_YEARS | columns, **options)


@pytest.mark.parametrize(("count", "span", "message"), [(5001, 1, "5,000 groups"), (1001, 300, "300,000")])
def test_too_many_groups_are_refused(count, span, message):
    persons = list(range(count))
    columns = {"person": persons, "year": [person % span for person in persons]}
    with pytest.raises(LimitError, match=message):
        balance(columns | {"contributions": persons, "benefits": persons}, group_by=["person"])
