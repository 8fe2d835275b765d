import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cartera
from cartera.solvency.standard_formula.parameters import SEGMENTS, segment_correlation
from tests.support.installation import ROOT

SPAIN = pl.read_csv(ROOT / "examples" / "spain-2010-volumes.csv")  # Ferri (2011), table 1.
COVER = {"nominal_reserve": 260, "attachment": 275, "limit": 40, "share": 0.8, "additional_premium": 3}


def row(segment="motor_liability", premium=100, reserve=0, **more):
    return {"segment": segment, "premium_next": premium, "premium_last": premium, "reserve": reserve} | more


def run(*rows, **fields):
    return cartera.run("solvency/standard-formula", **{"data": {"rows": list(rows or [row()])}} | fields)


def codes(result):
    return [warning.code for warning in result.warnings]


def test_ferri_2011_spanish_market_under_qis5():
    risk = run(data=SPAIN, calibration="qis5").premium_reserve
    assert (risk.scr_independent, risk.scr) == pytest.approx((4.15, 7.18), abs=0.01)
    assert risk.scr_comonotone == pytest.approx(11.01202084, rel=1e-8)  # The paper misprints 11.63.


def test_the_spanish_market_matches_the_solvency2_package():
    modules = {"market": 6, "default": 1, "health": 0.5, "non_life_catastrophe": 2, "non_life_lapse": 0.4}
    result = run(data=SPAIN, modules=modules, operational=0.9, loss_absorbency=1.5, own_funds=20)
    found = (result.premium_reserve.scr, result.modules["non_life"].scr, result.scr, result.solvency_ratio)
    assert found == pytest.approx((6.935381699, 7.693822263, 10.88782791, 1.836913677), rel=1e-9)


def test_regions_and_later_premiums_by_hand():
    later = {"future_existing": 5, "future_new": 2, "future_new_multi_year": 10}
    south = row(region="south", premium_next=110, reserve=180, **later)
    west = row(premium=60, region="west", premium_next=40, reserve=-30)
    result = run(south, west)
    motor = result.segments["motor_liability"]
    factor = (300**2 + 60**2) / 360**2
    assert (motor.premium_volume, motor.reserve_volume) == (170, 150)
    assert motor.geographic_factor == pytest.approx(factor)
    assert result.scr == pytest.approx(3 * math.sqrt(13.6**2 + 13.6 * 13.5 + 13.5**2) * (0.75 + factor / 4))
    assert codes(result) == ["reserve_floored"]


@pytest.mark.parametrize(
    ("segment", "calibration", "options", "factor"),
    [
        ("np_property", "qis5", {}, 0.5),
        ("np_property", "delegated_2015_35", {}, 1),
        ("np_property", "delegated_2027", {}, 0.5),
        ("np_marine", "delegated_2027", {}, 1),
        ("credit_suretyship", "qis5", {}, 1),
        ("assistance", "delegated_2015_35", {"premium_sd": 0.05}, 1),
    ],
)
def test_who_may_diversify_over_regions(segment, calibration, options, factor):
    rows = row(segment, region=1), row(segment, region=2)
    result = run(*rows, calibration=calibration, segments={segment: options})
    assert result.segments[segment].geographic_factor == factor
    assert codes(result) == ["regions_ignored"] * (factor == 1)


@pytest.mark.parametrize(
    ("segment", "calibration", "options", "deviations"),
    [
        ("motor_liability", "qis5", {}, (0.1, 0.095)),
        ("motor_liability", "delegated_2015_35", {}, (0.08, 0.09)),
        ("motor_liability", "delegated_2015_35", {"np_adjustment": 1}, (0.1, 0.09)),
        ("motor_liability", "delegated_2027", {}, (0.1, 0.09)),
        ("motor_liability", "delegated_2027", {"non_proportional_cover": True}, (0.08, 0.09)),
        (
            "motor_liability",
            "delegated_2027",
            {"adverse_development_cover": COVER},
            (0.1, 0.09 * 41.2 / 70.2),
        ),
        ("motor_liability", "delegated_2015_35", {"premium_sd": 0.05, "years": 6}, (0.0671, 0.09)),
        ("motor_other", "delegated_2015_35", {"reserve_sd": 0.05, "years": 6}, (0.08, 0.0647)),
        ("motor_other", "delegated_2015_35", {"reserve_sd": 0.05, "years": 30}, (0.08, 0.05)),
    ],
)
def test_standard_deviations_as_used(segment, calibration, options, deviations):
    risk = run(row(segment), calibration=calibration, segments={segment: options}).segments[segment]
    assert (risk.premium_sd, risk.reserve_sd) == pytest.approx(deviations)


@pytest.mark.parametrize(
    ("module", "charges", "fields", "correlation"),
    [
        ("market", ("interest", "spread"), {"interest_scenario": "up"}, 0),
        ("market", ("interest", "spread"), {"interest_scenario": "down"}, 0.5),
        (
            "market",
            ("interest", "spread"),
            {"interest_scenario": "down", "calibration": "delegated_2027"},
            0.25,
        ),
        ("market", ("equity", "property"), {}, 0.75),
        ("life", ("mortality", "longevity"), {}, -0.25),
        ("health", ("similar_to_life", "non_similar_to_life"), {}, 0.5),
    ],
)
def test_sub_modules(module, charges, fields, correlation):
    result = run(modules={module: dict(zip(charges, (3, 4), strict=True))}, **fields)
    assert result.modules[module].scr == pytest.approx(math.sqrt(25 + 24 * correlation))


