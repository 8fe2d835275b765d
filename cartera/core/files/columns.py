"""Give each column of text its type, judged on all of its cells."""

import re
from dataclasses import dataclass

import polars as pl

from cartera.core.errors import InputError, quote, suggest
from cartera.core.files.dates import A_DATE, assumptions, dates_of_numbers, read_dates
from cartera.core.files.doubts import (
    warn_of_merged_codes,
    warn_of_padding,
    warn_of_serials,
    warn_of_similar_levels,
)
from cartera.core.files.numbers import are_codes, read_numbers, read_plain
from cartera.core.files.options import Reading
from cartera.core.spelling import TRUTH_WORDS, find_name

# No dash: in accounts it stands for zero.
MISSING = frozenset(
    "NA na N/A n/a N.A. n.a. #N/A #N/D <NA> NaN nan NAN NaT NULL null Null None \\N .".split()  # noqa: SIM905
)
_SAMPLE = 500
_AGE_NAME = re.compile(r"(?i)ages?|edad|âge|alter|x")
# Life tables close at these ages. A lower one, as in 65+ or 4+, is the last class of a factor.
_OPEN_AGE = r"^(?:8[5-9]|9[0-9]|1[0-2][0-9]) ?\+$"


@dataclass(frozen=True)
class _Column:
    name: str
    values: dict[str, pl.Series]
    """The values under each convention that fits all cells, or under "" if no convention matters."""
    option: str = ""
    """The option that chooses among the conventions."""
    example: str = ""
    """A cell that the conventions read differently, with its row."""


