"""Rates typed in percent, and tables under their usual headings, for curves and options."""

import numpy as np
import pytest

import cartera

YEARS = [1, 2, 3, 5, 7, 10]
OPTIONS = {"spot": 40, "volatility": 0.3, "rate": 0.04}
GRANTS = [{"strike": 40, "maturity": 10}]

UNIT_WARNINGS = {"high_rate", "low_rate"}


def curve(columns, **fields):
    return cartera.run("market/yield-curve", data={"columns": columns}, **{"method": "bootstrap"} | fields)


def discount(**fields):
    return cartera.run(
        "market/discount", **{"curve": {"rate": 0.03}, "times": [2], "amounts": [100]} | fields
    )


def codes(result):
    return {each.code for each in result.warnings}


def readings(rates):
    return [
        curve({"maturity": YEARS, "zero_rate": rates}),
        discount(curve={"times": YEARS, "zero_rates": rates}),
        curve({"maturity": [1], "zero_rate": [0.01]}, reference={"times": YEARS, "zero_rates": rates}),
    ]


@pytest.mark.parametrize(
    "percent",
    [
        [0.05, 0.08, 0.12, 0.21, 0.31, 0.44],
        [0.01, 0.02, 0.03, 0.06, 0.1, 0.15],
        [-0.04, -0.03, -0.02, 0, 0.02, 0.06],
        [-0.55, -0.54, -0.52, -0.46, -0.39, -0.27],
        [0.25] * 6,
    ],
)
def test_a_curve_in_percent_is_warned_of_and_its_fractions_are_not(percent):
    assert all(UNIT_WARNINGS & codes(each) for each in readings(percent))
    assert not any(UNIT_WARNINGS & codes(each) for each in readings([rate / 100 for rate in percent]))
    assert readings(percent)[0].zero_rates[-1] == pytest.approx(percent[-1])


@pytest.mark.parametrize(
    "rates",
    [
        [0.001, 0.006, 0.012, 0.024, 0.034, 0.046],
        [0.15, 0.145, 0.14, 0.138, 0.137, 0.135],
        [0.025, 0.04, 0.052, 0.067, 0.075, 0.082],
        [-0.035, -0.033, -0.031, -0.03, -0.029, -0.028],
    ],
)
def test_steep_high_and_real_curves_pass(rates):
    results = [*readings(rates), curve({"maturity": YEARS, "swap_rate": rates})]
    assert not any(UNIT_WARNINGS & codes(each) for each in results)


def test_swaps_and_coupons_in_percent_are_warned_of():
    assert "high_rate" in codes(curve({"maturity": [1, 2, 3], "swap_rate": [0.02, 0.07, 0.13]}))
    bonds = {"maturity": [1, 2, 3], "coupon_rate": [0, 0.02, 0.125]}
    assert "high_rate" in codes(curve(bonds | {"price": [99.9, 99.8, 99.9]}))
    at_three_percent = [100 / 1.03, 98.0865, 12.5 * np.sum(1.03 ** -np.arange(1, 4)) + 100 / 1.03**3]
    assert not codes(curve(bonds | {"price": at_three_percent}))


@pytest.mark.parametrize(
    ("field", "typed", "code"),
    [
        ("credit_risk_adjustment", 0.1, "high_rate"),
        ("volatility_adjustment", 0.07, "high_rate"),
        ("ultimate_forward_rate", 0.35, "high_rate"),
        ("convergence_speed", 10, "high_convergence_speed"),
    ],
)
def test_settings_in_percent_are_warned_of(field, typed, code):
    quotes = {"maturity": YEARS, "zero_rate": [0.03] * 6}
    usual = {
        "method": "smith_wilson",
        "ultimate_forward_rate": 0.033,
        "convergence_speed": 0.3,
        "maturities": [10],
    }
    assert code in codes(curve(quotes, **usual | {field: typed}))
    assert code not in codes(curve(quotes, **usual | {field: typed / 100}))


def test_a_flat_rate_or_spread_in_percent_is_warned_of():
    assert codes(discount(curve={"rate": 0.25})) == codes(discount(spread=0.25)) == {"high_rate"}
    assert not codes(discount(curve={"rate": 0.12}, spread=0.06))


@pytest.mark.parametrize(
    ("field", "typed"), [("rate", 0.25), ("rate", -0.3), ("dividend_yield", 0.4), ("exit_rate", 2)]
)
def test_an_options_rate_in_percent_is_warned_of(field, typed):
    for value, expected in ((typed, True), (typed / 100, False)):
        result = cartera.run("market/employee-options", grants=GRANTS, **OPTIONS | {field: value})
        assert (f"high_{field}" in codes(result)) == expected


@pytest.mark.parametrize(
    ("columns", "headings"),
    [
        ({"maturity": [1, 2], "zero_rate": [0.02, 0.03]}, ["Tenor", "Spot rate"]),
        ({"maturity": [1, 2], "swap_rate": [0.02, 0.03]}, ["Term", "Swap Rate"]),
        (
            {"maturity": [1, 2], "coupon_rate": [0.02, 0.03], "price": [99, 100]},
            ["Years", "Coupon", "Dirty price"],
        ),
    ],
)
def test_quotes_are_found_under_usual_headings(columns, headings):
    assert curve(dict(zip(headings, columns.values(), strict=True))) == curve(columns)


def test_columns_beside_complete_quotes_are_left_alone():
    quotes = {"maturity": [1, 2], "zero_rate": [0.02, 0.03]}
    assert curve(quotes | {"coupon": [1, 2], "dirty price": [99, 98]}) == curve(quotes)


def test_cash_flows_and_grants_are_found_under_usual_or_given_headings():
    flows = {"columns": {"Year": [2], "Net": [100]}, "column_names": {"amount": "Net"}}
    assert discount(data=flows, times=None, amounts=None).present_value == pytest.approx(100 / 1.03**2)
    grants = {"columns": {"Exercise price": [40], "Term": [10], "Options": [5]}}
    one, five = (
        cartera.run("market/employee-options", data=data, **OPTIONS)
        for data in (grants, grants | {"column_names": {"quantity": "Options"}})
    )
    assert five.total.value == pytest.approx(5 * one.total.value)
    assert "unused_column" in codes(one)
    assert not codes(five)
