"""PART and C4.5, against Quinlan's weather tree and a plain recursive twin that works row by row."""

import math
from itertools import pairwise
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest
from sklearn import metrics

import cartera
from cartera import catalogue
from cartera.core.context import Context, Interrupted
from cartera.credit.rules import example
from cartera.credit.rules.lists import growing, learning
from cartera.credit.rules.lists.growing import pessimistic_errors
from cartera_service.app.local_run import FolderLibrary

# Quinlan (1993), C4.5: Programs for Machine Learning, chapter 2.
WEATHER = {
    "outlook": ["sunny"] * 5 + ["overcast"] * 4 + ["rain"] * 5,
    "temperature": [75, 80, 85, 72, 69, 72, 83, 64, 81, 71, 65, 75, 68, 70],
    "humidity": [70, 90, 85, 95, 70, 90, 78, 65, 75, 80, 70, 80, 80, 96],
    "windy": list("ttffftftfttfff"),
    "y": ["play", "stay", "stay", "stay"] + ["play"] * 5 + ["stay"] * 2 + ["play"] * 3,
}


def fit(columns, **options):
    options = {"formula": "y ~ .", "folds": 0} | options
    return cartera.run("credit/decision-list", data=pl.DataFrame(columns), **options)


def codes(result):
    return {notice.code for notice in result.warnings}


def simulated(seed, rows=90, classes=3, gaps=0.12):
    random = np.random.default_rng(seed)
    columns = {
        "a": random.normal(size=rows).round(1),
        "b": random.integers(0, 6, rows).astype(float),
        "c": random.choice(list("pqrs"), rows, p=[0.4, 0.3, 0.25, 0.05]),
        "d": random.choice([f"n{level}" for level in range(rows if seed % 2 else 2)], rows),
    }
    score = columns["a"] + (columns["c"] == "q") * (columns["b"] - 2) + random.normal(size=rows) / 2
    labels = np.searchsorted(np.quantile(score, np.arange(1, classes) / classes), score)
    return {
        name: [None if random.random() < gaps else cell for cell in cells.tolist()]
        for name, cells in columns.items()
    } | {"y": labels.tolist()}


def information(weights):
    return sum(-weight * math.log2(weight / sum(weights)) for weight in weights if weight > 0)


