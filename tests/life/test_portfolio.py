"""A table of policies, against `life/value` for each of them."""

import numpy as np
import pytest

import cartera
from cartera.life.valuation import batch
from tests.life.lives import OPEN, SHORT, ULTIMATE, codes, refusal, value

BENEFITS = {
    "term": ["death"],
    "whole_life": ["death"],
    "endowment": ["death", "survival"],
    "pure_endowment": ["survival"],
    "annuity": ["annuity"],
}
TERM = {"product": "term", "age": 60, "amount": 1000, "term": 5}


def portfolio(rows, **changes):
    request = {"data": {"rows": rows}, "mortality": ULTIMATE, "interest_rate": 0.05}
    return cartera.run("life/portfolio", **request | changes)


def policies(ages, count=20):
    random = np.random.default_rng(5)
    for product in [*BENEFITS, "annuity"] * (count // 6 + 1):
        row = {"product": product, "age": float(random.choice(ages)), "amount": int(random.integers(1, 999))}
        row["premium_term"] = [None, 1, 4, 200][random.integers(4)]
        if product != "whole_life" and (product != "annuity" or random.random() < 0.5):
            row["term"] = int(random.integers(5, 12))
        if "endowment" not in product:
            row |= {"deferral": int(random.integers(4)), "growth": float(random.choice([0, 0.03]))}
        if product == "annuity":
            row["guaranteed_years"] = int(random.integers(6))
        yield row


def alone(row, mortality, payments, **interest):
    shape = {
        key: row[key] for key in ("amount", "term", "deferral", "growth", "guaranteed_years") if key in row
    }
    benefits = [
        shape
        | {"type": kind, "frequency": payments.get(f"{kind}_frequency", 1)}
        | {"timing": payments.get("timing", "advance")}
        for kind in BENEFITS[row["product"]]
    ]
    premium = row["premium_term"] and {
        "term": row["premium_term"],
        "frequency": payments["premium_frequency"],
    }
    result = value(mortality=mortality, age=row["age"], benefits=benefits, premium=premium, **interest)
    return [result.present_value, result.premium_annuity, result.net_premium]


@pytest.mark.parametrize(
    ("mortality", "death", "annuity", "premium", "timing"),
    [
        (SHORT, 1, 1, 1, "advance"),
        (SHORT | {"hazard_multiplier": 0.7}, "continuous", 12, 4, "arrears"),
        (ULTIMATE, 2, "continuous", "continuous", "advance"),
    ],
)
def test_each_policy_has_the_figures_that_it_has_alone(
    mortality, death, annuity, premium, timing, monkeypatch
):
    monkeypatch.setattr(batch, "_POINTS_A_BLOCK", 2000)
    payments = {"death_frequency": death, "annuity_frequency": annuity, "premium_frequency": premium}
    payments["timing"] = timing
    rows, curve = (
        list(policies([60, 60.4, 63, 67.9])),
        {"interest_rate": None, "spot_rates": [0.03, -0.01, 0.02]},
    )
    result = portfolio(rows, mortality=mortality, **payments, **curve)
    expected = np.array([alone(row, mortality, payments, **curve) for row in rows])
    assert result.table.to_numpy() == pytest.approx(expected, rel=1e-11)
    level = np.array([row["premium_term"] is not None for row in rows])
    totals = [result.present_value, result.annual_net_premiums, result.single_net_premiums]
    assert totals == pytest.approx(
        [expected[:, 0].sum(), expected[level, 2].sum(), expected[~level, 2].sum()]
    )
    for groups in (result.products, result.ages):
        assert sum(group.present_value for group in groups) == pytest.approx(result.present_value)


def test_each_row_takes_the_table_of_its_sex_and_generation():
    basis, lives = {"name": "per2020_individual"}, [("Male", 1950), ("female", 1950), ("unisex", 1975)]
    rows = [
        row | dict(zip(("sex", "birth_year"), lives[place % 3], strict=True))
        for place, row in enumerate(policies([50, 75.5], count=6))
    ]
    expected = [
        alone(
            row,
            basis | {"sex": row["sex"].lower(), "birth_year": row["birth_year"]},
            {"premium_frequency": 1},
        )
        for row in rows
    ]
    assert portfolio(rows, mortality=basis).table.to_numpy() == pytest.approx(np.array(expected), rel=1e-11)


def test_own_tables_by_sex_and_columns_of_other_names():
    rows = [{"product": "term", "edad": 60, "term": 1, "sexo": sex} for sex in "HMH"]
    tables = {"M": {"start_age": 60, "q": [0.021]}, "H": OPEN}
    result = portfolio(rows, mortality=None, mortality_by_sex=tables, age="edad", sex="sexo")
    assert result.rows.present_value == pytest.approx([0.05 / 1.05, 0.02, 0.05 / 1.05])
    assert codes(result) == ["unit_amounts"]


def test_a_long_table_lists_its_first_rows_and_keeps_them_all():
    result = portfolio([TERM | {"amount": amount} for amount in range(1500)])
    unit = value(age=60, benefits=[{"type": "death", "term": 5}]).present_value
    assert len(result.rows.present_value) == 1000
    assert result.table["present_value"].to_numpy() == pytest.approx(unit * np.arange(1500))


@pytest.mark.parametrize(
    ("row", "changes", "words"),
    [
        ({"age": 131}, {}, "row 2, is 131, but must be inside the mortality table"),
        ({"product": "unit_linked"}, {}, "pure_endowment"),
        ({"term": None}, {}, "row 2, is missing"),
        ({"term": 2.5}, {}, "whole number"),
        ({"amount": None}, {}, "row 2, is missing"),
        ({"product": "whole_life"}, {}, "blank for whole_life"),
        ({"product": "endowment", "deferral": 2}, {}, "for an endowment"),
        ({"product": "annuity", "guaranteed_years": 6}, {}, "no longer than the term"),
        ({"term": 6}, {"mortality": OPEN}, "Row 2 runs past age 65"),
        ({}, {"mortality": {"name": "pasem2010"}}, "no column"),
        ({}, {"mortality": {"name": "per2020_individual", "sex": "male"}}, "mortality/birth_year"),
        ({}, {"mortality": ULTIMATE | {"male_share": 0.7}}, "mortality/male_share"),
    ],
)
def test_refusals(row, changes, words):
    assert words in refusal(portfolio, [TERM, TERM | row], **changes)


def test_too_much_work_is_refused(monkeypatch):
    monkeypatch.setattr(batch, "MOST_POINTS", 100)
    assert "Round the ages" in refusal(portfolio, [TERM])


@pytest.mark.parametrize(
    ("row", "changes", "expected"),
    [
        ({}, {}, []),
        ({}, {"interest_rate": 3}, ["high_rate"]),
        ({"growth": 2}, {}, ["high_rate"]),
        ({"premium_term": 6}, {}, ["premiums_outlast_benefits"]),
        ({"deferral": 70}, {}, ["benefit_never_paid"]),
        ({"Premium Term": 3}, {}, ["unused_column"]),
        ({"sex": "male"}, {}, ["unused_column"]),
        ({"product": "annuity", "sex": "male"}, {"mortality": {"name": "pasem2010"}}, ["table_purpose"]),
    ],
)
def test_warnings(row, changes, expected):
    assert codes(portfolio([TERM | row], **changes)) == expected


def test_sexes_may_be_initials_unless_they_could_be_either():
    def value(*sexes):
        policies = {"sex": list(sexes), "age": [40, 60], "product": ["whole_life"] * 2}
        basis = {"mortality": {"name": "pasem2020_general"}, "interest_rate": 0.02}
        return cartera.run("life/portfolio", data={"columns": policies}, **basis).present_value

    assert value("M", "F") == value("H", "m") == value("male", "female") != value("female", "male")
    with pytest.raises(cartera.InputError, match="one of male, female, unisex"):
        value("M", "M")
