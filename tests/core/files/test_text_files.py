import csv
import gzip
import io
import tracemalloc
import unicodedata
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from cartera.core.errors import InputError, LimitError
from cartera.core.files import ReadLimits, ReadOptions
from cartera.core.validation import validate

CLEAN = """policy,region,start,premium,rate,active,code
1,NA,2020-03-14,1234.5,0.07,true,007
2,Cádiz,2020-04-03,-20345.75,1.125,false,012
4,"North, East",2021-12-25,,0.3,true,120
"""
SPANISH = """policy;region;start;premium;rate;active;code
1;NA;14/03/2020;1.234,50 €;7%;Sí;007
2;Cádiz;03/04/2020;-20.345,75 €;112,5%;No;012
4;North, East;25/12/2021;;30%;Sí;120
"""
AMERICAN = """policy,region,start,premium,rate,active,code
1,NA,3/14/2020,"$1,234.50 ",7.0%,yes,007
2,Cádiz,4/3/2020,"($20,345.75)",112.5%,no,012
4,"North, East",12/25/2021,#N/A,30.0%,yes,120
"""
FROM_R = """"","policy","region","start","premium","rate","active","code"
"1",1,"NA",2020-03-14,1234.5,7e-02,TRUE,"007"
"2",2,"Cádiz",2020-04-03,-20345.75,1.125,FALSE,"012"
"3",4,"North, East",2021-12-25,NA,0.3,TRUE,"120"
"""


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


SPELLINGS = {
    "clean": (CLEAN, []),
    "spanish": (SPANISH, []),
    "american": (AMERICAN, []),
    "r": (FROM_R, ["index_dropped"]),
    "bom": (CLEAN.encode("utf-8-sig"), []),
    "utf16 tabs": (SPANISH.replace(";", "\t").encode("utf-16"), []),
    "utf16 without mark": (CLEAN.encode("utf-16-be"), []),
    "windows": (SPANISH.replace("\n", "\r\n").encode("cp1252"), ["assumed_encoding"]),
    "decomposed accents": (unicodedata.normalize("NFD", SPANISH), []),
    "old mac": (CLEAN.replace("\n", "\r"), []),
    "doubled returns": (CLEAN.replace("\n", "\r\r\n"), []),
    "no last line end": (CLEAN.rstrip(), []),
    "pipes": (SPANISH.replace(";", "|"), []),
    "sep line": ("sep=;\n" + SPANISH, []),
    "blank rows": ("\n" + CLEAN.replace("\n", "\n\n  \n,,,,,,\n"), []),
    "empty columns": (SPANISH.replace("\n", ";;\n"), []),
    "rows end in a separator": (SPANISH.replace("\n", ";\n").replace("code;", "code"), []),
    "padded": (FROM_R.replace(',"', ' ,  "').replace('"rate"', '" rate\u00a0"'), ["index_dropped"]),
    "title": ("Motor, 2020\nBy policy, net\n\n" + SPANISH, ["title_skipped"]),
    "padded title": ("Motor;;;;;;\nExported;2024-01-31;;;;;\n" + SPANISH, ["title_skipped"]),
    "notes": (CLEAN + "\nSource: our books\n", ["notes_skipped"]),
    "totals": (SPANISH + "\nTotal;;;-19.111,25 €;;;\n", ["totals_dropped"]),
    "gzip": (gzip.compress(CLEAN.encode()), []),
    "zip": (zipped(**{"a/policies.csv": CLEAN, "__MACOSX/._policies.csv": "x"}), []),
}


