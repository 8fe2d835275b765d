"""Whatever the dialect, a file gives its own values or a message; whatever the bytes, no other exception."""

import csv
import gzip
import io
import zipfile
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import openpyxl
import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from cartera.core.errors import InputError
from tests.support.fuzzing import examples

WORDS = [("TRUE", "FALSE"), ("yes", "no"), ("Sí", "No"), ("true", "false")]
DATES = {
    "%Y-%m-%d": None,
    "%d %b %Y": None,
    "%d/%m/%Y": "dmy",
    "%d.%m.%Y": "dmy",
    "%m/%d/%Y": "mdy",
    "%m-%d-%Y": "mdy",
}


def numbers(random, rows, marks):
    places, unit = random.choice([0, 1, 2, 3, 3, 4]), random.choice(["{}", "{}", "{} €", "${}", "{}%"])
    grouping, top = random.choice(["", ","]), 10 ** random.randint(1, 9)
    amounts = [Decimal(random.randint(-top // 4, top)).scaleb(-places) for _ in range(rows)]
    cells = [unit.format(f"{each:{grouping}f}".translate(str.maketrans(",.", marks))) for each in amounts]
    return cells, [float(each / 100 if "%" in unit else each) for each in amounts]


def table_in_a_dialect(random):
    """The file, its values by column, and the options that state its dialect."""
    rows, marks = random.randint(1, 7), random.choice([",.", ".,", " ,", "'."])
    shape, (yes, no) = random.choice(list(DATES)), random.choice(WORDS)
    days = [date(1950, 1, 1) + timedelta(random.randrange(30_000)) for _ in range(rows)]
    truths = [random.random() < 0.5 for _ in range(rows)]
    regions = random.choices(["NA", "Cádiz", "North, East", 'The "Isles"', "a;b"], k=rows)
    codes = ["007", *(f"{random.randrange(999):03}" for _ in range(rows - 1))]
    columns = {
        "premium": numbers(random, rows, marks),
        "sum insured": numbers(random, rows, marks),
        "start": ([day.strftime(shape) for day in days], days),
        "active": ([yes if truth else no for truth in truths], truths),
        "región": (regions, regions),
        "code": (codes, codes),
    }
    names = random.sample(list(columns), random.randint(1, len(columns)))
    pad, spare = random.choice(["", " "]), [""] * random.choice([0, 0, 2])
    lines = [[pad + name + pad for name in names], *zip(*(columns[name][0] for name in names), strict=True)]
    lines = [[*line, *spare] for line in lines]
    if len(names) > 1:
        lines.insert(random.randint(1, len(lines)), random.choice([[], [""] * len(lines[0])]))
        lines[:0] = random.choice([[], [["Motor book"]], [["Motor book"], []]])
    separator, end, text = random.choice(",;\t"), random.choice(["\n", "\r\n"]), io.StringIO()
    text.write(random.choice(["", "", f"sep={separator}{end}"]))
    quoting = random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, lineterminator=end, quoting=quoting).writerows(lines)
    content = text.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    options = {"decimal": marks[1], "date_order": DATES[shape], "separator": separator}
    return content, {name: columns[name][1] for name in names}, options


@examples(50)
@given(random=st.randoms(use_true_random=True))
def test_any_dialect_gives_its_own_values_or_names_the_option_that_does(read, random):
    content, values, dialect = table_in_a_dialect(random)
    options = {}
    while True:
        try:
            frame, report = read(content, **options)
        except InputError as error:
            asked = "/".join(error.errors[0].path)
            if asked not in dialect and len(values) == 1:  # A lone column of a;b looks like two.
                asked = "separator"
        else:
            if "assumed_decimal" not in [notice.code for notice in report.warnings]:
                break
            asked = "decimal"
        assert asked in dialect.keys() - options.keys(), content
        options[asked] = dialect[asked]
    assert frame.to_dict(as_series=False) == values, content


def mutated(content, random):
    content = bytearray(content)
    for _ in range(random.randint(1, 4)):
        start, length = random.randrange(len(content) + 1), random.choice([0, 1, 1, 8, len(content)])
        content[start : start + length] = random.choice(
            [b"", random.randbytes(min(length + 1, 8)), content[:20], b'"', b"\n", b";", b"9" * 30]
        )
    return bytes(content)


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def check_table_or_refusal(read, content, **options):
    try:
        frame, _ = read(content, **options)
    except InputError as error:
        assert not isinstance(error.__cause__, pl.exceptions.PanicException), content  # noqa: PT017
    else:
        assert frame.height


@examples(50)
@given(random=st.randoms(use_true_random=True))
def test_damaged_text_gives_a_table_or_a_refusal(read, random):
    content, values, dialect = table_in_a_dialect(random)
    pack = random.choice(
        [bytes, bytes, lambda text: gzip.compress(text, mtime=0), lambda text: zipped({"a": text})]
    )
    choices = dialect | {"header_row": random.randrange(4), "totals": "drop", "date_columns": min(values)}
    options = dict(random.sample(sorted(choices.items()), random.randrange(3)))
    check_table_or_refusal(read, mutated(pack(content), random), **options)


@examples(4)
@given(random=st.randoms(use_true_random=True))
def test_a_damaged_workbook_or_parquet_file_gives_a_table_or_a_refusal(read, policies, random):
    file, kind = io.BytesIO(), random.choice(["xls", "xlsx", "parquet"])
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for row in (policies.columns, *policies.rows()):
            book.active.append(row)
        book.save(file)
        with zipfile.ZipFile(file) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        name = random.choice(["xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml"])
        content = zipped(parts | {name: mutated(parts[name], random)})
    elif kind == "parquet":
        policies.write_parquet(file)
        content = mutated(file.getvalue(), random)
    else:
        content = mutated(Path(__file__).with_name("policies.xls").read_bytes(), random)
    check_table_or_refusal(read, content)
