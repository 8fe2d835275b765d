"""Back, reload and a second click: what is stored is what the page shows, once."""

import json
import subprocess

import pytest
from playwright.sync_api import expect

from cartera import catalogue
from tests.support.browser import as_json, enter_json, labelled, press, run
from tests.support.tariffs import motor, publish

SHOWN = """() => [...document.querySelectorAll("form :is(input, select, textarea)")]
  .filter((each) => each.checkVisibility())
  .map((each) => (each.type === "checkbox" ? each.checked : each.value))"""


@pytest.fixture
def page(browse, plain_service):
    return browse(plain_service)


def test_pasted_counts_ticks_and_choices_are_sent_again_after_back(page, plain_service):
    page.goto("/calculations/frequency/fit")
    press(page, "Fill in an example")
    labelled(page, "Counts").fill("9000\n800\n150\n40\n10")
    page.get_by_text("More options").click()
    for box in page.get_by_role("checkbox").all():
        box.uncheck()
    labelled(page, "Negative binomial").check()
    labelled(page, "Poisson").check()
    labelled(page, "Criterion").select_option("bic")
    shown = page.evaluate(SHOWN)
    first = run(page, plain_service)
    page.go_back()
    assert page.evaluate(SHOWN) == shown
    second = run(page, plain_service)
    assert second["id"] != first["id"]
    assert second["request"] == first["request"]
    assert (first["request"]["counts"], first["request"]["criterion"]) == ([9000, 800, 150, 40, 10], "bic")
    assert first["request"]["families"] == ["negative_binomial", "poisson"]


@pytest.mark.slow
def test_a_pasted_table_its_columns_and_a_settled_doubt_survive_a_reload(page, plain_service):
    page.goto("/calculations/frequency/diagnose")
    labelled(page, "Given as").select_option("data")
    labelled(page, "Cells of data").fill("n\tpolicies\tExposure\n0\t9.000\t1\n1\t800\t1\n2\t150\t1")
    labelled(page, "Decimal mark").select_option(",")
    labelled(page, "Claims").select_option("n")
    labelled(page, "Weights").select_option("policies")
    labelled(page, "Exposure").select_option("")
    page.reload()
    expect(page.get_by_text("Read as 3 rows")).to_be_visible()
    columns = {"n": [0, 1, 2], "policies": [9000, 800, 150], "Exposure": [1, 1, 1]}
    expected = {"data": {"columns": columns}, "claims": "n", "weights": "policies"}
    assert run(page, plain_service)["request"] == expected


@pytest.mark.slow
def test_a_tariff_in_the_making_survives_a_reload_and_back(page, plain_service):
    name = publish(plain_service.http)["name"]
    fit = plain_service.calculate("regression/glm", catalogue.find("regression/glm").example)["id"]
    page.goto(f"/publish?name={name}")
    page.get_by_role("button", name="Remove from factors").first.click()
    page.get_by_role("button", name="Remove from rules").click()
    press(page, "Add to factors")
    page.keyboard.type("frequency")
    labelled(page, "Kind").last.select_option(label="Model factor")
    labelled(page, "Model").select_option(fit)
    labelled(page, "Effective from").fill("2099-01-31")
    labelled(page, "Note").fill("Two\nlines")
    labelled(page, "Commission").fill("twelve")
    shown = page.evaluate(SHOWN)
    page.reload()
    assert page.evaluate(SHOWN) == shown
    labelled(page, "Commission").fill("12,5%")
    expected = motor(loadings={"fixed_expense": 20, "commission": 0.125})
    factors = expected["covers"]["liability"]["factors"]
    del factors["zone"], expected["rules"]
    factors["frequency"] = {"model": fit}
    for version in (2, 3):  # The second time, the page comes with version 2.
        press(page, "Publish")
        page.wait_for_url(f"**/versions/{version}")
        stored = plain_service.http.get(f"/v1/tariffs/{name}/versions/{version}").json()
        assert (stored["tariff"], stored["note"]) == (expected, "Two\nlines")
        assert stored["effective_from"] == "2099-01-31"
        page.go_back()


@pytest.mark.slow
def test_blocks_pickers_and_the_json_tab_survive_a_reload(page, plain_service):
    name, dataset = publish(plain_service.http)["name"], plain_service.upload("zone,age\ntown,30\n")["id"]
    page.goto("/calculations/pricing/rate")
    labelled(page, "Tariff").select_option(label="A published tariff")
    labelled(page, "Published tariff").select_option(name)
    labelled(page, "Version").select_option("1")
    labelled(page, "Data").select_option(dataset)
    page.reload()
    assert as_json(page) == {"tariff": {"name": name, "version": 1}, "data": {"dataset": dataset}}

    page.goto("/calculations/solvency/allocate")
    enter_json(page, {"seed": 2**63 - 1, "unknown": [1]})
    labelled(page, "unknown").fill("[2]")
    page.reload()
    assert as_json(page) == {"seed": 2**63 - 1, "unknown": [2]}
    page.get_by_role("tab", name="JSON").click()
    page.locator("#json").fill('{"seed": 5')
    page.reload()
    expect(page.locator("#json")).to_have_value('{"seed": 5')
    page.locator("#json").fill('{"seed": 5}')
    page.reload()
    page.get_by_role("tab", name="Form").click()
    expect(labelled(page, "Seed")).to_have_value("5")


