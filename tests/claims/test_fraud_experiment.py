"""A trial, against the paper's tables, exact fractions, scipy, statsmodels and brute force."""

import math
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.multitest import multipletests

import cartera
from cartera.claims.fraud import contrasts
from cartera.claims.fraud.experiment import FRAUD_EXPERIMENT
from cartera.core.context import Context, Interrupted

ARMS = "aaaabbbccccc"
"""The arm of each sitting."""


def simulated(seed):
    """Shuffled rounds in cents, with uneven sittings and rounds. Nobody in sitting 0 has room."""
    rng, rows = np.random.default_rng(seed), []
    for sitting, arm in enumerate(ARMS):
        for seat in range(rng.integers(2, 6)):
            for _ in range(rng.integers(1, 4)):
                loss = int(rng.integers(0, 1501)) if sitting else 1500
                claim = int(np.clip(loss + rng.choice([-30, 0, 0, 10, 20, 30, 1500]), 0, 1500))
                amounts = {
                    "loss": loss / 100,
                    "claim": claim / 100,
                    "excess": int(rng.choice([0, 510])) / 100,
                }
                rows.append({"participant": f"{sitting}-{seat}", "group": arm, "sitting": sitting} | amounts)
    return [rows[place] for place in rng.permutation(len(rows))]


def exact_measures(rows):
    """For each measure, the arm, sitting and value of those who count, worked in fractions."""
    measures = {}
    for person in {row["participant"] for row in rows}:
        own = [row for row in rows if row["participant"] == person]
        nets = [
            [max(Fraction(str(x)) - Fraction(str(row["excess"])), 0) for x in (row["loss"], row["claim"], 15)]
            for row in own
        ]
        rooms, pads = [top - loss for loss, _, top in nets], [max(claim - loss, 0) for loss, claim, _ in nets]
        under = sum(claim < loss for loss, claim, _ in nets)
        values = {"opportunity": sum(rooms), "underclaim_frequency": under / len(own)}
        if any(rooms):
            values |= {
                "fraud_amount": sum(pads),
                "fraud_share": sum(pads) / sum(rooms),
                "ever_fraud": any(pads),
            }
            values["fraud_frequency"] = sum(map(bool, pads)) / sum(map(bool, rooms))
        for name, value in values.items():
            measures.setdefault(name, []).append((own[0]["group"], own[0]["sitting"], float(value)))
    return {name: [np.array(each) for each in zip(*people, strict=True)] for name, people in measures.items()}


ROWS = simulated(1)
REQUEST = {
    "data": {"rows": ROWS},
    "max_loss": 15,
    "control": "a",
    "deductible": "excess",
    "cluster": "sitting",
}


def analyse(**changes):
    return cartera.run("claims/fraud-experiment", **REQUEST | {"seed": 1} | changes)


def one_round(groups, losses, claims, **changes):
    columns = {
        "participant": list(range(len(groups))),
        "group": list(groups),
        "loss": losses,
        "claim": claims,
    }
    return analyse(data={"columns": columns}, deductible=None, cluster=None, **changes)


def summary(mean, std_dev=1, participants=10):
    return {"mean": mean, "std_dev": std_dev, "participants": participants}


def summarised(**groups):
    return cartera.run("claims/fraud-experiment", control="a", summaries={"m": groups})


def codes(result):
    return {notice.code for notice in result.warnings}


@pytest.mark.parametrize(
    ("bonus_malus", "fixed", "rise"),
    [((0.2894, 0.2641), (0.4529, 0.3279), 0.565), ((0.5102, 0.3622), (0.6965, 0.3596), 0.365)],
)
def test_the_tables_of_moreno_vazquez_and_watt(bonus_malus, fixed, rise):
    measure = summarised(b=summary(*fixed, 53), a=summary(*bonus_malus, 98)).measures["m"]
    found, samples = measure.comparisons["b"], (*fixed, 53, *bonus_malus, 98)
    assert round(found.relative_difference, 3) == rise
    assert found.p_value == pytest.approx(stats.ttest_ind_from_stats(*samples, equal_var=False).pvalue)
    assert measure.anova.statistic == pytest.approx(stats.ttest_ind_from_stats(*samples).statistic ** 2)
    assert found.rank_p_value is found.dominance is found.permutation_p_value is None
    assert list(measure.groups) == ["a", "b"]


