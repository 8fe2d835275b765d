"""Rules that hold for every calculation, whatever its domain."""

import copy
import json
import random
from typing import Annotated

import pytest
from pydantic import Field

import cartera
from cartera import catalogue
from cartera.core.schema import Input, Name

SAMPLED_SLIPS = 8
SLIPS = {
    int: [0, -1, 10**30],
    float: [0, -1, 1e-300, 1e300],
    str: ["", "none such"],
}


def slips(node, path=()):
    """Each way to spoil one value of a request. Of a list's items, the last stands for all."""
    if isinstance(node, dict):
        if path[-1:] == ("columns",):
            yield from table_slips(node, path)
        for key, value in node.items():
            yield (*path, key), None
            yield from slips(value, (*path, key))
    elif isinstance(node, list):
        yield from ((path, spoilt) for spoilt in ([], node[:1], node[:1] * len(node)))
        yield from slips(node[-1], (*path, len(node) - 1))
    else:
        yield from ((path, spoilt) for spoilt in SLIPS.get(type(node), []))


def table_slips(columns, path):
    """The whole table empty, of one row or constant; and each whole column zero, negative or huge."""
    height = len(next(iter(columns.values())))
    for rows in (0, 1, height):
        yield path, {name: cells[:1] * rows for name, cells in columns.items()}
    for name, cells in columns.items():
        if all(type(cell) in (int, float) for cell in cells):
            yield from (((*path, name), [factor * cell for cell in cells]) for factor in (0, -1, 1e150))


def unset_slips(calculation):
    """Of the numbers that the example leaves at their defaults."""
    for name, field in calculation.request.model_json_schema()["properties"].items():
        kinds = {each.get("type") for each in field.get("anyOf", [field])}
        if name not in calculation.example and kinds & {"number", "integer"}:
            yield from (((name,), spoilt) for spoilt in SLIPS[float if "number" in kinds else int])


def replaced(request, path, value):
    request = node = copy.deepcopy(request)
    for step in path[:-1]:
        node = node[step]
    node[path[-1]] = value
    return request


@pytest.mark.parametrize("sweep", ["sample", pytest.param("all", marks=pytest.mark.slow)])
@pytest.mark.parametrize("entry", cartera.calculations(), ids=lambda entry: entry.name)
def test_a_spoilt_example_gives_a_result_that_can_be_stored_or_a_refusal(entry, sweep):
    calculation, refusals = catalogue.find(entry.name), 0
    tried = [*slips(entry.example), *unset_slips(calculation)]
    if sweep == "sample":
        tried = random.Random(entry.name).sample(tried, min(len(tried), SAMPLED_SLIPS))
    for path, value in tried:
        print(path, value)  # Shown for the slip that fails.
        try:
            result = cartera.run(entry.name, **replaced(entry.example, path, value))
        except (cartera.InputError, cartera.NumericalError):
            refusals += 1
            continue
        stored = json.loads(json.dumps(result.model_dump(mode="json"), allow_nan=False))
        restored = calculation.result.model_validate(stored)
        assert restored.model_dump(mode="json") == stored
        json.dumps([chart.figure() for chart in calculation.charts(restored)], allow_nan=False)
    assert refusals or sweep == "sample"


BOUNDS = {"array": "maxItems", "object": "maxProperties", "string": "maxLength", "integer": "maximum"}
# A table's size is a setting, and a seed is no size.
UNBOUNDED_BY_TYPE = ("Table.columns", "Table.rows", ".seed")
MOST_FAULTS_KEPT = 300_000