class Twin:
    """A node maps each of its rows to a weight, and a test is (column, operator, value, share)."""

    def __init__(self, columns, min_leaf, confidence):
        self.columns = {name: cells for name, cells in columns.items() if name != "y"}
        self.y, self.least, self.confidence = columns["y"], min_leaf, confidence
        self.seen = {name: sorted(set(cells) - {None}) for name, cells in self.columns.items()}

    def totals(self, node):
        return [sum(w for row, w in node.items() if self.y[row] == label) for label in sorted(set(self.y))]

    def match(self, row, *tests):
        total = 1
        for name, operator, value, share in tests:
            cell = self.columns[name][row]
            total *= (
                share
                if cell is None
                else {"=": cell == value, "<=": cell <= value, ">": cell > value}[operator]
            )
        return total

    def down(self, node, test):
        return {row: w * self.match(row, test) for row, w in node.items() if self.match(row, test)}

    def candidate(self, node, name):
        cells, total = self.columns[name], sum(node.values())
        known = {row: w for row, w in node.items() if cells[row] is not None}

        def scored(tests):
            parts = [self.totals(self.down(known, (name, *test, 0))) for test in tests]
            gain = information(self.totals(known)) - sum(map(information, parts))
            return gain / total, [sum(part) for part in parts], tests

        if isinstance(self.seen[name][0], str):
            gain, sizes, tests = scored([("=", level) for level in self.seen[name]])
            if sum(size >= self.least - 1e-6 for size in sizes) < 2:
                return None
        else:
            values = sorted({cells[row] for row in known})
            middles = [(low + high) / 2 for low, high in pairwise(values)]
            cuts = [max(value for value in self.seen[name] if value <= middle) for middle in middles]
            least = max(self.least, min(25, 0.1 * sum(known.values()) / len(set(self.y))))
            options = [scored([("<=", cut), (">", cut)]) for cut in cuts]
            if not (options := [each for each in options if min(each[1]) >= least - 1e-6]):
                return None
            gain, sizes, tests = max(options, key=lambda each: round(each[0], 9))
            if (gain := gain - math.log2(len(options)) / total) <= 1e-6:
                return None
        ratio = gain * total / information([*sizes, total - sum(sizes)])
        return (
            gain,
            ratio,
            [(name, *test, size / sum(sizes)) for test, size in zip(tests, sizes, strict=True)],
        )

    def split(self, node):
        if sum(node.values()) < 2 * self.least - 1e-6 or self.errors(node) < 1e-6:
            return []
        valid = [each for name in self.columns if (each := self.candidate(node, name))]
        if not (gains := [gain for gain, _, tests in valid if len(tests) < 0.3 * len(self.y)]):
            return []
        _, ratio, tests = max(
            (each for each in valid if each[0] >= np.mean(gains) - 1e-3), key=lambda each: round(each[1], 9)
        )
        return tests if ratio > 1e-6 else []

    def errors(self, node):
        return sum(self.totals(node)) - max(self.totals(node))

    def bound(self, node):
        return pessimistic_errors(sum(node.values()), self.errors(node), self.confidence)

    def expand(self, node):
        tests = self.split(node)
        children = [self.down(node, test) for test in tests]
        sizes = [sum(child.values()) for child in children]
        heavy, offers = [place for place, size in enumerate(sizes) if size >= self.least - 1e-6], {}
        for place in sorted(
            heavy, key=lambda at: round(information(self.totals(children[at])) / sizes[at], 9)
        ):
            offers[place] = self.expand(children[place])
            if offers[place][0]:
                break
        else:
            if not tests or self.bound(node) <= sum(map(self.bound, children)) + 0.1:
                return [], node
        best = max(sorted(offers), key=lambda place: round(sum(offers[place][1].values()), 9))
        return [tests[best], *offers[best][0]], offers[best][1]

    def part(self, node):
        while node:
            path, leaf = self.expand(node)
            yield path, leaf
            node = {row: w * (1 - self.match(row, *path)) for row, w in node.items()}
            node = {row: w for row, w in node.items() if w}

    def c45(self, node, *, prune=True):
        def leaves(prune):
            return [
                ([test, *path], leaf)
                for test in self.split(node)
                for path, leaf in self.c45(self.down(node, test), prune=prune)
            ]

        if not (grown := leaves(False)) or not prune:
            return grown or [([], node)]
        if sum(self.errors(leaf) for _, leaf in grown) >= self.errors(node) - 1e-3:
            return [([], node)]
        pruned = leaves(True)
        return (
            [([], node)] if self.bound(node) <= sum(self.bound(leaf) for _, leaf in pruned) + 0.1 else pruned
        )


@pytest.mark.parametrize("method", ["part", "c45"])
@pytest.mark.parametrize("seed", range(6))
def test_rules_and_predictions_are_those_of_the_plain_twin(method, seed):
    columns = simulated(seed, rows=60, classes=2 + seed % 3, gaps=0.12 * (seed > 0))
    weights = np.random.default_rng(seed).uniform(0.5, 4, 60) if seed > 3 else np.ones(60)
    min_leaf, confidence = (2, 3, 5)[seed % 3], (0.25, 0.5)[seed % 2]
    twin = Twin(columns, min_leaf, confidence)
    expected = list(getattr(twin, method)(dict(enumerate(weights.tolist()))))
    options = {"min_leaf": min_leaf, "confidence": confidence, "new_data": pl.DataFrame(columns)}
    result = fit(columns | {"w": weights}, method=method, weights="w", **options)
    assert [[tuple(dict(each).values()) for each in rule.conditions] for rule in result.rules] == [
        [test[:3] for test in path] for path, _ in expected
    ]
    assert [rule.covered for rule in result.rules] == pytest.approx([sum(n.values()) for _, n in expected])
    assert [rule.errors for rule in result.rules] == pytest.approx([twin.errors(n) for _, n in expected])
    assert sum(rule.covered for rule in result.rules) == pytest.approx(weights.sum())
    shares = np.array([list(rule.probabilities.values()) for rule in result.rules])
    for row, predicted in enumerate(result.predictions):
        given = np.array([twin.match(row, *path) for path, _ in expected], dtype=float)
        if method == "part":
            given *= np.cumprod([1, *(1 - given[:-1])])
        assert list(predicted["probabilities"].values()) == pytest.approx(given @ shares)
        assert predicted["rule"] == given.round(12).argmax()
        assert predicted["explanation"] == result.rules[predicted["rule"]].text


