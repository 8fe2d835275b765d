import re
import ssl
import subprocess
from types import SimpleNamespace

import httpx
import pytest
import sqlalchemy as sa
from playwright.sync_api import expect

from cartera import catalogue
from cartera_service.app.access.guard import PUBLIC_PATHS
from cartera_service.store import keys, tables
from cartera_service.store.database import Database
from tests.support.fixtures import installed
from tests.support.installation import (
    ASYNC,
    CARTERA,
    PATIENT,
    WITH_TEST_CALCULATIONS,
    clean_environment,
    problem_of,
)
from tests.support.servers import free_port, until
from tests.support.tariffs import TOWN, motor, publish, quoted

NO_TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # Loading certificates for each client takes long.
PARTNER = "https://partner.example"
FIT = {"counts": [3719, 232, 38, 7, 3, 1], "families": ["negative_binomial"]}
GLM = catalogue.find("regression/glm").example


def command(environment, *words):
    return subprocess.run([CARTERA, *words], env=environment, capture_output=True, text=True, timeout=120)


def client(service, key=None):
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    return httpx.Client(base_url=service.url, headers=headers, timeout=120, trust_env=False, verify=NO_TLS)


@pytest.fixture(scope="module")
def closed(request, tmp_path_factory):
    """A service that ran without a key, and then got some. The workspace `motor` has one of everything."""
    settings = {
        "CARTERA_CONCURRENCY": 1,
        "CARTERA_CORS_ORIGINS": f"{PARTNER}/,*",
        "CARTERA_MAX_QUEUED_JOBS": 3,
    }
    folder = tmp_path_factory.mktemp("closed")
    mode = getattr(request, "param", "embedded")
    with installed(mode, request, folder, **WITH_TEST_CALCULATIONS | settings) as service:
        if mode == "cluster":
            service.worker()
        service.serve()
        service.earlier = service.upload("a\n1\n")["id"]
        service.from_a_stranger = service.http.get("/v1/jobs", headers={"Origin": "https://evil.example"})
        printed = command(
            service.environment, "keys", "create", "ana", "--workspace", "motor", "--role", "admin"
        )
        service.at_once = service.http.get("/v1/jobs")
        assert re.fullmatch(r"cartera_[0-9a-f]{48}\n", printed.stdout)
        location = service.environment.get("CARTERA_DATABASE_URL", f"sqlite:///{folder}/home/cartera.db")
        service.database, service.keys = Database(location), {"admin": printed.stdout.strip()}
        with service.database.writing() as connection:
            service.keys |= {
                role: keys.create(connection, role, "motor", role) for role in ("quote", "read", "write")
            }
            service.keys |= {
                name: keys.create(connection, "ana", name, "admin") for name in ("health", "default")
            }
        until(lambda: client(service, service.keys["default"]).get("/v1/jobs").is_success)
        service.http.headers["Authorization"] = f"Bearer {service.keys['admin']}"
        dataset = service.upload("zone,driver,age,claims\ncity,young,20,1\n", name="secret")["id"]
        model = service.calculate("regression/glm", GLM)["id"]
        publish(service.http, motor(covers={"all": {"factors": {"f": {"model": model}}}}), "secret-models")
        publish(service.http, name="secret")
        quote = quoted(service.http, "secret", reference="secret")["id"]
        fit = service.calculate("frequency/fit", FIT)["id"]
        service.own = SimpleNamespace(datasets=dataset, models=model, jobs=fit, quotes=quote)
        yield service
        service.database.close()


def operations(service):
    """Every route of the OpenAPI document, addressed to the records of `motor`."""
    for path, methods in service.http.get("/openapi.json").json()["paths"].items():
        own = getattr(service.own, path.split("/")[2]) if "{id}" in path else None
        for method, operation in methods.items():
            example = (
                operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("example")
            )
            yield method.upper(), path, path.format(id=own, name="secret", n=1), example


