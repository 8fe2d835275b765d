"""A retry creates nothing new, on any route, and a rerun never passes for having used a changed field."""

import json
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cartera import catalogue
from cartera_service.store import tables
from cartera_service.store.database import Database
from cartera_service.store.idempotency import stored_spellings, unquoted
from cartera_service.store.owners import Owner
from tests.support.installation import PATIENT, problem_of
from tests.support.tariffs import TOWN, motor, publish, quoted

COUNTS = {"counts": [900, 90, 10]}


@pytest.fixture
def key():
    return uuid.uuid4().hex


def post(service, route, key, **content):
    answer = service.http.post(route, headers=PATIENT | {"Idempotency-Key": key}, **content)
    assert answer.is_success, answer.text
    return answer.json()


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


def test_a_late_retry_does_not_bring_old_prices_back(service, key):
    old, new = ({"name": key, "tariff": motor(base)} for base in (180, 380))
    first = post(service, "/v1/tariffs", f"{key}-a", json=old)
    post(service, "/v1/tariffs", f"{key}-b", json=new)
    assert post(service, "/v1/tariffs", f'"{key}-a"', json=old) == first
    assert codes(first) == []
    assert quoted(service.http, key)["premium"] == (380 + 20) / 0.8


def test_a_key_with_another_body_publishes_anew_and_both_replay(service, key):
    bodies = [{"name": key, "tariff": motor(base)} for base in (180, 380)]
    answers = [post(service, "/v1/tariffs", key, json=body) for body in bodies]
    assert [(each["version"], codes(each)) for each in answers] == [(1, []), (2, ["idempotency_key_reused"])]
    assert [post(service, "/v1/tariffs", key, json=body) for body in bodies] == answers


def test_an_upload_is_the_same_by_its_file_and_options(service, key):
    def upload(content, **options):
        return post(service, "/v1/datasets", key, files={"file": ("a.csv", content)}, params=options)

    first = upload(b"a,b\n1,2\n")
    assert upload(b"a,b\n1,2\n") == first  # In a form with another boundary.
    others = [upload(b"a,b\n1,3\n"), upload(b"a,b\n1,2\n", text_columns="a")]
    assert len({each["id"] for each in (first, *others)}) == 3
    assert [codes(each) for each in (first, *others)] == [[], *[["idempotency_key_reused"]] * 2]
    service.http.delete(f"/v1/datasets/{first['id']}")
    assert upload(b"a,b\n1,2\n")["id"] != first["id"]


def test_each_kind_has_its_own_keys_and_a_long_one_still_works(service, key):
    post(service, "/v1/frequency/diagnose", key, json=COUNTS)
    for each in (key, key * 20):
        for route, content in [
            ("/v1/datasets", {"content": b"a\n1\n"}),
            ("/v1/tariffs", {"json": {"name": key, "tariff": motor()}}),
        ]:
            first = post(service, route, each, **content)
            assert (codes(first), post(service, route, each, **content)) == ([], first)


def test_retries_at_once_create_one_of_each(service, key):
    name = publish(service.http)["name"]
    for route, content in [
        ("/v1/datasets", {"content": b"a\n1\n"}),
        ("/v1/tariffs", {"json": {"name": key, "tariff": motor()}}),
        (f"/v1/tariffs/{name}/quotes", {"json": {"risk": TOWN}}),
    ]:
        with ThreadPoolExecutor(6) as pool:
            sent = [pool.submit(post, service, route, key, **content) for _ in range(6)]
        assert len({json.dumps(each.result()) for each in sent}) == 1


@pytest.mark.parametrize("table", [tables.jobs, tables.quotes], ids=["job", "quote"])
def test_a_quoted_key_is_the_bare_one_even_if_it_was_stored_with_its_quotes(service, key, table):
    route, body, other = "/v1/frequency/diagnose", COUNTS, {"counts": [9, 1]}
    if table is tables.quotes:
        route = f"/v1/tariffs/{publish(service.http)['name']}/quotes"
        body, other = {"risk": TOWN}, {"risk": TOWN | {"age": 20}}
    first = post(service, route, f'"{key}"', json=body)
    assert post(service, route, key, json=body) == first

    location = service.environment.get("CARTERA_DATABASE_URL", f"sqlite:///{service.folder}/home/cartera.db")
    with closing(Database(location)) as database:

        def store(record, spelling):
            with database.writing() as connection:
                connection.execute(table.update().filter_by(id=record["id"]).values(idempotency_key=spelling))

        store(first, f'"{key}"')
        assert [post(service, route, each, json=body) for each in (f'"{key}"', key)] == [first, first]
        problem_of(service.http.post(route, json=other, headers={"Idempotency-Key": key}), 422)
        second = post(service, route, f"{key}-2", json=other)
        store(second, key)  # They once were two keys.
        assert post(service, route, f'"{key}"', json=body) == first
        assert post(service, route, key, json=other) == second


@given(st.text(st.characters(min_codepoint=32, max_codepoint=126), min_size=1))
def test_the_quoted_spelling_of_any_key_reads_back(key):
    assert unquoted(stored_spellings(Owner(), key)[1]) == key


def test_a_rerun_refuses_a_changed_field_and_takes_the_same_one(service):
    request = catalogue.find("solvency/standard-formula").example | {"own_funds": 80}
    address = f"/v1/jobs/{service.calculate('solvency/standard-formula', request)['id']}/rerun"
    for content in (
        {"json": {"own_funds": 10}},
        {"content": '{"own_funds": 10}'},
        {"data": {"own_funds": 10}},
    ):
        fault = problem_of(service.http.post(address, **content), 422)
        assert fault["pointer"] == "/own_funds"
        assert "/v1/solvency/standard-formula" in fault["detail"]
    assert problem_of(service.http.post(address, json={"funds": 80}), 422)["pointer"] == "/funds"
    for content in ({}, {"json": {}}, {"content": "null"}, {"json": request}, {"json": {"own_funds": 80.0}}):
        assert service.http.post(address, headers=PATIENT, **content).json()["status"] == "succeeded"


def test_a_rerun_takes_a_default_that_is_spelt_out(service):
    address = f"/v1/jobs/{service.calculate('frequency/fit', COUNTS)['id']}/rerun"
    assert service.http.post(address, json={"criterion": "aic"}, headers=PATIENT).status_code == 200
    assert problem_of(service.http.post(address, json={"criterion": "bic"}), 422)["pointer"] == "/criterion"
