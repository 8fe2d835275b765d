"""Rough sets, against brute force over all subsets and rows."""

from collections import defaultdict
from itertools import combinations

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cartera
from cartera.credit.rules.rough import learning
from cartera.credit.rules.rough.groups import group_numbers


def fit(columns, **options):
    return cartera.run(
        "credit/rough-set", data=pl.DataFrame(columns), **{"formula": "y ~ .", "folds": 0} | options
    )


def codes(result):
    return {notice.code for notice in result.warnings}


def simulated(seed, rows, width, levels):
    random = np.random.default_rng(seed)
    cells = random.choice(np.array([None, "p", "q", "r"][:levels]), (width, rows))
    y = ["a", "b", *random.choice(list("abc"), rows - 2).tolist()]
    return {f"x{place}": column.tolist() for place, column in enumerate(cells)}, y


def certain(columns, y, names):
    groups = defaultdict(list)
    for row, label in enumerate(y):
        groups[tuple(columns[name][row] for name in names)].append(label)
    return {key: labels for key, labels in groups.items() if len(set(labels)) == 1}


def quality(columns, y, names):
    return sum(map(len, certain(columns, y, names).values()))


def brute_rules(columns, y, reduct):
    def matched(rule):
        return [
            label for row, label in enumerate(y) if all(columns[name][row] == cell for name, cell in rule)
        ]

    rules = {}
    for key in certain(columns, y, reduct):
        rule = tuple(zip(reduct, key, strict=True))
        for condition in rule[::-1]:
            if len(set(matched(wider := tuple(each for each in rule if each != condition)))) == 1:
                rule = wider
        rules[rule] = matched(rule)[0], len(matched(rule))
    return rules


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(2, 40), st.integers(1, 7), st.integers(2, 4))
def test_reducts_rules_and_votes_are_those_of_brute_force(seed, rows, width, levels):
    columns, y = simulated(seed, rows, width, levels)
    new, _ = simulated(seed + 1, 8, width, 4)
    formula = "y ~ " + " + ".join(f"C({name})" for name in columns)
    result = fit(columns | {"y": y}, formula=formula, new_data=pl.DataFrame(new))
    full, reducts = quality(columns, y, columns), []
    for names in (each for size in range(width + 1) for each in combinations(columns, size)):
        if not any(set(found) <= set(names) for found in reducts) and quality(columns, y, names) == full:
            reducts.append(list(names))
    assert (result.quality, result.reducts) == (full / rows, reducts)
    assert result.core == [name for name in columns if all(name in each for each in reducts)]
    assert result.redundant == [name for name in columns if not any(name in each for each in reducts)]
    for name, need in result.variables.items():
        assert need.significance == (full - quality(columns, y, set(columns) - {name})) / rows
    rules = brute_rules(columns, y, reducts[0])
    ours = [tuple((each.column, each.value) for each in rule.conditions) for rule in result.rules]
    assert [rules[each] for each in ours] == [(rule.prediction, rule.covered) for rule in result.rules]
    assert [rule.covered for rule in result.rules] == sorted((n for _, n in rules.values()), reverse=True)
    assert result.training.coverage == pytest.approx(result.quality)
    for row, predicted in enumerate(result.predictions):
        matching = [each for each in ours if all(new[name][row] == cell for name, cell in each)]
        votes = [rules[each][0] for each in matching for _ in range(rules[each][1])] or y
        assert predicted["probabilities"] == {label: votes.count(label) / len(votes) for label in set(y)}
        assert predicted["rule"] == (ours.index(matching[0]) if matching else None)


def test_many_spare_columns_give_one_reduct_by_dropping_the_last_first():
    columns, y = simulated(3, 40, 16, 4)
    result, kept = fit(columns | {"y": y}), list(columns)
    for name in reversed(columns):
        if quality(columns, y, set(kept) - {name}) == quality(columns, y, columns):
            kept.remove(name)
    assert (result.reducts, result.exhaustive) == ([kept], False)
    assert "one_reduct_only" in codes(result)
    assert fit(dict(list(columns.items())[:14]) | {"y": y}).exhaustive


def test_groups_survive_keys_too_long_for_one_integer():
    cells = np.random.default_rng(0).integers(0, 2, (30, 50)) * 1000
    assert (group_numbers(cells, 50) == np.unique(cells.T, axis=0, return_inverse=True)[1].ravel()).all()


def test_numbers_are_cut_at_order_statistics_and_a_gap_is_a_value():
    new = {"rows": [{"x": 4}, {"x": 4.5}, {"x": 1e9}, {"x": None}]}
    result = fit({"x": [*range(1, 9), None], "y": list("aabbaabbc")}, new_data=new)
    assert result.variables["x"].cuts == [2, 4, 6]
    assert [rule.text for rule in result.rules] == [
        *("if x <= 2 then a", "if 2 < x <= 4 then b", "if 4 < x <= 6 then a", "if x > 6 then b"),
        "if x is missing then c",
    ]
    assert [row["rule"] for row in result.predictions] == [1, 2, 3, 4]


def test_a_number_left_with_one_bin_tells_known_from_missing():
    result = fit({"x": [1, 2, *[9] * 8, None], "y": [0] * 10 + [1]}, bins=2)
    assert [rule.text for rule in result.rules] == ["if x is known then 0", "if x is missing then 1"]


def test_a_value_outside_the_few_seen_matches_nothing():
    result = fit({"x": [0, 0, 2], "y": list("aab")})
    stored = type(result).model_validate_json(result.model_dump_json())
    predicted = cartera.run("models/predict", model=stored, data={"columns": {"x": [0, 1]}})
    assert [(row["probability"], row["explanation"]) for row in predicted.predictions] == [
        (0, "if x = 0 then a"),
        (1 / 3, None),
    ]
    assert codes(predicted) == {"unseen_level"}


def test_each_fold_learns_its_own_bins_and_reduct():
    random = np.random.default_rng(2)
    frame = pl.DataFrame(random.normal(size=(60, 5))).with_columns(y=pl.int_range(60) % 2)
    halves = [pl.int_range(60) // 2 % 2 == fold for fold in (0, 1)]
    blocks = [fit(frame.with_columns(t=half), holdout_column="t").holdout for half in halves]
    pooled = fit(frame, folds=2).cross_validation
    for figure in ("accuracy", "coverage", "brier"):
        assert getattr(pooled, figure) == pytest.approx(np.mean([getattr(each, figure) for each in blocks]))


def test_only_the_best_supported_rules_are_listed():
    levels = np.append(np.arange(250), 249)
    result = fit({"c": levels.astype(str), "y": levels % 2})
    assert (result.rule_count, len(result.rules), result.rules[0].text) == (250, 200, "if c = 249 then 1")
    assert codes(result) == {"many_rules", "identifier_like"}


def test_without_a_certain_row_the_reduct_is_empty():
    result = fit({"x": [0, 0, 1, 1], "y": [0, 1, 0, 1]})
    assert (result.reducts, result.rule_count, result.training.coverage) == ([[]], 0, 0)
    assert "default_rule_only" in codes(result)


def test_refusals(monkeypatch):
    with pytest.raises(cartera.InputError, match="bins"):
        fit({"x": [0, 1], "y": [0, 1]}, bins=1)
    with pytest.raises(cartera.InputError, match="one class only"):
        fit({"x": [0, 1], "y": [1, 1]})
    monkeypatch.setattr(learning, "MOST_RULE_CELLS", 1)
    with pytest.raises(cartera.InputError, match="fewer bins"):
        fit({"x": [0, 1], "y": [0, 1]})
