from typing import Annotated

import pytest

from cartera import catalogue
from cartera.core.references import OrJob
from cartera.core.schema import Input
from cartera_service.app.dashboard.offers import Slot, Within, next_steps, offers, slots


def example_result(name):
    calculation = catalogue.find(name)
    return calculation.execute(calculation.parse(calculation.example))


@pytest.mark.parametrize(
    ("name", "first", "never"),
    [
        ("frequency/fit", ["bonus-malus/design", "aggregate/distribution"], "distributions/evaluate"),
        ("severity/fit", ["aggregate/distribution"], "bonus-malus/design"),
        ("regression/glm", ["models/predict", "pricing/rate"], "aggregate/distribution"),
        ("bonus-malus/design", ["bonus-malus/evaluate", "pricing/rate"], "models/predict"),
    ],
)
def test_the_natural_step_comes_first(name, first, never):
    steps = [step.name for step in next_steps(example_result(name))]
    assert steps[: len(first)] == first
    assert never not in steps


def test_the_views_of_a_fit_are_found():
    views = {offer.view for offer in offers(example_result("severity/fit"), "distribution")}
    assert {None, "lomax", "lomax.above_deductible"} <= views
    assert "fits" not in views


def test_a_new_request_needs_only_its_annotation():
    class Reserving(Input):
        curves: list[Annotated[list[float], OrJob("curve")]] | None = None

    assert slots(Reserving) == [Slot(("curves", Within.LIST), "curve", frozenset())]
