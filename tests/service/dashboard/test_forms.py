"""The catalogue and the forms, in a browser."""

import json
import random
import re
import subprocess
import uuid

import pytest
from playwright.sync_api import expect

from cartera import catalogue
from tests.support.browser import as_json, enter_json, fits_the_window, labelled, press, run
from tests.support.installation import clean_environment
from tests.support.servers import program
from tests.support.tariffs import motor, publish

HOSTILE = "<img src=x onerror=alert(1)></script>'\"$(id)"


@pytest.fixture
def page(browse, plain_service):
    return browse(plain_service)


@pytest.fixture(scope="module")
def fits(plain_service):
    names = ["frequency/fit", "severity/fit", "regression/glm", "bonus-malus/design"]
    return {name: plain_service.calculate(name, catalogue.find(name).example)["id"] for name in names}


def submit(page, then="**/jobs/*"):
    with page.expect_request(lambda request: request.method == "POST" and "/v1/" in request.url) as sent:
        page.locator("form.request [type=submit]").click()
    body = sent.value.post_data_json
    page.wait_for_url(then, wait_until="commit")
    return body


_SAMPLED = random.Random(7).sample(sorted(catalogue.by_name()), 1)


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=() if name in _SAMPLED else pytest.mark.slow) for name in catalogue.by_name()],
)
def test_a_form_opens_empty_posts_its_example_after_a_reload_and_leads_to_its_charts(
    browse, plain_service, name
):
    page, calculation = browse(plain_service, 400), catalogue.find(name)
    page.goto(f"/calculations/{name}")
    assert _leaves(as_json(page)) == []
    press(page, "Fill in an example")
    page.reload()
    assert fits_the_window(page)
    assert submit(page) == calculation.example
    page.locator(".badge.succeeded").first.wait_for()
    result = calculation.result.model_validate(plain_service.job(page.url.rpartition("/")[2])["result"])
    charts = len(calculation.charts(result))
    assert charts
    expect(page.locator("figure.chart:has(.plot .main-svg)")).to_have_count(charts)


def _leaves(block):
    return [leaf for part in block.values() for leaf in (_leaves(part) if isinstance(part, dict) else [part])]


def test_an_example_is_cleared_and_both_steps_are_undone(page):
    page.goto("/calculations/frequency/fit")
    labelled(page, "Counts").fill("5; 4")
    press(page, "Fill in an example")
    expect(page.get_by_text("filled with an example")).to_be_visible()
    press(page, "Undo")
    assert as_json(page) == {"counts": [5, 4]}
    press(page, "Fill in an example")
    press(page, "Clear")
    expect(page.get_by_text("filled with an example")).to_be_hidden()
    assert as_json(page) == {}
    press(page, "Undo")
    assert as_json(page) == catalogue.find("frequency/fit").example
    page.goto("/publish")
    assert _leaves(as_json(page)) == []


def test_the_catalogue_is_searched(page):
    page.goto("/calculations")
    expect(page.locator(".card")).to_have_count(len(catalogue.by_name()) + 1)
    page.get_by_role("searchbox").fill("RUIN aggregate")
    expect(page.locator(".card:visible strong")).to_have_text(["aggregate/ruin"])


def test_a_doubtful_paste_waits_for_the_user(page):
    page.goto("/calculations/severity/fit")
    labelled(page, "Losses").fill("Loss\r\n1.234\r\n12.500\r\n950\r\n")
    page.get_by_role("button", name="Run").click()
    expect(labelled(page, "Losses")).to_have_attribute("aria-invalid", "true")
    page.get_by_role("combobox", name="Decimal mark").select_option(",")
    expect(page.get_by_text("Read as 3 numbers: 1234; 12500; 950")).to_be_visible()
    page.get_by_text("More options").click()
    labelled(page, "Deductible").select_option(label="One number")
    labelled(page, "Deductible: one number").fill("1 500,5")
    request = as_json(page)
    assert (request["losses"], request["deductible"]) == ([1234, 12500, 950], 1500.5)


