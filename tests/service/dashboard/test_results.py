"""A result's page, its files and the comparison, on a running service."""

import csv
import io

import openpyxl
import pytest

from tests.support.browser import fits_the_window
from tests.support.installation import problem_of

NAMES = ["</script><script>alert(1)</script>", "=1+1", "<b>a_b</b> &amp;"]


def allocation(first_variance):
    covariance = [[first_variance, 0, 0], [0, 16, 0], [0, 0, 144]]
    return {"names": NAMES, "means": [-1, 2, 3], "covariance": covariance, "seed": 7}


@pytest.fixture(scope="module")
def job(plain_service):
    return plain_service.calculate("solvency/allocate", allocation(9))


def export(service, job, **query):
    return service.http.get(f"/v1/jobs/{job['id']}/export", params=query)


def check_names_show_as_typed(page):
    first = page.locator("figure.chart").first
    first.locator(".xtick").first.wait_for()
    assert set(first.locator(".xtick").all_text_contents()) == set(NAMES)
    assert set(NAMES) <= set(page.locator(".grids tbody th").all_text_contents())


def test_the_page_shows_the_figures_and_the_users_text(plain_service, browse, job):
    page = browse(plain_service, width=400)
    page.goto("/jobs?calculation=solvency&status=")
    page.locator(f"a[href='/jobs/{job['id']}']").click()
    check_names_show_as_typed(page)
    assert page.locator(".headlines dd").first.inner_text() == f"{job['result']['total']:.2f}"
    assert fits_the_window(page)


def test_the_report_opens_from_a_file(plain_service, browse, job, tmp_path):
    report = tmp_path / "report.html"
    report.write_bytes(export(plain_service, job, format="html").content)
    page, requests = browse(plain_service), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    check_names_show_as_typed(page)
    assert requests == [report.as_uri()]
    assert "script-src 'sha256-" in page.locator("meta[http-equiv]").get_attribute("content")


def test_the_workbook_has_no_formula_and_says_where_it_came_from(plain_service, job):
    answer = export(plain_service, job, format="xlsx")
    assert f'filename="solvency-allocate-{job["id"][:8]}.xlsx"' in answer.headers["content-disposition"]
    book = openpyxl.load_workbook(io.BytesIO(answer.content))
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value in NAMES} == {"s"}
    assert [row[:2] for row in book["Figures by unit"].values][1:4] == [*job["result"]["standalone"].items()]
    inputs = {row[0]: row[1] for row in book["Inputs"].values}
    assert (inputs["Seed"], inputs["Cartera version"]) == (7, job["version"])


def test_csv_guards_text_and_leaves_numbers(plain_service, job):
    answer = export(plain_service, job, format="csv")
    assert answer.headers["content-type"].startswith("text/csv")
    cells = {cell for row in csv.reader(io.StringIO(answer.text)) for cell in row}
    assert {"'=1+1", "-1", NAMES[0]} <= cells
    assert not any(cell.startswith("=") for cell in cells)
    table = export(plain_service, job, format="csv", table="figures-by-unit").text
    standalone = {row["Unit"]: float(row["Standalone"]) for row in csv.DictReader(io.StringIO(table))}
    assert standalone["'=1+1"] == job["result"]["standalone"]["=1+1"]


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ({"format": "pdf"}, "/format"),
        ({"table": "figures"}, "/table"),
        ({"format": "csv", "table": '"\r\n'}, "/table"),
    ],
)
def test_a_wrong_export_is_refused(plain_service, job, query, field):
    assert problem_of(export(plain_service, job, **query), 422)["pointer"] == field


def test_a_failed_job_says_why_and_has_no_export(plain_service):
    request = {"data": {"columns": {"claims": [1, -1]}}, "formula": "claims ~ 1", "family": "poisson"}
    refusal = plain_service.http.post(
        "/v1/regression/glm", json=request, headers={"Prefer": "wait=60"}
    ).json()
    problem_of(export(plain_service, {"id": refusal["job_id"]}), 409)
    page = plain_service.http.get(f"/jobs/{refusal['job_id']}").text
    assert "badge failed" in page
    assert refusal["title"] in page


def test_two_results_are_compared(plain_service, browse, job):
    other = plain_service.calculate("solvency/allocate", allocation(516))
    page = browse(plain_service)
    page.goto(f"/compare?a={job['id']}")
    page.get_by_label("Result B").select_option(other["id"])
    page.get_by_role("button", name="Compare").click()
    page.locator(".sides > div:last-child .main-svg").first.wait_for()
    first, second = job["result"]["total"], other["result"]["total"]
    cells = page.locator("#differences tbody tr").first.locator("td").all_inner_texts()
    assert cells[:3] == [f"{first:.2f}", f"{second:.2f}", f"+{second - first:.2f}"]
    assert page.locator("#inputs tbody tr > *").all_inner_texts() == ["covariance[0][0]", "9", "516"]
