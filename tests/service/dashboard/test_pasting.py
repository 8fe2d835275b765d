import pytest

from cartera import InputError
from cartera_service.app.dashboard.pasting import Paste, read_paste


def read(text, shape, **options):
    return read_paste(Paste(text=text, shape=shape, **options))


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("1; 2; 3", [1, 2, 3]),
        ("1, 2.5, 300", [1, 2.5, 300]),
        ("1\t2,5\t3\r\n", [1, 2.5, 3]),
        ("Loss\r\n1,234\r\n5,678.5\r\n", [1234, 5678.5]),
        ("1.234\n0,5", [1234, 0.5]),
        ("1.234\n0.5", [1.234, 0.5]),
        ("7%\n99,5 %", [0.07, 0.995]),
        ('"1 200,50 €"\n(30 €)', [1200.5, -30]),
        ("1\n\n3", [1, None, 3]),
        ("\n2\n3", [None, 2, 3]),
        ("Premiums\t10\t20", [10, 20]),
    ],
)
def test_a_list_is_read_as_written(text, numbers):
    assert read(text, "list").rows == [[number] for number in numbers]


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("1.234\n950", "list"),
        ("1,234\n950", "list"),
        ("100,200,300", "list"),
        ("100 200 300", "list"),
        ("loss\n1.234\n2.345", "table"),
        ("town\t1,250", "labelled"),
        ("100.000", "number"),
        ("1,234", "number"),
    ],
)
def test_a_doubtful_mark_is_never_guessed(text, shape):
    with pytest.raises(InputError) as refusal:
        read(text, shape)
    assert refusal.value.errors[0].pointer == "/decimal"


@pytest.mark.parametrize(
    ("text", "shape", "cause"),
    [
        ("0\t7840\n1\t1317", "list", "one row or column"),
        ("NA\n2\n3", "list", "not a number"),
        ("60\n40\nTotal\n100", "list", "not a number"),
        ("5%\n7\n8%", "list", "not a number"),
        ("1,5\n2.5", "list", "not a number"),
        ("1\t2\n3", "matrix", "Line 2"),
        ("1\t2\n3\t4", "table", "names the columns"),
        ("a\ta\n3\t4", "table", "the same as another"),
        ('a\tb\n"3\t4', "table", "quotation mark"),
        ("day\tn\n03/04/2020\t1", "table", "order of dates"),
    ],
)
def test_what_does_not_read_is_refused(text, shape, cause):
    with pytest.raises(InputError, match=cause):
        read(text, shape)


@pytest.mark.parametrize(
    ("text", "number"),
    [("2,5", 2.5), ("1 500", 1500), ("1.000.000", 10**6), (" 7% ", 0.07), ("0.125", 0.125)],
)
def test_one_number_is_read_as_in_a_list(text, number):
    assert read(text, "number").rows == [[number]]
    assert read(f"{text}\n0", "list").rows[0] == [number]


@pytest.mark.parametrize(
    "text",
    [
        "motor\t60\nhome\t40\nTotal\t100",
        "Line\tLoss\nmotor\t60\nhome\t40\nGrand total\t100",
        "motor\thome\tTotal\n60\t40\t100",
        "Line\tmotor\thome\tTotal\nLoss\t60\t40\t100",
    ],
)
def test_the_total_of_a_list_is_left_out_aloud(text):
    cells = read(text, "list")
    assert (cells.rows, cells.labels, cells.assumed) == ([[60], [40]], ["motor", "home"], ["totals"])
    assert "left out" in cells.notes[-1]
    assert read(text, "list", totals="keep").rows == [[60], [40], [100]]


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("motor\t60\nhome\t40\nTotal\t120", "list"),
        ("Total\t100\nmotor\t60\nhome\t40", "list"),
        ("motor\t60\nSubtotal\t60\nhome\t40", "list"),
        ("motor\t60\nhome\t40\ntotal\t1,5", "labelled"),
        ("line\tloss\nmotor\t60\nhome\t40\nTotal\t120", "table"),
    ],
)
def test_what_may_be_a_total_waits_for_the_user(text, shape):
    with pytest.raises(InputError, match="Choose whether") as refusal:
        read(text, shape)
    assert refusal.value.errors[0].pointer == "/totals"
    assert [row[-1] for row in read(text, shape, totals="drop").rows] == [60, 40]
    assert len(read(text, shape, totals="keep").rows) == 3


def test_totals_are_left_out_of_tables_and_named_values_and_a_bare_one_is_pointed_out():
    rows = [["motor", 60], ["home", 40]]
    assert read("motor\t60\nhome\t40\nTotal\t100", "labelled").rows == rows
    assert read("line\tloss\nmotor\t60\nhome\t40\nTotal\t100", "table").rows == rows
    assert "sum of the rows above" in read("50\n30\n20\n100", "list").notes[0]


def test_a_table_keeps_codes_and_quoted_cells():
    cells = read(
        'code\tregion\tnote\tsum\r\n007\tNA\t"a\t""b""\nc"\t1.250\r\n8\tEU\t\t3\r\n', "table", decimal=","
    )
    assert cells.names == ["code", "region", "note", "sum"]
    assert cells.rows == [["007", "NA", 'a\t"b"\nc', 1250], ["8", "EU", None, 3]]