def test_a_half_deviation_needs_the_textbook_63_in_each_group():
    assert summarised(a=summary(1), b=summary(1.5)).measures["m"].comparisons["b"].participants_needed == 63


@pytest.mark.parametrize("seed", [1, 2])
def test_every_figure_agrees_with_scipy_on_exact_measures(seed):
    rows = simulated(seed)
    result = analyse(data={"rows": rows}, confidence=0.9)
    for name, (arms, _, values) in exact_measures(rows).items():
        measure, samples = result.measures[name], {arm: values[arms == arm] for arm in "abc"}
        assert [*dict(measure.anova).values()] == pytest.approx([*stats.f_oneway(*samples.values())])
        for arm, own in samples.items():
            expected = [len(own), own.mean(), own.std(ddof=1), np.median(own), own.min(), own.max()]
            assert [*dict(measure.groups[arm]).values()] == pytest.approx(expected)
        for arm, found in measure.comparisons.items():
            pair = samples[arm], samples["a"]
            welch = stats.ttest_ind(*pair, equal_var=False)
            assert (found.p_value, found.degrees_of_freedom) == pytest.approx((welch.pvalue, welch.df))
            assert (found.lower, found.upper) == pytest.approx(tuple(welch.confidence_interval(0.9)))
            scale = math.sqrt(sum(1 / len(each) for each in pair))
            assert found.effect_size == pytest.approx(stats.ttest_ind(*pair).statistic * scale)
            assert found.rank_p_value == pytest.approx(stats.mannwhitneyu(*pair, method="asymptotic").pvalue)
            gaps = [np.mean(pair[1] <= value) - np.mean(pair[0] <= value) for value in values]
            assert (found.dominance.higher, found.dominance.lower) == pytest.approx((max(gaps), -min(gaps)))
            if name == "ever_fraud":
                table = [np.bincount(each.astype(int), minlength=2) for each in pair]
                assert found.fisher_p_value == pytest.approx(stats.fisher_exact(table).pvalue)
            else:
                assert found.fisher_p_value is None


def test_holm_agrees_with_statsmodels_and_leaves_out_a_test_that_does_not_exist():
    groups = {"b": summary(2), "c": summary(1.1), "d": summary(1.7), "e": summary(1.71), "f": summary(1.05)}
    *tested, flat = summarised(a=summary(1, 0), **groups, g=summary(2, 0)).measures["m"].comparisons.values()
    expected = multipletests([each.p_value for each in tested], method="holm")[1]
    assert [each.adjusted_p_value for each in tested] == pytest.approx(expected)
    assert flat.adjusted_p_value is None


def test_the_permutation_test_counts_every_assignment_of_the_sittings_where_somebody_counts():
    result = analyse()
    for name, (arms, sittings, values) in exact_measures(ROWS).items():
        for arm, found in result.measures[name].comparisons.items():
            both, own = np.isin(arms, ["a", arm]), set(sittings[arms == arm])
            sides = [
                np.isin(sittings, side) for side in [[*own], *combinations(set(sittings[both]), len(own))]
            ]
            observed, *others = (abs(values[side].mean() - values[both & ~side].mean()) for side in sides)
            assert found.permutation_p_value == pytest.approx(np.mean(np.array(others) >= observed - 1e-11))
            assert found.permutation_std_error == 0
    assert result.seed is None


def test_drawn_assignments_estimate_the_exact_p_value_and_repeat_with_the_seed():
    trial = ("a" * 10 + "b" * 7, [1] * 17, [1, 2, 1, 4, 1, 7, 3, 1, 2, 5, 6, 1, 9, 3, 4, 2, 8])
    exact, drawn, again, other = (
        one_round(*trial, simulations=count, seed=seed).measures["fraud_amount"].comparisons["b"]
        for count, seed in [(19_448, 1), (19_447, 1), (19_447, 1), (19_447, 2)]
    )
    p = exact.permutation_p_value
    assert exact.permutation_std_error == 0
    assert drawn.permutation_std_error == pytest.approx(math.sqrt(p * (1 - p) / 19_447), rel=0.03)
    assert abs(drawn.permutation_p_value - p) < 4 * drawn.permutation_std_error
    assert drawn == again != other