def test_no_route_answers_without_a_key_or_across_workspaces(closed):
    stranger, wrong, other = (
        client(closed),
        client(closed, "cartera_" + "0" * 48),
        client(closed, closed.keys["health"]),
    )
    walked = list(operations(closed))
    assert len(walked) > 50
    for method, path, address, body in walked:
        for caller in (stranger, wrong):
            answer = caller.request(method, address, json=body)
            if path in ("/healthz", "/readyz"):
                assert answer.status_code == 200
            else:
                problem_of(answer, 401)
                assert answer.headers["www-authenticate"] == "Bearer"
        if path != address:
            problem_of(other.request(method, address, json=body), 404)
        elif method == "GET":
            text = other.get(address).raise_for_status().text
            assert [each for each in ("secret", *vars(closed.own).values()) if each in text] == [], path
    for method, _, address, _ in walked:
        assert method != "GET" or closed.http.get(address).status_code == 200, address


def test_no_page_answers_without_a_key_or_across_workspaces(closed):
    own, other = closed.own, client(closed, closed.keys["health"])
    lists = [
        "/",
        "/data",
        "/jobs",
        "/tariffs",
        "/compare",
        "/forms/datasets",
        "/forms/tariffs",
        "/forms/jobs?kind=model",
    ]
    form = "/calculations/frequency/fit"
    records = [
        f"/data/{own.datasets}",
        f"/jobs/{own.jobs}",
        f"/quotes/{own.quotes}",
        f"/compare?a={own.jobs}",
    ]
    records += [
        "/tariffs/secret",
        "/tariffs/secret/versions/1",
        "/publish?name=secret",
        f"{form}?from={own.jobs}",
    ]
    records += [f"{form}?dataset={own.datasets}", f"/calculations/bonus-malus/design?use={own.jobs}"]
    stranger = client(closed)
    for address in (*lists, *records):
        problem_of(stranger.get(address), 401)
        assert closed.http.get(address, follow_redirects=True).status_code == 200
        answer = other.get(address)
        assert answer.status_code == (200 if address in lists else 404)
        assert address in records or not any(each in answer.text for each in ("secret", *vars(own).values()))
    assert {stranger.get(path).status_code for path in PUBLIC_PATHS} == {200}


def test_a_reference_to_another_workspace_is_not_found(closed):
    own, other, rows = closed.own, client(closed, closed.keys["health"]), {"rows": [TOWN]}
    modelled = motor(covers={"all": {"factors": {"f": {"model": own.models}}}})
    for path, body, pointer in [
        ("frequency/fit", {"data": {"dataset": own.datasets}}, "/data/dataset"),
        ("bonus-malus/experience-premiums", {"distribution": {"job": own.jobs}}, "/distribution/job"),
        ("pricing/rate", {"tariff": {"name": "secret"}, "data": rows}, "/tariff/name"),
        ("pricing/rate", {"tariff": modelled, "data": rows}, "/tariff/covers/all/factors/f/model"),
        ("tariffs", {"name": "stolen", "tariff": modelled}, "/tariff/covers/all/factors/f/model"),
    ]:
        assert problem_of(other.post(f"/v1/{path}", json=body), 404)["pointer"] == pointer
    assert "secret" not in other.get("/v1/tariffs/secre").text


def test_names_and_idempotency_keys_are_each_workspaces_own(closed):
    key, answers = {"Idempotency-Key": "same"}, []
    for name, base in (("admin", 180), ("health", 380), ("default", 580)):
        caller = client(closed, closed.keys[name])
        assert publish(caller, motor(base), "shared")["version"] == 1
        quote = quoted(caller, "shared", headers=key)
        assert (quote["premium"], quoted(caller, "shared", headers=key)) == ((base + 20) / 0.8, quote)
        body = {"tariff": {"name": "shared"}, "data": {"rows": [TOWN]}}
        job_id = caller.post("/v1/pricing/rate", json=body, headers=key | ASYNC).json()["id"]
        job = caller.post("/v1/pricing/rate", json=body, headers=key | PATIENT).json()
        assert (job["id"], job["result"]["total_premium"]) == (job_id, quote["premium"])
        answers.append((caller, f"/v1/datasets/{job['result']['output']}"))
    for caller, _ in answers:  # A worker made these.
        assert [caller.get(output).status_code for _, output in answers].count(200) == 1
    assert [caller.get(f"/v1/datasets/{closed.earlier}").status_code for caller, _ in answers] == [
        404,
        404,
        200,
    ]


