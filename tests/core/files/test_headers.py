"""Headers of several lines, repeated names, and columns aligned by spaces."""

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st


def codes(report):
    return [warning.code for warning in report.warnings]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (",Male,,Female,\nage,q,l,q,l", ["age", "Male q", "Male l", "Female q", "Female l"]),
        ("age,Male,,Female,\n,q,l,q,l", ["age", "Male q", "Male l", "Female q", "Female l"]),
        ("age,Male,Male,Female,Female\nage,q,l,q,l", ["age", "Male q", "Male l", "Female q", "Female l"]),
        (",2019,,2020,\nage,q,l,q,l", ["age", "2019 q", "2019 l", "2020 q", "2020 l"]),
        (",Old,,New,\n,M,F,M,F\nage,q,q,q,q", ["age", "Old M q", "Old F q", "New M q", "New F q"]),
        ("Price,Low,Low,High,High\nTicker,A,B,A,B\nDay,,,,", ["Day", "Low A", "Low B", "High A", "High B"]),
        (",Male,,Female,\nage,q,l,q,l\n,‰,#,%,km", ["age", "Male q", "Male l", "Female q", "Female l"]),
        ("age,q,l,q,l", ["age", "q_1", "l_1", "q_2", "l_2"]),
        ("Annuities,,,,\nage,q,l,q,l", ["age", "q_1", "l_1", "q_2", "l_2"]),
        ("Table,,Male,,Female\nage,q,l,q,l", ["age", "q_1", "l_1", "q_2", "l_2"]),
        ("q_1,q,q,a,b", ["q_1", "q_2", "q_3", "a", "b"]),
    ],
)
def test_repeated_names_are_told_apart(read, header, names):
    frame, report = read(header + "\n60,1,2,3,4\n61,5,6,7,9\n")
    assert (frame.columns, frame.rows()) == (names, [(60, 1, 2, 3, 4), (61, 5, 6, 7, 9)])
    assert "repeated_names" in codes(report)


@pytest.mark.parametrize(
    ("under", "first"),
    [
        ("Ticker,XYZ,XYZ\nDate,,", "Date"),
        ("Ticker,^GSPC,^GSPC\nDate,,", "Date"),
        ("yyyy-mm-dd,EUR,%", "Price"),
        (",(thousands),[per mille]", "Price"),
        ("Ticker,7203.T,7203.T\nDate,,", "Date"),
        ("(1),(2),(3)", "Price"),
        (",-,-", "Price"),
        ("Fecha,Cierre,Volumen", "Price"),
    ],
)
def test_lines_under_the_header_are_left_out(read, under, first):
    content = f"Price,Close,Volume\n{under}\n2024-01-02,10.5,100\n2024-01-03,11,90\n"
    line = 3 + under.count("\n")
    for options, warned in (({}, ["rows_skipped"]), ({"first_row": line}, [])):
        frame, report = read(content, **options)
        assert frame.rows() == [(date(2024, 1, 2), 10.5, 100), (date(2024, 1, 3), 11, 90)]
        assert (frame.columns[0], report.first_row, codes(report)) == (first, line, warned)


@pytest.mark.parametrize(
    "row",
    ["North,,", "North,NA,NA", "North,-,-", "North,(none),days", "North,open,closed", ",unknown,unknown"],
)
def test_a_first_row_without_numbers_is_still_data(read, row):
    assert read(f"zone,paid,due\n{row}\nSouth,1,2\nEast,3,5\n")[0].height == 3


def test_first_row(read, refusal):
    content = "Motor\nzone,paid\nwhere,how much\nan odd line\nNorth,1\nSouth,2\n"
    assert read(content, first_row=5)[0].to_dict(as_series=False) == {
        "zone": ["North", "South"],
        "paid": [1, 2],
    }
    assert read(content, first_row=6, header_row=0)[0].rows() == [("South", 2)]
    assert read("a,b\n%,%\n1,2\n", first_row=2)[0].height == 2
    for line in (2, 7):
        fault = refusal(content, first_row=line)
        assert (fault.path, "from 3 to 6" in fault.detail) == (("first_row",), True)
    assert "give first_row" in read("zone,paid\nwhere,how much\nNorth,1\nSouth,2\n")[1].warnings[0].message