@given(order=st.permutations(range(12)), scale=st.sampled_from([1e-200, 1, 1e9, 1e200]))
def test_order_and_currency_unit_do_not_matter_and_contributions_add_up(order, scale):
    result = run(data=SPAIN[order].with_columns(pl.exclude("segment") * scale), modules={"intangible": scale})
    assert result.scr / scale == pytest.approx(7.935381699, rel=1e-9)
    for parts in (result.segments, result.modules):
        assert sum(part.contribution for part in parts.values()) / scale == pytest.approx(6.935381699)


def test_a_contribution_is_the_derivative_of_the_charge():
    grown = pl.exclude("segment") * pl.when(pl.col("segment") == "fire_property").then(1 + 1e-7).otherwise(1)
    before, after = run(data=SPAIN), run(data=SPAIN.with_columns(grown))
    assert before.segments["fire_property"].contribution == pytest.approx((after.scr - before.scr) / 1e-7)


def test_nothing_at_risk_gives_zeros():
    result = run(row(), row("assistance", 0), segments={"motor_liability": {"premium_sd": 0}}, own_funds=5)
    assert (result.scr, result.solvency_ratio, result.segments["assistance"].sd) == (0, None, 0)
    assert codes(result) == ["undefined_figure"]


def test_a_misspelt_column_and_a_large_operational_charge_are_flagged():
    assert codes(run(row(future_exisitng=4), operational=8)) == ["unused_columns", "operational_above_cap"]


def test_the_segment_matrix_is_matched_by_name():
    assert np.linalg.eigvalsh(segment_correlation(SEGMENTS))[0] > 0
    assert segment_correlation(["miscellaneous", "np_marine", "np_property"])[0].tolist() == [1, 0.5, 0.25]
    with pytest.raises(cartera.InputError, match="Did you mean 'fire_property'"):
        segment_correlation(["fire_prop"])


def motor(calibration="delegated_2027", **options):
    return {"calibration": calibration, "segments": {"motor_liability": options}}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"data": {"rows": [row("motor")]}}, "data: 'motor' is not a segment"),
        ({"data": {"rows": [row(), row()]}}, "2 rows for motor_liability"),
        ({"data": {"rows": [row(premium=-1)]}}, "at least 0"),
        ({"data": {"rows": [row(premium=0, reserve=-4)]}}, "total volume is 0"),
        ({"segments": {"assistance": {}}}, "no row for assistance"),
        (motor(premium_sd=0.1, years=4), "years: Give a value of at least 5"),
        (motor(premium_sd=8), "at most 1"),
        (motor(years=9), "Add premium_sd or reserve_sd"),
        (motor("qis5", non_proportional_cover=True), "needs the calibration delegated_2027"),
        (motor(adverse_development_cover=COVER | {"attachment": 284}), "attachment: .* 283.4,"),
        (motor(adverse_development_cover=COVER, reserve_sd=0.1), "either it or reserve_sd"),
        ({"modules": {"market": {"interest": 1}}}, "interest_scenario"),
        ({"modules": {"market": {"equities": 1}}}, "Did you mean 'equity'"),
        ({"modules": {"life": {"lapse": 1}}, "calibration": "qis5"}, "give one charge"),
        ({"modules": {"life": -1}}, "modules/life: Give a value of at least 0"),
        ({"loss_absorbency": 25}, "together 24"),
    ],
)
def test_refusals(fields, message):
    with pytest.raises(cartera.InputError, match=message):
        run(**fields)


@pytest.mark.parametrize("other", ["spain", "Spain ", "Spain\u00a0", "SPA IN", "Spain\u200b"])
def test_two_spellings_of_a_region_are_one_region(other):
    result = run(row(premium=50, reserve=75, region="Spain"), row(premium=50, reserve=75, region=other))
    assert result.scr == pytest.approx(3 * math.sqrt(8**2 + 8 * 13.5 + 13.5**2))
    assert codes(result) == ["regions_merged"]


def test_spellings_are_added_before_the_regions_maximum_and_floor():
    west = row(region="West", reserve=40)
    parts = row(premium_last=0, reserve=-30, region="North"), row(premium_next=0, reserve=50, region="north")
    assert run(*parts, west).segments == run(row(reserve=20, region="North"), west).segments


def test_spellings_that_change_nothing_are_not_flagged():
    result = run(row("Motor liability", region="Spain"), row("FIRE_PROPERTY", region="spain"))
    assert (list(result.segments), codes(result)) == (["motor_liability", "fire_property"], [])


def test_usual_column_names_are_found():
    usual = {"LoB": "motor_liability", "Premium next": 100, "Premium last year": 100, "Reserves": 0}
    assert run(usual).scr == pytest.approx(24)


ALL_MODULES = ["market", "default", "non_life_catastrophe", "non_life_lapse", "operational"]


@pytest.mark.parametrize(
    ("fields", "missing"),
    [
        ({}, ALL_MODULES),
        ({"modules": {"market": {}, "life": 3}}, ALL_MODULES),
        ({"modules": {"market": {"equity": 4}, "default": 0}, "operational": 1}, ALL_MODULES[1:4]),
        ({"modules": {"market": 4, "default": 1}, "not_applicable": ALL_MODULES[2:]}, []),
    ],
)
def test_a_ratio_names_the_modules_that_are_left_at_zero(fields, missing):
    result = run(own_funds=80, **fields)
    assert result.missing_modules == missing
    assert codes(result) == ["modules_missing"] * bool(missing)
    assert all(", ".join(missing) in warning.message for warning in result.warnings)
    assert codes(run(**fields)) == []
