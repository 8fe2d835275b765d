"""Lost earnings, against the paper's table, quadrature, and laws known in closed form."""

import math
from statistics import NormalDist

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cartera
from cartera.life.wrongful_death.economy import Economy

VASICEK = {"initial_rate": 0.03, "long_term_rate": 0.035, "reversion_speed": 0.1, "volatility": 0.015}
RANDOM = {"interest_rate": None, "vasicek": VASICEK}
ULTIMATE = {"name": "standard_ultimate"}
SHORT_TABLE = {"start_age": 50, "q": [0.1, 0.2, 0.5, 1]}
OPEN_TABLE = {"start_age": 50, "q": [0.01] * 10}
PAPER = {"wage": 1, "wage_growth": 0.01, "wage_volatility": 0.01, "compounding": "continuous"}


def award(**changes):
    request = {"age": 50, "retirement_age": 60, "wage": 1000, "mortality": ULTIMATE, "interest_rate": 0.035}
    return cartera.run("life/wrongful-death", **request | changes)


@pytest.mark.parametrize(("age", "printed"), [(45, 12.3589), (48, 10.2355), (50, 8.7353), (55, 4.6413)])
def test_the_row_k2_of_mao_ostaszewski_and_zhang_is_the_sum_at_a_fixed_rate(age, printed):
    factor = award(**PAPER, age=age, mortality=None, timing="arrears").factor
    assert factor == pytest.approx(printed, rel=6e-4)
    assert factor == pytest.approx(-math.expm1(-0.025 * (60 - age)) / math.expm1(0.025), rel=1e-13)


@pytest.mark.parametrize(
    ("interest", "expected"),  # By quadrature of the Gaussian moments.
    [
        ({}, [9.66095253, 4.655658973, 2.075098839]),
        (RANDOM | {"correlation": 0.2}, [9.879259054, 4.697387708, 2.103138951]),
    ],
)
def test_the_four_factors_of_the_paper(interest, expected):
    result = award(**PAPER, **interest, timing="advance_inclusive", instalments={"years": 5, "age": 50})
    factors = [result.factor, result.instalments.annuity_factor, result.instalments.factor]
    assert factors == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("speed", [0, 1e-12, 1e-5, 1.01e-4, 0.0999, 0.1001, 3, 1e6])
def test_discount_factors_keep_their_digits_at_any_speed(speed):
    with mpmath.workdps(120):
        k, t, s = mpmath.mpf(speed or 1e-30), 10, mpmath.mpf(0.03)
        b = -mpmath.expm1(-k * t) / k
        variance, covariance = s**2 / k**2 * (t - b - k * b**2 / 2), -0.7 * 0.2 * s * (t - b) / k
        expected = float(mpmath.exp(-0.05 * t + 0.04 * b + variance / 2 - covariance))
    economy = Economy(0, 0.2, 0.01, 0.05, speed, 0.03, -0.7)
    assert economy.wage_discount_factors(np.array([10.0]))[0] == pytest.approx(expected, rel=1e-14)


def test_an_exhibit_worked_by_hand():
    result = award(
        retirement_age=52,
        mortality=SHORT_TABLE,
        tax_rate=0.2,
        consumption_share=0.25,
        interest_rate=0.1,
        wage_growth=0.05,
        wage_profile=[1, 2],
        employment_probability=[0.9, 0.5],
        pension_share=0.4,
        instalments={"years": 3, "growth": 0.1, "age": 7, "mortality": {"start_age": 7, "q": [0.5, 0.5]}},
    )
    losses = 600 * np.array([0.9, 0.9 * 1.05, 0.8 * 0.72 * 1.05**2, 0.8 * 0.36 * 1.05**3])
    values = losses / 1.1 ** np.arange(4)
    assert [row.expected_loss for row in result.schedule] == pytest.approx(losses)
    assert [row.present_value for row in result.schedule] == pytest.approx(values)
    assert [row.income for row in result.schedule] == ["earnings"] * 2 + ["pension"] * 2
    assert [result.earnings_value, result.pension_value] == pytest.approx([sum(values[:2]), sum(values[2:])])
    assert result.instalments.payment == pytest.approx(values.sum() / 1.75)
    assert [warning.code for warning in result.warnings] == ["high_mortality"]  # The payee's q of 0.5 at 7.