def type_columns(cells: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    """Empties `cells` as it goes, so that a large table is not held twice."""
    as_text, as_numbers, as_dates = (
        _named(cells.columns, reading, option)
        for option in ("text_columns", "number_columns", "date_columns")
    )
    if both := sorted(as_text & as_numbers):
        raise InputError(
            f"Column {quote(both[0])} is in text_columns too. Name it in one of them.", field="number_columns"
        )
    if reading.report.format == "parquet":
        table = cells.cast(dict.fromkeys(as_text, pl.String))
        if texts := [
            name for name in table.columns if name in as_numbers and not table[name].dtype.is_numeric()
        ]:
            table = table.with_columns(
                _typed(table.select(texts).cast(pl.String), set(), as_numbers, reading)
            )
    else:
        table = _typed(cells, as_text, as_numbers, reading)
    for name in table.columns:
        if name not in as_text and name not in as_numbers and name not in as_dates:
            warn_of_serials(table[name], reading)
            warn_of_similar_levels(table[name], reading)
    return table.with_columns(_as_dates(table[name], reading) for name in table.columns if name in as_dates)


def _typed(cells: pl.DataFrame, as_text: set[str], as_numbers: set[str], reading: Reading) -> pl.DataFrame:
    def read(column: pl.Series) -> _Column:
        if column.name in as_text:
            return _Column(column.name, {"": column})
        return (_as_numbers if column.name in as_numbers else _read_column)(column, reading)

    columns = [read(cells.drop_in_place(name)) for name in cells.columns]
    reading.report.decimal = _settle(columns, "decimal", reading)
    reading.report.date_order = _settle(columns, "date_order", reading)
    return pl.DataFrame({column.name: next(iter(column.values.values())) for column in columns})


def _named(names: list[str], reading: Reading, option: str) -> set[str]:
    given = getattr(reading.options, option) or ""
    found = set()
    for name in [given] if find_name(given, names) else filter(None, map(str.strip, given.split(","))):
        if (own := find_name(name, names)) is None:
            raise InputError(f"The file has no column {quote(name)}. {suggest(name, names)}", field=option)
        found.add(own)
    return found


def _as_numbers(cells: pl.Series, reading: Reading) -> _Column:
    cells = cells.set(cells.is_in(MISSING).fill_null(False), None)
    values = _allowed(read_numbers(cells), "decimal", reading)
    best = max(values.values(), key=pl.Series.count)
    if len(rows := (best.is_null() & cells.is_not_null()).arg_true()):
        raise InputError(
            f"Column {quote(cells.name)}, row {rows[0] + 1:,}, is {quote(cells[rows[0]])}, but must be a "
            "number, written as in the other rows. Correct it.",
            field="number_columns",
        )
    return _fitting(cells, values, "decimal")


def _as_dates(cells: pl.Series, reading: Reading) -> pl.Series:
    if cells.dtype.is_temporal():
        return cells
    numbers = cells.cast(pl.Float64, strict=False)
    dates = dates_of_numbers(numbers, from_1904=reading.report.date_system == 1904)
    if len(rows := (dates.is_null() & cells.is_not_null()).arg_true()):
        raise InputError(
            f"Column {quote(cells.name)}, row {rows[0] + 1:,}, is {quote(cells[rows[0]])}, but must be "
            f"{A_DATE}, written as in the other rows. Correct it.",
            field="date_columns",
        )
    return dates.alias(cells.name)


def _read_truths(cells: pl.Series) -> dict[str, pl.Series]:
    return {"": cells.str.to_lowercase().replace_strict(TRUTH_WORDS, default=None, return_dtype=pl.Boolean)}


_KINDS = (
    ("numbers", "decimal", read_numbers),
    ("dates", "date_order", read_dates),
    ("yes or no", "", _read_truths),
)


def _read_column(cells: pl.Series, reading: Reading) -> _Column:
    text = _Column(cells.name, {"": cells})
    plain = _allowed(read_plain(cells), "decimal", reading)
    if not plain and (missing := cells.is_in(MISSING)).any():
        cells = cells.set(missing.fill_null(False), None)
        plain = _allowed(read_plain(cells), "decimal", reading)
    if cells.null_count() == len(cells):
        return text
    if plain:
        [numbers] = plain.values()
        return text if _are_codes(cells, numbers, reading) else _Column(cells.name, plain, "decimal")
    if (ages := _with_open_age(cells, reading)) is not None:
        return _Column(cells.name, {"": ages})
    sample = cells.drop_nulls().gather_every(cells.count() // _SAMPLE + 1)
    for kind, option, read in _KINDS if sample.str.contains("[0-9]").any() else _KINDS[-1:]:
        # The sample only spares the work on a column that is plainly something else.
        if any(2 * values.count() >= len(sample) for values in read(sample).values()):
            return _fit(cells, read(cells), kind, option, reading) or text
    return text


def _are_codes(cells: pl.Series, numbers: pl.Series, reading: Reading) -> bool:
    """As `are_codes`, with a warning where either answer may be the wrong one."""
    is_text = are_codes(cells, numbers)
    if numbers.count() == cells.count():
        (warn_of_padding if is_text else warn_of_merged_codes)(cells, numbers, reading)
    return is_text


def _with_open_age(cells: pl.Series, reading: Reading) -> pl.Series | None:
    """Whole ages whose last is open, as the 110+ of a life table; None for any other column."""
    if not cells.str.ends_with("+").any() or not (is_open := cells.str.contains(_OPEN_AGE)).any():
        return None
    ages = cells.zip_with(~is_open.fill_null(False), cells.str.strip_chars_end(" +")).cast(
        pl.Int64, strict=False
    )
    closed, last = ages.filter(~is_open), ages.filter(is_open)[0]
    if ages.count() < cells.count() or closed.is_empty() or (ages.filter(is_open) != last).any():
        return None
    if not closed.is_between(0, last - 1).all() or not (
        last - 1 in closed or _AGE_NAME.fullmatch(cells.name)
    ):
        return None
    reading.warn(
        "open_age",
        f"Column {quote(cells.name)}: '{last}+' was read as {last}, though it stands for all older ages too. "
        "To keep the column as text, give text_columns.",
    )
    return ages


def _allowed(values: dict[str, pl.Series], option: str, reading: Reading) -> dict[str, pl.Series]:
    """Leave out the conventions that an option rules out. A workbook's own numbers always have a point."""
    given = getattr(reading.options, option, None)
    if given is None:
        return values
    allowed = {"", given} if reading.report.format == "csv" else {"", given, "."}
    return {convention: series for convention, series in values.items() if convention in allowed}


def _fit(
    cells: pl.Series, values: dict[str, pl.Series], kind: str, option: str, reading: Reading
) -> _Column | None:
    """None if the column stays text."""
    values = _allowed(values, option, reading)
    best = max(values.values(), key=pl.Series.count)
    if kind == "numbers" and _are_codes(cells, best, reading):
        return None
    if best.count() < cells.count():
        if kind != "yes or no":  # "yes, no, unknown" is an ordinary factor.
            _warn_of_strays(cells, best, kind, reading)
        return None
    if kind == "dates":
        for assumption in assumptions(cells):
            reading.warn("assumed_date", f"Column {quote(cells.name)}: {assumption}")
    if kind == "yes or no":
        _note_words(cells, best, reading)
    return _fitting(cells, values, option)


def _fitting(cells: pl.Series, values: dict[str, pl.Series], option: str) -> _Column:
    """The column under the conventions that fit all of its cells."""
    fitting = {convention: series for convention, series in values.items() if series.count() == cells.count()}
    if len(fitting) == 1:
        return _Column(cells.name, fitting, option)
    first, second = fitting.values()
    if (first == second).all():
        return _Column(cells.name, {"": first})
    row = (first != second).arg_true()[0]
    return _Column(cells.name, fitting, option, f"row {row + 1:,}, is {quote(cells[row])}")


def _note_words(cells: pl.Series, truths: pl.Series, reading: Reading) -> None:
    firsts = {str(truths[row]).lower(): cells[row] for row in truths.arg_unique() if truths[row] is not None}
    if words := {truth: word for truth, word in firsts.items() if word.lower() != truth}:
        reading.report.truth_words = (reading.report.truth_words or {}) | {cells.name: words}


def _warn_of_strays(cells: pl.Series, values: pl.Series, kind: str, reading: Reading) -> None:
    rows = (values.is_null() & cells.is_not_null()).arg_true()
    others = f", and {len(rows) - 1:,} more do not fit" if len(rows) > 1 else ""
    is_at_top = rows[-1] == len(rows) - 1 and reading.report.header_row is not None
    or_skip = ", or give first_row if the data start further down" if is_at_top else ""
    reading.warn(
        "stray_text",
        f"Column {quote(cells.name)} looks like {kind}, but row {rows[0] + 1:,} is "
        f"{quote(cells[rows[0]])}{others}. It was kept as text; correct it to use it as {kind}{or_skip}.",
    )


def _settle(columns: list[_Column], option: str, reading: Reading) -> str | None:
    """Leave one reading in each doubtful column. Returns the file's convention, if it has just one."""
    columns = [column for column in columns if column.option == option and "" not in column.values]
    shown = {next(iter(column.values)): column.name for column in columns if len(column.values) == 1}
    if reading.report.format != "csv":
        shown.pop(".", None)  # Cells that are numbers say nothing about numbers typed as text.
    if len(shown) > 1:
        found = " and ".join(f"{quote(name)} as {option}={key}" for key, name in shown.items())
        reading.warn("mixed_conventions", f"The columns are not written alike. Check them: it read {found}.")
    used = set(shown)
    for column in columns:
        if len(column.values) > 1:
            chosen = getattr(reading.options, option) or _infer(column, set(shown), reading)
            column.values.pop(next(key for key in column.values if key != chosen))
            used.add(chosen)
    return used.pop() if len(used) == 1 else None


def _infer(column: _Column, shown: set[str], reading: Reading) -> str:
    """The convention of a column that fits both, from the other columns or else from the separator."""
    where = f"Column {quote(column.name)}, {column.example}"
    if column.option == "date_order":
        if len(shown) == 1:
            return shown.pop()
        raise InputError(
            f"{where}, and nothing in the file settles whether the day or the month comes first. "
            "Give date_order=dmy or date_order=mdy.",
            field="date_order",
        )
    separator, has_points = reading.report.separator, "." in column.example
    # Between commas a point is a decimal point, so one column of "1,2" cannot make thousands of 1.234.
    if len(shown) == 1 and not (shown == {","} and separator == "," and has_points):
        return shown.pop()
    if not shown and separator == ",":
        taken = "point was read as a decimal point" if has_points else "comma was read as a thousands mark"
        reading.warn("assumed_decimal", f"{where}. Its {taken}; if not, give decimal=comma.")
        return "."
    raise InputError(
        f"{where}, and nothing in the file settles whether that mark is for decimals or thousands. "
        "Give decimal=point or decimal=comma.",
        field="decimal",
    )
