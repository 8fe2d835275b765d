"""The mathematics of employee options, against finite differences and adaptive quadrature."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.linalg.lapack import dgtsv
from scipy.special import ndtr

from cartera.market.employee_options.american import american_value
from cartera.market.employee_options.black_scholes import call, equivalent_term
from cartera.market.employee_options.option import Option
from cartera.market.employee_options.passage import time_above
from cartera.market.employee_options.valuation import expected_life, value_if_vested

BASE = Option(1, 0.3, 0.05, 0.02, 1, 10, 3, exercise_multiple=2, barrier_decay=0.02, exit_rate=0.16)


def solve_back(values, grid, volatility, drift, rate, years, source, top, steps=200, floor=None):
    """Crank-Nicolson on steps that begin small. The lowest node feels no diffusion, and the top is given."""
    width = grid[1] - grid[0]
    diffusion, flow = volatility**2 / width**2 / 2, drift / width / 2
    down, up = np.full(len(grid) - 1, diffusion - flow), np.full(len(grid) - 1, diffusion + flow)
    middle = np.full(len(grid), -2 * diffusion - rate)
    up[0], middle[0], down[-1], middle[-1] = 0, -rate, 0, 0
    times = years * np.linspace(0, 1, steps + 1) ** 2
    for step in range(steps):
        span, implicit = times[step + 1] - times[step], 1 if step < 4 or step >= steps - 1 else 0.5
        implicit = 0.5 if floor is None and step >= 4 else implicit
        change = middle * values + np.append(0, down * values[:-1]) + np.append(up * values[1:], 0)
        known = values + span * ((1 - implicit) * change + source(times[step] + span / 2))
        known[-1] = top(times[step + 1])
        low, centre, high = -implicit * span * down, 1 - implicit * span * middle, -implicit * span * up
        penalty = 0 * values if floor is None else 1e9 * (values < floor)
        for _ in range(50):
            values = dgtsv(low, centre + penalty, high, known + (0 if floor is None else penalty * floor))[3]
            if floor is None or np.array_equal(penalty, penalty := 1e9 * (values < floor)):
                break
    return values


def before_vesting(option, logs, values):
    """The expectation at vesting, undiscounted, by the trapezium rule. `logs` are of the share price."""
    mean = math.log(option.spot) + option.log_drift * option.vesting
    if not option.vesting:
        return np.interp(mean, logs, values)
    deviation, scores = option.volatility * math.sqrt(option.vesting), np.linspace(-9, 9, 20001)
    densities = np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)
    return np.trapezoid(np.interp(mean + deviation * scores, logs, values) * densities, scores)


def by_differences(option, depth, nodes=1500):
    """Value and expected life, on a grid that falls with the barrier."""
    grid, barrier = np.linspace(-depth, 0, nodes), option.exercise_multiple * option.strike

    def payoff(left):
        prices = barrier * np.exp(grid - option.barrier_decay * (option.window - left))
        return np.maximum(prices - option.strike, 0)

    motion, exits = (grid, option.volatility, option.log_drift + option.barrier_decay), option.exit_rate
    values = solve_back(
        payoff(0),
        *motion,
        option.rate + exits,
        option.window,
        lambda t: exits * payoff(t),
        lambda t: payoff(t)[-1],
    )
    lives = solve_back(0 * grid, *motion, exits, option.window, lambda t: 1, lambda t: 0)
    above = np.linspace(0, 12, 12001)[1:]
    logs = math.log(barrier) + np.append(grid, above)
    value = before_vesting(option, logs, np.append(values, barrier * np.exp(above) - option.strike))
    life = before_vesting(option, logs, np.append(lives, 0 * above))
    return math.exp(-option.rate * option.vesting) * value, option.vesting + life


def american_by_differences(option, reach, nodes=1601, steps=150):
    grid = np.linspace(-reach, reach, nodes)
    payoff = np.maximum(np.exp(grid) - option.strike, 0)
    motion = (grid, option.volatility, option.log_drift, option.rate, option.window)
    values = solve_back(payoff, *motion, lambda t: 0, lambda t: payoff[-1], steps, floor=payoff)
    return math.exp(-option.rate * option.vesting) * before_vesting(option, grid, values)


@pytest.mark.parametrize(
    ("changes", "depth"),
    [
        ({}, 5),
        ({"vesting": 0}, 4),
        ({"vesting": 0, "spot": 1.99}, 4),
        ({"vesting": 1e-4, "spot": 2}, 3),
        ({"vesting": 9.99}, 1.2),
        ({"vesting": 0, "maturity": 0.01, "spot": 1.95}, 0.3),
        ({"volatility": 0.02, "spot": 1.4}, 0.7),
        ({"volatility": 1.5, "vesting": 0.5}, 12),
        ({"exit_rate": 0}, 5),
        ({"exit_rate": 5, "vesting": 0}, 1.5),
        ({"rate": -0.02, "exit_rate": 0.02, "dividend_yield": 0}, 5),  # Discounting and exits cancel.
        ({"rate": -0.03, "dividend_yield": -0.06, "exit_rate": 0.01}, 5),  # The root is imaginary.
    ],
)
def test_value_and_life_agree_with_finite_differences(changes, depth):
    option = BASE._replace(**changes)
    value, life = by_differences(option, depth)
    assert value_if_vested(option).value == pytest.approx(value, rel=5e-5)
    assert expected_life(option) == pytest.approx(life, rel=2e-4, abs=1e-4)


@pytest.mark.parametrize(
    ("changes", "reach"),
    [
        ({}, 5),
        ({"vesting": 0, "dividend_yield": 0.08}, 3),
        ({"vesting": 0, "dividend_yield": 0.1, "volatility": 0.1, "rate": 0.02}, 0.6),
        ({"vesting": 9.5, "dividend_yield": 0.1}, 6),
        ({"volatility": 1, "vesting": 0.5}, 9),
        ({"rate": -0.02}, 5),
        ({"rate": -0.03, "dividend_yield": 0, "volatility": 0.02, "vesting": 0}, 0.16),
        ({"rate": -0.04, "dividend_yield": -0.01, "volatility": 0.1, "vesting": 0}, 2),  # Two boundaries.
    ],
)
def test_the_american_value_agrees_with_finite_differences(changes, reach):
    option = BASE._replace(**changes)
    assert american_value(option) == pytest.approx(american_by_differences(option, reach), rel=5e-4)


@pytest.mark.parametrize("start", [-2, 0, 0.7])
@pytest.mark.parametrize(("drift", "rate"), [(0.3, 0.1), (0, 0), (-0.4, 1e-9), (0.2, -0.02), (0.1, -0.3)])
def test_the_time_above_a_level_has_no_singular_rate(start, drift, rate):
    def integrand(root):
        return 2 * root * math.exp(-rate * root**2) * ndtr(start / root + drift * root)

    expected = quad(integrand, 0, 3, epsabs=1e-13)[0]
    assert time_above(np.array([start]), drift, rate, 9, 0)[0] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("vesting", [0, 3])
def test_a_share_without_risk_is_exercised_when_its_path_meets_the_barrier(vesting):
    option = BASE._replace(volatility=1e-5, spot=1.5, vesting=vesting)
    met = (math.log(2 / 1.5) + 0.02 * vesting) / 0.05

    def kept(year):
        return math.exp(-0.16 * (year - vesting)) * (1.5 * math.exp(-0.02 * year) - math.exp(-0.05 * year))

    assert value_if_vested(option).value == pytest.approx(
        kept(met) + 0.16 * quad(kept, vesting, met)[0], rel=1e-7
    )
    assert expected_life(option) == pytest.approx(
        vesting - math.expm1(-0.16 * (met - vesting)) / 0.16, rel=1e-7
    )


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"vesting": 0},
        {"vesting": 1e-8},
        {"vesting": 10 - 1e-6},
        {"volatility": 0.002, "spot": 0.85},
        {"spot": 0.1},
    ],
)
def test_a_barrier_out_of_reach_changes_nothing(changes):
    far, none = (BASE._replace(**changes, exercise_multiple=multiple) for multiple in (1e6, None))
    assert value_if_vested(far).value == pytest.approx(value_if_vested(none).value, rel=1e-9)
    assert value_if_vested(far).delta == pytest.approx(value_if_vested(none).delta, rel=1e-6)
    assert value_if_vested(far).gamma == pytest.approx(value_if_vested(none).gamma, rel=1e-3)
    assert value_if_vested(far).vega == pytest.approx(value_if_vested(none).vega, rel=1e-5)
    assert expected_life(far) == pytest.approx(expected_life(none), rel=1e-9)


def test_sensitivities_just_below_the_barrier_do_not_straddle_its_kink():
    option = BASE._replace(vesting=0, spot=2 - 1e-9)
    at, below, further = (value_if_vested(option._replace(spot=2 - gap)) for gap in (1e-9, 0.005, 0.01))
    assert at.delta == pytest.approx((3 * at.value - 4 * below.value + further.value) / 0.01, rel=1e-5)
    assert at.gamma == pytest.approx(2 * below.gamma - further.gamma, rel=1e-3)


def test_vega_can_be_negative():
    assert value_if_vested(BASE._replace(vesting=0, spot=1.8, dividend_yield=0, volatility=0.15)).vega < 0


def test_the_equivalent_term_is_the_first_of_two():
    option = BASE._replace(dividend_yield=0.1, maturity=30)
    assert call(option, 30)[0] < call(option, 1)[0] < call(option, 3)[0]
    assert equivalent_term(option, call(option, 1)[0]) == pytest.approx(1)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    spot=st.floats(0.2, 5),
    volatility=st.floats(0.005, 3),
    rate=st.floats(-0.05, 0.2),
    dividend_yield=st.floats(0, 0.15),
    vesting=st.sampled_from([0, 1e-6, 0.5, 9.999, 10]),
    exit_rate=st.floats(0, 2),
)
def test_no_behaviour_beats_the_best_exercise(**changes):
    option = BASE._replace(**changes)
    assert 0 <= value_if_vested(option).value <= american_value(option) * (1 + 1e-4) + 1e-12
    assert american_value(option) <= option.spot
    assert option.vesting <= expected_life(option) <= option.maturity


@pytest.mark.parametrize(("rate", "volatility"), [(-0.5, 0.1), (0, 0.005)])
def test_an_american_call_on_a_sinking_share_is_worth_a_perpetual_one(rate, volatility):
    option = BASE._replace(rate=rate, volatility=volatility, maturity=30, vesting=0)
    power = max(np.roots([volatility**2 / 2, option.log_drift, -rate]))
    assert american_value(option) == pytest.approx((1 - 1 / power) ** power / (power - 1), rel=1e-5)