def test_a_link_never_meets_an_earlier_draft(page, plain_service):
    job = plain_service.calculate("frequency/fit", {"counts": [90, 9, 1], "families": ["poisson"]})
    link = f"/calculations/frequency/fit?from={job['id']}"
    for address, counts in [(link, "90; 9; 1"), ("/calculations/frequency/fit", ""), (link, "90; 9; 1")]:
        page.goto(address)
        expect(labelled(page, "Counts")).to_have_value(counts)
        labelled(page, "Counts").fill(f"{len(address)}; 1")
    page.go_back()
    assert as_json(page) == {"counts": [len("/calculations/frequency/fit"), 1]}


def test_a_paste_that_storage_cannot_hold_is_asked_for_again(page):
    page.goto("/calculations/severity/fit")
    press(page, "Fill in an example")
    page.evaluate("sessionStorage.setItem('ballast', 'x'.repeat(5_200_000))")
    labelled(page, "Losses").fill("; ".join(["123456.5"] * 8000))
    page.reload()
    expect(labelled(page, "Losses")).to_have_value("")
    press(page, "Run")
    expect(page.locator(".fault.placed")).to_contain_text("too many to keep")
    labelled(page, "Losses").fill("5; 6")
    assert as_json(page) == catalogue.find("severity/fit").example | {"losses": [5, 6]}

    page.get_by_role("tab", name="JSON").click()
    page.locator("#json").fill(json.dumps({"losses": [123456.5] * 8000}))
    page.reload()
    expect(page.get_by_text("could not be kept")).to_be_visible()
    assert as_json(page) == {}


@pytest.mark.slow
def test_signing_out_ends_the_drafts(browse, install):
    service = install("embedded")
    create = [service.command, "keys", "create", "ana", "--role", "write"]
    key = subprocess.check_output(create, env=service.environment, text=True).strip()
    service.serve()
    page = browse(service)

    def sign_in():
        labelled(page, "Key").fill(key)
        press(page, "Sign in")
        page.get_by_role("button", name="Sign out").wait_for()

    page.goto("/calculations/frequency/fit")
    sign_in()
    labelled(page, "Counts").fill("4242; 1")
    page.reload()
    assert "4242" in page.evaluate("JSON.stringify(sessionStorage)")
    press(page, "Sign out")
    page.wait_for_url("**/sign-in")
    assert "4242; 1" not in page.evaluate("JSON.stringify(sessionStorage)")
    sign_in()
    page.evaluate("history.go(-2)")
    expect(labelled(page, "Counts")).to_have_value("")
    assert as_json(page) == {}


def quotes_of(service, name):
    return service.http.get("/v1/quotes", params={"tariff": name}).json()["items"]


def test_a_double_click_stores_one_quote_and_back_keeps_its_form(page, plain_service):
    name = publish(plain_service.http)["name"]
    page.goto(f"/tariffs/{name}")
    labelled(page, "zone").select_option("city")
    labelled(page, "age").fill("30,5")
    labelled(page, "Reference optional").fill("mine")
    page.get_by_role("button", name="Get a quote").dblclick(delay=40)
    page.locator("#price").wait_for()
    assert len(quotes_of(plain_service, name)) == 1
    page.go_back()
    press(page, "Get a quote")
    page.locator("#price").wait_for()
    stored = [(quote["risk"], quote["reference"]) for quote in quotes_of(plain_service, name)]
    assert stored == [({"zone": "city", "age": 30.5}, "mine")] * 2


def test_a_submission_whose_answer_was_lost_is_not_stored_twice(page, plain_service):
    name, keys = publish(plain_service.http)["name"], []

    def lose_the_answer(route):
        keys.append(route.request.headers["idempotency-key"])
        route.fetch()
        route.abort()

    def try_in_vain():
        with page.expect_event("requestfailed"):
            press(page, "Get a quote")
        expect(page.get_by_text("did not answer")).to_be_visible()

    page.add_init_script("delete Crypto.prototype.randomUUID")  # As over plain HTTP.
    page.route("**/v1/tariffs/*/quotes", lose_the_answer)
    page.goto(f"/tariffs/{name}")
    labelled(page, "zone").select_option("city")
    labelled(page, "age").fill("30")
    try_in_vain()
    page.reload()
    try_in_vain()
    labelled(page, "age").fill("31")
    try_in_vain()
    assert keys[0] == keys[1] != keys[2]
    assert sorted(quote["risk"]["age"] for quote in quotes_of(plain_service, name)) == [30, 31]
    page.faults.clear()


@pytest.mark.parametrize(
    ("address", "verb", "then"),
    [("/publish", "Publish", "**/versions/*"), ("/calculations/frequency/diagnose", "Run", "**/jobs/*")],
)
@pytest.mark.sampled("/calculations/frequency/diagnose-Run-**/jobs/*")
def test_a_double_click_sends_a_form_once_with_a_key(page, address, verb, then):
    posts = []
    page.on("request", lambda request: request.method == "POST" and posts.append(request.headers))
    page.goto(address)
    press(page, "Fill in an example")
    page.get_by_role("button", name=verb, exact=True).dblclick(delay=40)
    page.wait_for_url(then)
    assert [len(headers["idempotency-key"]) for headers in posts] == [32]
