"""The manual's structure, and the hooks that make its reference. `make docs` checks links and anchors."""

import re

import pytest
import yaml

from cartera.catalogue import DOMAINS, by_name
from docs.hooks import reference, repository
from tests.support.installation import ROOT

DOCS = ROOT / "docs"


def test_the_table_of_papers_has_31_rows_of_real_routes():
    lines = [line for line in (DOCS / "papers.md").read_text().splitlines() if line.startswith("|")]
    rows = [line.split(" | ") for line in lines[2:]]
    assert len(rows) == len({paper for _, paper, _, _ in rows}) == 31
    for _, paper, routes, _ in rows:
        assert {route.strip("`") for route in routes.split(", ")} <= set(by_name()), paper


def test_each_domain_has_an_entry_page_that_names_all_its_routes():
    nav = yaml.safe_load((ROOT / "mkdocs.yml").read_text())["nav"]
    sections = next(entry["Domains"] for entry in nav if "Domains" in entry)
    for domain, section in zip(DOMAINS, sections, strict=True):
        [pages] = section.values()
        text = (DOCS / (pages if isinstance(pages, str) else pages[0])).read_text()
        assert [each.name for each in domain.calculations if f"{each.name}`" not in text] == []


def test_a_route_has_every_field_of_its_request_and_result():
    fit = by_name()["frequency/fit"]
    request, result = reference.pages([fit])["reference/frequency-fit.md"].split("## Result")
    for model, text in [(fit.request, request), (fit.result, result)]:
        # Warnings are served on the job, and not in its result.
        assert set(model.model_fields) - {"warnings"} <= set(re.findall(r"(?m)^\| `(\w+)`", text))
    assert "| whole number<br>≥ 2, ≤ 10 | `5` | The most components to try. |" in request
    assert "[Table](#object-Table)" in request
    assert "### Table {#object-Table}" in request


def test_a_field_shows_its_aliases_bounds_and_whether_it_is_required():
    rates = {
        "type": "array",
        "maxItems": 1000,
        "items": {"type": "number", "exclusiveMinimum": 0, "maximum": 0.999999999},
        "description": "Each |x| < 1,\nas in `a*b`.",
        "x-aliases": ["q", "probabilities"],
    }
    objects = reference.Objects({"Basis": {"properties": {"rates": rates}, "required": ["rates"]}})
    assert objects.fields("Basis", given=True).splitlines()[-1] == (
        "| `rates`<br>also `q`, `probabilities` "
        "| list of number<br>up to 1,000 items, each > 0, ≤ 0.999999999 "
        r"| required | Each \|x\| &lt; 1, as in `a*b`. |"
    )


def test_an_example_says_how_much_was_cut():
    assert reference.shortened({"x": list(range(9)), "y": [None]}) == (
        '{"x": [0, 1, 2, 3, … 5 more], "y": [null]}'
    )


def test_a_named_route_leads_to_its_reference_except_in_code_and_links():
    assert reference.linked("`POST /v1/life/value`") == "[`POST /v1/life/value`](reference/life-value.md)"
    for kept in ["[`life/value`](#one-contract)", "```\n`life/value`\n```", "`life/unknown`"]:
        assert reference.linked(kept) == kept


@pytest.mark.parametrize(
    ("in_repository", "on_site"),
    [("../CONTRIBUTING.md#rules", "contributing.md#rules"), ("docs/limits.md", "limits.md")],
)
def test_links_of_the_repository_are_moved_to_the_site(in_repository, on_site):
    assert repository.relinked(f"[a]({in_repository})") == f"[a]({on_site})"
