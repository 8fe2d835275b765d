"""Warnings on columns whose type or levels are defensible, but may not be what the file meant."""

import re
import unicodedata

import polars as pl

from cartera.core.errors import quote
from cartera.core.files.dates import may_be_serials
from cartera.core.files.options import Reading
from cartera.core.spelling import folded

_MAX_LEVELS = 1_000
_SAMPLE = 10_000
_CODE_NAME = re.compile(
    r"(?:code|c[oó]digo|cod|id|key|ref|reference|zip|postal|cp|plz|policy|p[oó]liza|no|nr|number|account|phone"
    r"|zone|zona|area|region|province|provincia|department|county|state|territory|district|class|clase|group"
    r"|category|type|branch|agent|product|postcode|zipcode|fips|naics|sic|nace|cnae)"
)
_DATE_NAME = re.compile("date|fecha|datum|start|dob|birth|inception|expiry")
_USUAL_SERIALS = 7_306, 58_440  # From 1920 to 2059.


def warn_of_padding(cells: pl.Series, numbers: pl.Series, reading: Reading) -> None:
    """For numbers kept as text. Zeros that pad to one width may be a code's, or a mainframe's."""
    if any(map(_CODE_NAME.fullmatch, _words(cells.name))):
        return
    padded = cells.filter(cells.str.contains("^0[0-9]"))
    widths = cells.str.extract("^([-+]?[0-9]*)").str.len_bytes()
    if len(padded) and widths.min() == padded.str.extract("^([0-9]*)").str.len_bytes().max():
        reading.warn(
            "padded_numbers",
            f"Column {quote(cells.name)} has leading zeros, as in {quote(padded[0])}, so it was kept as "
            "text, and a model takes it as a factor. If it is a quantity, remove the zeros or give "
            "number_columns.",
        )


def warn_of_merged_codes(cells: pl.Series, numbers: pl.Series, reading: Reading) -> None:
    """For text read as numbers: 1.1 and 1.10, or 1E2 and 10E1, are one number but may be two codes."""
    if not numbers.dtype.is_float() or not _has_few_levels(numbers):
        return
    spellings = pl.DataFrame({"cell": cells, "number": numbers}).drop_nulls().unique("cell").sort("cell")
    # 1 beside 1.0, or 1,000 beside 1000, is only untidy typing.
    is_telling = pl.col("cell").str.contains(r"^[0-9]+(?:[eE][0-9]+|[.,][0-9]*[1-9]0+)$")
    alike = spellings.filter(pl.len().over("number") > 1, is_telling.any().over("number"))
    if len(alike):
        first, second = alike.filter(pl.col("number") == alike["number"][0])["cell"][:2]
        found = f"{quote(first)} and {quote(second)} were read as the same number"
    elif spellings["cell"].str.contains("^[0-9]+E[0-9]+$").all():
        found = f"{quote(spellings['cell'][0])} was read as the number {spellings['number'][0]:g}"
    else:
        return
    reading.warn(
        "codes_as_numbers",
        f"Column {quote(cells.name)}: {found}. If the column holds codes, give text_columns.",
    )


def warn_of_serials(values: pl.Series, reading: Reading) -> None:
    """Numbers that may be dates. Calculations count serials from 1900, so those of 1904 matter most."""
    if reading.report.date_system == 1904 and may_be_serials(values):
        reading.warn(
            "serial_dates",
            f"Column {quote(values.name)} may hold serial dates, and this workbook counts them from 1904. "
            "If so, give date_columns: a calculation would take them for days four years earlier.",
        )
    elif (
        any(map(_DATE_NAME.fullmatch, _words(values.name)))
        and may_be_serials(values)
        and values.is_between(*_USUAL_SERIALS).all()
    ):
        reading.warn(
            "serial_dates",
            f"Column {quote(values.name)} was kept as numbers, but {values.drop_nulls()[0]} looks like a "
            "spreadsheet's serial date. To store the column as dates, give date_columns.",
        )


def warn_of_similar_levels(values: pl.Series, reading: Reading) -> None:
    """Levels that differ only by case, spacing, the width of their letters or a closing full stop."""
    if values.dtype != pl.String or not _has_few_levels(values):
        return
    seen: dict[str, str] = {}
    for level in values.drop_nulls().unique(maintain_order=True).head(_MAX_LEVELS):
        first = seen.setdefault(folded(unicodedata.normalize("NFKC", level)).removesuffix("."), level)
        if first != level:
            reading.warn(
                "similar_levels",
                f"Column {quote(values.name)} has both {quote(first)} and {quote(level)}, and they were kept "
                "as written. If they are one level, spell them alike.",
            )
            return


def _has_few_levels(values: pl.Series) -> bool:
    return values.head(_SAMPLE).n_unique() <= _MAX_LEVELS


def _words(name: str) -> list[str]:
    """Of `PolicyID` or `policy_id`, `policy` and `id`."""
    return re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())
