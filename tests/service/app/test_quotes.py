import os
import signal
import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import pytest

from tests.support.installation import PATIENT, clean_environment, problem_of
from tests.support.servers import until
from tests.support.tariffs import TOWN, motor, publish, quoted


def test_a_quote_is_stored_as_it_was_answered(service):
    name, risk = publish(service.http)["name"], {"zone": "city", "age": 22, "holder": {"name": "Íñigo"}}
    answer = service.http.post(f"/v1/tariffs/{name}/quotes", json={"risk": risk, "reference": "P-1"})
    quote = answer.json()
    assert answer.status_code == 201
    assert service.http.get(answer.headers["location"]).content == answer.content
    assert (quote["tariff"], quote["version"], quote["risk"], quote["reference"]) == (name, 1, risk, "P-1")
    assert (quote["premium"], quote["tax"], quote["total"]) == (493, 39.44, 532.44)
    assert quote["covers"]["liability"]["factors"] == {"zone": 1.3, "age": 1.6}
    assert quote["steps"][-1] == {"name": "tax", "amount": 532.44}


def test_a_quote_outside_the_data_of_its_model_is_stored_and_shown_with_a_warning(service):
    request = {"data": {"columns": {"y": [10, 20, 40], "bm": [50, 75, 100]}}, "formula": "y ~ log(bm)"}
    fit = service.http.post("/v1/regression/glm", json=request, headers=PATIENT).json()
    tariff = {"currency": "EUR", "covers": {"all": {"factors": {"f": {"model": fit["id"]}}}}}
    name = service.http.post("/v1/tariffs", json={"name": uuid.uuid4().hex, "tariff": tariff}).json()["name"]
    assert quoted(service.http, name, {"bm": 60})["warnings"] == []
    quote = quoted(service.http, name, {"bm": 0.5})
    assert [warning["code"] for warning in quote["warnings"]] == ["extrapolation"]
    assert "fitted on 50 to 100" in service.http.get(f"/quotes/{quote['id']}", follow_redirects=True).text


def test_a_declined_risk_is_a_quote_without_a_premium(service):
    quote = quoted(service.http, publish(service.http)["name"], {"age": 17})
    assert (quote["decision"], quote["reasons"], quote["total"]) == ("decline", ["Under age"], None)


@pytest.mark.parametrize(
    ("body", "pointer", "words"),
    [
        ({"risk": TOWN | {"zone": "moon"}}, "/risk/zone", ["zone", "moon", "rural", "town", "city"]),
        ({"risk": {"age": 40}}, "/risk/zone", ["zone"]),
        ({"risk": TOWN | {"age": "old"}}, "/risk/age", ["old"]),
        ({"risk": TOWN, "version": 2}, "/version", ["latest is 1"]),
        ({"risk": TOWN, "date": "1999-01-01"}, "/date", ["in force on 1999-01-01"]),
        ({"risk": TOWN, "date": "2027-02-30"}, "/date", []),
        ({"risks": TOWN}, "/risks", ["'risk'"]),
    ],
)
def test_what_cannot_be_priced_is_refused_and_not_stored(service, body, pointer, words):
    name = publish(service.http)["name"]
    fault = problem_of(service.http.post(f"/v1/tariffs/{name}/quotes", json=body), 422)
    assert fault["pointer"] == pointer
    assert [word for word in words if word not in fault["detail"]] == []
    assert service.http.get("/v1/quotes", params={"tariff": name}).json()["items"] == []


def test_an_unknown_tariff_and_a_huge_risk_are_refused(service):
    name = publish(service.http)["name"]
    assert (
        name
        in problem_of(service.http.post(f"/v1/tariffs/{name}x/quotes", json={"risk": TOWN}), 404)["detail"]
    )
    problem_of(service.http.post("/v1/tariffs/%00/quotes", json={"risk": TOWN}), 404)
    problem_of(service.http.post(f"/v1/tariffs/{name}/quotes", json={"risk": {"a": "x" * 2**18}}), 413)


