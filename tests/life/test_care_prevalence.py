"""Prevalence from a survey, against sums by hand and scikit-learn's multinomial logit."""

import numpy as np
import pytest

import cartera
from cartera.core.errors import InputError
from cartera.life.care.charts import prevalence_charts
from cartera.life.care.prevalences import PREVALENCES
from tests.life.lives import codes, refusal

FEW = {"age": [70.9, 70, 70.2, 72, 72], "state": ["ill", "well", "well", "ill", "well"], "w": [1, 2, 5, 3, 1]}
SCORED = {"state_column": None, "score_column": "w", "thresholds": [2, 5], "states": ["low", "mid", "top"]}


def estimate(columns=FEW, **changes):
    request = {"data": {"columns": columns}, "state_column": "state", "weight_column": "w"}
    return cartera.run("life/care-prevalence", **request | changes)


def survey(seed=1, size=900):
    random = np.random.default_rng(seed)
    ages = random.choice([*range(65, 75), *range(77, 90)], size)
    states = np.digitize((ages - 80) / 8 + random.logistic(size=size), [0, 1])
    return {"age": ages.tolist(), "state": states.tolist(), "w": random.uniform(1, 3, size).tolist()}


@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_raw_shares_by_hand_in_any_unit_of_weight(unit):
    result = estimate(FEW | {"w": [unit * weight for weight in FEW["w"]]})
    row = result.ages["70"]
    assert list(result.ages) == ["70", "72"]
    assert (row.count, row.effective_size) == pytest.approx((3, 64 / 30))
    assert row.prevalence == pytest.approx({"ill": 1 / 8, "well": 7 / 8})
    assert row.std_error["ill"] == pytest.approx(((7 / 8) ** 2 + 29 / 64) ** 0.5 / 8)
    assert result.table.columns["sample_size"] == pytest.approx([64 / 30, 1.6])
    assert result.overall["ill"] == pytest.approx(1 / 3)
    assert codes(result) == ["small_sample"]


def test_a_score_equal_to_a_threshold_goes_up():
    shares = estimate(**SCORED, weight_column=None).ages["70"].prevalence
    assert shares == pytest.approx({"low": 1 / 3, "mid": 1 / 3, "top": 1 / 3})


def test_smoothing_agrees_with_scikit_learn_at_the_ends_and_in_a_gap():
    from sklearn.linear_model import LogisticRegression

    records = survey()
    result = estimate(records, bandwidth=4)
    assert list(result.ages) == [str(age) for age in range(65, 90)]
    assert "separation" not in codes(result)
    for age in (65, 75, 89):
        distances = np.array(records["age"]) - age
        weights = records["w"] * np.exp(-((distances / 4) ** 2) / 2)
        model = LogisticRegression(C=1e15, solver="newton-cg", tol=1e-10)
        expected = model.fit(distances[:, None], records["state"], weights).predict_proba([[0]])[0]
        row = result.ages[str(age)]
        assert [row.prevalence[state] for state in "012"] == pytest.approx(expected, rel=1e-6)
        assert set(row.std_error.values()) == {None}
    assert (result.ages["75"].count, result.ages["75"].observed) == (0, None)


def test_groups_are_estimated_apart_and_offered_by_name():
    men, women = survey(2, 300), survey(3, 300)
    both = {name: men[name] + women[name] for name in men} | {"sex": ["m"] * 300 + ["f"] * 300}
    result = estimate(both, by="sex", bandwidth=6)
    alone = estimate(women, bandwidth=6).table.columns
    assert result.ages is None
    assert result.offer(PREVALENCES, "f")["columns"] == {k: pytest.approx(v) for k, v in alone.items()}
    assert len(prevalence_charts(result)) == 3
    with pytest.raises(InputError, match="by group"):
        result.offer(PREVALENCES, None)


def test_the_table_feeds_the_next_two_calculations():
    table = estimate(survey(), bandwidth=6).table.model_dump()
    shared = {"data": table, "mortality": {"start_age": 88, "q": [0.5, 1]}}
    cover = {"age": 88, "interest_rate": 0, "annual_benefit": 1, "prevalence_columns": ["1", "2"]}
    free = table["columns"]["0"]
    price = cartera.run("life/care-insurance", **shared, **cover)
    assert price.single_premium == pytest.approx(0.5 * (1 - free[-1] / free[-2]))
    shared["mortality"] = {"start_age": 65, "q": [0] * 24 + [1]}
    split = cartera.run("life/care-expectancy", **shared, states={"1": {}, "2": {}}, convention="start")
    assert split.ages["65"].independent == pytest.approx(sum(free))
    assert "no_sample" in codes(split)


@pytest.mark.parametrize(
    ("columns", "changes", "code"),
    [
        ({"state": ["well"] * 3 + ["ill"] * 2}, {"bandwidth": 2}, "separation"),
        ({"age": [70, 70, 70, 90, 90]}, {"bandwidth": 2}, "far_from_data"),
        ({}, SCORED | {"thresholds": [2, 50]}, "empty_state"),
        ({"w": [1, 2, 5, 0, 0]}, {}, "zero_weight"),
        ({"state": ["ill", "Well", "well", "ill", "well"]}, {}, "similar_names"),
    ],
)
def test_warnings(columns, changes, code):
    result = estimate(FEW | columns, **changes)
    assert code in codes(result)
    assert [sum(row.prevalence.values()) for row in result.ages.values()] == pytest.approx(
        [1] * len(result.ages)
    )


@pytest.mark.parametrize(("people", "expected"), [(29, ["small_sample"]), (30, [])])
def test_a_sample_is_small_below_thirty(people, expected):
    columns = {"age": [70] * people, "state": ["ill"] + ["well"] * (people - 1), "w": [0.1] * people}
    assert codes(estimate(columns)) == expected


@pytest.mark.parametrize(
    ("columns", "changes", "expected"),
    [
        ({"w": [1, -2, 5, 3, 1]}, {}, "weight_column: "),
        ({"w": [0] * 5}, {}, "Every weight is 0"),
        ({"age": [70, None, 70, 72, 72]}, {}, "age_column: "),
        ({"age": [70, 999, 70, 72, 72]}, {}, "age_column: "),
        ({"state": ["ill", None, "well", "ill", "well"]}, {}, "state_column: "),
        ({"state": ["ill"] * 5}, {}, "Everybody is in the state"),
        ({"state": ["age", "well", "well", "ill", "well"]}, {}, "Rename the state"),
        ({"sex": list("mmmff"), "w": [1, 1, 1, 0, 0]}, {"by": "sex"}, "Every weight in the group"),
        ({}, {"bandwidth": 0}, "bandwidth: "),
        ({}, {"thresholds": [1]}, "Only a score_column"),
        ({}, SCORED | {"thresholds": [5, 2]}, "Put them in order"),
        ({}, SCORED | {"states": ["low", "top"]}, "Give 3 names"),
        ({}, SCORED | {"states": ["low", "low", "top"]}, "same name"),
    ],
)
def test_refusals(columns, changes, expected):
    assert expected in refusal(estimate, FEW | columns, **changes)
