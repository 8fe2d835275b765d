"""Multi-state contracts, against every path enumerated, closed forms and a textbook."""

import itertools
import math

import numpy as np
import pytest

import cartera
from cartera.core.errors import InputError

STATES = ["healthy", "sick", "dead"]
SICK_PAY = {"type": "annuity", "states": ["sick"]}
DEATH = {"type": "transition", "from": ["healthy", "sick"], "to": ["dead"]}
ONSET = (60, "healthy", "sick", 0.1)


def table(*rows, kind="probability"):
    return {"rows": [dict(zip(("age", "from", "to", kind), row, strict=True)) for row in rows]}


def value(**changes):
    request = {
        "states": STATES,
        "data": table(ONSET),
        "age": 60,
        "interest_rate": 0.05,
        "benefits": [SICK_PAY],
    }
    return cartera.run("life/multi-state", **request | changes)


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize("seed", range(4))
def test_moments_and_reserves_are_those_of_all_paths(seed):
    rng = np.random.default_rng(seed)
    matrices, spots = rng.dirichlet(np.ones(3), (4, 3)), rng.uniform(-0.01, 0.06, 4)
    discounts = np.append(1, (1 + spots) ** -np.arange(1, 5))
    moves = itertools.product(range(4), itertools.permutations(range(3), 2))
    rows = [(60 + t, STATES[i], STATES[j], matrices[t, i, j]) for t, (i, j) in moves]
    result = value(
        data=table(*rows[::-1]),
        initial_state="sick",
        interest_rate=None,
        spot_rates=spots.tolist(),
        benefits=[
            SICK_PAY | {"amount": 10, "growth": 0.1, "from_age": 61},
            SICK_PAY | {"amount": 7, "timing": "arrears", "to_age": 63},
            DEATH | {"amount": 50},
        ],
        premium={"states": ["healthy"], "to_age": 63},
    )

    def paths(start, state):
        for rest in itertools.product(range(3), repeat=4 - start):
            steps = list(enumerate(itertools.pairwise((state, *rest)), start))
            yield (
                math.prod(matrices[t, i, j] for t, (i, j) in steps),
                sum(
                    10 * 1.1**t * (i == 1 and t >= 1) * discounts[t]
                    + (7 * (j == 1 and t < 3) + 50 * (i < 2 and j == 2)) * discounts[t + 1]
                    for t, (i, j) in steps
                ),
                sum(discounts[t] for t, (i, _) in steps if i == 0 and t < 3),
            )

    chances, benefits, premiums = np.array(list(paths(0, 1))).T
    mean, net = chances @ benefits, chances @ benefits / (chances @ premiums)
    assert (result.present_value, result.net_premium) == pytest.approx((mean, net), rel=1e-12)
    assert result.standard_deviation**2 == pytest.approx(chances @ (benefits - mean) ** 2, rel=1e-12)
    assert result.loss_standard_deviation**2 == pytest.approx(chances @ (benefits - net * premiums) ** 2)
    assert discounts[:-1] @ [row.premiums for row in result.cash_flows] == pytest.approx(mean)
    for time, state in itertools.product(range(5), range(3)):
        chances, benefits, premiums = np.array(list(paths(time, state))).T
        reserve = chances @ (benefits - net * premiums) / discounts[time]
        assert result.reserves[time].by_state[STATES[state]] == pytest.approx(reserve, abs=1e-10)


def test_permanent_disability_of_dickson_hardy_and_waters():
    def averaged(a, b, c, age):
        return a + b * math.exp(c * age) * math.expm1(c) / c

    rows = []
    for age in range(60, 70):
        death = averaged(5e-4, 7.5858e-5, 0.087498, age)
        rows += [(age, "healthy", "sick", averaged(4e-4, 3.4674e-6, 0.138155, age))]
        rows += [(age, "healthy", "dead", death), (age, "sick", "dead", death)]
    result = value(data=table(*rows, kind="intensity"))
    expected = {"healthy": 0.58395, "sick": 0.20577, "dead": 0.21028}
    assert result.occupancy[10].probabilities == pytest.approx(expected, abs=1e-5)
    assert codes(result) == {"cover_cut_short"}