def test_the_weather_tree_is_quinlans():
    result = fit(WEATHER, method="c45")
    assert [(rule.text, rule.covered, rule.errors) for rule in result.rules] == [
        ("if outlook = overcast then play", 4, 0),
        ("if outlook = rain and windy = f then play", 3, 0),
        ("if outlook = rain and windy = t then stay", 2, 0),
        ("if outlook = sunny and humidity <= 75 then play", 2, 0),
        ("if outlook = sunny and humidity > 75 then stay", 3, 0),
    ]
    assert result.unused_variables == ["temperature"]
    assert dict(result.variables["windy"]) == {"rules": 2, "importance": pytest.approx(5 / 14)}
    assert result.rules[2].lift == pytest.approx(14 / 5)


def test_pessimistic_errors_solve_the_binomial_and_the_score_equation():
    assert (1 - pessimistic_errors(6, 0, 0.25) / 6) ** 6 == pytest.approx(0.25)
    for weight, errors in (16, 1), (397, 107):
        rate = pessimistic_errors(weight, errors, 0.25) / weight
        score = (rate - (errors + 0.5) / weight) / math.sqrt(rate * (1 - rate) / weight)
        assert NormalDist().cdf(score) == pytest.approx(0.75)
    ends = [pessimistic_errors(16, errors, 0.25) for errors in (0, 1)]
    assert pessimistic_errors(16, 0.5, 0.25) == pytest.approx(np.mean(ends))
    assert (pessimistic_errors(0, 0, 0.25), pessimistic_errors(1.4, 1, 0.25)) == (0, 1.4)


def test_an_empty_leaf_predicts_as_its_parent_and_bounds_merge():
    columns = {
        "x": [0] * 30 + [1] * 16,
        "c": list("pqr") * 10 + ["p"] * 10 + ["q"] * 6,
        "y": list("a" * 30 + "b" * 10 + "c" * 6),
    }
    empty = fit(columns, method="c45").rules[-1]
    assert (empty.text, empty.covered) == ("if x > 0 and c = r then b", 0)
    assert empty.probabilities == {"a": 0, "b": 10 / 16, "c": 6 / 16}
    band = fit({"x": range(30), "y": list("a" * 10 + "b" * 10 + "a" * 10)}, method="c45").rules[1]
    assert (band.text, len(band.conditions)) == ("if 9 < x <= 19 then b", 2)


def test_a_tree_may_be_deeper_than_pythons_stack():
    def count_down(depth):
        return 1 + (yield count_down(depth - 1)) if depth else 0

    assert growing._descend(count_down(5000)) == 5000


def test_cross_validation_pools_separate_fits_and_agrees_with_scikit_learn():
    columns = simulated(1)
    y, predicted = np.array(columns["y"]), np.empty(90, dtype=int)
    folds = np.array([(y[:row] == y[row]).sum() % 3 for row in range(90)])
    frame = pl.DataFrame(columns)
    for fold in range(3):
        rows = fit(frame.filter(folds != fold), new_data=frame.filter(folds == fold)).predictions
        predicted[folds == fold] = [int(row["prediction"]) for row in rows]
    block = fit(columns, folds=3).cross_validation
    assert block.accuracy == pytest.approx(metrics.accuracy_score(y, predicted))
    assert block.class_kappa == pytest.approx(metrics.cohen_kappa_score(y, predicted))
    confusion = [list(row.values()) for row in block.class_confusion.values()]
    assert confusion == metrics.confusion_matrix(y, predicted).tolist()
    ours = [list(dict(each).values()) for each in block.classes.values()]
    assert ours == pytest.approx(np.array(metrics.precision_recall_fscore_support(y, predicted)[:3]).T)


def test_two_classes_give_the_performance_block_of_the_positive_one():
    frame = pl.DataFrame(simulated(2, classes=2)).with_columns(test=pl.int_range(90) % 3 == 0)
    held = frame.filter("test")
    result = fit(frame, holdout_column="test", positive_class=0, new_data=held, cutoff=0.9)
    chances = [row["probability"] for row in result.predictions]
    assert chances == [row["probabilities"]["0"] for row in result.predictions]
    assert result.holdout.auc == pytest.approx(metrics.roc_auc_score(held["y"] == 0, chances))
    assert [row["decision"] == "reject" for row in result.predictions] == [each >= 0.9 for each in chances]
    assert result.rules == fit(frame.filter(~pl.col("test")).drop("test")).rules
    commonest = frame.filter(~pl.col("test"))["y"].mode().min()
    assert result.holdout.baseline_accuracy == pytest.approx((held["y"] == commonest).mean())


def test_weights_count_as_repeated_rows():
    frame = pl.DataFrame(simulated(4, gaps=0))
    repeats = np.random.default_rng(0).integers(0, 4, 90)
    weighed = fit(frame.with_columns(w=repeats), weights="w")
    repeated = fit(frame[np.repeat(np.arange(90), repeats)])
    assert (weighed.rules, weighed.training) == (repeated.rules, repeated.training)


