"""A reference of the right type may still have the wrong meaning."""

import pytest

import cartera
from cartera import catalogue

LOSSES = [110, 130, 160, 220, 400, 900]
EXCESS = sum(LOSSES) / 6 - 100
"""The estimate of an exponential mean, above a deductible of 100."""
POISSON = {"family": "poisson", "mean": 6}


class Jobs:
    def __init__(self, **results):
        self.result = results.__getitem__


def run(name, request, **results):
    calculation = catalogue.find(name)
    result = calculation.execute(calculation.parse(request, Jobs(**results)))
    return result, [warning.code for warning in result.warnings]


def sizes(**terms):
    return cartera.run("severity/fit", losses=LOSSES, families=["exponential"], **terms)


@pytest.mark.parametrize(
    ("view", "mean", "warns"),
    [
        (None, EXCESS, True),
        ("exponential", EXCESS, True),
        ("ground_up", EXCESS, False),
        ("exponential.ground_up", EXCESS, False),
        ("above_deductible", EXCESS + 100, False),
        ("exponential.above_deductible", EXCESS + 100, False),
    ],
)
def test_only_a_view_that_names_no_basis_warns(view, mean, warns):
    request = {"distribution": {"job": "fit", "view": view}}
    result, codes = run("distributions/evaluate", request, fit=sizes(deductible=100))
    assert (result.moments.mean, "ground_up_view" in codes) == (pytest.approx(mean), warns)


LAW = {"job": "fit"}


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("aggregate/distribution", {"frequency": POISSON, "severity": LAW}),
        ("aggregate/ruin", {"frequency": POISSON, "severity": LAW, "loading": 0.2}),
        ("distributions/evaluate", {"distribution": {"family": "truncated", "base": LAW, "upper": 1e4}}),
        (
            "solvency/simulate",
            {
                "risks": [{"name": "a", "distribution": LAW}],
                "copula": {"family": "independence"},
                "simulations": 10_000,
            },
        ),
    ],
)
def test_every_route_warns_of_the_ground_up_view(name, given):
    assert "ground_up_view" in run(name, given, fit=sizes(deductible=100))[1]
    assert "ground_up_view" in run(name, given, fit=sizes(deductible=[100, 100, 100, 50, 50, 50]))[1]
    assert "ground_up_view" not in run(name, given, fit=sizes())[1]


def test_a_years_total_is_not_one_claim():
    total = cartera.run("aggregate/distribution", frequency=POISSON, severity=sizes())
    assert total.warnings == []
    request = {"frequency": POISSON, "severity": {"job": "total"}, "loading": 0.2}
    assert "total_as_claim" in run("aggregate/ruin", request, total=total)[1]


def test_a_fit_per_policy_needs_the_size_of_the_book():
    counts = cartera.run("frequency/fit", counts=[900, 90, 10], families=["poisson"])
    request = {"frequency": {"job": "counts"}, "severity": {"family": "exponential", "mean": 10}}
    assert run("aggregate/distribution", request, counts=counts)[1] == ["one_policy"]
    assert run("aggregate/distribution", request | {"policies": 1}, counts=counts)[1] == []


@pytest.mark.parametrize(("loading", "warns"), [({}, True), ({"reinsurance_loading": 0}, False)])
def test_reinsurance_at_cost_must_be_meant(loading, warns):
    book = {"frequency": POISSON, "severity": {"family": "exponential", "mean": 10}, "loading": 0.2}
    codes = run("aggregate/ruin", book | {"reinsurance": {"quota_share": {"share": 0.3}}} | loading)[1]
    assert ("reinsurance_at_cost" in codes) == warns