def test_each_role_is_refused_all_but_its_own(closed):
    quoting = {("POST", "/v1/tariffs/{name}/quotes"), ("GET", "/v1/quotes"), ("GET", "/v1/quotes/{id}")}
    callers = {role: client(closed, closed.keys[role]) for role in ("quote", "read", "write")}
    for method, path, address, _ in operations(closed):
        allowed = {
            "quote": (method, path) in quoting or path in PUBLIC_PATHS,
            "read": method == "GET",
            "write": (method, path) != ("POST", "/v1/tariffs"),
        }
        for role, caller in callers.items():  # With no such record and no body, nothing is changed.
            answer = caller.request(method, re.sub("[0-9a-f]{32}", "0" * 32, address))
            assert (answer.status_code != 403) == allowed[role], (role, method, path)
    for spelling in ("/v1/tariffs/", "/v1/tariffs%0A"):
        answer = callers["write"].post(spelling, json={"name": "x", "tariff": motor()}, follow_redirects=True)
        assert answer.status_code in (403, 404)


def test_records_name_their_key_and_no_secret_is_stored(closed):
    for address in (
        f"datasets/{closed.own.datasets}",
        f"jobs/{closed.own.jobs}",
        "tariffs/secret/versions/1",
    ):
        assert closed.http.get(f"/v1/{address}").json()["created_by"] == "ana"
    assert quoted(client(closed, closed.keys["quote"]), "secret")["created_by"] == "quote"
    with closed.database.reading() as connection:
        stored = str(connection.execute(sa.select(tables.keys)).all())
    listed = command(closed.environment, "keys", "list").stdout
    assert re.search(r"^read +motor +read .* in use", listed, re.MULTILINE)
    assert not any(key[8:] in stored + listed + closed.log() for key in closed.keys.values())


def test_the_first_key_closes_the_service_at_once_and_a_revoked_one_ends_at_once(closed):
    problem_of(closed.at_once, 401)
    assert "--workspace" in command(closed.environment, "keys", "revoke", "ana").stderr
    with closed.database.writing() as connection:
        key = keys.create(connection, "leaver", "motor", "read")
    caller, browser = client(closed, key), client(closed)
    until(lambda: caller.get("/v1/jobs").is_success)
    browser.post("/sign-in", data={"key": key})
    assert browser.get("/v1/jobs").is_success
    assert command(closed.environment, "keys", "revoke", "leaver").returncode == 0
    problem_of(caller.get("/v1/jobs"), 401)
    problem_of(browser.get("/v1/jobs"), 401)


def test_a_key_may_queue_only_so_many_jobs(closed):
    held = [closed.hold() for _ in range(3)]
    refused = closed.http.post("/v1/frequency/fit", json=FIT, headers=ASYNC)
    assert "CARTERA_MAX_QUEUED_JOBS" in problem_of(refused, 429)["detail"]
    assert refused.headers["retry-after"]
    assert (
        client(closed, closed.keys["write"]).post("/v1/frequency/fit", json=FIT, headers=ASYNC).status_code
        == 202
    )
    for job in held:
        closed.http.post(f"/v1/jobs/{job.id}/cancel")
    closed.submit("frequency/fit", FIT)