@pytest.mark.parametrize(("content", "codes"), SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_gives_the_same_table(read, policies, content, codes):
    frame, report = read(content)
    assert_frame_equal(frame, policies, check_exact=True)
    assert [warning.code for warning in report.warnings] == codes


def test_report_says_how_the_file_was_read(read):
    _, report = read(gzip.compress(("Motor\n" + SPANISH).encode("cp1252")))
    assert report.model_dump(exclude={"warnings"}) == {
        "format": "csv",
        "compression": "gzip",
        "encoding": "cp1252",
        "separator": ";",
        "decimal": ",",
        "date_order": "dmy",
        "sheet": None,
        "header_row": 2,
        "first_row": None,
        "date_system": None,
        "truth_words": {"active": {"true": "Sí", "false": "No"}},
    }


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("claims\n1\n\n3\n\n", {}, {"claims": [1, 3]}),
        ("loss\n1,5\n2\n1.000,25\n", {}, {"loss": [1.5, 2, 1000.25]}),
        ("Fire losses\n\nloss\n1\n2\n", {}, {"loss": [1, 2]}),
        ("Loss, EUR\n1\n2\n", {"separator": "none"}, {"Loss, EUR": [1, 2]}),
        ("Source:,books\na,b\n1,2\n", {}, {"a": [1], "b": [2]}),
        ("Source,books\n\na,b\n1,2\n", {}, {"a": [1], "b": [2]}),
        ("x,y\na,b\n1,2\n", {"header_row": 2}, {"a": [1], "b": [2]}),
        ("1,2\n3,4\n", {"header_row": 0, "separator": ","}, {"column_1": [1, 3], "column_2": [2, 4]}),
        ("age,2019,2020\n40,5,6\n", {}, {"age": [40], "2019": [5], "2020": [6]}),
        ("line,2019,2020\nfire,5,6\n", {}, {"line": ["fire"], "2019": [5], "2020": [6]}),
        (",x\n0,a\n1,b\n", {}, {"x": ["a", "b"]}),
        (",0,1\n0,7,8\n1,5,6\n", {}, {"0": [7, 5], "1": [8, 6]}),
        (",q\n40,0.1\n41,0.2\n", {}, {"column_1": [40, 41], "q": [0.1, 0.2]}),
        (",x\nfire,a\nhome,b\n", {}, {"column_1": ["fire", "home"], "x": ["a", "b"]}),
        ("a,b,c\n1,,\n2,,\n", {}, {"a": [1, 2], "b": [None, None], "c": [None, None]}),
        ("x^2,inf\n1,2\n", {}, {"x^2": [1], "inf": [2]}),
        ('a,b\n15" rim,1\n16" rim,2\n', {}, {"a": ['15" rim', '16" rim'], "b": [1, 2]}),
        ('"net\npremium",b\n1,"x\n\n""y"""\n', {}, {"net premium": [1], "b": ['x\n\n"y"']}),
        ("a,b\nMосква,1\n".encode("cp1251"), {"encoding": "windows-1251"}, {"a": ["Mосква"], "b": [1]}),
    ],
)
def test_layouts(read, content, options, expected):
    assert read(content, **options)[0].to_dict(as_series=False) == expected