def test_a_drawn_p_value_is_never_zero():
    result = one_round("ab" * 45, [1] * 90, [1, 2] * 45, simulations=9)
    assert result.measures["fraud_amount"].comparisons["b"].permutation_p_value == 0.1
    assert "few_simulations" in codes(result)
    assert result.seed == 1


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([1e-200, 0.37, 1e9]))
def test_neither_the_unit_of_money_nor_the_order_of_rows_moves_a_test(seed, unit):
    rows = simulated(seed)
    scaled = [row | {name: row[name] * unit for name in ("loss", "claim", "excess")} for row in rows[::-1]]
    first, second = analyse(data={"rows": rows}), analyse(data={"rows": scaled}, max_loss=15 * unit)
    for name, measure in first.measures.items():
        for figure in ("p_value", "rank_p_value", "permutation_p_value", "effect_size"):
            moved = getattr(second.measures[name].comparisons["c"], figure)
            assert moved == pytest.approx(getattr(measure.comparisons["c"], figure))


def test_equal_padding_has_no_spread_though_its_floats_differ():
    losses = [0.1, 0.2, 0.7, 3.3, 9.6, 12.1, 5.5, 14.2]
    result = one_round("aaaabbbb", losses, [round(loss + 0.1, 1) for loss in losses])
    measure = result.measures["fraud_amount"]
    found = measure.comparisons["b"]
    assert found.difference == found.std_error == found.dominance.higher == 0
    assert found.p_value is found.rank_p_value is found.participants_needed is measure.anova.statistic is None
    assert found.permutation_p_value == result.measures["ever_fraud"].comparisons["b"].fisher_p_value == 1
    assert codes(result) == {"no_spread", "no_difference", "zero_control_mean"}


def test_a_claim_that_only_rounding_lifts_above_the_loss_is_honest():
    result = one_round("aabb", [0.3] * 4, [0.1 + 0.2, 0.3, 0.3, 0.31])
    assert [group.mean for group in result.measures["ever_fraud"].groups.values()] == [0, 0.5]


def test_close_values_under_a_huge_maximum_keep_their_spread():
    losses = np.arange(400) / 1000
    result = one_round("ab" * 200, losses.tolist(), losses.tolist(), max_loss=1e12, simulations=50)
    assert result.measures["opportunity"].groups["a"].std_dev == pytest.approx(losses[::2].std(ddof=1), 1e-3)


def test_arms_that_are_wholly_apart_keep_the_tests_that_need_no_spread():
    result = one_round("aaaabbbb", [1] * 8, [1] * 4 + [3] * 4)
    found = result.measures["ever_fraud"].comparisons["b"]
    assert found.p_value is found.lower is found.effect_size is found.relative_difference is None
    assert (found.fisher_p_value, found.permutation_p_value) == pytest.approx((2 / 70, 2 / 70))
    assert (found.dominance.higher, found.dominance.lower) == (1, 0)


@pytest.mark.parametrize(
    ("own", "control", "warned"), [(3, 3, True), (3, 4, False), (2, 4, True), (2, 5, False), (4, 4, False)]
)
def test_too_few_clusters_are_warned_of_just_when_the_plainest_effect_cannot_show(own, control, warned):
    result = one_round("a" * control + "b" * own, [1] * (own + control), [1] * control + [2] * own)
    assert ("few_clusters" in codes(result)) == warned
    assert (result.measures["fraud_amount"].comparisons["b"].permutation_p_value > 0.05) == warned


def test_those_without_room_are_counted_in_a_warning():
    result = one_round("aaabbbb", [15, 1, 2, 15, 15, 3, 4], [15, 2, 2, 10, 15, 5, 4])
    assert result.warnings[0].code == "no_room"
    assert result.warnings[0].message.startswith("3 of the 7 ")


def test_a_column_of_deductibles_that_was_not_named_is_warned_of():
    data = {"rows": [row | {"deductible": 5} for row in ROWS]}
    assert "column_unused" in codes(analyse(data=data, deductible=None)) - codes(analyse(data=data))


