"""One contract, against published values, closed forms, and a sum over single deaths."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.life.lives import OPEN, SHORT, codes, deaths, discount, present_values, refusal, value

ENDOWMENT = [{"type": "death", "term": 20}, {"type": "survival", "term": 20}]
CURVE = [0.01, -0.005, 0.04]
PARTS = st.sampled_from([1, 2, 4, 12])
SHAPE = {
    "amount": st.sampled_from([1, 70]),
    "deferral": st.integers(0, 3),
    "term": st.none() | st.integers(4, 9),
    "frequency": PARTS,
    "growth": st.sampled_from([0, 0.1, -0.2]),
}
ANNUITY = {"timing": st.sampled_from(["advance", "arrears"]), "guaranteed_years": st.integers(0, 4)}
BENEFITS = (
    st.fixed_dictionaries({"type": st.just("death")} | SHAPE)
    | st.fixed_dictionaries({"type": st.just("annuity")} | SHAPE | ANNUITY)
    | st.fixed_dictionaries({"type": st.just("survival"), "term": st.integers(1, 9)})
)


def deviation(values, chances):
    return math.sqrt(chances @ (values - chances @ values) ** 2)


def test_the_values_of_dickson_hardy_and_waters():
    whole, endowment = value(premium={}), value(age=45, benefits=ENDOWMENT, premium={"term": 20})
    assert [whole.present_value, endowment.present_value] == pytest.approx([0.35477, 0.38385], abs=5e-6)
    assert [whole.premium_annuity, endowment.premium_annuity] == pytest.approx([13.5498, 12.9391], abs=5e-5)
    assert [endowment.reserves[time].net for time in (0, 10, -1)] == pytest.approx(
        [0, 0.3802386, 1], abs=1e-7
    )


def test_life_expectancy_of_a_generation():
    mortality = {"name": "per2020_individual", "sex": "female", "birth_year": 1960}
    expectancy = value(mortality=mortality).life_expectancy
    assert [expectancy.curtate, expectancy.complete] == pytest.approx([28.10793, 28.60793], rel=1e-6)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(BENEFITS, min_size=1, max_size=3), st.sampled_from([60, 61.25, 65.75]), PARTS)
def test_every_figure_equals_a_sum_over_single_deaths(benefits, age, parts):
    premium, expenses = {"term": 3, "frequency": parts}, {"initial": 2, "premium_share": 0.1, "annual": 0.3}
    basis = {"mortality": SHORT, "age": age, "interest_rate": None, "spot_rates": CURVE}
    result = value(**basis, benefits=benefits, premium=premium, expenses=expenses, levels=[0.337, 0.913])
    (times, chances), v = deaths(age), discount(CURVE)
    end = max(each.get("deferral", 0) + (each["term"] or 20) for each in benefits)
    streams = benefits, [{"type": "annuity"} | premium], [{"type": "annuity", "amount": 0.3, "term": end}]
    z, y, upkeep = (present_values(each, times, v) for each in streams)
    net, gross = chances @ z / (chances @ y), (chances @ (z + upkeep) + 2) / (0.9 * chances @ y)

    def close(expected):
        return pytest.approx(expected, rel=1e-9, abs=1e-9)

    assert [result.present_value, result.net_premium, result.gross_premium] == close(
        [chances @ z, net, gross]
    )
    assert result.standard_deviation == close(deviation(z, chances))
    assert result.loss_standard_deviation == close(deviation(z - net * y, chances))
    order = np.argsort(z)
    quantiles = z[order][np.searchsorted(np.cumsum(chances[order]), [0.337, 0.913])]
    assert [each.value for each in result.quantiles] == close(quantiles)
    undiscounted = chances @ present_values(benefits, times, np.ones_like)
    assert sum(year.benefits for year in result.cash_flows) == close(undiscounted)
    if result.present_value:
        timed = present_values(benefits, times, lambda t: np.maximum(t, 1e-30) * v(t)) * 1e-30
        assert result.duration == pytest.approx(chances @ timed / (chances @ z), abs=1e-8)
    assert len(result.reserves) == min(max(end, 3) + 1, math.ceil(68 - age))
    for reserve in result.reserves[1::2]:
        alive = chances * (times > reserve.time)
        z, y, upkeep = (np.average(present_values(s, times, v, reserve.time), weights=alive) for s in streams)
        assert [reserve.net, reserve.gross] == close([z - net * y, z + upkeep - 0.9 * gross * y])


@pytest.mark.parametrize("rate", [0.05, -0.02])
def test_continuous_cover_under_de_moivres_law(rate):
    """The lifetime is uniform, here up to 9.7 years."""
    mortality = {"start_age": 60, "q": [1 / left for left in range(10, 0, -1)]}
    basis, force = {"mortality": mortality, "age": 60.3, "interest_rate": rate}, math.log1p(rate)
    cover = value(**basis, benefits=[{"type": "death", "frequency": "continuous"}], levels=[0.9])
    annuity = value(**basis, benefits=[{"type": "annuity", "frequency": "continuous"}], levels=[0.9])
    mean, square = (-math.expm1(-9.7 * power * force) / (9.7 * power * force) for power in (1, 2))
    spread = math.sqrt(square - mean**2)
    assert [cover.present_value, cover.standard_deviation] == pytest.approx([mean, spread], rel=1e-10)
    assert cover.quantiles[0].value == pytest.approx((1 + rate) ** (-0.97 if rate > 0 else -8.73), rel=1e-10)
    assert annuity.present_value == pytest.approx((1 - mean) / force, rel=1e-10)
    assert annuity.standard_deviation == pytest.approx(spread / abs(force), rel=1e-10)
    assert annuity.quantiles[0].value == pytest.approx((1 - (1 + rate) ** -8.73) / force, rel=1e-10)
    assert annuity.life_expectancy.complete == pytest.approx(4.85, rel=1e-12)


def test_a_life_that_is_expected_to_last_an_hour():
    result = value(mortality={"law": "gompertz", "b": 1e-4, "c": 1.3}, age=70)
    assert result.life_expectancy.complete == pytest.approx(1 / (1e-4 * 1.3**70), rel=1e-4)


def test_an_endowment_at_no_interest_is_certain():
    result = value(interest_rate=0, benefits=[each | {"frequency": "continuous"} for each in ENDOWMENT])
    assert [result.present_value, result.standard_deviation] == pytest.approx([1, 0], abs=1e-12)


def test_an_open_table_serves_a_contract_up_to_its_last_age():
    contract = {"age": 60, "benefits": [each | {"term": 5} for each in ENDOWMENT], "premium": {"term": 5}}
    result, closed = value(**contract, mortality=OPEN), value(**contract, mortality=SHORT)
    assert [each.net for each in result.reserves] == pytest.approx([each.net for each in closed.reserves])
    assert result.standard_deviation == pytest.approx(closed.standard_deviation)
    assert (result.life_expectancy.complete, codes(result)) == (None, ["open_table"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"age": 130}, "age: The age 130 is outside"),
        ({"interest_rate": None}, "spot_rates"),
        ({"spot_rates": [0.01]}, "spot_rates"),
        ({"interest_rate": -1}, "interest_rate"),
        ({"benefits": [{"type": "survival"}]}, "benefits/0/term"),
        ({"benefits": [{"type": "survival", "term": 5, "deferral": 1}]}, "benefits/0/deferral"),
        ({"benefits": [{"type": "annuity", "term": 5, "guaranteed_years": 6}]}, "longer than the term"),
        ({"benefits": [{"type": "death", "guaranteed_years": 6}]}, "Only an annuity"),
        ({"expenses": {"premium_share": 1}}, "expenses/premium_share"),
        ({"mortality": OPEN, "age": 60, "benefits": [{"type": "death", "term": 6}]}, "to age 66"),
    ],
)
def test_refusals(changes, words):
    assert words in refusal(value, **changes)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"premium": {}}, []),
        ({"interest_rate": 3}, ["high_rate"]),
        ({"interest_rate": None, "spot_rates": [0.01, 2]}, ["high_rate"]),
        ({"benefits": [{"type": "annuity", "growth": 2}]}, ["high_rate"]),
        ({"benefits": [{"type": "death", "growth": -0.3}], "premium": {}}, ["negative_reserve"]),
        ({"benefits": ENDOWMENT, "premium": {}}, ["premiums_outlast_benefits", "negative_reserve"]),
        ({"benefits": [{"type": "annuity", "deferral": 67}]}, ["benefit_never_paid"]),
        (
            {"mortality": {"name": "pasem2010", "sex": "male"}, "benefits": [{"type": "annuity"}]},
            ["table_purpose"],
        ),
        ({"mortality": {"name": "per2020_collective", "sex": "male", "birth_year": 1960}}, ["table_purpose"]),
    ],
)
def test_warnings(changes, expected):
    assert codes(value(**changes)) == expected