@pytest.mark.parametrize(
    "top",
    [
        "Fire losses\nloss",
        "Fire losses, 2020\nloss",
        "Fire\nAll regions\nloss",
        "Fire losses\nloss\nEUR",
        "loss\nEUR",
        "```\nloss",
    ],
)
def test_a_title_above_one_column(read, top):
    frame, report = read(f"{top}\n1,5\n20\n300\n" + "```" * top.startswith("`"))
    assert frame.to_dict(as_series=False) == {"loss": [1.5, 20, 300]}
    assert set(codes(report)) <= {"title_skipped", "rows_skipped"}


@pytest.mark.parametrize("cell", ["NA", "-", "unknown", "#DIV/0!", "about 1200", "<100"])
def test_a_poor_first_value_is_no_header(read, cell):
    frame, _ = read(f"loss\n{cell}\n20\n300\n")
    assert (frame.columns, frame.height) == (["loss"], 3)


@pytest.mark.parametrize("cells", [["A", "B", "1"], ["A", "1", "2", "B", "3"]])
def test_levels_above_numbers_are_no_title(read, cells):
    assert read("\n".join(["grade", *cells]))[0].to_dict(as_series=False) == {"grade": cells}


MORTALITY = """Utopia, Life tables (1x1), Males\tLast modified: 01 Jan 2024;  Methods Protocol: v6 (2017)

  Year          Age         qx       lx
  2020          108    0.50000       12
  2020          109          .        6
  2020          110+   1.00000        3
"""


@pytest.mark.parametrize("options", [{}, {"separator": "space"}, {"header_row": 3}, {"first_row": 4}])
def test_a_table_of_the_human_mortality_database(read, options):
    frame, report = read(MORTALITY.replace("\n", "\r\n"), **options)
    expected = {"Year": [2020] * 3, "Age": [108, 109, 110], "qx": [0.5, None, 1], "lx": [12, 6, 3]}
    assert (frame.to_dict(as_series=False), report.header_row) == (expected, 3)
    assert "open_age" in codes(report)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (
            "zone     sum insured\nNew York       10,5\nOhio    2,5\n",
            {},
            {"zone": ["New York", "Ohio"], "sum insured": [10.5, 2.5]},
        ),
        (
            '"zone" "a" "b"\n"New York" 1 2\n"Ohio" 3 5\n',
            {},
            {"zone": ["New York", "Ohio"], "a": [1, 3], "b": [2, 5]},
        ),
        ("age q\nyears %\n60 0.5\n61 0.6\n\nSource: our own books\n", {}, {"age": [60, 61], "q": [0.5, 0.6]}),
        ("age claims\n18 100\n19 200\n", {"separator": "space"}, {"age": [18, 19], "claims": [100, 200]}),
        ("1 2\n3 5\n", {"separator": "space", "header_row": 0}, {"column_1": [1, 3], "column_2": [2, 5]}),
        ("vehicle group\nGroup 1\nGroup 2\n", {}, {"vehicle group": ["Group 1", "Group 2"]}),
        ("driver age band\n18 to 25\n", {}, {"driver age band": ["18 to 25"]}),
        ("date of loss\n3 Apr 2020\n", {}, {"date of loss": [date(2020, 4, 3)]}),
        ("net loss\n12 EUR\n15 EUR\n", {}, {"net loss": [12, 15]}),
    ],
)
def test_spaces_between_cells_and_within_them(read, content, options, expected):
    assert read(content, **options)[0].to_dict(as_series=False) == expected


def test_an_aligned_row_with_a_gap_is_refused(refusal):
    assert "Line 7 has 3 cell" in refusal(MORTALITY + "  2021            0              99\n").detail


@given(
    rows=st.lists(
        st.tuples(st.integers(0, 120), st.integers(-(10**6), 10**6), st.integers(0, 99)), min_size=1
    ),
    width=st.integers(10, 14),
    align=st.sampled_from("<>^"),
)
def test_aligned_numbers_come_back(read, rows, width, align):
    lines = ["".join(f"{cell:{align}{width}}" for cell in row) for row in [("age", "paid", "n"), *rows]]
    assert read("\n".join(lines))[0].rows() == rows
