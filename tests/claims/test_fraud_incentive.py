"""The incentive to pad, against the paper's contracts, plain cash flows and a numerical optimum."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import cartera

PAPER = {
    "losses": [7.5] * 4,
    "max_loss": 15,
    "initial_premium": 3,
    "malus_rates": [0.3, 0.45, 0, 0],
    "audit_probabilities": [0, 0, 0.5, 0.5],
    "fine_rate": 0.8,
}


def assess(**changes):
    return cartera.run("claims/fraud-incentive", **PAPER | changes)


def codes(result):
    return [notice.code for notice in result.warnings]


def hundredths(low, high):
    return st.integers(low, high).map(lambda number: number / 100)


@st.composite
def contracts(draw):
    periods = draw(st.integers(1, 6))

    def by_period(values):
        return draw(st.lists(values, min_size=periods, max_size=periods))

    return {
        "losses": by_period(hundredths(0, 1500)),
        "malus_rates": by_period(hundredths(0, 80)),
        "audit_probabilities": by_period(hundredths(0, 100)),
        "deductible": draw(hundredths(0, 900)),
        "malus_duration": draw(st.none() | st.integers(1, 8)),
        "detection_probability": draw(hundredths(50, 100)),
        "fine_rate": draw(hundredths(0, 200)),
        "discount_rate": draw(hundredths(-10, 20)),
        "renewal_probability": draw(hundredths(0, 100)),
    }


@pytest.mark.parametrize(("deductible", "initial", "level"), [(0, 3, 6.375), (5, 0.25, 1.375)])
def test_the_contracts_of_moreno_vazquez_and_watt_tempt_equally_in_every_period(deductible, initial, level):
    result = assess(deductible=deductible, initial_premium=initial)
    assert [period.fraud_gain for period in result.periods] == pytest.approx([0.1] * 4)
    assert result.level_premium == pytest.approx(level)
    assert result.expected_leakage == pytest.approx(22.5)
    assert not result.fraud_proof


@given(contracts())
def test_the_figures_are_those_of_the_cash_flows(contract):
    result = assess(**contract)
    honest = [max(loss - contract["deductible"], 0) for loss in contract["losses"]]
    step = contract["renewal_probability"] / (1 + contract["discount_rate"])

    def premiums(paid):
        due = [3.0] * len(paid)
        for period, amount in enumerate(paid):
            for later in range(period + 1, len(paid))[: contract["malus_duration"]]:
                due[later] += contract["malus_rates"][period] * amount
        return due

    def value(flows):
        return sum(flow * step**time for time, flow in enumerate(flows))

    leaks = []
    for now, period in enumerate(result.periods):
        padded = [amount + (time == now) for time, amount in enumerate(honest)]
        cost = value(premiums(padded)[now:]) - value(premiums(honest)[now:])
        caught = contract["audit_probabilities"][now] * contract["detection_probability"]
        gain = (1 - caught) * (1 - cost) - caught * contract["fine_rate"]
        assert period.fraud_gain == pytest.approx(gain, abs=1e-11)
        assert period.underreporting_pays == (cost > 1 + 1e-9)
        leaks.append((gain > 1e-9) * (1 - caught) * (15 - contract["deductible"] - honest[now]))
    assert [period.premium for period in result.periods] == pytest.approx(premiums(honest))
    assert (result.total_claims, result.total_premium) == pytest.approx((sum(honest), sum(premiums(honest))))
    assert value([result.level_premium] * len(honest)) == pytest.approx(value(premiums(honest)))
    assert result.expected_leakage == pytest.approx(value(leaks))


@given(contracts())
def test_a_deterring_value_that_is_put_back_just_stops_the_gain(contract):
    first = assess(**contract).periods[0]
    for field, needed in {
        "malus_rates": first.deterring_malus_rate,
        "audit_probabilities": first.deterring_audit_probability,
        "fine_rate": first.deterring_fine_rate,
    }.items():
        if needed is None:
            assert assess(**contract | {field: 1}).periods[0].fraud_pays
        else:
            moved = assess(**contract | {field: needed}).periods[0]
            assert not moved.fraud_pays
            assert needed == 0 or moved.fraud_gain == 0


@pytest.mark.parametrize("aversion", [0.001, 0.05, 0.4])
def test_a_risk_averse_claimant_maximises_utility_within_the_room(aversion):
    def disutility(padding):
        return 0.7 * math.exp(-aversion * 0.85 * padding) + 0.3 * math.exp(aversion * 0.8 * padding)

    best = minimize_scalar(disutility, bounds=(0, 7.5), method="bounded", options={"xatol": 1e-9}).x
    first = assess(malus_rates=0.05, audit_probabilities=0.3, risk_aversion=aversion).periods[0]
    assert (first.best_overstatement, first.leakage) == pytest.approx((best, 0.7 * best), rel=1e-6)


def test_with_nothing_to_fear_even_the_risk_averse_take_the_whole_room():
    assert assess(risk_aversion=5).periods[0].best_overstatement == 7.5


def test_levers_that_cannot_work_are_null_under_one_warning():
    result = assess(detection_probability=0.5)
    first, last = result.periods[0], result.periods[-1]
    assert first.deterring_fine_rate is last.deterring_malus_rate is last.deterring_audit_probability is None
    assert codes(result) == ["lever_cannot_deter"]


def test_a_lever_that_is_not_needed_is_zero_even_if_it_could_not_work():
    result = assess(malus_rates=[0.5, 0.5, 1, 0], audit_probabilities=[0, 0, 0, 5 / 9])
    first, last = result.periods[0], result.periods[-1]
    assert first.deterring_fine_rate == first.deterring_audit_probability == last.deterring_malus_rate == 0
    assert [period.underreporting_pays for period in result.periods] == [True, False, False, False]
    assert result.fraud_proof
    assert codes(result) == []


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"audit_probabilities": [1, 1, 1, 0]}, "last_period_unaudited"),
        ({"detection_probability": 0}, "last_period_unaudited"),
        ({"discount_rate": 3}, "high_rate"),
        ({"discount_rate": 0.25}, "high_rate"),
        ({"malus_rates": 10}, "high_rate"),
        ({"fine_rate": 50}, "high_rate"),
    ],
)
def test_warnings(changes, code):
    assert code in codes(assess(**changes))
    assert code not in codes(assess())


@pytest.mark.parametrize(
    "changes",
    [
        {"losses": []},
        {"losses": [1, 2, 3, -1]},
        {"losses": [1, 2, 3, 15.01]},
        {"deductible": 15},
        {"malus_rates": [0.3]},
        {"audit_probabilities": [0.5] * 5},
        {"audit_probabilities": 50},
        {"detection_probability": 1.1},
        {"renewal_probability": -0.1},
        *({name: -1} for name in ("initial_premium", "deductible", "malus_rates", "fine_rate")),
        {"risk_aversion": -1},
        {"discount_rate": -1},
        {"discount_rate": -0.99, "losses": [1] * 500, "malus_rates": 0, "audit_probabilities": 0},
        {"malus_duration": 0},
        {"malus_duration": 1.5},
    ],
)
def test_a_refusal_points_at_the_field(changes):
    with pytest.raises(cartera.InputError) as refusal:
        assess(**changes)
    assert refusal.value.errors[0].path[0] == next(iter(changes))
