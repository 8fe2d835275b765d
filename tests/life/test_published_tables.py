"""Tables with the names and ages that statistical offices and textbooks give them."""

import numpy as np
import pytest

import cartera
from tests.life.lives import ULTIMATE, codes, refusal, value

Q, ALIVE, LIVED = [0.5, 0.6, 1], [1000, 500, 200], [750, 350, 100]
HMD = {
    "Year": [2020] * 3,
    "Age": ["108", "109", "110+"],
    "mx": [0.67, 0.86, 2],
    "qx": Q,
    "lx": ALIVE,
    "Lx": LIVED,
}
INE = {"Edad": ["108 años", "109 años", "110 y más años"], "Riesgo de muerte": [500, 600, 1000]}


def annuity(columns, names=None, age=108, **mortality):
    mortality["data"] = {"columns": columns, "column_names": names}
    return value(mortality=mortality, age=age, interest_rate=0, benefits=[{"type": "annuity"}])


def only(*names):
    return {name: HMD[name] for name in names}


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        (HMD, {}),
        (only("Age", "lx", "Lx"), {}),
        (INE, {"q_unit": "per_mille"}),
        ({"x": [111, 110, 109, 108], "l_x": [0, 200, 500, 1000]}, {}),
        ({"Age (years)": ["108-109", "109\u2013110", "110 and over"], "q(x)": Q}, {}),
        ({"age": HMD["Age"], "Men": Q, "Women": [0.1, 0.1, 1]}, {"names": {"q": "Men"}}),
    ],
)
def test_each_layout_gives_the_same_annuity(columns, options):
    result = annuity(columns, **options)
    assert result.present_value == pytest.approx(1 + 0.5 + 0.2)
    assert codes(result) == []


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (INE, "set q_unit"),
        (only("Age", "mx"), "mx / (1 + mx/2)"),
        (only("Age", "Lx"), "column_names"),
        (HMD | {"Age": ["0", "1-4", "5-9"]}, "abridged"),
        (HMD | {"Age": [108, 108, 109]}, "several years or both sexes"),
        (HMD | {"Age": ["108+", "109", "110"]}, "older ones follow"),
        (HMD | {"Age": ["108", "109", "Total"]}, "row 3"),
        (HMD | {"Age": ["108", "108.5", "109"]}, "whole age"),
    ],
)
def test_the_rest_is_refused_with_the_remedy(columns, words):
    assert words in refusal(annuity, columns)


def test_an_early_open_age_group_is_flagged():
    assert codes(annuity(HMD | {"Age": ["83", "84", "85+"]}, age=83)) == ["open_age_group"]


@pytest.mark.parametrize("names", [("qx",), ("lx", "Lx"), ("qx", "lx", "Lx")])
def test_sullivans_method_takes_a_published_table(names):
    columns = only("Age", *names) | {"ill": [0.5] * 3}
    result = cartera.run("life/care-expectancy", data={"columns": columns}, states={"ill": {}})
    assert result.ages["108"].independent == pytest.approx(0.6)
    assert codes(result) == ["average_person"]


def test_a_separate_mortality_is_still_used_beside_a_column_qx():
    def run(columns):
        data = {"columns": columns | {"ill": [0.5] * 3}}
        return cartera.run("life/care-expectancy", data=data, states={"ill": {}}, mortality=ULTIMATE)

    assert run(only("Age", "qx")) == run({"age": np.arange(108, 111).tolist()})


def test_a_portfolio_takes_the_usual_names_of_what_it_needs_and_points_to_the_rest():
    def run(row, **fields):
        basis = {"name": "per2020_individual"}
        return cartera.run(
            "life/portfolio", data={"rows": [row]}, mortality=basis, interest_rate=0.02, **fields
        )

    plain = run({"age": 65, "product": "annuity", "sex": "male", "birth_year": 1960, "amount": 900})
    usual = {"Edad": 65, "Product type": "annuity", "Gender": "Male", "Year of birth": 1960, "Benefit": 900}
    named = run(usual, amount="Benefit")
    assert (named.present_value, codes(named)) == (plain.present_value, [])
    assert codes(run(usual)) == ["unit_amounts", "unused_column"]
    cover = {"age": 40, "product": "term", "sex": "male", "birth_year": 1985}
    assert run(cover | {"Policy term": 10}).rows == run(cover | {"term": 10}).rows
