"""The life table, against figures worked by hand and the Standard Ultimate Life Table."""

import math
from typing import get_args

import numpy as np
import pytest

from cartera.life.mortality import Mortality
from cartera.life.mortality.sources import TableName
from tests.life.lives import OPEN, SHORT, ULTIMATE, refusal, value

THREE = {"start_age": 60, "q": [0.1, 0.4, 1]}
IMPROVING = THREE | {"improvement": 0.02, "base_year": 2000}


def table(mortality):
    return Mortality.model_validate(mortality).table()


def own(**columns):
    return {"data": {"columns": columns}}


def test_the_standard_ultimate_table_has_its_published_survivors():
    survivors = 100_000 * table(ULTIMATE).survival(20, [20, 45, 80])
    assert survivors == pytest.approx([99_338.3, 94_579.7, 6_248.2], abs=0.05)


@pytest.mark.parametrize(
    ("mortality", "expected"),
    [
        (THREE, [0.1, 0.4, 1]),
        (own(age=[62, 60, 61], q=[1, 0.1, 0.4]), [0.1, 0.4, 1]),
        (own(age=[60, 61, 62, 63, 64], survivors=[100, 90, 54, 0, 0]), [0.1, 0.4, 1]),
        ({"start_age": 60, "q": [0.1, 0.4], "close": True}, [0.1, 0.4, 1]),
        ({"start_age": 60, "q": [0.1, 1, 0.5, 1]}, [0.1, 1]),
        (THREE | {"age_shift": 1}, [0.4, 1]),
        (THREE | {"q_multiplier": 0.5}, [0.05, 0.2, 1]),
        (THREE | {"q_multiplier": 3}, [0.3, 1]),
        (THREE | {"hazard_multiplier": 2}, [0.19, 0.64, 1]),
        (IMPROVING | {"calendar_year": 2010}, [0.1 * math.exp(-0.2), 0.4 * math.exp(-0.2), 1]),
        (IMPROVING | {"birth_year": 1941, "improvement_type": "geometric"}, [0.098, 0.4 * 0.98**2, 1]),
        (IMPROVING | {"birth_year": 1945, "age_shift": 1}, [0.4 * math.exp(-0.1), 1]),
        (IMPROVING | {"calendar_year": 2001, "improvement": [0, 0.5, 0]}, [0.1, 0.4 * math.exp(-0.5), 1]),
        (
            own(age=[61, 60], q=[1, 0.1], improvement=[0, 0.03]) | {"base_year": 2000, "birth_year": 1950},
            [0.1 * math.exp(-0.3), 1],
        ),
    ],
)
def test_sources_and_modifiers(mortality, expected):
    life = table(mortality)
    assert life.q(np.arange(60, life.end_age)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, [0.95, 0.72, 0.27, 0]),
        ({"fractional_ages": "constant_force"}, [0.9**0.5, 0.9 * 0.6**0.5, 0.27, 0]),
        ({"hazard_multiplier": 2}, [0.95**2, 0.72**2, 0.27**2, 0]),
    ],
)
def test_survival_between_birthdays(changes, expected):
    assert table(THREE | changes).survival(60, [0.5, 1.5, 2.5, 3]) == pytest.approx(expected, rel=1e-12)


def test_a_law_is_exact_at_any_age_until_it_is_tabulated():
    law = {"law": "gompertz", "b": 1e-4, "c": 1.1, "age_shift": 2}
    exact = math.exp(-1e-4 * (1.1**53 - 1.1**52.25) / math.log(1.1))
    assert table(law).survival(50.25, 0.75) == pytest.approx(exact, rel=1e-13)
    halved = table(law | {"q_multiplier": 0.5})
    assert halved.survival(50, 0.5) == pytest.approx(1 - table(law).q(50) / 4, rel=1e-13)


def test_unisex_mixes_the_improved_rates():
    basis, ages = {"name": "per2020_collective", "birth_year": 1970}, np.arange(119)
    men, women = (table(basis | {"sex": sex}).q(ages) for sex in ("male", "female"))
    mixed = table(basis | {"sex": "unisex", "male_share": 0.3}).q(ages)
    assert mixed == pytest.approx(0.3 * men + 0.7 * women, rel=1e-10)


@pytest.mark.parametrize("name", get_args(TableName)[1:])
def test_every_spanish_table_is_closed_and_women_outlive_men(name):
    men, women = (table({"name": name, "sex": sex, "calendar_year": 2020}) for sex in ("male", "female"))
    assert men.closed
    assert women.closed
    assert 0.4 < men.survival(0, 80) < women.survival(0, 80) < 0.95


# BOE-A-2020-17154, annex 2.1, ages 86 to 96: q per mille, and improvement in percent.
FIRST_ORDER = {
    "female": (
        [52.969, 60.771, 68.922, 77.376, 86.167, 95.143, 104.053, 112.945, 124.726, 136.919, 149.551],
        [2.13, 1.99, 1.84, 1.71, 1.57, 1.44, 1.30, 1.17, 1.05, 0.93, 0.81],
    ),
    "male": (
        [79.603, 88.300, 96.941, 105.354, 113.386, 120.982, 129.472, 139.490, 151.890, 164.626, 177.997],
        [1.75, 1.63, 1.52, 1.41, 1.30, 1.19, 1.07, 0.95, 0.84, 0.74, 0.64],
    ),
}


@pytest.mark.parametrize("sex", FIRST_ORDER)
@pytest.mark.parametrize("year", [2012, 2052])
def test_the_first_order_individual_table_has_the_gazettes_figures(sex, year):
    q, improvement = map(np.array, FIRST_ORDER[sex])
    life = table({"name": "per2020_individual_first_order", "sex": sex, "calendar_year": year})
    expected = q / 1000 * np.exp(-improvement / 100 * (year - 2012))
    assert life.q(np.arange(86, 97)) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("mortality", "words"),
    [
        ({}, "name"),
        (ULTIMATE | SHORT, "name"),
        ({"name": "gkm95"}, "pasem2010"),
        ({"name": "pasem2010"}, "mortality/sex"),
        (ULTIMATE | {"sex": "male"}, "mortality/sex"),
        ({"name": "per2020_individual", "sex": "male"}, "mortality/birth_year"),
        ({"start_age": 65, "q": [0.5, 12.7]}, "per mille"),
        (own(age=[65, 66], q=[-0.1, 1]), "per mille"),
        (own(age=[65, 67], q=[0.1, 1]), "gap after age 65"),
        (own(age=[65, 65], q=[0.1, 1]), "twice"),
        (own(age=[65, 66], survivors=[5, 6]), "no more than"),
        (SHORT | {"improvement": 0.01, "birth_year": 1960}, "mortality/base_year"),
        (IMPROVING | {"birth_year": 1960, "improvement": [0.01]}, "one for each age"),
        (IMPROVING | {"birth_year": 1960, "calendar_year": 2020}, "not both"),
        ({"law": "gompertz", "a": 0.1, "b": 1e-5, "c": 1.1}, "mortality/a"),
        (THREE, "age: The age 65 is outside"),
        (OPEN, "set close to true"),
    ],
)
def test_refusals(mortality, words):
    assert words in refusal(value, mortality=mortality)
