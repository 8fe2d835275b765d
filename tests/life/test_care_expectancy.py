"""Sullivan's method, against direct sums over survivors and the paper's centenarians."""

import numpy as np
import pytest

import cartera
from cartera.life.care.charts import expectancy_charts
from tests.life.lives import OPEN, SHORT, SHORT_Q, codes, refusal

MILD = np.array([0.1, 0.12, 0.15, 0.2, 0.2, 0.25, 0.3, 0.3])
GRAVE = np.array([0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.6])
SHARES = {"age": list(range(60, 68)), "mild": MILD.tolist(), "grave": GRAVE.tolist()}
ROWS = SHARES | {"q": SHORT_Q}
STATES = {"mild": {"annual_cost": 100}, "grave": {"annual_cost": 700}}
GROUPED = {
    "age": [60, 70],
    "mild": [0.1, 0.5],
    "grave": [0, 0],
    "survivors": [100, 80],
    "person_years": [900, 640],
}


def split(columns=ROWS, **changes):
    return cartera.run("life/care-expectancy", **{"data": {"columns": columns}, "states": STATES} | changes)


def lived(q=SHORT_Q, row=0, convention="trapezoid"):
    """Person-years from that row on, for one person alive at its start."""
    alive = np.cumprod([1, *(1 - np.array(q[row:]))])
    return {"trapezoid": (alive[:-1] + alive[1:]) / 2, "start": alive[:-1], "curtate": alive[1:]}[convention]


@pytest.mark.parametrize(("convention", "paid"), [("trapezoid", 0.5), ("start", 0), ("curtate", 1)])
def test_years_costs_and_errors_are_the_direct_sums(convention, paid):
    backwards = {name: cells[::-1] for name, cells in (ROWS | {"sample_size": [50] * 8}).items()}
    result = split(backwards, convention=convention, inflation=0.05, interest_rate=0.02)
    for row in range(8):
        years, found = lived(row=row, convention=convention), result.ages[str(60 + row)]
        prices, total = (1.05 / 1.02) ** (np.arange(8 - row) + paid), (MILD + GRAVE)[row:]
        assert found.life_expectancy == pytest.approx(years.sum())
        assert found.independent == pytest.approx(years @ (1 - total))
        assert found.years["grave"] == pytest.approx(years @ GRAVE[row:])
        assert found.total_cost == pytest.approx(years * prices @ (100 * MILD + 700 * GRAVE)[row:])
        assert found.independent_std_error**2 == pytest.approx(years**2 @ (total * (1 - total)) / 50)
    assert (result.ages["67"].independent_share is None) == (convention == "curtate")
    assert codes(result) == ["average_person"]


def test_the_men_of_100_in_alemany_and_bolance():
    """Table 3 gives the years, table 2 the yearly costs, and table 5 the total of 11,300.

    With 0.27 independent years, the rounded parts add up to 0.99, of which the prevalences are shares.
    """
    years, costs = {"a": 0.08, "b": 0.17, "c": 0.47}, {"a": 13917.45, "b": 12512.47, "c": 17295.6}
    columns = {"age": list(range(100, 107)), "q": [0.5] * 7} | {k: [v / 0.99] * 7 for k, v in years.items()}
    states = {name: {"annual_cost": cost} for name, cost in costs.items()}
    found = split(columns, states=states, convention="curtate").ages["100"]
    assert found.life_expectancy == pytest.approx(0.98, abs=0.005)
    assert found.total_cost == pytest.approx(11300, abs=100)
    assert split(columns, states=states, convention="start").ages["100"].life_expectancy == 2 - 0.5**6


def test_a_held_prevalence_has_one_error_for_all_its_years():
    result = split({"age": [60], "mild": [0.2], "grave": [0], "sample_size": [100]}, mortality=SHORT)
    found = result.ages["60"]
    assert [found.independent, found.independent_std_error] == pytest.approx(
        lived().sum() * np.array([0.8, 0.04])
    )
    assert "prevalence_held" in codes(result)


def test_grouped_ages_are_paid_in_the_middle_and_the_open_group_after_its_expectancy():
    found = split(GROUPED, inflation=0.1).ages["60"]
    assert found.life_expectancy == pytest.approx(15.4)
    assert found.total_cost == pytest.approx(90 * 1.1**5 + 320 * 1.1**18)


def test_a_change_is_split_between_mortality_and_prevalence():
    old_q = [0.2] * 7 + [1]
    baseline = {
        "data": {"columns": SHARES | {"grave": [0.05] * 8}},
        "mortality": {"start_age": 60, "q": old_q},
    }
    result = split(baseline=baseline)
    change, old, new = result.ages["60"].change, 1 - MILD - 0.05, 1 - MILD - GRAVE
    assert change.independent.total == pytest.approx(lived() @ new - lived(old_q) @ old)
    assert change.independent.mortality_effect == pytest.approx((lived() - lived(old_q)) @ (old + new) / 2)
    assert change.total_cost.prevalence_effect == pytest.approx(350 * (lived() + lived(old_q)) @ (old - new))
    assert len(expectancy_charts(result)) == 4


@pytest.mark.parametrize(
    ("columns", "changes", "code"),
    [
        (ROWS | {"q": [0.29] * 8}, {}, "table_closed_early"),
        (ROWS | {"q": [1] + [0.5] * 7}, {}, "ages_not_reached"),
        (ROWS | {"mild": (1 - GRAVE).tolist()}, {}, "nobody_independent"),
        (ROWS, {"inflation": 3}, "high_rate"),
        (ROWS, {"interest_rate": 3}, "high_rate"),
        (ROWS, {"interest_rate": -0.5}, "low_rate"),
        (GROUPED, {"convention": "start"}, "convention_unused"),
        (GROUPED | {"person_years": [1540, 640]}, {}, "impossible_person_years"),
    ],
)
def test_warnings(columns, changes, code):
    assert codes(split(columns, **changes)) == [code, "average_person"]


@pytest.mark.parametrize(
    ("columns", "changes", "expected"),
    [
        (ROWS | {"mild": [3] * 8}, {}, "0.03 for 3%"),
        (ROWS | {"mild": [-0.1] * 8}, {}, "from 0 to 1"),
        (ROWS | {"mild": [0.5] * 8}, {}, "At age 67 the states add up to 1.1"),
        (ROWS | {"q": [3] * 8}, {}, "data: "),
        (ROWS | {"age": [*range(60, 67), 69]}, {}, "gap after age 66"),
        (ROWS | {"age": [*range(60, 67), 66]}, {}, "Age 66 comes twice"),
        (GROUPED | {"survivors": [80, 100]}, {}, "no more than the survivors"),
        (SHARES, {}, "There is none"),
        (ROWS, {"mortality": SHORT}, "mortality, and also a column q"),
        (SHARES, {"mortality": OPEN}, "mortality: Survival is needed"),
        (SHARES, {"mortality": SHORT | {"start_age": 61}}, "age 60 is outside"),
        (ROWS, {"states": {"q": {}}}, "not a column of prevalences"),
        (ROWS, {"baseline": {"data": {"columns": GROUPED}}}, "baseline/data: Only one"),
        (ROWS, {"baseline": {"data": {"columns": SHARES}}}, "baseline/mortality: "),
    ],
)
def test_refusals(columns, changes, expected):
    assert expected in refusal(split, columns, **changes)