def test_a_field_reads_a_number_as_a_paste_does(page):
    read = {"1,5": 1.5, "0,125": 0.125, "0.125": 0.125, "1.234,5": 1234.5, "1.000.000": 1e6, "−.5": -0.5}
    read |= {"99.5 %": 0.995, "1e6": 1e6, "(30 €)": -30, "18446744073709551615": 2**64 - 1}
    page.goto("/calculations/solvency/standard-formula")
    field = labelled(page, "Own funds")
    if not field.is_visible():
        page.get_by_text("More options").last.click()
    for typed, number in read.items():
        field.fill(typed)
        assert as_json(page)["own_funds"] == number, typed
    for typed in ["1,234", "1,2,3", "12 34", "--1", "0x10", "1e999", "inf", "NA", "%", "100.000"]:
        field.fill(typed)
        page.get_by_role("tab", name="JSON").click()
        expect(field, typed).to_have_attribute("aria-invalid", "true")
    labelled(page, "Decimal mark").select_option(",")
    assert as_json(page)["own_funds"] == 100_000


def test_only_the_points_that_the_form_wrote_are_taken_for_decimal(page):
    page.goto("/calculations/severity/fit")
    enter_json(page, {"losses": [1.125, 30]})
    labelled(page, "Losses").press("End")
    page.keyboard.type("; 40")
    assert as_json(page)["losses"] == [1.125, 30, 40]
    labelled(page, "Losses").press("ControlOrMeta+a")
    page.keyboard.type("100.000; 950")
    press(page, "Run")
    expect(labelled(page, "Losses")).to_have_accessible_description(re.compile("decimals or for thousands"))


@pytest.mark.slow
def test_a_value_that_may_be_text_follows_the_same_rules(page):
    rule = {"when": [{"column": "sum", "op": ">", "value": 1}], "decision": "refer", "reason": "Large"}
    page.goto("/publish")
    enter_json(page, {"tariff": {"rules": [rule]}})
    field = labelled(page, "Value: one value")
    for typed, value in {
        "2,5": 2.5,
        "1.000.000": 10**6,
        "007": "007",
        "18-": "18-",
        "1,2,3": "1,2,3",
    }.items():
        field.fill(typed)
        assert as_json(page)["tariff"]["rules"][0]["when"][0]["value"] == value
    field.fill("100.000")
    page.get_by_role("tab", name="JSON").click()
    expect(field).to_have_attribute("aria-invalid", "true")


def test_a_pasted_table_offers_its_columns(page):
    page.goto("/calculations/pricing/credibility")
    labelled(page, "Cells of data").fill(f"{HOSTILE}\tcost\tmembers\n007\t1.234,5\t10\nNA\t7,5\t20\n")
    labelled(page, "Group").select_option(HOSTILE)
    request = as_json(page)
    assert request["data"] == {
        "columns": {HOSTILE: ["007", "NA"], "cost": [1234.5, 7.5], "members": [10, 20]}
    }
    assert request["group"] == HOSTILE


def test_a_dataset_and_its_columns_are_picked(page, plain_service):
    dataset = plain_service.upload(b"n,policies\n0,900\n1,90\n2,12\n", name=HOSTILE)["id"]
    page.goto("/calculations/frequency/diagnose")
    labelled(page, "Given as").select_option("data")
    labelled(page, "Data").select_option(dataset)
    expect(labelled(page, "Data").locator("option:checked")).to_contain_text(HOSTILE)
    labelled(page, "Claims").select_option("n")
    labelled(page, "Weights").select_option("policies")
    assert submit(page) == {"data": {"dataset": dataset}, "claims": "n", "weights": "policies"}
    page.goto(f"/calculations/severity/fit?dataset={dataset}")
    assert as_json(page) == {"data": {"dataset": dataset}}


def test_only_the_fits_that_suit_a_field_are_listed(page, fits):
    page.goto("/calculations/aggregate/distribution")
    labelled(page, "Frequency").select_option(label="An earlier result")
    labelled(page, "Result").select_option(fits["frequency/fit"])
    expect(labelled(page, "Result")).not_to_contain_text("severity/fit")
    labelled(page, "View").select_option("poisson")
    assert as_json(page)["frequency"] == {"job": fits["frequency/fit"], "view": "poisson"}


def test_the_preferred_view_of_a_result_is_chosen(page):
    offers = [{"view": view, "family": "gamma", "preferred": view == "excess"} for view in (None, "excess")]
    job = {"id": "a" * 32, "calculation": "severity/fit", "created_at": "2026-01-01T00:00", "offers": offers}
    page.route("**/forms/jobs?*", lambda route: route.fulfill(json=[job]))
    page.goto("/calculations/aggregate/distribution")
    labelled(page, "Severity").select_option(label="An earlier result")
    labelled(page, "Result").select_option(job["id"])
    assert as_json(page)["severity"] == {"job": job["id"], "view": "excess"}
    labelled(page, "View").select_option("")
    page.reload()
    assert as_json(page)["severity"] == {"job": job["id"]}


