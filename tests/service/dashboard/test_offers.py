from typing import Annotated

from cartera import catalogue
from cartera.core.references import OrJob
from cartera.core.schema import Input
from cartera_service.app.dashboard.offers import Slot, Within, offers, slots


def example_result(name):
    calculation = catalogue.find(name)
    return calculation.execute(calculation.parse(calculation.example))


def test_the_views_of_a_fit_are_found():
    views = {offer.view for offer in offers(example_result("severity/fit"), "distribution")}
    assert {None, "lomax", "lomax.above_deductible"} <= views
    assert "fits" not in views


def test_the_view_above_the_deductible_is_preferred():
    preferred = [
        each.view for each in offers(example_result("severity/fit"), "distribution") if each.preferred
    ]
    assert preferred == ["above_deductible"]


def test_a_new_request_needs_only_its_annotation():
    class Reserving(Input):
        curves: list[Annotated[list[float], OrJob("curve")]] | None = None

    assert slots(Reserving) == [Slot(("curves", Within.LIST), "curve", frozenset())]
