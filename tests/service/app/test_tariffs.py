import io
import math
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from urllib.parse import quote

import jsonschema
import openpyxl
import pytest

from cartera import catalogue
from tests.support.installation import problem_of
from tests.support.tariffs import TOWN, motor, publish, quoted


def test_versions_are_numbered_and_never_change(service):
    first = publish(service.http, note="Launch")
    name = first["name"]
    second = publish(service.http, motor(200), name, effective_from="2999-01-01")
    assert (first["version"], second["version"]) == (1, 2)
    assert first["effective_from"] == str(datetime.now(UTC).date())
    assert service.http.get(f"/v1/tariffs/{name}/versions/1").json() == first
    assert first["tariff"] == motor()
    history = service.http.get(f"/v1/tariffs/{name}").json()
    assert (history["in_force"], history["latest"]) == (1, 2)
    assert [each["note"] for each in history["versions"]] == ["Launch", None]
    for method in ("PUT", "PATCH", "DELETE"):
        problem_of(service.http.request(method, f"/v1/tariffs/{name}/versions/1"), 405)
    assert "Its latest is 2" in problem_of(service.http.get(f"/v1/tariffs/{name}/versions/3"), 404)["detail"]


def test_pages_of_tariffs_hold_each_once(service):
    names, listed, page = {publish(service.http)["name"] for _ in range(3)}, [], {"next": None}
    while not listed or page["next"]:
        cursor = {"cursor": page["next"]} if page["next"] else {}
        page = service.http.get("/v1/tariffs", params={"limit": 2} | cursor).json()
        listed += [each["name"] for each in page["items"]]
    assert names <= set(listed)
    assert len(listed) == len(set(listed))


def test_simultaneous_publications_get_different_numbers(service):
    with ThreadPoolExecutor(8) as threads:
        versions = list(
            threads.map(lambda base: publish(service.http, motor(base), "raced"), range(100, 116))
        )
    assert sorted(each["version"] for each in versions) == list(range(1, 17))
    for each in versions:
        base = each["tariff"]["covers"]["liability"]["base"]
        assert quoted(service.http, "raced", version=each["version"])["premium"] == (base + 20) * 1.25


def test_the_risk_schema_tells_good_risks_from_bad(service):
    validator = jsonschema.Draft202012Validator(publish(service.http)["risk_schema"])
    assert validator.is_valid(TOWN | {"name": "Ana"})
    assert not validator.is_valid(TOWN | {"zone": "moon"})
    assert not validator.is_valid({"zone": "town"})


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"name": "a/b"}, "/name"),
        ({"name": ".."}, "/name"),
        ({"name": "a\tb"}, "/name"),
        ({"effective_from": "03/04/2027"}, "/effective_from"),
        ({"effective_from": 20270403}, "/effective_from"),
        ({"tariff": motor(-1)}, "/tariff/covers/liability/base"),
        (
            {"tariff": motor(covers={"a": {"factors": {"f": {"model": "0" * 32}}}})},
            "/tariff/covers/a/factors/f/model",
        ),
    ],
)
def test_a_refused_publication_stores_nothing(service, fields, pointer):
    answer = service.http.post("/v1/tariffs", json={"name": "refused", "tariff": motor()} | fields)
    assert problem_of(answer, 404 if pointer.endswith("model") else 422)["pointer"] == pointer
    problem_of(service.http.get("/v1/tariffs/refused"), 404)


def test_deleting_a_model_changes_no_price_and_its_version_can_be_published_again(service):
    fit = service.calculate("regression/glm", catalogue.find("regression/glm").example)
    tariff = motor(covers={"all": {"base": 2000, "factors": {"frequency": {"model": fit["id"]}}}})
    name, risk = publish(service.http, tariff)["name"], {"zone": "city", "driver": "young", "age": 20}
    before = quoted(service.http, name, risk)
    assert service.http.delete(f"/v1/jobs/{fit['id']}").status_code == 204

    again = publish(service.http, tariff, name)
    assert [(each["job_id"], each["result"]) for each in again["sources"]] == [(fit["id"], fit["result"])]
    assert quoted(service.http, name, risk)["covers"] == before["covers"]
    rated = service.calculate("pricing/rate", {"tariff": {"name": name}, "data": {"rows": [risk]}})
    assert rated["result"]["rows"]["total"] == [before["total"]]
    assert service.job(rated["id"])["request"]["tariff"] == {"name": name, "version": 2}

    manual = openpyxl.load_workbook(
        io.BytesIO(service.http.get(f"/v1/tariffs/{name}/versions/1/export").content)
    )
    relativities = {row[0]: row[2] for row in manual["all"].values}
    by_hand = [
        value
        for term, value in relativities.items()
        if term in ("Intercept", "zone[T.city]", "driver[T.young]")
    ]
    assert 2000 * math.prod(by_hand) == pytest.approx(before["pure_premium"], rel=1e-13)


def test_the_rate_manual_has_numbers_as_numbers_and_text_as_text(service):
    name = '=1+1 "año" <b>'
    factors = {
        "=A1": {"column": "zone", "levels": {"=1+1": 0.85, "007": 1.3}, "other": 2},
        "age": {"column": "age", "from": [18, 25], "values": [1.6, 1], "to": 90},
        "power": {"column": "power", "points": [50, 150], "values": [0.9, 1.4]},
        "value": {"column": "value", "per": 1000},
        "cross": {"columns": ["use", "fuel"], "table": [["taxi", "diesel", 1.7]]},
        "class": {"column": "class", "bonus_malus": [0.6, 1.1]},
    }
    publish(service.http, motor(covers={"own/damage": {"factors": factors}, "Rules": {"base": 7}}), name)
    answer = service.http.get(f"/v1/tariffs/{quote(name)}/versions/1/export?format=xlsx")
    book = openpyxl.load_workbook(io.BytesIO(answer.content))
    assert book.sheetnames == ["own_damage", "Rules", "Loadings", "Rules 2", "Version"]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    rows = {tuple(cell for cell in row if cell is not None) for sheet in book for row in sheet.values}
    assert rows >= {
        ("=1+1", 0.85), ("007", 1.3), ("any other", 2), (25, 90, 1), (150, 1.4), ("value", 1000), (2, 1.1),
        ("taxi", "diesel", 1.7), ("age < 18", "decline", "Under age"), ("name", name),
    }  # fmt: skip
    assert ("commission", 0.2) in {row[:2] for row in rows}
