import json
from types import SimpleNamespace

import numpy as np
import pytest

import cartera
from cartera.catalogue import find


def design(system, **changes):
    return cartera.run("bonus-malus/design", **(system | changes))


def codes(result):
    return {warning.code for warning in result.warnings}


def closed_form(frequencies, weights, size=0.9):
    """p, q and s of `to_the_top`, from the Laplace transform of the gamma law."""
    discount = 1 / (1 + np.outer(np.arange(5, 0, -1), frequencies) / size)
    return [
        np.diff(np.r_[0, discount**power @ amounts, amounts.sum()])
        for power, amounts in ((size, weights), (size + 1, weights), (size, weights * frequencies))
    ]


@pytest.mark.parametrize("cells", [1, 3, 300])
def test_bayes_and_linear_scales_match_the_closed_form(to_the_top, cells):
    generator = np.random.default_rng(cells)
    frequencies, policies = generator.lognormal(-2, 0.6, cells), generator.uniform(1, 900, cells)
    tariff = [{"weight": w, "frequency": f} for w, f in zip(policies, frequencies, strict=True)]
    result = design(to_the_top, a_priori_classes=tariff, mean_claim_cost=100)
    p, q, s = closed_form(frequencies, policies / policies.sum())
    bayes, linear = result.scales["bayes"], result.scales["linear"]
    assert result.probabilities == pytest.approx(p, rel=1e-9)
    assert result.class_prior_frequencies == pytest.approx(s / p, rel=1e-9)
    assert bayes.relativities == pytest.approx(q / p, rel=1e-9)
    assert bayes.premiums == pytest.approx(q / p * s.sum() * 100, rel=1e-9)
    assert bayes.income_ratio == pytest.approx(s @ (q / p) / s.sum(), rel=1e-9)
    assert bayes.mean_squared_error == pytest.approx(1 + 1 / 0.9 - q @ (q / p), rel=1e-9)
    line = np.polyfit(np.arange(1, 7), q / p, 1, w=np.sqrt(p))
    assert [linear.slope, linear.intercept] == pytest.approx(line, rel=1e-8)


def test_a_class_of_one_policy_in_1e90_has_its_exact_relativity():
    law = {"family": "poisson_mixture", "weights": [0.999, 0.001], "means": [0.1, 0.11]}
    rule = {"classes": 100, "first_claim_step": 1, "further_claim_step": 0}
    result = design({"distribution": law, "rule": rule, "entry_class": 50})
    laws = np.expm1(law["means"])[:, None] ** np.arange(100)
    joint = np.array(law["weights"])[:, None] * laws / laws.sum(axis=1, keepdims=True)
    assert result.probabilities[-1] < 1e-90
    expected = law["means"] @ joint / joint.sum(axis=0) / 0.10001
    assert result.scales["bayes"].relativities == pytest.approx(expected, rel=1e-11)


def test_classes_beyond_the_nodes_are_pointed_out(to_the_top):
    law = {"family": "negative_binomial", "mean": 0.02, "size": 50}
    assert "remote_classes" in codes(
        design(to_the_top, distribution=law, rule={"classes": 40, "first_claim_step": 1})
    )


def test_constrained_scales_obey_and_report_their_constraints(vilar):
    constraints = {"min_step_ratio": 1.03, "max_step_ratio": 1.3, "min_level": 0.4, "max_level": 2.0}
    result = design(vilar, constraints=constraints | {"income_ratio": 1.05})
    assert list(result.scales) == ["bayes", "linear", "constrained", "goal_programming"]
    squares, fairest = result.scales["constrained"], result.scales["goal_programming"]
    for designed in (squares, fairest):
        steps = np.exp(np.diff(np.log(designed.scale)))
        assert designed.income_ratio == pytest.approx(1.05, rel=1e-12)
        assert steps.min() > 1.03 - 1e-11
        assert steps.max() < 1.3 + 1e-11
        binding = {(item["constraint"], item["class"]) for item in designed.model_dump()["binding"]}
        assert binding == {("min_level", 1), ("max_level", 13)} | {
            (name, int(lower) + 1)
            for name in ("min_step_ratio", "max_step_ratio")
            for lower in np.flatnonzero(np.isclose(steps, constraints[name], rtol=1e-10))
        }
    assert squares.mean_squared_error <= fairest.mean_squared_error + 1e-12
    assert fairest.mean_absolute_unfairness <= squares.mean_absolute_unfairness + 1e-9


def test_limits_that_only_just_hold_leave_one_scale(to_the_top):
    constraints = {
        "min_step_ratio": 1.1,
        "max_spread": 1.61051,
        "fixed_levels": [{"class": 4, "level": 1.21}],
    }
    result = design(to_the_top, entry_class=2, constraints=constraints)
    for method in ("constrained", "goal_programming"):
        assert result.scales[method].scale == pytest.approx(1.1 ** np.arange(-1, 5), rel=1e-10)


def test_without_heterogeneity_every_scale_is_flat(to_the_top):
    result = design(to_the_top, distribution={"family": "poisson", "mean": 0.1}, constraints={})
    for designed in result.scales.values():
        assert designed.relativities == pytest.approx([1] * 6, rel=1e-9)
    assert {"no_heterogeneity", "unlimited_steps"} <= codes(result)