def test_a_stored_model_takes_an_unseen_level_as_missing_and_needs_only_its_columns():
    result = fit(WEATHER, method="c45")
    stored = type(result).model_validate_json(result.model_dump_json())
    rows = [{"outlook": level, "humidity": 90, "windy": "t"} for level in ("fog", None)]
    predicted = cartera.run("models/predict", model=stored, data={"rows": rows})
    assert predicted.predictions[0] == predicted.predictions[1]
    assert predicted.predictions[0]["probability"] == pytest.approx(10 / 14)
    assert codes(predicted) == {"unseen_level"}
    with pytest.raises(cartera.InputError, match="windy"):
        cartera.run("models/predict", model=stored, data={"rows": [{"outlook": "rain", "humidity": 1}]})


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"y": ["play"] * 14}, {}, "one class only"),
        ({"y": [None] * 14}, {}, "No row has a response"),
        ({}, {"min_leaf": 0}, "min_leaf"),
        ({}, {"confidence": 0.75}, "confidence"),
        ({}, {"formula": "y ~ outlook * windy"}, "main effects"),
        ({}, {"positive_class": "maybe"}, "no class 'maybe'"),
        ({"w": [1] * 13 + [-1]}, {"weights": "w"}, "row 14"),
        ({"w": [0] * 14}, {"weights": "w"}, "Every weight is 0"),
        (
            {"y": list("a" * 12 + "bc"), "t": [0] * 12 + [1, 1]},
            {"holdout_column": "t"},
            "training rows have one",
        ),
    ],
)
def test_refusals(changes, options, message):
    with pytest.raises(cartera.InputError, match=message):
        fit(WEATHER | changes, **options)


def test_limits(monkeypatch):
    with pytest.raises(cartera.InputError, match="21 classes"):
        fit({"x": range(21), "y": range(21)})
    monkeypatch.setattr(learning, "MOST_RULES", 2)
    with pytest.raises(cartera.InputError, match="limit is 2 rules"):
        fit(WEATHER)
    monkeypatch.setattr(growing, "MOST_OPEN_CELLS", 10)
    with pytest.raises(cartera.InputError, match="too deep"):
        fit(WEATHER)


@pytest.mark.parametrize(
    ("changes", "options", "code"),
    [
        ({"y": [None, *WEATHER["y"][1:]]}, {}, "rows_dropped"),
        ({}, {"min_leaf": 8}, "default_rule_only"),
        ({}, {"min_leaf": 8, "folds": 2}, "no_better_than_baseline"),
        ({"name": list("abcdefghijklmn")}, {}, "identifier_like"),
        ({"tiny": np.arange(14) * 1e-7}, {}, "narrow_range"),
        ({"y": list("abc" * 4 + "ab")}, {"cutoff": 0.2}, "options_unused"),
    ],
)
def test_warnings(changes, options, code):
    assert code in codes(fit(WEATHER | changes, **options)) - codes(fit(WEATHER))


def test_rules_keep_a_files_own_words_for_yes_and_no(tmp_path):
    (tmp_path / "rows.csv").write_text("smoker,y\n" + "Sí,yes\nNo,no\n" * 3, encoding="utf-8")
    calculation, table = catalogue.find("credit/decision-list"), {"dataset": "rows.csv"}
    given = {"data": table, "formula": "y ~ smoker", "folds": 0, "new_data": table}
    result = calculation.execute(calculation.parse(given, FolderLibrary(tmp_path, Context())))
    assert [rule.text for rule in result.rules] == ["if smoker = No then no", "otherwise yes"]
    assert [row["prediction"] for row in result.predictions] == ["yes", "no"] * 3


def test_many_rules_are_warned_of():
    levels = np.arange(1010) % 101
    assert "many_rules" in codes(fit({"c": levels.astype(str), "y": levels % 2}, method="c45"))


@pytest.mark.parametrize("name", ["credit/decision-list", "credit/rough-set"])
def test_progress_rises_through_the_folds_and_can_cancel(name):
    calculation, seen = catalogue.find(name), []
    request = calculation.parse({"data": example.policies(), "formula": example.FORMULA})

    def watch(done):
        seen.append(done)
        if done > 0.8:
            raise Interrupted

    with pytest.raises(Interrupted):
        calculation.execute(request, Context(watch))
    assert seen == sorted(seen)
    assert np.diff(seen).max() < 0.2