@pytest.mark.parametrize(
    ("timing", "times"),
    [("advance", [0, 1]), ("mid_year", [0.5, 1.5]), ("arrears", [1, 2]), ("advance_inclusive", [0, 1, 2])],
)
def test_wage_dates_from_a_broken_age(timing, times):
    assert [row.time for row in award(age=62.1, retirement_age=64.1, timing=timing).schedule] == times


def test_sensitivities_move_the_inputs_as_they_were_given():
    assert award().sensitivities.interest_down == pytest.approx(award(interest_rate=0.025).lump_sum)
    assert award().sensitivities.growth_up == pytest.approx(award(wage_growth=0.01).lump_sum)
    assert award().sensitivities.growth_down == pytest.approx(award(wage_growth=-0.01).lump_sum)
    higher = RANDOM | {"vasicek": VASICEK | {"initial_rate": 0.04, "long_term_rate": 0.045}}
    assert award(**RANDOM).sensitivities.interest_up == pytest.approx(award(**higher).lump_sum)
    assert award(interest_rate=-0.995).sensitivities.interest_down is None


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    age=st.floats(0, 70),
    years=st.integers(1, 45),
    speed=st.floats(0, 2),
    pension=st.floats(0, 1),
    timing=st.sampled_from(["advance", "mid_year", "arrears", "advance_inclusive"]),
)
def test_without_risk_every_path_costs_the_sum_of_the_exhibit(age, years, speed, pension, timing):
    result = award(
        **RANDOM | {"vasicek": VASICEK | {"reversion_speed": speed, "volatility": 0}},
        age=age,
        retirement_age=age + years,
        pension_share=pension,
        timing=timing,
        simulations=3,
    )
    exhibit = sum(row.present_value for row in result.schedule)
    assert [result.lump_sum, result.simulation.mean] == pytest.approx([exhibit] * 2, rel=1e-12)
    assert result.simulation.standard_deviation == result.simulation.shortfall_probability == 0


@pytest.mark.parametrize(("speed", "correlation"), [(0, 1), (0.3, -1), (2, 0.5)])
def test_the_simulated_cost_of_one_distant_wage_is_lognormal(speed, correlation):
    vasicek, paths = VASICEK | {"reversion_speed": speed, "volatility": 0.02}, 40_000
    result = award(
        **RANDOM | {"vasicek": vasicek},
        wage_volatility=0.05,
        correlation=correlation,
        timing="mid_year",
        wage_profile=[0] * 9 + [1],
        simulations=paths,
        seed=3,
    )

    def variance_from(years_left):
        rate = 0.02 * (-math.expm1(-speed * years_left) / speed if speed else years_left)
        return 0.05**2 + rate**2 - 2 * correlation * 0.05 * rate

    sigma, risk, normal = math.sqrt(mpmath.quad(variance_from, [0, 9.5])), result.simulation, NormalDist()
    assert abs(risk.mean - result.lump_sum) < 4 * risk.standard_error
    deviation = result.lump_sum * math.sqrt(math.expm1(sigma**2))
    assert abs(risk.standard_deviation - deviation) < 4 * risk.standard_deviation_std_error < 0.03 * deviation
    assert abs(risk.shortfall_probability - normal.cdf(-sigma / 2)) < 4 * risk.shortfall_standard_error
    for quantile in risk.quantiles:
        z = normal.inv_cdf(quantile.level)
        exact = result.lump_sum * math.exp(sigma * z - sigma**2 / 2)
        error = math.sqrt(quantile.level * (1 - quantile.level) / paths) * exact * sigma / normal.pdf(z)
        assert abs(quantile.value - exact) < 4 * error
        assert quantile.value_std_error == pytest.approx(error, rel=0.3)


