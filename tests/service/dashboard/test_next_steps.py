"""Every link of "Use this result in": its request holds nothing foreign, and gives the right figures."""

from functools import cache

import numpy as np
import pytest

from cartera import catalogue
from cartera.core.calculation import repeatable
from cartera.core.context import Context
from cartera.core.models import ModelFit
from cartera_service.app.dashboard.prefill import next_steps, with_table

JOB = {"job": "earlier"}
SIZE = {"family": "exponential", "mean": 1000}
COUNT = {"family": "poisson", "mean": 6}
RULE = {"rule": {"classes": 5, "first_claim_step": 2}, "entry_class": 3}
CLAIMS = {"claims": [0, 1, 2, 0, 1], "years": [1, 1, 1, 0.5, 0.5], "policies": [800, 90, 12, 400, 20]}
TOTAL_CLAIMS = 90 + 2 * 12 + 20
LOSSES = [110, 130, 160, 220, 400, 900]
MEAN_LOSS = np.mean(LOSSES)
REQUESTS = {
    "frequency/fit": {
        "data": {"columns": CLAIMS},
        "exposure": "years",
        "weights": "policies",
        "families": ["poisson"],
    },
    "severity/fit": {"losses": LOSSES, "deductible": 100, "families": ["exponential"]},
    "severity/regression": {
        "data": {"columns": {"loss": [*LOSSES, 150, 250, 500], "use": ["home"] * 6 + ["shop"] * 3}},
        "formula": "loss ~ use",
        "family": "exponential",
        "deductible": 100,
        "predict": [{"use": "home"}],
    },
    "aggregate/distribution": {"frequency": COUNT, "severity": SIZE, "policies": 10, "deductible": 500},
    "market/yield-curve": {
        "data": {"columns": {"maturity": [1, 10, 150], "zero_rate": [0.03] * 3}},
        "method": "bootstrap",
    },
}
PAID = 60 * 1000 * np.exp(-0.5)
COVERED = set()


class Earlier:
    """A finished job, and the library in which a later request finds it."""

    def __init__(self, name):
        calculation = catalogue.find(name)
        self.given = REQUESTS.get(name, calculation.example)
        request = calculation.parse(self.given)
        self.figures = calculation.execute(request)
        job = {"id": JOB["job"], "calculation": name, "request": repeatable(self.given, request)}
        self.starts = {step.calculation: start for step, start in next_steps(job, self.figures)}

    def result(self, job_id):
        return self.figures

    def follow(self, name, **typed):
        """The link's request, with what the user must still type."""
        assert self.starts[name].keys().isdisjoint(typed)
        return self.run(name, self.starts[name] | typed)

    def run(self, name, request):
        calculation = catalogue.find(name)
        return calculation.execute(calculation.parse(request, self))


earlier = cache(Earlier)


def links(source, *targets):
    COVERED.update((source, target) for target in targets)
    return pytest.mark.parametrize(("source", "target"), [(source, target) for target in targets])


def example_without(name, *fields):
    return {key: value for key, value in catalogue.find(name).example.items() if key not in fields}


def expected_claims(job, target, **typed):
    if target == "aggregate/ruin":
        return job.follow(target, loading=0.25, **typed).premium / 1.25
    if target == "distributions/evaluate":
        return job.follow(target).moments.mean
    return job.follow(target, **typed).gross.mean


@links("frequency/fit", "aggregate/distribution", "aggregate/ruin")
def test_a_count_fit_leads_to_the_book_that_was_fitted(source, target):
    assert expected_claims(earlier(source), target, severity=SIZE) == pytest.approx(TOTAL_CLAIMS * 1000)


@links("frequency/fit", "bonus-malus/design", "bonus-malus/evaluate", "bonus-malus/experience-premiums")
def test_a_count_fit_leads_to_bonus_malus_with_nothing_else(source, target):
    job = earlier(source)
    typed = {"design": RULE, "evaluate": RULE | {"scale": [1, 2, 3, 4, 5]}}.get(target.split("/")[1], {})
    assert job.starts[target] == {"distribution": JOB}
    by_hand = {"distribution": job.figures.fits["poisson"].distribution.model_dump()}
    assert by_hand["distribution"]["mean"] == pytest.approx(TOTAL_CLAIMS / 1112)
    assert job.follow(target, **typed).model_dump() == job.run(target, by_hand | typed).model_dump()


@links("severity/fit", "aggregate/distribution", "aggregate/ruin", "distributions/evaluate")
def test_a_size_fit_leads_on_above_its_deductible(source, target):
    claims = 1 if target == "distributions/evaluate" else 6
    assert expected_claims(earlier(source), target, frequency=COUNT) == pytest.approx(claims * MEAN_LOSS)


@links("severity/regression", "aggregate/distribution", "distributions/evaluate")
def test_a_risk_profile_leads_on_above_its_deductible(source, target):
    test_a_size_fit_leads_on_above_its_deductible(source, target)


@links("aggregate/distribution", "aggregate/ruin", "distributions/evaluate")
def test_a_total_leads_to_the_same_book_and_is_never_one_claim(source, target):
    assert expected_claims(earlier(source), target) == pytest.approx(PAID, rel=1e-6)


@links("aggregate/distribution", "solvency/simulate")
def test_a_total_is_the_only_risk_of_a_simulation(source, target):
    job = earlier(source)
    capital = job.follow(target, copula={"family": "independence"}, simulations=200_000, seed=1)
    assert capital.value_at_risk.estimate == pytest.approx(job.figures.gross.value_at_risk[-1], rel=0.01)


