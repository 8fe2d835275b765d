"""Dates, with or without a time of day."""

import re

import polars as pl

_TIME = (
    r"(?:(?:T|,? +)(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-5][0-9](?:\.[0-9]{1,9})?))?"
    r"\s?(?P<half>[AaPp][Mm])?\s?(?P<zone>Z|UTC|[+-][0-9]{2}(?::?[0-9]{2})?)?)?"
)
_DAY, _MONTH, _YEAR = "(?P<day>[0-9]{1,2})", "(?P<month>[0-9]{1,2})", "(?P<year>[0-9]{4}|[0-9]{2})"
_NAMED_MONTH = r"(?P<month>[A-Za-z]{3,10})\.?"
_SHAPES = [
    (order, f"^{shape}{_TIME}$")
    for order, shape in (
        ("", f"(?P<year>[0-9]{{4}})[-/.]{_MONTH}[-/.]{_DAY}"),
        ("", f"{_DAY}(?:[-/ ]|\\. | de )?{_NAMED_MONTH}(?:[-/ ]| de )?{_YEAR}"),
        ("", f"{_NAMED_MONTH} {_DAY},? {_YEAR}"),
        ("dmy", f"{_DAY}[-/.]{_MONTH}[-/.]{_YEAR}"),
        ("mdy", f"{_MONTH}[-/.]{_DAY}[-/.]{_YEAR}"),
    )
]
_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_MONTHS = {
    name[:length]: str(number)
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for length in (3, 4, None)
}
_WORD = re.compile(r"([A-Za-z]{3,10})\.?")
_SECTION_NUMBER = r"^(?:[0-9][-.][0-9]+|[0-9]+[-.][0-9])[-.][0-9]{2}$"
_OFFSET = ":.*[+-][0-9:]*[1-9][0-9:]*$"
_MIDNIGHT = r"[T ](?:0?0:00(?::00(?:\.0+)?)?\s?|12:00(?::00)?\s?[Aa][Mm]\s?)(?:Z|UTC|[+-][0-9:]+)?$"
_FIRST_YEAR_OF_1900S = 30
# From 1908 to 2199. Outside them, a number is more likely a year such as 2020 or a month such as 202003.
_SERIALS = 3_000, 109_574
_SERIAL_OF_1970 = 25_569
_SERIAL_OF_1904 = 1_462

A_DATE = "a date, as in 2020-03-14, 20200314 or Excel's 43904"
MOVED_TO_UTC = "Times with an offset were moved to UTC."
KEPT_LOCAL = "Most times are a local midnight, so all were kept as local times, without their offsets."


def with_month_numbers(label: str) -> str:
    """English and Spanish names of months as numbers: "Mar 2020" becomes "3 2020"."""
    return _WORD.sub(lambda word: _MONTHS.get(word[1].lower(), word[0]), label)


def is_date(cell: str) -> bool:
    return any(re.match(shape, cell) for _, shape in _SHAPES)


def read_dates(cells: pl.Series) -> dict[str, pl.Series]:
    """The column under each order of day and month ("" if its shape leaves no doubt); null for a misfit.

    Shapes do not mix: a spreadsheet that converted only some cells has swapped their days and months.
    """
    fits = [cells.str.contains(shape).sum() for _, shape in _SHAPES]
    if not max(fits):
        return {}
    distinct = cells.drop_nulls().unique()
    distinct = distinct.filter(~distinct.str.contains(_SECTION_NUMBER))
    readings: dict[str, pl.Series] = {}
    for (order, shape), count in zip(_SHAPES, fits, strict=True):
        if count == max(fits) and order not in readings and len(distinct):
            moments = as_dates_if_midnight(_read(distinct, shape))
            readings[order] = cells.replace_strict(distinct, moments, default=None)
    return readings


def dates_of_numbers(numbers: pl.Series, *, from_1904: bool = False) -> pl.Series:
    """Excel's serial numbers, whose fraction is the time of day, or 20200314. Null for any other number."""
    number = pl.first().cast(pl.Float64)
    serial = pl.when(number.is_between(*_SERIALS)).then(number + _SERIAL_OF_1904 * from_1904)
    seconds = ((serial - _SERIAL_OF_1970) * 86_400).round().cast(pl.Int64)
    digits = pl.when(number.is_between(18000101, 21991231) & (number == number.floor())).then(number)
    written = digits.cast(pl.Int64).cast(pl.String).str.to_date("%Y%m%d", strict=False)
    moments = pl.coalesce((seconds * 10**6).cast(pl.Datetime("us")), written.cast(pl.Datetime("us")))
    return as_dates_if_midnight(numbers.to_frame().select(moments).to_series())


def may_be_serials(numbers: pl.Series) -> bool:
    return numbers.dtype.is_numeric() and numbers.count() > 0 and numbers.is_between(*_SERIALS).all()


def stand_for_days(is_midnight: pl.Series) -> bool:
    """Whether times with an offset name local days, which a move to UTC would shift.

    Not all need be midnight: some clocks skip it for daylight saving, and today's price has its hour.
    """
    return 2 * is_midnight.sum() > is_midnight.count()


def assumptions(cells: pl.Series) -> list[str]:
    """What reading these cells as dates took for granted."""
    taken = []
    if not cells.str.contains("^[^:]*[0-9]{4}").all():
        taken.append(f"Years of two digits were read as 19{_FIRST_YEAR_OF_1900S} to 2029.")
    if cells.str.contains(_OFFSET).any() and not (is_midnight := _is_midnight(cells.unique())).all():
        taken.append(KEPT_LOCAL if stand_for_days(is_midnight) else MOVED_TO_UTC)
    return taken


def as_dates_if_midnight(moments: pl.Series) -> pl.Series:
    """Workbooks and pandas hold a plain date as its midnight."""
    dates = moments.dt.date()
    return dates if (dates.cast(moments.dtype) == moments).all() else moments


def _is_midnight(cells: pl.Series) -> pl.Series:
    """For each cell that has a time of day."""
    return cells.filter(cells.str.contains(":", literal=True)).str.contains(_MIDNIGHT)


def _read(cells: pl.Series, shape: str) -> pl.Series:
    year, hour = pl.col("year").cast(pl.Int32), pl.col("hour").cast(pl.Int32).fill_null(0)
    century = pl.when(year < _FIRST_YEAR_OF_1900S).then(2000).otherwise(1900)
    half = pl.col("half").str.to_lowercase()
    zone = pl.col("zone").fill_null("Z").replace(["Z", "UTC"], "+00")
    text = pl.format(
        "{}-{}-{} {}:{}:{} {}",
        pl.when(pl.col("year").str.len_bytes() == 2).then(year + century).otherwise(year),
        pl.col("month").str.to_lowercase().replace(_MONTHS),
        "day",
        pl.when(half.is_null()).then(hour).when(hour <= 12).then(hour % 12 + 12 * (half == "pm")),
        pl.col("minute").fill_null("00"),
        pl.col("second").fill_null("00"),
        pl.lit("+00") if stand_for_days(_is_midnight(cells)) else zone,
    )
    moment = text.str.to_datetime("%Y-%m-%d %H:%M:%S%.f %#z", time_unit="us", strict=False)
    moment = moment.dt.replace_time_zone(None)
    parts = cells.str.extract_groups(shape).struct.unnest()
    return parts.select(pl.when(moment.dt.year().is_between(1, 9999)).then(moment)).to_series()
