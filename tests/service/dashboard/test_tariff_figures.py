from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

import cartera
from cartera import catalogue
from cartera.core.validation import validate
from cartera.pricing.tariff.document import Tariff
from cartera.pricing.tariff.engine import Engine
from cartera_service.app.dashboard.quote_figures import build_up, volumes
from cartera_service.app.dashboard.tariff_changes import changes
from tests.support.tariffs import motor

FIT = cartera.run("regression/glm", **catalogue.find("regression/glm").example)


@given(
    zone=st.sampled_from(["rural", "town", "city"]),
    age=st.integers(18, 99),
    minimum=st.floats(0, 2000),
    previous=st.none() | st.floats(100, 3000),
    years=st.floats(0.1, 3),
)
def test_the_steps_of_a_waterfall_add_up_to_the_total(zone, age, minimum, previous, years):
    renewal = {"column": "previous", "max_increase": 0.1, "max_decrease": 0.2}
    document = motor(minimum_premium=minimum, renewal=renewal, term_column="years")
    factors = {"frequency": {"model": FIT}, "value": {"column": "value", "per": 10}}
    document["covers"]["theft"] = {"base": 1.5, "factors": factors}
    tariff = validate(Tariff, document)
    risk = {"zone": zone, "age": age, "driver": "young", "value": 9000, "previous": previous, "years": years}
    quote, running = Engine(tariff).quote(risk), 0
    steps = build_up(quote, tariff)
    for step in steps:
        running += step.change or 0
        assert step.amount == pytest.approx(running, rel=1e-12)
    assert steps[-1].amount == quote["total"]
    assert "theft: frequency: driver" in [step.label for step in steps]


def test_a_new_band_or_rule_is_one_change():
    after = motor(198)
    after["covers"]["liability"]["factors"]["age"] |= {
        "from": [18, 21, 25.0, 70],
        "values": [1.6, 1.3, 1, 1.2],
    }
    taxi = {
        "when": [{"column": "use", "op": "in", "value": ["taxi", True]}],
        "decision": "refer",
        "reason": "Taxi",
    }
    after["rules"].insert(0, taxi)
    del after["loadings"]["commission"]
    found = changes(motor(), after)
    assert found == [
        (("covers", "liability", "base"), 180, 198),
        (("covers", "liability", "age", "from 21"), None, 1.3),
        (("rules", "use in (taxi, true)"), None, "refer: Taxi"),
        (("loadings", "commission"), 0.2, None),
    ]
    assert [each.relative for each in found] == [pytest.approx(0.1), None, None, None]


def test_days_without_quotes_count_as_none():
    counts = {("2026-11-30", "accept"): 4, ("2026-12-02", "decline"): 1}
    accepted, _, declined = volumes(counts, date(2026, 12, 24))["data"]
    assert (accepted["x"][0], accepted["x"][-1]) == ("2026-11-30", "2026-12-24")
    assert (accepted["y"][:3], declined["y"][:3]) == ([4, 0, 0], [0, 0, 1])