def test_the_date_picks_the_latest_start_and_then_the_higher_number(service):
    name = uuid.uuid4().hex
    for start in ("2020-01-01", "2022-01-01", "2021-01-01", "2021-01-01"):
        publish(service.http, name=name, effective_from=start)
    days = ["2020-01-01", "2020-12-31", "2021-01-01", "2021-12-31", "2022-01-01"]
    assert [quoted(service.http, name, date=day)["version"] for day in days] == [1, 1, 4, 4, 2]
    assert quoted(service.http, name)["version"] == 2
    assert quoted(service.http, name, date="1990-01-01", version=3)["version"] == 3

    def found(**filters):
        return [
            each["date"]
            for each in service.http.get("/v1/quotes", params={"tariff": name} | filters).json()["items"]
        ]

    assert found(date="2020-12-31") == ["2020-12-31"]
    assert found(date_from="2020-12-31", date_to="2021-12-31") == days[3:0:-1]
    assert found(version=3, decision="accept") == ["1990-01-01"]
    assert found(reference="none") == []


def test_retries_give_the_first_quote_even_after_a_version_that_would_refuse_it(service):
    name, key = publish(service.http)["name"], {"Idempotency-Key": uuid.uuid4().hex}
    with ThreadPoolExecutor(8) as threads:
        first, *others = threads.map(lambda _: quoted(service.http, name, headers=key), range(16))
    assert all(other == first for other in others)
    publish(service.http, motor(term_column="years"), name)
    assert quoted(service.http, name, headers=key) == first
    for risk in (TOWN | {"years": 1}, {}):
        answer = service.http.post(f"/v1/tariffs/{name}/quotes", json={"risk": risk}, headers=key)
        assert first["id"] in problem_of(answer, 422)["detail"]
    assert len(service.http.get("/v1/quotes", params={"tariff": name}).json()["items"]) == 1


@pytest.mark.parametrize("mode", ["embedded", "cluster"])
@pytest.mark.sampled("cluster")
def test_every_process_uses_a_new_version_at_once_and_no_answered_quote_is_lost(install, mode):
    service = install(mode)
    server = service.serve(service.command, "serve", "--port", str(service.port), "--workers", "2")
    until(lambda: service.log().count("Application startup complete") == 2)
    fresh, answered = {"Connection": "close"}, []  # Each new connection may reach either process.
    with ThreadPoolExecutor(8) as threads:
        for version in range(1, 6):
            publish(service.http, motor(100 * version - 20), "motor")
            batch = list(threads.map(lambda _: quoted(service.http, "motor", headers=fresh), range(40)))
            assert {(each["version"], each["premium"]) for each in batch} == {(version, 125 * version)}

        def quote_until_killed(_):
            with pytest.raises(httpx.TransportError):  # noqa: PT012
                while True:
                    answered.append(quoted(service.http, "motor", reference="last"))

        callers = threads.map(quote_until_killed, range(8))
        until(lambda: len(answered) > 100)
        os.killpg(server.pid, signal.SIGKILL)
        list(callers)
    service.serve()
    assert all(service.http.get(f"/v1/quotes/{each['id']}").json() == each for each in answered)


CLIENT_SCRIPT = """
import sys
from generated import AuthenticatedClient
from generated.api.quotes import create_quote
from generated.models import QuoteRequest

body = QuoteRequest.from_dict({"risk": {"zone": "town", "age": 40}})
client = AuthenticatedClient(sys.argv[1], token="none yet")
quote = create_quote.sync(sys.argv[2], client=client, body=body, idempotency_key=sys.argv[2])
print(quote.decision, quote.total, quote.covers["liability"].factors["zone"])
"""


@pytest.mark.slow
def test_a_generated_client_gets_a_quote(plain_service, tmp_path):
    (tmp_path / "openapi.json").write_bytes(plain_service.http.get("/openapi.json").content)
    (tmp_path / "config.yml").write_text("post_hooks: []")
    options = {
        "cwd": tmp_path,
        "text": True,
        "env": clean_environment(no_proxy="*"),
    }
    generate = "generate --path openapi.json --config config.yml --meta none --output-path generated"
    said = subprocess.check_output(
        [Path(sys.executable).with_name("openapi-python-client"), *generate.split()],
        stderr=subprocess.STDOUT,
        **options,
    )
    # It has no use for files in and out, and must understand all else.
    assert said.count("WARNING") == said.count("Unsupported content"), said
    assert "Unable to" not in said, said
    script = [sys.executable, "-c", CLIENT_SCRIPT, plain_service.url, publish(plain_service.http)["name"]]
    assert subprocess.check_output(script, **options) == "accept 270.0 1.0\n"