@links("stable/fit", "stable/evaluate", "distributions/evaluate", "aggregate/distribution")
def test_a_stable_fit_leads_on_as_its_law(source, target):
    job = earlier(source)
    field, typed = ("distribution", {"points": [0.0]})
    if target == "aggregate/distribution":
        field, typed = "severity", {"frequency": COUNT, "limit": 1, "seed": 1}
    by_hand = {field: job.figures.distribution.model_dump()} | typed
    assert job.follow(target, **typed).model_dump() == job.run(target, by_hand).model_dump()


@links("bonus-malus/design", "bonus-malus/evaluate")
def test_a_scale_is_audited_under_the_rules_that_it_was_designed_for(source, target):
    job = earlier(source)
    scale = job.figures.scales[job.starts[target]["scale"]["view"]].scale
    by_hand = example_without(source, "constraints") | {"scale": scale}
    assert job.follow(target).model_dump() == job.run(target, by_hand).model_dump()


@links("bonus-malus/design", "pricing/rate")
def test_a_scale_is_the_only_factor_of_its_tariff(source, target):
    job = earlier(source)
    tariff = job.starts[target]["tariff"] | {"currency": "EUR"}
    factor = tariff["covers"]["cover"]["factors"]["bonus-malus"]
    factor["column"] = "class"
    rated = job.run(target, {"tariff": tariff, "data": {"columns": {"class": [1, 3]}}})
    scale = job.figures.scales[factor["bonus_malus"]["view"]].scale
    assert rated.rows.pure_premium == pytest.approx([scale[0], scale[2]])


@links(
    "market/yield-curve",
    "market/discount",
    *("life/value", "life/portfolio", "life/distortion-premium"),
    *("life/multi-state", "life/care-insurance", "life/wrongful-death"),
)
def test_a_flat_curve_leads_on_as_its_rate_and_brings_no_quotes(source, target):
    job = earlier(source)
    assert job.starts[target] == {"curve": JOB}
    typed = example_without(target, "curve", "interest_rate", "vasicek", "correlation")
    if target == "market/discount":
        by_hand = np.dot(typed["amounts"], 1.03 ** -np.array(typed["times"], dtype=float))
        assert job.follow(target, **typed).present_value == pytest.approx(by_hand)
        return
    linked, flat = job.follow(target, **typed), job.run(target, typed | {"interest_rate": 0.03})
    figures = {name: value for name, value in flat if isinstance(value, float)}
    assert figures
    assert {name: getattr(linked, name) for name in figures} == pytest.approx(figures, rel=1e-8)


@links("life/care-prevalence", "life/care-expectancy", "life/care-insurance")
def test_prevalences_lead_on_without_the_survey(source, target):
    job = earlier(source)
    typed = example_without(target, "data")
    if target == "life/care-insurance":
        typed |= {"prevalence_columns": ["severe"], "age": 65}
    by_hand = typed | {"data": job.figures.table.model_dump()}
    assert job.follow(target, **typed).model_dump() == job.run(target, by_hand).model_dump()


@links("solvency/fit-copula", "solvency/simulate", "solvency/internal-model")
def test_a_copula_leads_on_with_the_names_of_its_risks_and_not_its_data(source, target):
    job = earlier(source)
    start = job.starts[target]
    if target == "solvency/simulate":
        assert [risk["name"] for risk in start["risks"]] == job.figures.columns
        request = start | {"risks": [risk | {"distribution": SIZE} for risk in start["risks"]]}
    else:
        assert start.keys() == {"copula"}
        request = start | example_without(target)
    request |= {"seed": 1, "simulations": 10_000}
    fit = job.figures.fits[start["copula"].get("view", job.figures.best)]
    by_hand = request | {"copula": fit.copula.model_dump()}
    assert job.run(target, request).model_dump() == job.run(target, by_hand).model_dump()


@pytest.mark.parametrize(
    "source", [name for name, each in catalogue.by_name().items() if issubclass(each.result, ModelFit)]
)
def test_a_model_leads_to_its_own_rows_and_to_a_tariff_of_itself_alone(source):
    job = earlier(source)
    assert job.starts["models/predict"] == {"model": JOB, "data": job.given["data"]}
    assert len(job.follow("models/predict").predictions) > 0
    if source.startswith("credit/"):  # A classifier has no expected value to price by.
        assert "pricing/rate" not in job.starts
        return
    start = job.starts["pricing/rate"]
    request = catalogue.find("pricing/rate").parse(
        start | {"tariff": start["tariff"] | {"currency": "EUR"}}, job
    )
    rated = catalogue.find("pricing/rate").execute(request)
    assert rated.rows.pure_premium == pytest.approx(
        job.figures.stored_model.expected_value(request.data, Context())
    )
    if source == "regression/glm":  # A Poisson fit returns its claims, if each row has its own exposure.
        claims = job.given["data"]["columns"]["claims"]
        assert rated.total_premium == pytest.approx(sum(claims), abs=0.005 * len(claims))


def test_every_declared_link_is_tested():
    declared = {
        (name, step.calculation) for name, each in catalogue.by_name().items() for step in each.next_steps
    }
    assert declared == COVERED


def test_a_dataset_starts_a_form_with_nothing_of_the_example():
    assert with_table(catalogue.find("regression/glm"), {"dataset": "d"}) == {"data": {"dataset": "d"}}
