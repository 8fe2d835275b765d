"""The whole job in a browser, on an installation that starts empty."""

import re

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.support.browser import fits_the_window, press
from tests.support.installation import ROOT
from tests.support.servers import until


def result_of(page, service):
    expect(page.locator(".badge.succeeded")).to_be_visible(timeout=60_000)
    expect(page.locator("figure.chart .main-svg").first).to_be_visible(timeout=60_000)
    assert fits_the_window(page)
    return service.job(page.url.rpartition("/")[2])


def test_from_an_empty_installation_to_a_quote_and_a_workbook(browse, install):
    service = install("embedded", PYTHONPATH="")
    service.serve()
    page = browse(service)
    page.goto("/")
    page.get_by_role("button", name="pricing/credibility").click()
    assert result_of(page, service)["calculation"] == "pricing/credibility"

    page.get_by_role("link", name="Data", exact=True).click()
    page.set_input_files("#file", ROOT / "examples/vilar_portfolio.csv")
    page.get_by_role("link", name="frequency/fit").click()
    expect(page.get_by_label("Exposure", exact=True)).to_have_value("exposure")
    page.get_by_label("Weights", exact=True).select_option("policies")
    page.get_by_role("button", name="Run", exact=True).click()
    fit = result_of(page, service)
    assert (fit["request"]["weights"], fit["references"][0]["type"]) == ("policies", "dataset")

    page.locator('a[href^="/calculations/bonus-malus/design?use="]').click()
    page.get_by_label("Entry class").fill("5")
    page.get_by_label("Classes", exact=True).fill("9")
    page.get_by_label("First claim step").fill("2")
    page.get_by_role("button", name="Run", exact=True).click()
    design = result_of(page, service)
    assert design["references"][0]["id"] == fit["id"]
    with page.expect_download() as download:
        page.locator('a[href$="export?format=xlsx"]').click()
    with download.value.path().open("rb") as file:
        cells = [cell for sheet in openpyxl.load_workbook(file) for row in sheet.values for cell in row]
    numbers = [cell for cell in cells if isinstance(cell, float | int)]
    for level in design["result"]["scales"]["linear"]["scale"]:
        assert pytest.approx(level, rel=1e-15) in numbers

    page.goto("/calculations/solvency/simulate")
    press(page, "Fill in an example")
    page.get_by_label("Simulations", exact=True).fill("100000000")
    page.get_by_role("button", name="Run", exact=True).click()
    page.wait_for_url(re.compile("/jobs/"))
    simulation = page.url.rpartition("/")[2]
    until(lambda: page.evaluate("document.querySelector('progress').value") > 0)
    page.get_by_role("link", name="Cartera").click()
    page.wait_for_url(f"{service.url}/")  # Until its scripts have loaded.
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator(".badge.cancelled")).to_be_visible()
    assert service.job(simulation)["status"] == "cancelled"

    page.get_by_role("link", name="Publish a tariff").click()
    press(page, "Fill in an example")
    page.get_by_label("Name", exact=True).first.fill("motor")
    page.get_by_role("button", name="Publish", exact=True).click()
    page.get_by_label("zone", exact=True).select_option("city")
    page.get_by_role("button", name="Get a quote").click()
    expect(page.locator(".waterfall .main-svg").first).to_be_visible(timeout=60_000)
    [quote] = service.http.get("/v1/quotes").json()["items"]
    expect(page.locator("#price dd").first).to_contain_text(f"{quote['total']:,.2f}")