@pytest.mark.parametrize("frequency", [1, 2, 4, 12])
def test_steps_within_the_year_follow_the_closed_form_with_recovery(frequency):
    rows = [(age, *move) for age in (60, 61) for move in (("healthy", "sick", 0.4), ("sick", "healthy", 3))]
    benefit = SICK_PAY | {"from_age": 60.5, "growth": 0.1}
    result = value(data=table(*rows, kind="intensity"), frequency=frequency, benefits=[benefit])
    times = np.arange(2 * frequency + 1) / frequency
    sick = -0.4 / 3.4 * np.expm1(-3.4 * times)
    paid = sick * 1.05**-times * 1.1 ** np.floor(times) * (times >= 0.5) / frequency
    assert result.present_value == pytest.approx(paid[:-1].sum(), rel=1e-12)
    assert result.expected_years["sick"] == pytest.approx(np.trapezoid(sick, times), rel=1e-12)


def test_a_nearly_certain_payment_keeps_its_small_deviation():
    benefit = {"type": "annuity", "states": ["healthy"], "timing": "arrears", "amount": 1e9}
    result = value(data=table((60, "healthy", "dead", 1e-18)), benefits=[benefit], interest_rate=0)
    assert result.standard_deviation == pytest.approx(1)


@pytest.mark.parametrize("kind", ["probability", "intensity"])
def test_a_life_table_gives_the_deaths(kind):
    deaths = {"mortality": {"start_age": 60, "q": [0.1, 0.2, 1]}, "multipliers": {"sick": 2}}
    data = table(*[(age, "healthy", "sick", 0.1) for age in range(60, 64)], kind=kind)
    result = value(data=data, deaths=deaths, initial_state="sick")
    assert result.present_value == pytest.approx(1 + 0.81 / 1.05 + 0.81 * 0.64 / 1.05**2)
    assert value(data=data, deaths=deaths, benefits=[DEATH], interest_rate=0).present_value == pytest.approx(
        1
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data": table((60, "healthy", "ill", 0.1))}, "one of the states"),
        ({"data": table((60, "sick", "sick", 0.1))}, "staying is implied"),
        ({"data": table(ONSET, ONSET)}, "Rows 1 and 2"),
        ({"data": table((60, "healthy", "sick", 3))}, "from 0 to 1"),
        ({"data": table((60, "healthy", "sick", -1), kind="intensity")}, "at least 0"),
        ({"data": table(ONSET, (60, "healthy", "dead", 0.95))}, "add up to 1.05"),
        ({"data": table(ONSET, (62, "healthy", "sick", 0.1))}, "ages of the term: 61"),
        ({"data": table(ONSET, kind="rate")}, "neither"),
        ({"term": 2}, "ages of the term: 61"),
        ({"age": 59}, "outside the table"),
        ({"frequency": 12}, "within the year"),
        ({"premium": {"states": ["sick"]}}, "No premium"),
        ({"states": [*STATES, "sick"]}, "twice"),
        ({"initial_state": "helthy"}, "Did you mean 'healthy'"),
        ({"benefits": [DEATH | {"to": ["sick"]}]}, "both from and to"),
        ({"benefits": [SICK_PAY | {"from_age": 65, "to_age": 65}]}, "above from_age"),
        ({"deaths": {"mortality": {"start_age": 61, "q": [1]}}}, "outside the mortality table"),
        ({"deaths": {"mortality": {"start_age": 60, "q": [0.95]}}}, "life table's deaths"),
        ({"deaths": {"mortality": {"start_age": 60, "q": [1]}, "multipliers": {"dead": 2}}}, "not serve"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        value(**changes)


FALLING = table((60, "healthy", "dead", 0.5), (61, "healthy", "dead", 0.1))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, set()),
        ({"term": None}, {"cover_cut_short"}),
        ({"term": None, "benefits": [DEATH | {"to_age": 62}]}, set()),
        ({"premium": {"states": ["healthy"]}}, {"negative_reserve"}),
        ({"premium": {"states": ["healthy"], "to_age": 61}}, set()),
        ({"interest_rate": 3}, {"high_rate"}),
        ({"benefits": [DEATH | {"growth": 3}]}, {"high_rate"}),
        ({"benefits": [SICK_PAY]}, {"benefit_never_paid"}),
        ({"data": table(ONSET, (61, "sick", "dead", 0.1))}, {"state_without_rows"}),
    ],
)
def test_warnings(changes, expected):
    assert codes(value(**{"data": FALLING, "benefits": [DEATH], "term": 2} | changes)) == expected
