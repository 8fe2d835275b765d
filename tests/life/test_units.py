"""Rates per mille or in percent are noticed, and real extremes are left alone."""

from typing import get_args

import numpy as np
import pytest

import cartera
from cartera.life.mortality import sources, units
from tests.life.lives import ULTIMATE, codes, refusal, value

YOUNG = [0.41, 0.43, 0.45, 0.48, 0.52, 0.56, 0.61, 0.67, 0.74, 0.82]
AGES = np.arange(111.0)
INSURED = 0.0003 + 2e-5 * 1.1**AGES
# Siler's curve with a life expectancy at birth of about 20 years.
ANCIENT = -np.expm1(-(0.4 * np.exp(-0.8 * AGES) + 0.015 + 3e-4 * np.exp(0.08 * AGES)))


def term(q, age=25, **mortality):
    benefits = [{"type": "death", "term": len(q), "amount": 100_000}]
    return value(mortality={"start_age": age, "q": list(q)} | mortality, age=age, benefits=benefits)


def is_flagged(ages, q):
    found = units.compare(ages, q)
    return found is not None and found.is_too_high


def test_rates_per_mille_keep_their_answer_and_each_remedy_works():
    alive = np.cumprod([1, *(1 - np.array(YOUNG[:-1]) / 1000)])
    expected = 100 * (alive * YOUNG) @ 1.05 ** -np.arange(1, 11)
    assert term(YOUNG).present_value > 80_000
    assert "q_unit" in term(YOUNG).warnings[0].message
    for remedy in ({"q_unit": "per_mille"}, {"q_multiplier": 0.001}):
        assert term(YOUNG, **remedy).present_value == pytest.approx(expected)
        assert codes(term(YOUNG, **remedy)) == ["open_table"]


def test_a_rate_of_exactly_one_per_mille_does_not_close_the_table():
    assert term([0.9, 1, 1.1], 40, q_unit="per_mille") == term([0.9 / 1000, 0.001, 1.1 / 1000], 40)


@pytest.mark.parametrize("name", get_args(sources.TableName)[1:])
@pytest.mark.parametrize("sex", ["male", "female"])
def test_every_stretch_of_the_spanish_tables(name, sex):
    q = sources.built_in(name, sex).q
    for end in range(15, 91, 5):
        ages, rates = AGES[end - 10 : end], q[end - 10 : end]
        for loading in (1, 3, 8):
            assert not is_flagged(ages, np.minimum(loading * rates, 1))
        assert is_flagged(ages, 1000 * rates)
        assert end < 50 or is_flagged(ages, 100 * rates)


@pytest.mark.parametrize(
    "q",
    [ANCIENT, INSURED + 0.02, 0.02 * 1.037**AGES / 1.037**10, np.minimum(10 * INSURED, 1)],
    ids=["ancient", "disabled", "dialysis", "rated 1000%"],
)
def test_real_extremes_are_not_flagged_whole_or_in_part(q):
    for start, end in [(0, 1), (0, 5), (0, 15), (0, 111), (30, 40), (30, 65), (55, 65), (100, 111)]:
        assert not is_flagged(AGES[start:end], q[start:end]), (start, end)


def test_mortality_that_falls_after_a_diagnosis_is_not_flagged():
    assert codes(term([0.45, 0.3, 0.2, 0.14, 0.1], 40)) == ["open_table"]


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"mortality": ULTIMATE | {"hazard_multiplier": 150}}, "high_multiplier"),
        ({"mortality": ULTIMATE | {"q_multiplier": 80}}, "high_multiplier"),
        (
            {"mortality": ULTIMATE | {"improvement": 0.5, "base_year": 2020, "calendar_year": 2025}},
            "high_rate",
        ),
        ({"mortality": {"law": "makeham", "a": 0.7, "b": 0.05, "c": 1.096}}, "high_mortality"),
        (
            {"mortality": {"start_age": 65, "q": [0.01, 0.011], "q_unit": "percent", "close": True}},
            "low_mortality",
        ),
        ({"interest_rate": -0.1}, "low_rate"),
        ({"interest_rate": None, "spot_rates": [-0.12, -0.04, 0.06]}, "low_rate"),
        ({"expenses": {"premium_share": 0.75}}, "high_rate"),
    ],
)
def test_other_figures_in_the_wrong_unit(changes, code):
    assert codes(value(**changes)) == [code]


def test_refusals_say_how_to_convert():
    assert "give 0.03" in refusal(value, expenses={"premium_share": 3})
    assert "set q_unit" in refusal(term, [0.9, 1.2])
    assert "from 0 to 100" in refusal(term, [120], q_unit="percent")
    assert "mortality/q_unit" in refusal(value, mortality=ULTIMATE | {"q_unit": "percent"})


def test_a_portfolios_table_is_judged_too():
    mortality = {"data": {"columns": {"x": list(range(25, 35)), "qx": YOUNG}}}
    data = {"rows": [{"age": 25, "product": "term", "term": 5, "amount": 1}]}
    result = cartera.run(
        "life/portfolio", data=data, mortality_by_sex=None, mortality=mortality, interest_rate=0
    )
    assert codes(result) == ["high_mortality"]


@pytest.mark.parametrize(("scale", "flagged"), [(1, True), (0.01, False)])
def test_prevalences_and_their_mortality_in_percent(scale, flagged):
    ages = np.arange(40, 60)
    columns = {"age": ages.tolist(), "prevalence": (scale * 0.2 * 1.07 ** (ages - 40)).tolist()}
    cover = cartera.run(
        "life/care-insurance",
        data={"columns": columns},
        mortality=ULTIMATE,
        age=40,
        interest_rate=0,
        annual_benefit=1,
    )
    columns["q"] = (100 * scale * INSURED[40:60]).tolist()
    years = cartera.run("life/care-expectancy", data={"columns": columns}, states={"prevalence": {}})
    assert ["high_prevalence" in codes(cover), "high_prevalence" in codes(years)] == [flagged] * 2
    assert ("high_mortality" in codes(years)) == flagged


@pytest.mark.parametrize(
    ("moves", "expected"),
    [
        ({"dead": INSURED, "ill": 2 * INSURED, "lapsed": 0.2 + 0 * AGES}, []),
        ({"dead": 1000 * INSURED}, ["high_mortality"]),
        ({"dead": INSURED, "ill": 200 * INSURED}, ["high_transition_rate"]),
    ],
)
def test_transition_rates(moves, expected):
    rows = [
        {"x": age, "From state": "well", "To state": state, "mu": rates[age]}
        for state, rates in moves.items()
        for age in range(45, 55)
    ]
    result = cartera.run(
        "life/multi-state",
        states=["well", "ill", "lapsed", "dead"],
        data={"rows": rows},
        age=45,
        term=10,
        interest_rate=0,
        benefits=[{"type": "annuity", "states": ["well"]}],
    )
    assert codes(result) == expected
