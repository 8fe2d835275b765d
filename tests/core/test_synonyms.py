import pytest

import cartera
from cartera import catalogue
from cartera.core.calculation import repeatable

SYNONYMS = [
    (name, field, other)
    for name, calculation in catalogue.by_name().items()
    for field, schema in calculation.request.model_json_schema()["properties"].items()
    for other in schema.get("x-aliases", [])
]


def parse(name, **changes):
    calculation = catalogue.find(name)
    given = {key: value for key, value in (calculation.example | changes).items() if value is not None}
    return given, calculation.parse(given)


@pytest.mark.parametrize(("name", "field", "other"), SYNONYMS)
def test_a_synonym_reaches_its_field_and_hides_no_other(name, field, other):
    assert other not in catalogue.find(name).request.model_fields
    with pytest.raises(cartera.InputError) as caught:
        parse(name, **{field: None, other: {"not": "valid"}})
    assert caught.value.errors[0].path[0] == other
    assert "Unknown field" not in str(caught.value)
    with pytest.raises(cartera.InputError, match=f"{other} is another name for {field}"):
        parse(name, **{field: 1, other: 1})


def test_a_request_is_stored_under_the_declared_names():
    law = {"family": "poisson_lognormal", "mean": 0.1}
    for name, given, declared in (
        ("life/value", {"levels": None, "probabilities": [0.25]}, {"levels": [0.25]}),
        ("frequency/fit", {"method": "maximum_likelihood"}, {"method": "ml"}),
        ("bonus-malus/design", {"distribution": law | {"sdlog": 1}}, {"distribution": law | {"log_sd": 1}}),
    ):
        assert parse(name, **given)[1] == parse(name, **declared)[1]
        assert repeatable(*parse(name, **given)) == parse(name, **declared)[0]


def results(schema):
    return [schema, *schema.get("$defs", {}).values()]


@pytest.mark.parametrize("name", catalogue.by_name())
def test_a_result_with_an_odd_name_has_the_common_one_too(name):
    common = dict.fromkeys(["std_dev", "standard_deviation"], "sd")
    common |= dict.fromkeys(["free_parameters", "estimated_parameters"], "parameter_count")
    common |= {"standard_error": "std_error", "dropped_rows": "rows_dropped", "rows_used": "observations"}
    common |= {"expected_shortfall": "tail_value_at_risk", "brier_score": "brier"}
    for model in results(catalogue.find(name).result.model_json_schema(mode="serialization")):
        fields = model.get("properties", {})
        assert [odd for odd in fields if common.get(odd, odd) not in fields] == [], model["title"]


def test_the_common_name_carries_the_same_figure():
    figures = cartera.run("life/value", **catalogue.find("life/value").example).model_dump()
    assert figures["sd"] == figures["standard_deviation"] > 0
