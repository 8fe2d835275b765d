"""Levels without rows, and risks outside the data of a model."""

import pytest

from cartera import InputError
from cartera.pricing.tariff import rating
from tests.pricing.tariff.examples import MOTOR, RISK, ZONES, engine, glm, only, rate


def warned(tariff, zones, **options):
    result = rate(tariff, [{"zone": zone} for zone in zones], **options)
    return {warning.code: warning.message for warning in result.warnings}


def with_other(*levels):
    return only({"column": "zone", "levels": dict.fromkeys(levels, 0.9), "other": 1})


@pytest.mark.parametrize(
    ("level", "cell"),
    [("r11", "R11"), ("Ile de France", "Île-de\u00a0France"), ("007", 7), ("Cataluna", "Catalunya")],
)
def test_an_unused_level_points_at_its_near_spelling(level, cell):
    message = warned(with_other(level, "a", "b", "c"), [cell, "a"])["unused_levels"]
    assert f"{str(cell)!r} in 1 row(s) for {level!r}" in message
    assert "'b'" not in message


@pytest.mark.parametrize(
    ("level", "cell"), [("Region11", "Region12"), ("A+", "A-"), ("1.5", "15"), ("-1", "1")]
)
def test_another_code_is_no_near_spelling(level, cell):
    assert not warned(with_other(level, "a", "b"), [cell, "a"])


def test_a_small_table_may_lack_levels_and_a_large_one_is_told():
    assert not warned(only(ZONES), ["city", "town"] * 5)
    assert "'rural'" in warned(only(ZONES), ["city", "town"] * 15)["unused_levels"]
    assert not warned(with_other("city"), ["city", "town"] * 15)
    assert "'north'" in warned(with_other("north", "south"), ["N"])["unused_levels"]
    table = only({"columns": ["zone"], "table": [["city", 1], ["town", 2]]})
    assert "'town'" in warned(table, ["city"] * 30)["unused_levels"]


def test_a_second_spelling_of_a_level_in_use_is_pointed_out():
    assert (
        "'City' in 2 row(s) for 'city'"
        in warned(with_other("city"), ["city", "City", "City"])["similar_levels"]
    )
    assert "segments" in warned(with_other("a"), ["a", "city", "City"], by=["zone"])["similar_levels"]
    (warning,) = engine(with_other("city")).quote({"zone": "City"})["warnings"]
    assert warning["code"] == "similar_levels"
    assert not engine(with_other("city")).quote({"zone": "town"})["warnings"]


def test_a_rule_warns_only_of_a_near_spelling():
    rule = {
        "when": [{"column": "zone", "op": "==", "value": "coast"}],
        "decision": "decline",
        "reason": "Flood",
    }
    tariff = with_other("town") | {"rules": [rule]}
    assert not warned(tariff, ["town"] * 50)
    assert "the rule 'Flood'" in warned(tariff, ["town", "Coast"])["unused_levels"]
    assert "the rule 'Flood'" in engine(tariff).quote({"zone": "Coast"})["warnings"][0]["message"]


def test_a_refused_level_names_the_near_spelling():
    with pytest.raises(InputError, match="did you mean 'city'"):
        engine(MOTOR).quote(RISK | {"zone": "CITY"})
    with pytest.raises(InputError, match="did you mean 'city'"):
        rate(only({"model": glm("count ~ zone")}), [{"zone": "CITY"}])


def test_extrapolation_counts_each_priced_row_once(monkeypatch):
    monkeypatch.setattr(rating, "RUN", 2)
    factors = {"f": {"model": glm("count ~ age")}, "g": {"model": glm("cost ~ age", family="gamma")}}
    tariff = MOTOR | {"covers": {"all": {"factors": factors}}, "rules": MOTOR["rules"][1:]}
    (warning,) = rate(tariff, [{"age": age} for age in (17, 40, 80, 90, 16, 220)]).warnings
    assert warning.message.startswith("'age' is 90 in row 4 (the first of 2 rows outside the range), but the")
    assert warning.message.count("18 to 80") == 1
    quotes = [engine(tariff).quote({"age": age}) for age in (17, 80, 220)]
    assert [[each["code"] for each in quote["warnings"]] for quote in quotes] == [[], [], ["extrapolation"]]


def test_a_cover_that_is_off_does_not_extrapolate():
    covers = {"all": {"base": 9}, "more": {"when": "more", "factors": {"f": {"model": glm("count ~ age")}}}}
    rows = [{"age": 220, "more": False}, {"age": 40, "more": True}]
    assert not rate({"currency": "EUR", "covers": covers}, rows).warnings
