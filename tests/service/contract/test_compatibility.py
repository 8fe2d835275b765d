"""Nothing in the snapshot has been taken away; and the check itself tells a break from an addition."""

import copy
import json

import pytest

from tests.service.contract.compatibility import breaks
from tests.service.contract.surface import SNAPSHOT, surface

GONE = object()
QUOTE = "operations|POST /v1/tariffs/{name}/quotes"
JOBS = "operations|GET /v1/jobs"
LIMIT = f"{JOBS}|parameters|query limit"
STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"]


@pytest.fixture(scope="module")
def released():
    return json.loads(SNAPSHOT.read_text())


def changed(released, place, value):
    *steps, last = place.split("|")
    node = present = copy.deepcopy(released)
    for step in steps:
        node = node[step]
    if value is GONE:
        del node[last]
    else:
        node[last] = value(node.get(last)) if callable(value) else value
    return present


def test_nothing_that_users_build_on_is_broken(plain_service, released):
    assert breaks(released, surface(plain_service.http.get("/openapi.json").json())) == []


@pytest.mark.parametrize(
    ("place", "value", "finding"),
    [
        (QUOTE, GONE, "quotes is gone"),
        (f"{QUOTE}|operationId", "price", "another operation id"),
        (f"{QUOTE}|responses|201", GONE, "201 is gone"),
        (f"{QUOTE}|responses|201|headers", [], "Location is gone"),
        (f"{QUOTE}|requestBody|content", {}, "application/json is gone"),
        (f"{QUOTE}|responses|201|content|application/json|schema", {"$ref": "Job"}, "no longer Quote"),
        (f"{JOBS}|parameters|query owner", {"required": True, "schema": {}}, "owner is now required"),
        (LIMIT, GONE, "limit is gone"),
        (f"{LIMIT}|schema|default", 20, "another default"),
        (f"{LIMIT}|schema|maximum", 999, "narrowed by maximum"),
        (f"{LIMIT}|schema|exclusiveMinimum", 1, "narrowed by exclusiveMinimum"),
        (f"{LIMIT}|schema|type", "string", "no longer be integer"),
        (f"{LIMIT}|schema|enum", [10, 50], "now one of a list"),
        (f"{JOBS}|parameters|query status|schema|items|enum", STATUSES[1:], "lost the value 'queued'"),
        ("schemas|QuoteRequest|properties|reference", GONE, "QuoteRequest.reference is gone"),
        ("schemas|QuoteRequest|properties|reference|anyOf", lambda was: was[:1], "no longer be null"),
        ("schemas|QuoteRequest|properties|reference|pattern", "^P", "narrowed by pattern"),
        ("schemas|QuoteRequest|required", ["risk", "reference"], "reference is now required"),
        ("schemas|Dataset", GONE, "Dataset is gone"),
        ("schemas|DatasetColumn|properties|missing", GONE, "DatasetColumn.missing is gone"),
        ("schemas|DatasetColumn|required", ["name", "type"], "missing is now optional"),
        ("schemas|DatasetColumn|properties|missing|type", "number", "may now be number"),
        ("schemas|DatasetColumn|properties|missing|type", ["integer", "null"], "may now be null"),
        ("schemas|JobSummary|properties|status|enum", STATUSES[:-1], "lost the value 'cancelled'"),
        ("schemas|JobSummary|properties|status|enum", GONE, "no longer one of a list"),
        ("commands|cartera worker", GONE, "cartera worker is gone"),
        ("commands|cartera serve|--port", GONE, "--port is gone"),
        ("commands|cartera serve|--port|default", 80, "another default"),
        ("commands|cartera migrate|argument 1", {"required": True}, "now required"),
        ("settings|CARTERA_HOME", GONE, "CARTERA_HOME is gone"),
        ("settings|CARTERA_SITE", {"required": True}, "now required"),
        ("python|run", GONE, "run is gone"),
        ("python|calculations|domain", {"required": True}, "now required"),
    ],
)
def test_a_break_is_found(released, place, value, finding):
    present = changed(released, place, value)
    assert any(finding in each for each in breaks(released, present))


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("operations|GET /v1/news", {}),
        (f"{QUOTE}|responses|200", {}),
        (f"{JOBS}|parameters|query owner", {"required": False, "schema": {}}),
        (f"{LIMIT}|schema|maximum", 10**6),
        (f"{LIMIT}|schema|minimum", GONE),
        (f"{LIMIT}|schema|type", "number"),
        ("schemas|QuoteRequest|properties|channel", {"type": "string"}),
        ("schemas|QuoteRequest|properties|reference|anyOf", lambda was: [{"type": "integer"}, *was]),
        ("schemas|QuoteRequest|required", []),
        ("schemas|DatasetColumn|properties|unit", {"type": "string"}),
        ("schemas|Dataset|properties|name", {"type": "string"}),
        ("schemas|JobSummary|properties|status|enum", [*STATUSES, "paused"]),
        ("commands|cartera serve|--socket", {"required": False}),
        ("settings|CARTERA_SITE", {"required": False}),
        ("python|price", {}),
    ],
)
def test_an_addition_passes(released, place, value):
    assert breaks(released, changed(released, place, value)) == []


def test_prose_is_left_out_and_fields_named_like_it_are_kept():
    field = {"type": "string", "description": 'Words. Default: `{"a": 1}`.', "title": "Title"}
    document = {"paths": {}, "components": {"schemas": {"Chart": {"properties": {"title": field}}}}}
    kept = {"properties": {"title": {"type": "string", "default": {"a": 1}}}}
    assert surface(document)["schemas"] == {"Chart": kept}
