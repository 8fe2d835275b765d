"""A pasted matrix reaches the calculation in the order of its names, or is refused."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from playwright.sync_api import expect

from cartera import InputError
from cartera_service.app.dashboard.pasting import Paste, read_paste
from tests.support.browser import as_json, enter_json, labelled, press, run

NAMES = ["motor", "home", "life"]
COVARIANCE = [[100, 30, -10], [30, 400, 50], [-10, 50, 900]]
SHUFFLED = "\tLife\tMotor\tHome\nLife\t900\nMotor\t-10\t100\nHome\t50\t30\t400"


def read(text, shape="symmetric"):
    return read_paste(Paste(text=text, shape=shape))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    names=st.sampled_from([NAMES, ["1 Motor", "2 Home", "NA"], ["2019", "2020", "2021"]]),
    rows=st.permutations(range(3)),
    columns=st.permutations(range(3)),
    corner=st.sampled_from(["", "Line"]),
    part=st.sampled_from([np.ones((3, 3)), np.tri(3), np.tri(3).T]),
    separator=st.sampled_from("\t;"),
)
def test_each_cell_stays_with_its_two_labels(names, rows, columns, corner, part, separator):
    lines = [[corner, *(names[column] for column in columns)]]
    for row in rows:
        lines.append([names[row], *(str(COVARIANCE[row][at]) if part[row, at] else "" for at in columns)])
    cells = read("\n".join(separator.join(line).rstrip(separator) for line in lines))
    assert cells.labels == [names[row] for row in rows]
    assert cells.rows == np.array(COVARIANCE)[np.ix_(rows, rows)].tolist()


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("1\t0,25\n0,25\t1", None),
        ("1\n0.25; 1", None),
        ("1\n0.25, 1", None),
        ("1\t0.25\n\t1", None),
        ("a\tb\n1\t0.25\n0.25\t1", ["a", "b"]),
        ("a\t1\t0.25\nb\t0.25\t1", ["a", "b"]),
        ("a\t1\nb\t0.25\t1", ["a", "b"]),
        ("b\ta\na\t0.25\t1\nb\t1\t0.25", ["a", "b"]),
        ("\ta\tb\r\na\t100%\t\r\nb\t25%\t100%\r\n", ["a", "b"]),
    ],
)
def test_a_matrix_is_read_in_its_usual_layouts(text, labels):
    cells = read(text)
    assert (cells.rows, cells.labels) == ([[1, 0.25], [0.25, 1]], labels)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\ta\tb\na\t1\t0\nc\t0\t1", "no such column"),
        ("\ta\tA\na\t1\t0\nA\t0\t1", "used twice"),
        ("\ta\tb\na\t1\t0\nb\t0\t1\nTotal\t1\t1", "3 rows and 2 columns"),
        ("1\t0\t0\n0\t1\t0", "2 rows and 3 columns"),
        ("\ta\tb\na\nb\t0.5", "Row 'a' has no number in column 'a'"),
        ("\tb\ta\na\t0.5\nb\t1\t0.5", "Row 'a' has no number in column 'a'"),
        ("\ta\tb\na\t1\t0\n\t0\t1", "no label"),
    ],
)
def test_a_matrix_that_cannot_be_matched_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "1\t2\n1\t3\n2\t3",
        "Class\t0 claims\t1 or more\n1\t1\t2\n2\t1\t3\n3\t2\t3",
        "\t1+\t0\nClass 3\t3\t2\nClass 2\t3\t1\nClass 1\t2\t1",
        "k=0\tk=1\n1\t2\n1\t3\n2\t3",
    ],
)
def test_transitions_follow_the_numbers_in_their_labels(text):
    assert read(text, "matrix").rows == [[1, 2], [1, 3], [2, 3]]


def test_transitions_with_other_labels_are_refused():
    with pytest.raises(InputError, match="which row is which"):
        read("malus\t1\t2\nbonus\t1\t2", "matrix")


def test_a_covariance_and_its_means_follow_the_names(browse, plain_service):
    page = browse(plain_service)
    page.goto("/calculations/solvency/allocate")
    labelled(page, "Given as").select_option("covariance")
    matrix = page.get_by_role("textbox", name="Covariance")
    matrix.fill(SHUFFLED)
    labelled(page, "Means").fill("home\t2\nmotor\t1\nlife\t3\nTotal\t6")
    request = as_json(page)
    assert (request["names"], request["means"]) == (["Life", "Motor", "Home"], [3, 1, 2])
    for name in ["motor", "home", "marine"]:
        press(page, "Add to names")
        page.keyboard.type(name)
    press(page, "Run")
    expect(matrix).to_have_accessible_description(re.compile('"Life".*"marine"'))
    labelled(page, "Names: item").last.fill("life")
    stored = run(page, plain_service)["request"]
    assert (stored["names"], stored["covariance"], stored["means"]) == (NAMES, COVARIANCE, [1, 2, 3])


@pytest.mark.slow
def test_a_copula_follows_the_names_of_the_risks(browse, plain_service):
    page = browse(plain_service)
    page.goto("/calculations/solvency/simulate")
    risks = [{"name": name, "distribution": {"family": "normal", "mean": 0, "sd": 1}} for name in NAMES]
    enter_json(page, {"risks": risks, "copula": {"family": "gaussian"}, "simulations": 10_000})
    labelled(page, "Correlation").select_option(label="A matrix")
    labelled(page, "Correlation: a matrix").fill("a\t1\nb\t0.1\t1\nc\t0.2\t0.3\t1")
    press(page, "Run")
    expect(page.locator(".fault.placed")).to_contain_text('but the names are "motor", "home", "life"')
    labelled(page, "Correlation: a matrix").fill("Life\t1\nMotor\t0.1\t1\nHome\t0.2\t0.3\t1")
    job = run(page, plain_service)
    assert job["result"]["correlation"] == [[1, 0.3, 0.1], [0.3, 1, 0.2], [0.1, 0.2, 1]]