def test_an_entry_class_that_empties(to_the_top):
    system = to_the_top | {"rule": None, "transitions": [[1, 3], [1, 3], [1, 3]], "entry_class": 2}
    result = design(system, constraints={"max_level": 3}, methods=["bayes", "constrained"])
    low, middle, high = result.scales["bayes"].relativities
    assert (middle, result.scales["bayes"].scale, result.scales["bayes"].entry_surcharge) == (None,) * 3
    assert result.scales["constrained"].relativities == pytest.approx([low, (low + high) / 2, high])
    assert codes(result) == {"transient_classes", "empty_classes", "no_entry_level"}
    assert design(system, retention=0.8).scales["bayes"].relativities[1] == pytest.approx(1)


def test_a_line_that_goes_negative_has_no_efficiency():
    law = {"family": "poisson_mixture", "weights": [0.02, 0.49, 0.49], "means": [0.001, 1, 20]}
    system = {"distribution": law, "transitions": [[1, 2, 2, 2, 3]] * 3, "entry_class": 1}
    result = design(system, constraints={}, methods=["linear"])
    assert result.scales["linear"].relativities[0] < 0
    assert (result.scales["linear"].efficiency, result.scales["linear"].scale) == (None, None)
    assert codes(result) == {"non_positive_relativity", "no_entry_level", "unused_constraints"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"constraints": {"min_step_ratio": 1.2, "max_spread": 2, "max_level": 9}},
            r"remove min_step.* or max_spread\.",
        ),
        ({"constraints": {"min_level": 1.1}}, r"remove min_level\."),
        (
            {"constraints": {"fixed_levels": [{"class": 1, "level": 1.5}]}},
            "min_step.* or the item .* class 1",
        ),
        ({"constraints": {"fixed_levels": [{"class": 3, "level": 0.9}]}}, r"remove the item .* class 3\."),
        ({"constraints": {"min_level": 2, "max_level": 0.5}}, "No single change.*max_level and min_level"),
        ({"constraints": {"fixed_levels": [{"class": 7, "level": 1}]}}, "fixed_levels/0/class"),
        ({"constraints": {"min_step_ratio": 50}}, "times as dear"),
        ({"methods": []}, "methods"),
        ({"methods": ["bays"]}, "Did you mean 'bayes'"),
        ({"a_priori_classes": [{"weight": 1, "frequency": 1 + n} for n in range(20_000)]}, "fewer digits"),
    ],
)
def test_impossible_designs_are_refused(to_the_top, changes, words):
    with pytest.raises(cartera.InputError, match=words):
        design(to_the_top, entry_class=3, **changes)


def test_a_stored_design_gives_its_scale_to_an_evaluation(to_the_top):
    calculation, result = find("bonus-malus/design"), design(to_the_top, constraints={"max_step_ratio": 1.2})
    stored = json.loads(json.dumps(result.model_dump(mode="json"), allow_nan=False))
    restored = calculation.result.model_validate(stored)
    assert restored.model_dump(mode="json") == stored
    assert [len(chart.figure()["data"]) for chart in calculation.charts(restored)] == [5, 4]
    evaluation, library = find("bonus-malus/evaluate"), SimpleNamespace(result=lambda job: restored)

    def evaluate(**reference):
        return evaluation.execute(evaluation.parse(to_the_top | {"scale": {"job": "1"} | reference}, library))

    assert evaluate(view="constrained").stationary.premiums == pytest.approx(
        result.scales["constrained"].premiums
    )
    with pytest.raises(cartera.InputError, match="bayes, linear, constrained, goal_programming"):
        evaluate()
    with pytest.raises(cartera.InputError, match=r"scale/view.*Did you mean 'linear'"):
        evaluate(view="liner")


def test_a_design_of_one_method_needs_no_view_but_a_usable_scale(to_the_top):
    bayes = design(to_the_top, methods=["bayes"])
    balanced = cartera.run("bonus-malus/evaluate", **to_the_top, scale=bayes).stationary
    assert balanced.premiums == pytest.approx(balanced.class_frequencies, rel=1e-9)
    gapped = design(to_the_top, methods=["bayes"], seniority_weights=[1, 1])
    with pytest.raises(cartera.InputError, match="every class a level"):
        cartera.run("bonus-malus/evaluate", **to_the_top, scale=gapped)


def test_from_claim_counts_to_an_audited_scale(vilar):
    counts = [2196808, 161913, 10976, 882, 90, 11, 2, 1]  # Vilar, Gil and Heras (2004).
    fit = cartera.run("frequency/fit", counts=counts, families=["hofmann"], method="moments")
    system = vilar | {"distribution": fit}
    designed = design(system, methods=["constrained"], constraints={"max_level": 2})
    audit = cartera.run("bonus-malus/evaluate", **system, scale=designed).stationary
    assert audit.probabilities[0] == pytest.approx(0.9083, abs=1e-4)
    assert audit.premiums == pytest.approx(designed.scales["constrained"].premiums, rel=1e-10)
    assert audit.mean_squared_error == pytest.approx(designed.scales["constrained"].mean_squared_error)
