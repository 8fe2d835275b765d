"""Every method against published curves, closed forms and plain restatements of its definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cartera
from tests.market.quotes import EURO_SWAPS, SPANISH_BONDS

YEARS = np.array([0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30])


def fit(method, instruments=SPANISH_BONDS, **fields):
    return cartera.run("market/yield-curve", method=method, instruments=instruments, **fields)


def zeros(maturities, rates):
    return [{"maturity": time, "zero_rate": rate} for time, rate in zip(maturities, rates, strict=True)]


def bonds_on(discount, maturities=YEARS[1:]):
    def price(years):
        return 4 * discount(np.arange(1, years + 1)).sum() + 100 * discount(np.array([years]))[0]

    return [{"maturity": years, "coupon_rate": 0.04, "price": price(years)} for years in maturities]


def codes(result):
    return [notice.code for notice in result.warnings]


@pytest.mark.parametrize(
    ("method", "settings", "rates", "tolerance"),
    [
        (
            "compressive",
            {"grid_months": 180, "frequency_power": 0, "anchor": False},
            [0.031333, 0.033971, 0.045611],
            1e-6,
        ),
        ("compressive", {"grid_months": 180}, [0.032823, 0.025439, 0.038126], 1e-6),
        ("bootstrap", {}, [0.024199, 0.033913, 0.040907], 1e-6),
        ("nelson_siegel", {}, [0.020012, 0.034558, 0.040526], 3e-5),
    ],
)
def test_the_spanish_bonds_give_the_reference_rates(method, settings, rates, tolerance):
    assert fit(method, maturities=[1, 5, 10], **settings).zero_rates == pytest.approx(rates, abs=tolerance)


def test_the_papers_settings_give_its_six_cosines_and_a_warning():
    result = fit("compressive", grid_months=180, frequency_power=0, anchor=False)
    assert (result.details.nonzero_count, result.objective) == (6, pytest.approx(12.409284))
    assert "rises in 58 of" in result.warnings[0].message


def test_the_lasso_meets_its_conditions_of_optimality():
    result = fit("compressive", grid_months=180, penalty=0.01, anchor=False)
    k = np.arange(180)

    def cosines(times):
        return np.sqrt(np.where(k, 2, 1) / 180) * np.cos(
            np.pi * np.outer(12 * np.array(times) - 0.5, k) / 180
        )

    design = np.array([bond["amounts"] @ cosines(bond["times"]) for bond in SPANISH_BONDS])
    pull = design.T @ [each.price - each.fitted_price for each in result.instruments] / (1 + k) ** 2 / 0.01
    assert np.abs(pull).max() < 1 + 1e-5
    assert pull[result.details.frequencies] == pytest.approx(np.sign(result.details.coefficients), abs=1e-5)


def test_goal_programming_reprices_with_a_falling_curve():
    result = fit("goal_programming", reference={"rate": 0.035})
    assert result.objective == pytest.approx(0.1198376, abs=1e-7)
    assert result.max_price_error < 1e-6
    assert "rising_discount_factor" not in codes(result)
    assert result.spreads == pytest.approx(np.array(result.zero_rates) - 0.035)


def test_smith_wilson_gives_the_curve_that_eiopa_published():
    basis = {"ultimate_forward_rate": 0.0345, "credit_risk_adjustment": 0.001, "maturities": [20, 60, 100]}
    result = fit("smith_wilson", EURO_SWAPS, **basis)
    assert result.details.convergence_speed == pytest.approx(0.123101, abs=2e-6)
    assert result.zero_rates == pytest.approx([0.02249, 0.02846, 0.03086], abs=6e-6)
    slower = fit(
        "smith_wilson", EURO_SWAPS, convergence_speed=result.details.convergence_speed - 1e-6, **basis
    )
    assert result.details.convergence_gap <= 1e-4 < slower.details.convergence_gap


def test_the_volatility_adjustment_lifts_the_liquid_rates_alone():
    basis = {"ultimate_forward_rate": 0.0345, "last_liquid_point": 15}
    plain, lifted = (fit("smith_wilson", EURO_SWAPS, volatility_adjustment=x, **basis) for x in (0, 0.002))
    assert np.subtract(lifted.zero_rates, plain.zero_rates)[:15] == pytest.approx(0.002)
    assert lifted.forward_rates[-1] == pytest.approx(0.0345, abs=1e-6)
    assert "instruments_dropped" in codes(plain)


def test_the_smoothing_point_fades_from_the_weighted_forward():
    logs = -np.array([15, 20, 30]) * np.log1p([0.02, 0.025, 0.027])
    forward = 0.7 * (logs[0] - logs[1]) / 5 + 0.3 * (logs[1] - logs[2]) / 10
    result = fit(
        "smoothing_point",
        zeros([15, 20, 30], [0.02, 0.025, 0.027]),
        ultimate_forward_rate=0.033,
        convergence_speed=0.11,
        forward_weights=[{"maturity": 20, "weight": 0.7}, {"maturity": 30, "weight": 0.3}],
        maturities=[50],
    )
    ultimate = np.log(1.033)
    expected = logs[1] - 30 * ultimate - (forward - ultimate) * (1 - np.exp(-3.3)) / 0.11
    assert result.discount_factors == pytest.approx([np.exp(expected)], rel=1e-12)


@pytest.mark.parametrize("decays", [(1.5, 9), (8, 0.7), (0.4, 3)])
def test_svensson_recovers_the_curve_that_priced_the_bonds(decays):
    def discount(times):
        scaled = times[:, None] / decays
        slopes = (1 - np.exp(-scaled)) / scaled
        return np.exp(-times * (0.04 - 0.02 * slopes[:, 0] + (slopes - np.exp(-scaled)) @ [-0.03, 0.02]))

    short = zeros([0.25, 0.5], discount(np.array([0.25, 0.5])) ** -np.array([4, 2]) - 1)
    result = fit("svensson", short + bonds_on(discount), maturities=YEARS.tolist())
    assert result.discount_factors == pytest.approx(discount(YEARS), abs=1e-8)
    assert (result.details.decay, result.details.second_decay) == pytest.approx(decays, rel=1e-3)


def test_the_spline_recovers_its_truncated_powers():
    powers = [-0.03, 2e-4, 1e-5, -1.2e-5]

    def discount(times):
        return 1 + np.column_stack([times, times**2, times**3, np.maximum(times - 8, 0) ** 3]) @ powers

    assert fit("spline", bonds_on(discount), knots=[8]).details.coefficients == pytest.approx(powers)


@given(st.lists(st.floats(-0.02, 0.1), min_size=2, max_size=12), st.sampled_from([1, 2, 4]))
def test_a_bootstrap_recovers_the_forwards_behind_par_swaps(forces, frequency):
    discounts = np.exp(-np.cumsum(np.repeat(forces, frequency)) / frequency)
    rates = ((1 - discounts) / np.cumsum(discounts / frequency))[frequency - 1 :: frequency]
    swaps = [{"maturity": n, "swap_rate": rate, "frequency": frequency} for n, rate in enumerate(rates, 1)]
    assert fit("bootstrap", swaps[::-1]).forward_rates == pytest.approx(np.expm1(forces), abs=1e-12)


def test_a_table_of_cash_flows_reads_as_the_list_does():
    rows = [
        (bond["name"], bond["price"], *flow)
        for bond in SPANISH_BONDS
        for flow in zip(bond["times"], bond["amounts"], strict=True)
    ]
    columns = dict(
        zip(["Name", "price", "time", "amount"], map(list, zip(*rows[::-1], strict=True)), strict=True)
    )
    result = cartera.run("market/yield-curve", method="bootstrap", data={"columns": columns})
    assert result.zero_rates == pytest.approx(fit("bootstrap").zero_rates, rel=1e-12)


RISING = zeros([1, 2], [0.05, 0.01])
EIOPA = {"ultimate_forward_rate": 0.03}


@pytest.mark.parametrize(
    ("method", "instruments", "fields", "message"),
    [
        ("bootstrap", zeros([2, 2], [0.01, 0.02]), {}, "both mature at 2"),
        ("bootstrap", [{"maturity": 1, "coupon_rate": 0.1}], {}, "instruments/0: It has coupon_rate"),
        ("bootstrap", [{"price": 0, "times": [1], "amounts": [1]}], {}, "instruments/0/price"),
        ("bootstrap", [RISING[0], {"price": 1, "times": [1, 2], "amounts": [5, 5]}], {}, "arbitrage"),
        ("svensson", RISING, {}, "6 parameters"),
        ("smith_wilson", RISING, {}, "ultimate_forward_rate: "),
        ("smith_wilson", RISING * 2, EIOPA, "Remove 2"),
        ("smoothing_point", RISING, EIOPA | {"convergence_speed": 0.1}, "first_smoothing_point: "),
        (
            "smoothing_point",
            RISING,
            {"forward_weights": [{"maturity": 2, "weight": 0.5}], **EIOPA, "convergence_speed": 0.1},
            "sum to 0.5",
        ),
        ("goal_programming", RISING, {"reference": {"rate": 0.02}}, "negative forward rates"),
        ("compressive", RISING, {"maturities": [3]}, "maturities: The grid ends"),
        ("spline", SPANISH_BONDS, {"maturities": [200]}, "maturities: .*not positive"),
    ],
)
def test_refusals(method, instruments, fields, message):
    with pytest.raises(cartera.InputError, match=message):
        fit(method, instruments, **fields)


@pytest.mark.parametrize(
    ("instruments", "fields", "code"),
    [
        (RISING, {}, "rising_discount_factor"),
        (zeros([1], [3.5]), {}, "high_rate"),
        (zeros([1], [0.03]), {"maturities": [2]}, "beyond_last_flow"),
        (zeros([1], [0.03]), {"penalty": 1}, "unused_setting"),
        ([{"price": 90, "times": [1, 2], "amounts": [-4, 104]}], {}, "negative_amount"),
    ],
)
def test_warnings(instruments, fields, code):
    assert codes(fit("bootstrap", instruments, **fields)) == [code]