def test_the_seed_fixes_the_paths():
    first, again, other = (award(**RANDOM, simulations=50, seed=seed).simulation for seed in (1, 1, 2))
    assert first == again
    assert first.mean != other.mean


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"age": 60}, "retirement_age: .*no working years"),
        ({"age": 50.25}, "retirement_age: .*such as 60.25"),
        ({"vasicek": VASICEK}, "exactly one of interest_rate, curve, vasicek"),
        ({"interest_rate": None}, "none was given"),
        ({"correlation": 1.1}, "correlation: "),
        ({"wage_volatility": -0.1}, "wage_volatility: "),
        ({"tax_rate": 20}, "tax_rate: "),
        ({"employment_probability": 90}, "employment_probability"),
        ({"employment_probability": [1]}, "employment_probability: .*10 with"),
        ({"wage_profile": [1] * 10, "timing": "advance_inclusive"}, "wage_profile: .*11 with"),
        ({"mortality": None, "pension_share": 0.5}, "pension_share: .*mortality"),
        ({"mortality": None, "instalments": {"years": 5, "age": 9}}, "instalments/mortality: "),
        ({"mortality": OPEN_TABLE, "age": 40}, "age: The age 40 is outside"),
        ({"mortality": OPEN_TABLE, "retirement_age": 65}, "mortality: .*to age 64"),
        ({"mortality": OPEN_TABLE, "pension_share": 0.5}, "mortality: .*whole of life"),
        ({"instalments": {"years": 5, "age": 140}}, "instalments/age: .*outside"),
        ({"mortality": OPEN_TABLE, "instalments": {"years": 15, "age": 50}}, "instalments/years: "),
        ({"simulations": 5_000_001}, "simulations: "),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(cartera.InputError, match=message):
        award(**changes)


def test_an_overflow_names_the_percentage_behind_it():
    with pytest.raises(cartera.NumericalError, match=r"vasicek/volatility: .*give 0\.015"):
        award(**RANDOM | {"vasicek": VASICEK | {"volatility": 1.5}}, age=25)


GENERATION = {"name": "per2020_individual", "sex": "male", "birth_year": 1975}


@pytest.mark.parametrize(
    ("changes", "codes"),
    [
        ({"wage_growth": 0.035}, []),
        ({"wage_growth": 0.036}, ["growth_above_interest"]),
        ({"mortality": None}, ["no_mortality"]),
        ({"correlation": 0.2}, ["correlation_unused"]),
        ({"interest_rate": 3}, ["high_rate"]),
        ({"wage_growth": -0.5}, ["low_rate"]),
        ({"instalments": {"years": 2, "growth": 2}}, ["high_rate"]),
        (RANDOM | {"vasicek": VASICEK | {"initial_rate": 3}}, ["high_rate"]),
        (RANDOM | {"vasicek": VASICEK | {"reversion_speed": 0.05}}, ["negative_long_yield"]),
        (RANDOM | {"vasicek": VASICEK | {"reversion_speed": 0}}, ["negative_long_yield"]),
        ({"consumption_share": 0.3, "residual_earnings_share": 0.2}, ["death_and_injury"]),
        ({"mortality": SHORT_TABLE}, ["retirement_beyond_table"]),
        ({"pension_share": 1.2}, ["pension_above_wage"]),
        ({"instalments": {"years": 2, "mortality": ULTIMATE}}, ["payee_mortality_unused"]),
        ({"mortality": GENERATION, "instalments": {"years": 2, "age": 9}}, ["payee_generation"]),
        ({"simulations": 100}, ["few_simulations"]),
        (
            {"wage_volatility": 4, "wage_profile": [0] * 9 + [1], "simulations": 500, "seed": 1},
            ["high_volatility", "simulation_misses_mean"],
        ),
    ],
)
def test_warnings(changes, codes):
    assert [notice.code for notice in award(**changes).warnings] == codes