@pytest.mark.parametrize(
    ("control", "other", "label"), [(0, 1, "0"), (2.0, 1.5, "2"), (False, True, "false")]
)
def test_the_control_may_be_given_as_the_column_holds_it(control, other, label):
    assert one_round([control, other] * 2, [1] * 4, [1, 2, 3, 4], control=control).control == label


def test_a_thinned_distribution_function_stays_close_to_the_whole():
    values = np.maximum(np.random.default_rng(3).normal(size=5000), 0)
    points = contrasts.distribution(values)
    drawn = np.array(points.shares)[np.searchsorted(points.values, values, side="right") - 1]
    assert len(points.values) <= 201
    assert abs(drawn - stats.ecdf(values).cdf.evaluate(values)).max() <= 1 / 200


def test_a_long_permutation_test_reports_progress_and_can_be_stopped():
    def stop_once_started(done):
        if done > 0:
            raise Interrupted(done)

    request = FRAUD_EXPERIMENT.parse(REQUEST | {"cluster": None, "simulations": 10**7})
    assert FRAUD_EXPERIMENT.is_heavy(request)
    with pytest.raises(Interrupted) as stop:
        FRAUD_EXPERIMENT.execute(request, Context(stop_once_started))
    assert stop.value.args[0] < 0.01


def test_too_much_permuting_is_refused_with_the_count_that_would_do():
    with pytest.raises(cartera.InputError, match="at most 5,000,000 simulations"):
        one_round("ab" * 2500, [1] * 5000, [2] * 5000, simulations=10**7)


def with_rows(*changes):
    extra = {"participant": "1-0", "group": "a", "sitting": 1, "loss": 1, "claim": 1, "excess": 0}
    return {"data": {"rows": [*ROWS, *(extra | each for each in changes)]}}


def with_summaries(**groups):
    return {"data": None, "summaries": {"m": groups}}


NEW_ARM = {"group": "d", "sitting": 99}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data": None}, "exactly one"),
        ({"summaries": {"m": {"a": summary(1), "b": summary(2)}}}, "exactly one"),
        ({"max_loss": None}, "max_loss: With data"),
        ({"control": "z"}, "control: .*no group 'z'"),
        ({"power": 0.01}, "power: "),
        (with_rows({"loss": None}), f"loss: .*row {len(ROWS) + 1}, is missing"),
        (with_rows({"claim": -1}), "claim: .*at least 0"),
        (with_rows({"claim": 15.5}), "claim: .*at most max_loss"),
        (with_rows({"excess": 15}), "deductible: .*below max_loss"),
        (with_rows({"excess": -1}), "deductible: .*at least 0"),
        (with_rows({"participant": " "}), "participant: .*a label"),
        (with_rows({"group": "b"}), "participant '1-0' is in two groups"),
        (with_rows({"sitting": 2}), "participant '1-0' is in two clusters"),
        (with_rows({"participant": "x", "group": "b"}), "cluster '1' is in two groups"),
        (with_rows(NEW_ARM | {"participant": "x"}), "'d' has only one participant,"),
        (with_rows(*(NEW_ARM | {"participant": name, "loss": 15} for name in "xy")), "no participant with"),
        ({"data": {"rows": [row | {"group": "a"} for row in ROWS]}}, "has 1 group"),
        (with_summaries(a=summary(1)), "has 1 group"),
        (with_summaries(b=summary(1), c=summary(2)), "no group 'a'"),
        (with_summaries(a=summary(1), b=summary(2, -1)), "summaries/m/b/std_dev"),
        (with_summaries(a=summary(1), b=summary(2, 1, 1)), "summaries/m/b/participants"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(cartera.InputError, match=message):
        analyse(**changes)


def test_records_are_found_under_usual_headings():
    example = next(each.example for each in cartera.calculations() if each.name == "claims/fraud-experiment")
    usual = {"participant": "Subject", "group": "Treatment", "loss": "True loss", "claim": "Declared loss"}
    columns = example["data"]["columns"]
    assert usual.keys() <= columns.keys()
    renamed = {"columns": {usual.get(name, name): cells for name, cells in columns.items()}}
    request = example | {"seed": 1, "simulations": 50}
    assert cartera.run("claims/fraud-experiment", **request | {"data": renamed}) == cartera.run(
        "claims/fraud-experiment", **request
    )