def test_a_cookie_changes_nothing_without_the_pages_token_and_origin(closed):
    browser, key = client(closed), {"key": closed.keys["write"]}
    problem_of(browser.post("/sign-in", data=key, headers={"Origin": PARTNER}), 403)
    assert browser.post("/sign-in", data={"key": "wrong"}).status_code == 401
    assert browser.post("/sign-in", data={"key": closed.keys["quote"]}).status_code == 403
    for target in ("//evil.example", "/\\evil.example", "https://evil.example", "/\t/evil.example"):
        answer = browser.post("/sign-in", data=key, params={"next": target})
        assert answer.headers["location"] == "/"
    assert "HttpOnly" in answer.headers["set-cookie"]
    assert key["key"] not in answer.headers["set-cookie"]
    token = {"X-CSRF-Token": re.search(r'"csrf-token" content="(\w+)"', browser.get("/").text)[1]}
    for headers in ({}, {"X-CSRF-Token": "0" * 64}, token | {"Origin": PARTNER}):
        problem_of(browser.post("/v1/datasets", content="a\n1\n", headers=headers), 403)
    assert browser.post("/v1/datasets", content="a\n1\n", headers=token | {"Origin": closed.url}).is_success
    cookie = {"Cookie": f"cartera_session={browser.cookies['cartera_session']}"}
    browser.post("/sign-out", headers=token)
    problem_of(browser.get("/v1/jobs", headers=cookie), 401)


def test_the_dashboard_signs_in_works_and_signs_out(closed, browse):
    page = browse(closed)
    page.goto("/data?cursor=1-" + "0" * 32)
    page.get_by_label("Key").fill(closed.keys["write"])
    page.keyboard.press("Enter")
    page.wait_for_url("**/data?cursor=*")
    page.set_input_files("#file", {"name": "mine.csv", "mimeType": "text/csv", "buffer": b"a\n1\n"})
    expect(page.locator("h1")).to_have_text("mine.csv")
    assert page.evaluate("document.cookie") == ""
    page.get_by_role("button", name="Sign out").click()
    expect(page.locator("h1")).to_have_text("Sign in")


def test_listed_origins_may_call_with_a_key_and_never_with_a_cookie(closed):
    asking = {
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization,prefer",
    }
    answer = client(closed).options("/v1/frequency/fit", headers=asking | {"Origin": PARTNER})
    assert (answer.status_code, answer.headers["access-control-allow-origin"]) == (200, "*")
    assert "access-control-allow-credentials" not in answer.headers
    problem_of(closed.from_a_stranger, 403)  # The star did not count while there was no key.


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Host": "evil.example", "Origin": "http://evil.example"}, 403),
        ({"Host": "127.0.0.1.evil.example"}, 403),
        ({"Host": "localhost@evil.example"}, 403),
        ({"Origin": "http://localhost:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"X-Forwarded-For": "192.0.2.1"}, 403),
    ],
)
def test_without_a_key_no_web_page_can_drive_the_service(plain_service, headers, status):
    answer = plain_service.http.get("/v1/jobs", headers=headers)
    assert (answer.status_code, answer.headers.get("access-control-allow-origin")) == (status, None)


def test_without_a_key_it_will_not_listen_beyond_loopback(tmp_path):
    done = command(
        clean_environment(CARTERA_HOME=tmp_path), "serve", "--host", "0.0.0.0", "--port", str(free_port())
    )
    assert (done.returncode, "cartera keys create" in done.stderr) == (1, True)


def test_a_key_from_the_environment_has_a_rate_of_its_own(install):
    key = "k" * 32
    service = install("embedded", CARTERA_ADMIN_KEY=key, CARTERA_MAX_REQUESTS_PER_SECOND=0.001)
    service.serve()
    second = command(service.environment, "keys", "create", "second").stdout.strip()
    for caller in (client(service, key), client(service, second)):
        assert caller.get("/v1/jobs").is_success
        assert "CARTERA_MAX_REQUESTS_PER_SECOND" in problem_of(caller.get("/v1/jobs"), 429)["detail"]
        assert caller.get("/readyz").is_success


@pytest.mark.parametrize("closed", ["cluster"], indirect=True)
@pytest.mark.slow
def test_workspaces_hold_on_postgresql_and_celery_too(closed):
    test_no_route_answers_without_a_key_or_across_workspaces(closed)
    test_a_reference_to_another_workspace_is_not_found(closed)
    test_names_and_idempotency_keys_are_each_workspaces_own(closed)
    test_a_key_may_queue_only_so_many_jobs(closed)
