"""The layout of results, and the files made from it, without a server."""

# ruff: noqa: RUF012 - pydantic copies a default.

import csv
import io
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from typing import Annotated

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cartera import catalogue
from cartera.core.display import By, Headline, Shown, words
from cartera.core.schema import Result, Schema
from cartera.core.sheets import Grid
from cartera.core.simulation import Estimate
from cartera.prediction import PREDICT
from cartera_service.app.exports.results import Export
from cartera_service.app.layout.digits import column_text
from cartera_service.app.layout.printing import printed
from cartera_service.app.layout.tables import headlines_of, tables_of
from cartera_service.app.layout.view import JobView


def numbers(node):
    if isinstance(node, dict | list):
        for item in node.values() if isinstance(node, dict) else node:
            yield from numbers(item)
    elif isinstance(node, int | float) and not isinstance(node, bool):
        yield node


def read_numbers(texts):
    for text in texts:
        try:
            yield float(text)
        except ValueError:
            continue


@pytest.mark.parametrize("name", catalogue.by_name())
@pytest.mark.sampled(
    "frequency/fit",
    "bonus-malus/design",
    "severity/fit",
    "aggregate/ruin",
    "regression/glm",
    "pricing/rate",
    "solvency/standard-formula",
    "life/multi-state",
    "social/balance",
    "credit/validate",
    "market/yield-curve",
    "claims/intervention",
)
def test_every_number_of_an_example_is_in_the_workbook_and_the_csv_to_the_last_bit(name):
    calculation = catalogue.find(name)
    result = calculation.execute(calculation.parse(calculation.example))
    result = result.model_dump(mode="json", exclude_computed_fields=True)  # They repeat other fields.
    job = {"id": "0" * 32, "calculation": name, "version": "1", "finished_at": datetime.now(UTC)}
    view = JobView(job | {"request": calculation.example, "result": result, "warnings": []}, [])
    file = io.BytesIO()
    Export(view).write_workbook(file)
    book = openpyxl.load_workbook(file, read_only=True)
    in_book = Counter(numbers([list(row) for sheet in book for row in sheet.values]))
    in_csv = Counter(
        read_numbers(
            row["value"] for row in csv.DictReader(io.StringIO(b"".join(Export(view).csv(None)).decode()))
        )
    )
    # Labels of columns are text, such as the year of "Year 2016".
    headers = " ".join(label for grid in view.tables for label in grid.header)
    wanted = Counter(number for number in numbers([result, calculation.example]))
    for found in (in_book, in_csv):
        assert {number for number in wanted - found if f"Year {number}" not in headers} == set()
    assert calculation.headlines is not None
    assert 1 <= len(view.headlines) <= 7
    assert all(printed(grid).rows for grid in view.tables)


class Line(Schema):
    scr: Estimate
    unused: float | None = None


class Made(Result):
    share: Annotated[float, Shown.PERCENT] = 0.125
    """Of the whole."""
    value_at_risk: Estimate = Estimate(estimate=1234.5678, std_error=2.5)
    seed: int = 123456789
    lines: dict[str, Line] = {
        "my_line": Line(scr=Estimate(estimate=1, std_error=0.1)),
        "sd": Line(scr=Estimate(estimate=2, std_error=0.2)),
    }
    correlation: Annotated[list[list[float]], By("lines", "lines")] = [[1, 0.5], [0.25, 1]]
    points: Annotated[list[float], Shown.KEY] = [10, 20]
    cdf: Annotated[list[float], By("points")] = [0.1, 0.2]
    ages: list[int] = [30, 40]
    rates: list[float] = [0.01, 0.02]


def test_a_result_is_laid_out_by_its_model():
    tables = {grid.title: printed(grid) for grid in tables_of(Made())}
    assert {title: [tuple(table.header), *table.rows] for title, table in tables.items()} == {
        "Figures": [
            ("Figure", "Value", "Std. error"),
            ("Share", "12.5%", ""),
            ("VaR", "1,234.5678", "2.5"),
            ("Seed", "123456789", ""),
        ],
        "Lines": [("Line", "SCR", "SCR std. error"), ("my_line", "1", "0.1"), ("sd", "2", "0.2")],
        "Correlation": [("Line", "my_line", "sd"), ("my_line", "1.00", "0.50"), ("sd", "0.25", "1.00")],
        "CDF": [("Point", "CDF"), ("10", "0.1"), ("20", "0.2")],
        "Ages": [("Ages", "Rates"), ("30", "0.01"), ("40", "0.02")],
    }
    assert tables["Figures"].meanings["Share"] == "Of the whole."


class Fitted(Schema):
    family: Annotated[str, Shown.KEY, Shown.WORDS]
    mean: float
    curve: Annotated[list[float], Shown.INTERNAL]


class Several(Result):
    fits: list[Fitted]


def test_a_key_shows_in_words_and_a_nested_internal_field_is_exported():
    result = Several(fits=[Fitted(family="student_t", mean=2, curve=[0.5])])
    assert [[list(row) for row in grid.rows] for grid in tables_of(result)] == [
        [["Student t", 2]],
        [["fits[0][0]", 0.5]],
    ]


def test_without_a_declaration_the_headlines_are_the_first_figures():
    found = headlines_of(replace(PREDICT, headlines=None), Made(), tables_of(Made()))
    assert found == [Headline("Share", 0.125, "%"), Headline("VaR", 1234.5678, "", 2.5)]


def test_a_long_table_is_cut_only_when_asked():
    grid = Grid("Long", ["n"], [[number] for number in range(250)])
    assert (len(printed(grid).rows), printed(grid).all_rows) == (100, 250)
    assert (len(printed(grid, None).rows), printed(grid, None).all_rows) == (250, None)


@pytest.mark.parametrize(
    ("cells", "unit", "expected"),
    [
        ([1 / 3, 2e-127, None], None, ["0.3333", "2.00e−127", "–"]),
        ([2016, 2025], None, ["2016", "2025"]),
        ([103704, 2], None, ["103,704", "2"]),
        ([1234567.89, 39.0], None, ["1,234,567.89", "39.00"]),
        ([-200000 / 3], None, ["−66,667"]),
        ([0.995, 0.9], Shown.PERCENT, ["99.5%", "90.0%"]),
        ([1 - 1e-6 / 3], Shown.PERCENT, ["99.99997%"]),
        ([2**62 + 1], Shown.PLAIN, ["4611686018427387905"]),
    ],
)
def test_digits(cells, unit, expected):
    assert column_text(cells, unit) == expected


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.floats(-1e299, 1e299, allow_subnormal=False), min_size=1, max_size=5),
    st.sampled_from([None, Shown.PERCENT, Shown.CENTS]),
)
def test_a_printed_number_keeps_two_digits_whatever_its_neighbours(cells, unit):
    for cell, text in zip(cells, column_text(cells, unit), strict=True):
        read = float(text.replace("−", "-").replace(",", "").rstrip("%")) / (100 if "%" in text else 1)
        assert read == pytest.approx(cell, rel=0.053, abs=0)


def test_names_become_words():
    names = ["tail_value_at_risk", "wald_p_value", "p_value", "standalone_scr"]
    assert list(map(words, names)) == ["TVaR", "Wald p-value", "p-value", "Standalone SCR"]