@pytest.mark.parametrize(
    ("content", "field", "words"),
    [
        ("", None, "empty"),
        ("\ufeff \r\n", None, "empty"),
        ("a,b\n,\n", None, "no rows"),
        ("a,b\n1,2\n3\n", "separator", "Line 3 has 1 cell"),
        ("a,b\n1,2\n\n3,4,5\n", "separator", "Line 4 has 3 cell"),
        ("a,b\n1,2,5\n3,4,5\n", "separator", "Line 2 has 3 cell"),
        ("a,b,c\n1,2,3\n1,2,5,\n", "separator", "Line 3 has 4 cell"),
        ("a,b\n1,2\n3\n4\n5\n", "separator", "Line 3 has 1 cell"),
        ("age claims\n18 100\n19 200\n", "separator", "spaces"),
        ('a,b\n1,"x\n2,y\n', None, "Line 2 opens a quote"),
        ('a,b\n1,"x\n2,"y"\n', None, "Line 2 opens a quote"),
        ("1,2.5\n3,4.5\n", "header_row", "Line 1 looks like data"),
        ("north,1,2\nsouth,5,7\n", "header_row", "Line 1 looks like data"),
        ("NA,1\n3,4\n", "header_row", "Line 1 looks like data"),
        ("18\n8\n", "header_row", "Line 1 looks like data"),
        ("Motor\n1;2;3\n4;5;6\n", "header_row", "Line 2 looks like data"),
        ("a,b\n1,2\na,b\n3,4\n", "header_row", "Line 3 repeats the header"),
        ("north,male\nnorth,female\nsouth,male\n", "header_row", "header_row=0"),
        ("^a.*$,b\n1,2\n", None, "cannot be named"),
        ("a" * 257 + "\n1\n", None, "256 characters"),
        ("a,b\n1,\0\n", "encoding", "Line 2 holds a NUL"),
        ("a,b\nМосква,1\n".encode("cp1251"), "encoding", "Line 2"),
        ("a\nCádiz\n".encode() + "León\n".encode("cp1252"), "encoding", "Line 3"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], None, "cut short"),
        (zipped(a=CLEAN)[:-30], None, "cut short"),
        (zipped(a=CLEAN, b=CLEAN), None, "2 files"),
        ('[\n {"a": 1},\n {"a": 2}]', None, "JSON"),
        ('{"a": [1, 2]}'.encode("utf-16"), None, "JSON"),
        ("<html><table>", None, "HTML"),
        (b"%PDF-1.7\n", None, "PDF"),
        (b"\x89PNG\r\n\x1a\n", None, "image"),
        (bytes(range(256)), None, "not text"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_refusals_name_the_cause(refusal, content, field, words):
    fault = refusal(content)
    assert fault.path == ((field,) if field else ())
    assert words in fault.detail


def test_without_a_header_a_comma_between_digits_is_in_doubt(refusal):
    assert refusal("1,2\n3,4\n", header_row=0).path == ("separator",)


def test_options_are_taken_as_query_text():
    options = validate(ReadOptions, {"separator": "Semicolon", "decimal": "comma", "header_row": "3"})
    assert (options.separator, options.decimal, options.header_row) == (";", ",", 3)
    for name, value in (("encoding", "rot13"), ("encoding", "\0"), ("separator", '"'), ("header_row", "-1")):
        with pytest.raises(InputError, match=f"^{name}: "):
            validate(ReadOptions, {name: value})


@pytest.mark.parametrize(
    ("content", "limits"),
    [
        ("a\n1\n2\n3\n", ReadLimits(max_rows=2)),
        ("a,b,c\n1,2,3\n", ReadLimits(max_columns=2)),
        ("," * 1999 + "\n" * 400_000, ReadLimits()),
        (gzip.compress(b"a\n" + b"1" * 2000), ReadLimits(max_inflated_bytes=1000)),
        (zipped(a=b"a\n" + b"1" * 2000), ReadLimits(max_inflated_bytes=1000)),
    ],
    ids=["rows", "columns", "cells", "gzip", "zip"],
)
def test_limits(read, content, limits):
    with pytest.raises(LimitError):
        read(content, limits)


def test_a_table_at_the_limits_is_read(read):
    assert read("Title\n\na,b\n1,2\n3,4\n", ReadLimits(max_rows=2, max_columns=2))[0].shape == (2, 2)


def test_gzip_past_the_limit_is_not_unpacked_whole(read):
    content = gzip.compress(b"1" * 2**20) * 1000
    tracemalloc.start()
    try:
        with pytest.raises(LimitError):
            read(content, ReadLimits(max_inflated_bytes=2**23))
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()


def test_quotes_are_followed_through_a_large_file(read, refusal):
    text = "a,b\n" + "".join(f'{row},"x,\n""{row}"""\n' for row in range(60_000))
    assert read(text)[0]["b"].to_list() == [f'x,\n"{row}"' for row in range(60_000)]
    assert "Line 60,002 has 1 cell" in refusal(text + "7\n").detail


@given(
    rows=st.lists(
        st.tuples(
            st.integers(-(2**63), 2**63 - 1),
            st.floats(-1e15, 1e15),
            st.text('ab,;|\t"\n é', max_size=8).map(lambda text: f"x{text}x"),
        ),
        min_size=1,
        max_size=6,
    ),
    separator=st.sampled_from(",;|\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
)
def test_what_the_csv_module_writes_comes_back(read, rows, separator, quoting, encoding):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting).writerows([("id", "loss", "note"), *rows])
    assert read(text.getvalue().encode(encoding), decimal=".")[0].rows() == rows


PIECES = [
    *',,;\t|""\n\n\n\r .-%€()ab0123é\0',
    "NA",
    "Total",
    "1.234",
    "03/04/2020",
    "2020-01-31",
    " 10:30",
    "e9",
]


@settings(max_examples=300)
@given(
    content=st.binary(max_size=40) | st.lists(st.sampled_from(PIECES), max_size=30).map("".join),
    header=st.sampled_from(["", "a\n", "a,b\n", "a;b\n"]),
)
def test_any_file_gives_a_table_or_a_refusal(read, content, header):
    try:
        frame, _ = read(header.encode() + (content.encode() if isinstance(content, str) else content))
    except InputError as error:
        assert "cannot be read as a table" not in str(error)  # noqa: PT017
        return
    assert frame.height
    assert all(name and name == name.strip() for name in frame.columns)
    assert {str(dtype.base_type()) for dtype in frame.dtypes} <= {
        *("Int64", "Float64", "Boolean", "String", "Date", "Datetime")
    }


def test_a_gzip_bomb_is_refused_by_its_start(refusal):
    # What follows is not gzip, and would give another refusal if it were reached.
    content = gzip.compress(b"1" * 2**22) * 20 + bytes(range(256)) * 40_000
    assert "CARTERA_MAX_INFLATED_BYTES" in refusal(content).detail
