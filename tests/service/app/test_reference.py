"""What the declarations promise holds for every calculation in the catalogue."""

import json
import re

import jsonschema
import plotly.graph_objects as go
import pytest

import cartera


@pytest.fixture(scope="module")
def document(plain_service):
    return plain_service.http.get("/openapi.json").json()


def check_against(document, content, value):
    jsonschema.validate(value, content["application/json"]["schema"] | {"components": document["components"]})


def test_the_catalogue_is_the_same_in_python_and_over_http(plain_service):
    items = plain_service.http.get("/v1/calculations").json()["items"]
    assert items == [entry.model_dump() for entry in cartera.calculations()]


@pytest.mark.parametrize("name", [entry.name for entry in cartera.calculations()])
def test_the_documented_example_runs_and_has_charts(plain_service, document, name):
    operation = document["paths"][f"/v1/{name}"]["post"]
    example = operation["requestBody"]["content"]["application/json"]["example"]
    job = plain_service.calculate(name, example)
    check_against(document, operation["requestBody"]["content"], example)
    check_against(document, operation["responses"]["200"]["content"], job)
    assert operation["tags"] == [name.split("/")[0]]

    charts = plain_service.http.get(f"/v1/jobs/{job['id']}/charts").json()["items"]
    assert len({chart["name"] for chart in charts}) == len(charts) > 0
    for chart in charts:
        figure = go.Figure(chart["data"], chart["layout"])
        assert all(len(trace.x) == len(trace.y) > 0 for trace in figure.data)


def test_every_field_and_parameter_is_described(document):
    schemas = document["components"]["schemas"]
    fields = {
        f"{model}.{name}": field
        for model, schema in schemas.items()
        for name, field in schema.get("properties", {}).items()
    }
    for path, operations in document["paths"].items():
        for operation in operations.values():
            fields |= {f"{path}?{item['name']}": item for item in operation.get("parameters", [])}
    assert [
        name for name, field in fields.items() if not field.get("description") and "const" not in field
    ] == []


def test_every_schema_that_is_referred_to_exists(document):
    named = set(re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(document)))
    assert named <= set(document["components"]["schemas"])


def test_no_two_schemas_share_a_name(document):
    """Both would then be named by their modules, and generated clients would lose a class."""
    assert [name for name in document["components"]["schemas"] if name.startswith("cartera")] == []


def test_the_docs_page_loads_everything_from_the_service(plain_service):
    page = plain_service.http.get("/docs").text
    links = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(links) == 3
    assert "://" not in page
    assert all(plain_service.http.get(f"/{link}").is_success for link in links)
