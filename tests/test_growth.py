"""The growth benchmark leaves no calculation out."""

from benchmarks.growth.cases import CASES
from cartera.catalogue import by_name
from cartera.prediction import PREDICT


def test_every_calculation_has_a_growth_case():
    assert {case.calculation for case in CASES.values()} == {*by_name(), PREDICT.name}
