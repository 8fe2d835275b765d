"""Care insurance, against every pair of years of onset and death, and the population that it came from."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cartera
from tests.life.lives import OPEN, SHORT, SHORT_Q, codes, discount, refusal

RISING = [0, 0.03, 0.08, 0.15, 0.25, 0.35, 0.45, 0.6]


def price(prevalence=RISING, **changes):
    data = {"columns": {"age": list(range(60, 60 + len(prevalence))), "prevalence": prevalence}}
    request = {"data": data, "mortality": SHORT, "age": 60, "interest_rate": 0.04, "annual_benefit": 100}
    return cartera.run("life/care-insurance", **request | changes)


@pytest.mark.parametrize("excess", [None, {"ratio": 1.5}, {"extra": 0.02}])
def test_the_transitions_give_back_the_population(excess):
    result = price(dependent_mortality=excess)
    alive = np.cumprod([1, *(1 - np.array(SHORT_Q[:-1]))])
    assert [row.dependent for row in result.outlook.values()] == pytest.approx(alive * RISING)
    assert [row.active for row in result.outlook.values()] == pytest.approx(alive - alive * RISING)
    row, terms = result.transitions["63"], excess or {}
    assert row.q_dependent == pytest.approx(row.q_active * terms.get("ratio", 1) + terms.get("extra", 0))
    assert codes(result) == ["stable_prevalence"]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    age=st.integers(60, 63),
    start=st.integers(60, 65),
    wait=st.integers(0, 9),
    lump=st.sampled_from([0, 250]),
    growth=st.sampled_from([0, 0.1]),
    mid_year=st.booleans(),
)
def test_premiums_agree_with_every_year_of_onset_and_death(age, start, wait, lump, growth, mid_year):
    terms = {"cover_start_age": start, "waiting_years": wait, "lump_sum": lump, "growth": growth}
    result = price(age=age, mid_year_onset=mid_year, dependent_mortality={"ratio": 2}, **terms)
    moves = list(result.transitions.values())
    active, annuity, moments = 1, 0, np.zeros(3)
    for onset, move in enumerate(moves):
        annuity += active / 1.04**onset * (start <= age or age + onset < start)
        chance, value = active * move.incidence * (age + onset >= start), lump / 1.04 ** (onset + 1)
        for year in range(onset + 1, len(moves)):
            value += 100 * ((1 + growth) / 1.04) ** year * (year > onset + wait)
            moments += chance * moves[year].q_dependent * (value * 1.04 ** (mid_year / 2)) ** np.arange(3)
            chance *= 1 - moves[year].q_dependent
        active *= move.stay_active
    assert [result.claim_probability, result.single_premium] == pytest.approx(moments[:2])
    assert result.standard_deviation**2 == pytest.approx(moments[2] - moments[1] ** 2)
    assert result.annual_premium == pytest.approx(moments[1] / annuity)


def test_a_lump_sum_on_a_curve_by_hand():
    terms = {"interest_rate": None, "spot_rates": [0.01, 0.05], "annual_benefit": 0, "lump_sum": 1}
    result = price([0, 0, 0.2], premium_end_age=61, **terms)
    assert result.annual_premium == pytest.approx(0.95 * 0.9 * 0.2 * discount([0.01, 0.05])(2))


def test_the_table_gives_the_same_price_as_a_multi_state_contract():
    result = price(growth=0.02, dependent_mortality={"ratio": 3})
    general = cartera.run(
        "life/multi-state",
        states=["active", "dependent", "dead"],
        data=result.table.model_dump(),
        age=60,
        interest_rate=0.04,
        benefits=[{"type": "annuity", "states": ["dependent"], "amount": 100, "growth": 0.02}],
        premium={"states": ["active"]},
    )
    assert [result.annual_premium, result.standard_deviation] == pytest.approx(
        [general.net_premium, general.standard_deviation]
    )


def test_a_falling_prevalence_floors_the_incidence_and_names_the_ages():
    result = price([0.1, 0.3, 0.2, 0.1, 0.3, 0.4, 0.5, 0.6])
    assert result.transitions["61"].incidence == 0
    assert "61 to 62" in result.warnings[codes(result).index("incidence_floored")].message


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"prevalence": [0.3] * 8}, "no_benefit"),
        ({"prevalence": RISING[:4]}, "prevalence_held"),
        ({"dependent_mortality": {"ratio": 0.01}}, "active_mortality_capped"),
        ({"interest_rate": 3}, "high_rate"),
        ({"growth": 3}, "high_rate"),
        ({"interest_rate": -0.5}, "low_rate"),
    ],
)
def test_warnings(changes, code):
    assert code in codes(price(**changes))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"prevalence": [0.1, 1]}, "At age 61 the prevalence is 1"),
        ({"prevalence": [0.1, 3]}, "0.03 for 3%"),
        ({"dependent_mortality": {"extra": 0.5}}, "At age 62 the death probability of the active"),
        ({"dependent_mortality": {"ratio": 0}}, "dependent_mortality/ratio: "),
        ({"dependent_mortality": {"ratio": 2, "extra": 0}}, "not both"),
        ({"age": 59}, "start at age 60"),
        ({"age": 68}, "age: The age 68 is outside"),
        ({"cover_start_age": 70}, "cover_start_age: The age 70 is outside"),
        ({"mortality": OPEN}, "mortality: Survival is needed"),
        ({"premium_end_age": 60}, "No premium would fall due"),
        ({"prevalence_columns": ["prevalence"] * 2}, "named twice"),
    ],
)
def test_refusals(changes, expected):
    assert expected in refusal(price, **changes)
