"""Discounting against closed forms, and the same curve in every life route."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import cartera
from tests.life.lives import SHORT, SHORT_Q, codes
from tests.market.quotes import EURO_SWAPS

# The forward rate changes within years, as no list of yearly spot rates can.
BUMPY = {"times": [0.25, 0.5, 1.75, 3, 12], "zero_rates": [0.15, -0.01, 0.06, 0.02, 0.04]}


def discount(times, amounts, curve=BUMPY, **fields):
    return cartera.run("market/discount", curve=curve, times=list(times), amounts=list(amounts), **fields)


def factor(times):
    logs = -np.multiply(BUMPY["times"], np.log1p(BUMPY["zero_rates"]))
    return np.exp(np.interp(times, [0, *BUMPY["times"]], [0, *logs]))


def alive(times):
    return np.interp(times, np.arange(9), np.cumprod([1, *(1 - np.array(SHORT_Q))]))


def life(benefit, **fields):
    return cartera.run("life/value", mortality=SHORT, age=60, curve=BUMPY, benefits=[benefit], **fields)


def example(route, **changes):
    given = next(each.example for each in cartera.calculations() if each.name == route)
    return cartera.run(route, **given | changes)


def test_a_bond_at_a_flat_rate():
    result = discount([1, 2, 3], [5, 5, 105], {"rate": 0.03}, spread=0.01, key_times=[1, 3])
    assert (result.present_value, result.duration) == pytest.approx((102.775091, 2.861463), abs=1e-6)
    assert result.equivalent_rate == pytest.approx(0.04)
    assert result.basis_point_value == pytest.approx(
        5 / 1.0401 + 5 / 1.0401**2 + 105 / 1.0401**3 - result.present_value
    )
    assert result.key_rate_durations[0] == pytest.approx((5 / 1.04 + 5 / 1.04**2) / result.present_value)


@given(st.lists(st.tuples(st.floats(0.01, 12), st.floats(0.01, 1e6)), min_size=1, max_size=20))
def test_the_value_its_equivalent_rate_and_its_key_rates_agree(flows):
    times, amounts = np.array(flows).T
    result = discount(times, amounts, key_times=[1, 2, 5])
    assert result.present_value == pytest.approx(amounts @ factor(times), rel=1e-12)
    assert result.present_value == pytest.approx(amounts @ (1 + result.equivalent_rate) ** -times, rel=1e-11)
    assert sum(result.key_rate_durations) == pytest.approx(result.duration)


def test_flows_that_cancel_have_no_ratios():
    result = discount([0, 1], [100, -104], {"rate": 0.04})
    assert (result.present_value, result.duration, result.equivalent_rate) == (0, None, None)


def test_the_last_forward_rate_continues_with_a_warning():
    result = discount([3], [1], {"times": [1, 2], "zero_rates": [0.01, 0.02]})
    assert (result.present_value, codes(result)) == (pytest.approx(1.01 / 1.02**4), ["beyond_curve"])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"curve": {"times": [2, 1], "zero_rates": [0, 0]}}, "curve/times/1: "),
        ({"curve": {"times": [1, 2], "zero_rates": [0]}}, "curve/times: "),
        ({"times": [-1]}, "times/0: "),
        ({"amounts": [1, 2]}, "amounts: "),
        ({"spread": -50}, "spread: "),
    ],
)
def test_refusals(fields, message):
    with pytest.raises(cartera.InputError, match=message):
        discount(**{"times": [1], "amounts": [1]} | fields)


def test_a_fitted_curve_prices_its_own_swap_at_par():
    curve = cartera.run(
        "market/yield-curve", instruments=EURO_SWAPS, method="smith_wilson", ultimate_forward_rate=0.03
    )
    amounts = EURO_SWAPS[4]["swap_rate"] + np.array([0, 0, 0, 0, 1])
    assert discount(range(1, 6), amounts, curve).present_value == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("frequency", [1, 4, 12])
def test_life_instalments_are_discounted_from_their_own_dates(frequency):
    times = np.arange(8 * frequency + 1) / frequency
    annuity = life({"type": "annuity", "frequency": frequency})
    flows = discount(times, alive(times) / frequency)
    assert (annuity.present_value, annuity.duration) == pytest.approx(
        (flows.present_value, flows.duration), rel=1e-9
    )
    insurance, deaths = life({"type": "death", "frequency": frequency}), -np.diff(alive(times))
    first, second = deaths @ factor(times[1:]), deaths @ factor(times[1:]) ** 2
    assert (insurance.present_value, insurance.standard_deviation) == pytest.approx(
        (first, np.sqrt(second - first**2)), rel=1e-10
    )


def test_continuous_payments_follow_the_curve_within_a_year():
    def integral(function, end=8):
        return quad(function, 0, end, points=[x for x in (0.25, 0.5, 1.75, *range(1, 8)) if x < end])[0]

    def density(time):
        return alive(time // 1) - alive(time // 1 + 1)

    annuity = life({"type": "annuity", "frequency": "continuous"}, levels=[0.02])
    assert annuity.present_value == pytest.approx(integral(lambda t: alive(t) * factor(t)), rel=1e-10)
    assert annuity.quantiles[0].value == pytest.approx(integral(factor, 0.02 / SHORT_Q[0]), rel=1e-9)
    first, second = (integral(lambda t, k=k: density(t) * factor(t) ** k) for k in (1, 2))
    insurance = life({"type": "death", "frequency": "continuous"})
    assert (insurance.present_value, insurance.standard_deviation) == pytest.approx(
        (first, np.sqrt(second - first**2)), rel=1e-9
    )


def test_lost_earnings_and_their_simulation_take_a_curve():
    career = {"age": 60, "retirement_age": 65, "wage": 1, "timing": "mid_year", "simulations": 100}
    result, times = cartera.run("life/wrongful-death", curve=BUMPY, **career), np.arange(5) + 0.5
    assert result.lump_sum == pytest.approx(factor(times).sum())
    assert result.simulation.mean == pytest.approx(result.lump_sum)
    assert result.sensitivities.interest_up == pytest.approx(
        discount(times, [1] * 5, spread=0.01).present_value
    )


def test_a_monthly_multi_state_contract_takes_the_curve_by_month():
    rows = [{"age": age, "from": "alive", "to": "dead", "intensity": 0.1} for age in (50, 51)]
    annuity = {"type": "annuity", "states": ["alive"]}
    chain = {"states": ["alive", "dead"], "data": {"rows": rows}, "age": 50, "frequency": 12}
    result = cartera.run("life/multi-state", curve=BUMPY, benefits=[annuity], **chain)
    times = np.arange(24) / 12
    payments = np.cumsum(factor(times)) / 12
    chances = -np.diff(np.exp(-0.1 * times), append=0)
    assert result.present_value == pytest.approx(chances @ payments)
    assert result.standard_deviation == pytest.approx(np.sqrt(chances @ (payments - chances @ payments) ** 2))


@pytest.mark.parametrize(
    ("route", "figure"),
    [
        ("life/value", "present_value"),
        ("life/portfolio", "present_value"),
        ("life/distortion-premium", "net_premium"),
        ("life/care-insurance", "single_premium"),
        ("life/multi-state", "present_value"),
        ("life/wrongful-death", "lump_sum"),
    ],
)
def test_every_life_route_takes_a_curve_and_says_if_it_is_short(route, figure):
    curve = {"times": [1], "zero_rates": [0.03]}
    plain = {"vasicek": None, "correlation": 0} if "death" in route else {}
    flat = example(route, interest_rate=0.03, **plain)
    by_curve = example(route, interest_rate=None, curve=curve, **plain)
    assert getattr(by_curve, figure) == pytest.approx(getattr(flat, figure), rel=1e-12)
    assert set(codes(by_curve)) - set(codes(flat)) == {"beyond_curve"}