def test_a_fault_opens_its_block_and_takes_the_focus(page):
    page.goto("/calculations/frequency/fit")
    labelled(page, "Counts").fill("90; 9; 1")
    page.get_by_text("More options").click()
    labelled(page, "Maximum components").fill("-1")
    page.get_by_text("More options").click()
    page.get_by_role("button", name="Run").click()
    expect(labelled(page, "Maximum components")).to_be_focused()
    expect(labelled(page, "Maximum components")).to_have_accessible_description(re.compile("at least"))
    page.faults.clear()


def test_the_tabs_keep_in_step_and_lose_nothing(page):
    law = {"family": "truncated", "base": {"family": "gamma", "shape": 2, "scale": 3}, "upper": None}
    request = {
        "seed": 2**63 - 1,
        "frequency": {"family": "poisson", "mean": 2},
        "severity": law,
        "__proto__": [1],
    }
    page.goto("/calculations/aggregate/distribution")
    page.get_by_role("tab", name="JSON").click()
    page.locator("#json").fill('{"seed": 1, "seed": 2}')
    page.get_by_role("tab", name="Form").click()
    expect(page.locator("#form-problem")).to_contain_text("given twice")
    page.locator("#json").fill(json.dumps(request))
    page.get_by_role("tab", name="JSON").press("ArrowLeft")
    labelled(page, "Scale").fill("7%")
    law["base"]["scale"] = 0.07
    assert as_json(page) == request


def test_the_curl_command_runs(page, plain_service):
    program("curl")
    page.goto("/calculations/solvency/allocate")
    press(page, "Fill in an example")
    labelled(page, "Expected profit").fill("")
    page.locator("fieldset:has(> legend:text-is('Names')) input").first.fill(HOSTILE)
    request = as_json(page)
    page.get_by_role("button", name="Copy as curl").click()
    expect(page.locator("#curl")).to_be_visible()
    command, environment = page.locator("#curl").text_content(), clean_environment(no_proxy="*")
    answer = subprocess.run(["sh", "-c", command], capture_output=True, check=True, env=environment)
    stored = plain_service.http.get(f"/v1/jobs/{json.loads(answer.stdout)['id']}").json()["request"]
    assert stored["names"][0] == HOSTILE
    assert stored == request | {"seed": stored["seed"]}


def test_a_form_starts_from_a_job_or_takes_it(page, plain_service, fits):
    page.goto(f"/calculations/regression/glm?from={fits['regression/glm']}")
    assert as_json(page) == catalogue.find("regression/glm").example
    page.goto(f"/calculations/models/predict?use={fits['regression/glm']}")
    labelled(page, "Data").select_option("")
    columns = catalogue.find("regression/glm").example["data"]["columns"]
    lines = [columns, *zip(*columns.values(), strict=True)]
    labelled(page, "Cells of data").fill("\n".join("\t".join(map(str, line)) for line in lines))
    job = run(page, plain_service)
    assert (job["status"], job["references"][0]["id"]) == ("succeeded", fits["regression/glm"])


def test_a_version_is_edited_published_and_picked(page, plain_service, fits):
    name = f"<b>?#'{uuid.uuid4().hex[:8]}"
    publish(plain_service.http, name=name)
    page.goto(f"/publish?name={name.replace('#', '%23')}")
    labelled(page, "Levels").fill("Zone\tFactor\n007\t85%\nNA\t110,5%\n")
    page.get_by_role("button", name="Add to factors").click()
    page.keyboard.type("frequency")
    labelled(page, "Kind").last.select_option(label="Model factor")
    labelled(page, "Model").select_option(fits["regression/glm"])
    labelled(page, "Column").first.fill("region")
    expected = motor()
    expected["covers"]["liability"]["factors"] |= {
        "zone": {"column": "region", "levels": {"007": 0.85, "NA": 1.105}},
        "frequency": {"model": fits["regression/glm"]},
    }
    assert submit(page, "**/versions/2") == {"name": name, "tariff": expected}
    page.goto("/calculations/pricing/rate")
    if not labelled(page, "Compare").is_visible():
        page.get_by_text("More options").last.click()
    labelled(page, "Compare").select_option(label="A published tariff")
    labelled(page, "Published tariff").select_option(name)
    labelled(page, "Version").select_option("2")
    assert as_json(page)["compare"] == {"name": name, "version": 2}
