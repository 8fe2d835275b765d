"""What a form brings forward: main fields, and the columns whose names fit."""

import json
import re
from typing import Annotated

import pytest
from playwright.sync_api import expect

from cartera.core.column_names import Columns
from cartera.core.references import MAIN
from cartera.core.schema import Input
from cartera.core.tables import ColumnName, Table
from tests.support.browser import as_json, enter_json, labelled, press, run

BOOK = "ClaimNb,Exposure,zone,Deductible\n0,1,a,5\n1,0.5,a,5\n2,1,b,5\n0,0.25,b,5\n"


class Tuning(Input):
    first: float | None = None
    second: float | None = None
    third: float | None = None
    fourth: float | None = None


class Cover(Tuning):
    retention: Annotated[float, MAIN] | None = None


class Expenses(Input):
    initial: float | None = None


_USUAL = {"survivors": ("lx",), "person_years": ("Lx",), "term": ("duration",)}
_COLUMNS = Columns("age", "q", "sum_insured", optional=("sex", *_USUAL), usual=_USUAL)


class Declared(Tuning):
    data: Annotated[Table | None, _COLUMNS, MAIN] = None
    term: ColumnName | None = None
    cover: Cover | None = None
    expenses: Annotated[Expenses | None, MAIN] = None


@pytest.fixture
def page(browse, plain_service):
    return browse(plain_service)


@pytest.fixture
def declared(page):
    """A form whose schema is that of `Declared`."""

    def swap_schema(route):
        schema = json.dumps(Declared.model_json_schema())
        route.fulfill(
            content_type="text/html",
            body=re.sub('(?<=id="schema">)[^<]*', lambda _: schema, route.fetch().text()),
        )

    page.route("**/calculations/life/value", swap_schema)
    page.goto("/calculations/life/value")
    return page


@pytest.fixture(scope="module")
def book(plain_service):
    return plain_service.upload(BOOK)["id"]


def test_main_fields_show_at_any_depth_and_an_empty_main_block_is_left_out(declared):
    expect(labelled(declared, "First")).to_be_hidden()
    assert as_json(declared) == {}
    labelled(declared, "Initial").fill("3")
    press(declared, "Add cover")
    labelled(declared, "Retention").fill("100")
    declared.reload()
    assert as_json(declared) == {"cover": {"retention": 100}, "expenses": {"initial": 3}}


def test_expected_columns_are_preselected_and_sent_where_they_differ(declared):
    labelled(declared, "Cells of data").fill("age\tMen\tWomen\tSum insured\tGender\n30\t0.1\t0.2\t5\tf")
    expect(labelled(declared, "Column for sex")).to_have_value("Gender")
    expect(labelled(declared, "Column for q")).to_have_value("")
    assert as_json(declared)["data"]["column_names"] == {"sum_insured": "Sum insured", "sex": "Gender"}
    labelled(declared, "Column for q").select_option("Women")
    labelled(declared, "Column for sex").select_option("")
    declared.reload()
    table = Declared.model_validate(as_json(declared)).data
    assert [table.find(name) for name in ("age", "q", "sum_insured", "sex")] == [
        "age",
        "Women",
        "Sum insured",
        None,
    ]


def test_case_tells_symbols_apart_and_a_column_with_a_field_is_asked_for_once(declared):
    labelled(declared, "Cells of data").fill("age\tq\tLx\tDuration\n30\t0.1\t990\t5")
    request = as_json(declared)
    assert (request["data"]["column_names"], request["term"]) == ({"person_years": "Lx"}, "Duration")
    expect(labelled(declared, "Column for term")).to_have_count(0)


def test_a_given_table_keeps_its_column_names_and_gains_none(declared):
    columns = {"x": [30], "Men": [0.1], "sum_insured": [5], "gender": ["f"]}
    request = {"data": {"columns": columns, "column_names": {"q": "Men"}}}
    enter_json(declared, request)
    expect(labelled(declared, "Column for age")).to_have_value("x")
    assert as_json(declared) == request
    labelled(declared, "Cells of data").fill("age\tMen\tsum_insured\n31\t0.2\t6")
    assert as_json(declared)["data"]["column_names"] == {"q": "Men"}


def test_a_fitting_column_is_proposed_in_plain_sight(page, book):
    page.goto("/calculations/regression/glm")
    labelled(page, "Data").select_option(book)
    expect(labelled(page, "Exposure")).to_be_visible()
    labelled(page, "Formula").fill("ClaimNb ~ zone")
    expected = {"data": {"dataset": book}, "formula": "ClaimNb ~ zone", "exposure": "Exposure"}
    assert as_json(page) == expected
    labelled(page, "Exposure").select_option("")
    labelled(page, "Data").select_option("")
    labelled(page, "Data").select_option(book)
    assert "exposure" not in as_json(page)


def test_a_stored_request_gets_no_proposal(page, plain_service, book):
    request = {"data": {"dataset": book, "column_names": {"claims": "ClaimNb"}}}
    job = plain_service.calculate("frequency/diagnose", request)
    page.goto(f"/calculations/frequency/diagnose?from={job['id']}")
    assert run(page, plain_service)["request"] == request


@pytest.mark.slow
def test_a_column_is_proposed_among_other_forms_but_only_from_a_table_in_use(page, book):
    page.goto("/calculations/severity/fit")
    labelled(page, "Given as").select_option("data")
    labelled(page, "Data").select_option(book)
    expect(labelled(page, "Deductible: a column")).to_be_visible()
    assert as_json(page)["deductible"] == "Deductible"
    labelled(page, "Given as").select_option("losses")
    assert as_json(page) == {}