def unbounded(node, path):
    kind = node.get("type")
    is_fixed = node.keys() & {"enum", "const", "format", "properties", "exclusiveMaximum"}
    if kind in BOUNDS and BOUNDS[kind] not in node and not is_fixed:
        yield f"{path} ({kind})"
    members = [member for key in ("anyOf", "oneOf", "prefixItems") for member in node.get(key, [])]
    if any(member.get("type") == "number" for member in members):  # Then a whole number is only a value.
        members = [member for member in members if member.get("type") != "integer"]
    inner = [(path, member) for member in members]
    inner += [(f"{path}.{name}", field) for name, field in node.get("properties", {}).items()]
    inner += [(f"{path}[]", node.get(key)) for key in ("items", "additionalProperties")]
    if isinstance(node.get("additionalProperties"), dict):
        inner.append((f"{path}[key]", {"type": "string"} | node.get("propertyNames", {})))
    for place, child in inner:
        if isinstance(child, dict) and not place.endswith(UNBOUNDED_BY_TYPE):
            yield from unbounded(child, place)


def unbounded_in(request):
    schema = request.model_json_schema()
    models = {schema["title"]: schema} | schema.get("$defs", {})
    return [found for name, model in models.items() for found in unbounded(model, name)]


def core_schemas(node):
    if isinstance(node, dict):
        yield node
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list | tuple) else ():
        yield from core_schemas(child)


def test_the_search_for_unbounded_sizes_finds_each_kind():
    class Careless(Input):
        years: int
        notes: Annotated[list[str], Field(max_length=3)] | None
        rates: dict[Name, list[float]]

    assert unbounded_in(Careless) == [
        *("Careless.years (integer)", "Careless.notes[] (string)"),
        *("Careless.rates (object)", "Careless.rates[] (array)"),
    ]


@pytest.mark.parametrize("name", catalogue.by_name())
def test_a_request_bounds_its_own_sizes(name):
    request = catalogue.find(name).request
    assert unbounded_in(request) == []
    for node in core_schemas(request.__pydantic_core_schema__):
        if node.get("type") == "list" and node.get("max_length", 0) > MOST_FAULTS_KEPT:
            assert node.get("fail_fast"), f"A list of {node['max_length']:,} bad items needs fail_fast."


@pytest.mark.parametrize("name", catalogue.by_name())
def test_a_count_of_scenarios_comes_under_the_setting(name):
    calculation = catalogue.find(name)
    for field in {"simulations", "scenarios", "paths", "bootstrap"} & calculation.request.model_fields.keys():
        if "integer" in str(calculation.request.model_json_schema()["properties"][field].get("type")):
            with pytest.raises(cartera.InputError, match=f"{field}: .*CARTERA_MAX_SCENARIOS"):
                calculation.parse(calculation.example | {field: 10**8 + 1})


def with_other_headings(node):
    """Each table's names in another case, and padded."""
    if isinstance(node, list):
        return [with_other_headings(item) for item in node]
    if not isinstance(node, dict):
        return node
    if isinstance(node.get("columns"), dict):
        return {"columns": {f" {name.swapcase()}\u00a0": cells for name, cells in node["columns"].items()}}
    for key in {"rows", "predict_rows", "predict"} & node.keys():
        rows = [{f" {name.swapcase()} ": cell for name, cell in row.items()} for row in node[key]]
        node = node | {key: rows}
        return {name: value if name == key else with_other_headings(value) for name, value in node.items()}
    return {key: with_other_headings(value) for key, value in node.items()}


def figures(node):
    if isinstance(node, dict | list):
        return [
            each for child in (node.values() if isinstance(node, dict) else node) for each in figures(child)
        ]
    return [] if isinstance(node, str) else [node]


@pytest.mark.parametrize(
    "entry",
    [entry for entry in cartera.calculations() if with_other_headings(entry.example) != entry.example],
    ids=lambda entry: entry.name,
)
def test_the_case_and_padding_of_headings_change_no_figure(entry):
    is_seeded = "seed" in catalogue.find(entry.name).request.model_fields
    request = entry.example | ({"seed": 1} if is_seeded else {})
    clean, other = (cartera.run(entry.name, **each) for each in (request, with_other_headings(request)))
    assert figures(other.model_dump()) == figures(clean.model_dump())
    assert [notice.code for notice in other.warnings] == [notice.code for notice in clean.warnings]
