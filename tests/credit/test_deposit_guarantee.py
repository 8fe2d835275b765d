"""A guarantee fund's levy, against figures worked by hand, pandas and a root finder."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import cartera
from cartera.credit.deposit_guarantee.scoring import interpolated_quantiles
from cartera.credit.deposit_guarantee.sharing import share_levy

RATIO = {"column": "x", "weight": 1, "riskier": "higher", "thresholds": [1, 2, 3, 4]}
QUINTILES = RATIO | {"thresholds": None}
SLIDING = QUINTILES | {"sliding": [1, 5]}


def levy(x=(1, 2, 5), deposits=None, indicator=RATIO, columns=None, **options):
    table = {
        "bank": [f"b{row}" for row in range(len(x))],
        "deposits": deposits or [100] * len(x),
        "x": list(x),
    }
    request = {"data": {"columns": table | (columns or {})}, "indicators": [indicator], "total": 30}
    return cartera.run("credit/deposit-guarantee", **request | options)


def bills(result, figure="contribution", method="buckets"):
    return [getattr(bill, figure) for bill in result.methods[method].banks.values()]


def scores(result):
    return [bank.score for bank in result.banks.values()]


def test_the_summary_of_a_levy_by_hand():
    result = levy(deposits=[200, 50, 50], methods=["buckets", "linear", "geometric"])
    # The weighted deposits are 150, 50 and 100, and a flat rate asks 20, 5 and 5.
    assert bills(result) == pytest.approx([15, 5, 10])
    assert bills(result, "change") == pytest.approx([-0.25, 0, 1])
    assert bills(result, "rate") == pytest.approx([0.075, 0.1, 0.2])
    assert bills(result, "share") == pytest.approx([1 / 2, 1 / 6, 1 / 3])
    assert result.methods["buckets"].model_dump(exclude={"banks"}) == pytest.approx(
        {
            "average_risk_weight": 1, "largest_increase": 1, "largest_decrease": -0.25,
            "share_paying_more": 1 / 3, "share_paying_less": 1 / 3, "redistributed": 5,
        }
    )  # fmt: skip
    assert bills(result, "risk_weight", "linear") == [0.75, 1.0625, 2]
    assert bills(result, "risk_weight", "geometric") == pytest.approx([0.75, 0.75**0.75 * 2**0.25, 2])
    assert [bill["class"] for bill in result.model_dump()["methods"]["buckets"]["banks"].values()] == [
        1,
        2,
        5,
    ]
    assert bills(result, "score_to_better_class") == [None, 0.5, 0.5]
    assert bills(result, "score_to_worse_class") == [0.5, 0.5, None]
    assert result.warnings == []


def test_a_class_is_closed_on_the_right_in_both_directions():
    values = [1, 1.01, 2, 4, 4.01]
    assert scores(levy(values)) == [1, 2, 2, 4, 5]
    falling = levy(values, indicator=RATIO | {"riskier": "lower"})
    assert scores(falling) == [5, 4, 4, 2, 1]
    assert falling.indicators["x"].counts == [1, 1, 0, 2, 1]


def test_a_sliding_score_is_clipped_to_its_range():
    result = levy(
        [0, 2, 9], indicator=SLIDING | {"riskier": "lower"}, score_range=[0, 100], methods=["linear"]
    )
    assert scores(result) == [100, 75, 0]
    assert (result.indicators["x"].thresholds, result.indicators["x"].counts) == (None, None)


def test_quintiles_match_pandas():
    values = np.random.default_rng(1).normal(size=33)
    classes = levy(values.tolist(), indicator=QUINTILES).indicators["x"]
    assert classes.counts == [7, 6, 7, 6, 7]
    assert classes.thresholds == pytest.approx(pd.qcut(values, 5, retbins=True)[1][1:-1], rel=1e-12)


def test_a_quantile_that_falls_on_a_bank_is_its_value():
    assert 100 * 0.29 < 29
    assert interpolated_quantiles(np.arange(101.0), [0.29]).tolist() == [29]


@pytest.mark.parametrize("weights", [(0.1, 0.2, 0.7), (0.3333334,) * 3, (0.333333,) * 3])
def test_rounding_does_not_lift_a_score_over_an_edge(weights):
    values = [2.5, 3.5, 1.5]
    indicators = [
        SLIDING | {"column": name, "weight": each} for name, each in zip("xyz", weights, strict=True)
    ]
    result = levy(values, columns={"y": values, "z": values}, indicators=indicators)
    assert bills(result, "risk_weight") == [1, 1.25, 0.75]


def test_the_minimum_takes_more_than_one_pass():
    contributions, raised = share_levy(100, np.array([1, 10.5, 88.5]), 10)
    assert contributions == pytest.approx([10, 10, 80])
    assert raised.tolist() == [True, True, False]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.floats(1e-3, 1e6) | st.just(0.0), min_size=1, max_size=12), st.floats(0, 0.999))
def test_bills_match_a_root_finder_and_ignore_the_scale_of_weights(others, floor):
    bases = np.array([1.0, *others])
    minimum = floor * 100 / len(bases)
    factor = optimize.brentq(lambda c: np.maximum(minimum, c * bases).sum() - 100, 0, 101, xtol=1e-20)
    for scale in (1, 7.3):
        assert share_levy(100, scale * bases, minimum)[0] == pytest.approx(
            np.maximum(minimum, factor * bases)
        )


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.floats(0, 5), min_size=2, max_size=6), st.floats(0, 5))
def test_a_worse_ratio_never_lowers_the_bill(values, step):
    before, after = (
        levy([first, *values[1:]], minimum_contribution=4) for first in (values[0], values[0] + step)
    )
    for method in ("buckets", "linear"):
        assert bills(after, method=method)[0] >= bills(before, method=method)[0] - 1e-12


def test_minimums_may_take_the_whole_levy():
    assert bills(levy(total=0.3, minimum_contribution=0.1)) == pytest.approx([0.1] * 3)


def test_the_total_by_rate_and_by_target():
    assert levy(total=None, rate=0.01).total == pytest.approx(3)
    assert levy(total=None, target={"fund": 0.4, "years": 4}).total == pytest.approx(0.5)
    met = levy(total=None, target={"fund": 2.4, "years": 4}, minimum_contribution=1)
    assert (bills(met), bills(met, "change")) == ([0, 0, 0], [None] * 3)
    assert [notice.code for notice in met.warnings] == ["target_met"]


def test_a_new_member_without_deposits_pays_the_minimum():
    result = levy(
        deposits=[0, 100, 100], columns={"now": [0, 9, 21]}, current_column="now", minimum_contribution=3
    )
    assert bills(result) == pytest.approx([3, 9, 18])
    assert (bills(result, "rate")[0], bills(result, "change")[0]) == (None, None)
    assert result.methods["buckets"].redistributed == pytest.approx(3)
    assert result.methods["buckets"].share_paying_more == pytest.approx(1 / 3)


def test_a_missing_ratio_scores_worst_and_moves_no_quantile():
    median = QUINTILES | {"quantiles": [0.5], "riskier": "lower"}
    result = levy([1, None, 3], indicator=median, missing="worst")
    assert scores(result) == [5, 5, 1]
    assert (result.indicators["x"].thresholds, result.indicators["x"].counts) == ([2], [1, 2])
    assert {notice.code for notice in result.warnings} == {"few_banks", "scored_worst"}


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"x": [10, 20, 30]}, "one_class"),
        ({"x": [10, 20, 30], "indicator": SLIDING}, "one_class"),
        ({"x": [1] * 8 + [2, 3], "indicator": QUINTILES}, "tied_cut_points"),
        ({"buckets": {"edges": [50], "risk_weights": [1, 2]}}, "unreachable_bucket"),
        ({"total": 0}, "no_levy"),
    ],
)
def test_warnings(options, code):
    assert [notice.code for notice in levy(**options).warnings] == [code]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": [1]}, "two or more"),
        ({"columns": {"bank": ["a", "b", "a "]}}, "row 3.*no earlier row"),
        ({"indicators": [RATIO | {"weight": 0.5}, RATIO | {"weight": 0.5, "column": "X"}]}, "scored twice"),
        ({"deposits": [1, -1, 1]}, "deposits_column.*row 2"),
        ({"deposits": [1, None, 1], "missing": "worst"}, "deposits_column.*missing"),
        ({"deposits": [0, 0, 0]}, "No bank has deposits"),
        ({"x": [1, "n/a", 3]}, "indicators/0/column.*row 2"),
        ({"x": [1, None, 3]}, "unless missing"),
        ({"x": [None] * 3, "missing": "worst", "indicator": QUINTILES}, "is empty"),
        ({"indicator": RATIO | {"column": "y"}}, "no column"),
        ({"indicator": RATIO | {"weight": 0.99}}, "add up to 0.99"),
        ({"indicator": RATIO | {"thresholds": [2, 2]}}, "increasing"),
        ({"indicator": RATIO | {"sliding": [0, 1]}}, "only one"),
        ({"risk_weight_range": [2, 1]}, "increasing"),
        ({"score_range": [0, 100]}, "default edges"),
        ({"buckets": {"edges": [3], "risk_weights": [1, 2, 3]}}, "2 classes"),
        ({"buckets": {"edges": [3], "risk_weights": [2, 1]}}, "lower weight"),
        ({"methods": ["linear", "linear"]}, "twice"),
        ({"rate": 0.1}, "exactly one"),
        ({"total": None}, "exactly one"),
        ({"minimum_contribution": 10.01}, "Lower the minimum"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(cartera.InputError, match=message):
        levy(**options)
