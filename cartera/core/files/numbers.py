"""Numbers as people write them: 1,234.5 and 1.234,5, with signs, brackets, percent and currency."""

import re

import polars as pl

_SPACE = "[ \u00a0\u202f\u2009]"
_GROUP = f"(?:{_SPACE}|['’])"
_EXPONENT = "(?:[eE][+-]?[0-9]+)?"
_DIGITS = {
    # 12,34,567 is how India groups.
    ".": rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:(?:,[0-9]{{3}})+|(?:{_GROUP}[0-9]{{3}})+)"
    rf"|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}})(?:\.[0-9]*)?|\.[0-9]+",
    ",": rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:(?:\.[0-9]{{3}})+|(?:{_GROUP}[0-9]{{3}})+))(?:,[0-9]+)?|,[0-9]+",
}
_SYMBOL = "(?:US|R|A|C|NZ|HK|MX)?[$]|[€£¥₹₩₽₺₪]"
_CODE = "EUR|USD|GBP|CHF|JPY|CAD|AUD|MXN|BRL|SEK|NOK|DKK|PLN"
_UNIT = f"%|{_SYMBOL}|{_CODE}"
_CURRENCY_FIRST = f"(?:{_SYMBOL}){_SPACE}*|(?:{_CODE}){_SPACE}+"
_UNIT_LAST = f"(?:{_SPACE}*(?:{_UNIT}))?"
_MOST_EXACT = 2**53


def _pattern(digits: str) -> str:
    """Python and Polars read this alike. There is one place for the sign in each alternative."""
    first, number = f"(?:{_CURRENCY_FIRST})?", f"(?:{digits}){_EXPONENT}"
    forms = (
        f"(?:[-+−]?{first}|{first}[-+−]){number}{_UNIT_LAST}",
        rf"(?:\({first}|{first}\(){number}(?:{_UNIT_LAST}\)|\){_UNIT_LAST})",
        f"{first}{number}-{_UNIT_LAST}",
    )
    return f"^(?:{'|'.join(forms)}|[-+]?(?i:inf|infinity))$"


_NUMBER = {mark: _pattern(digits) for mark, digits in _DIGITS.items()}


def is_number(cell: str) -> bool:
    return len(cell) < 100 and any(re.match(pattern, cell) for pattern in _NUMBER.values())


def read_plain(cells: pl.Series) -> dict[str, pl.Series]:
    """The quick way, for a column as programs write it. Empty if the column needs a closer look."""
    head = cells.head(1000)
    for dtype, mark in ((pl.Int64, ""), (pl.Float64, ".")):
        if head.cast(dtype, strict=False).null_count() > head.null_count():
            continue
        values = cells.cast(dtype, strict=False)
        if values.null_count() > cells.null_count():
            continue
        if mark and not (values.abs() < _MOST_EXACT).all():
            break
        if mark and all(part.str.contains(_NUMBER[","]).all() for part in (head, cells)):
            break
        return {mark: values}
    return {}


def read_numbers(cells: pl.Series) -> dict[str, pl.Series]:
    """The column under each decimal mark, null where a cell does not fit."""
    cells = _of_one_unit(cells)
    return {mark: _read(cells, mark) for mark in _NUMBER}


def are_codes(cells: pl.Series, values: pl.Series) -> bool:
    """Whether the cells hold something that their `values` lose: a leading zero, or the end of a long id."""
    if ((cells >= "00") & (cells < "0:")).any():  # In the order of text, ":" follows "9".
        return True
    if values.dtype.is_float() and (large := values.abs() >= _MOST_EXACT).any():
        return cells.filter(large).str.contains(r"^[^eE]*[0-9][^eE]*$").any()
    # Bands such as 18-, 25-, 65- are not debts.
    return bool((cells.head(1).str.ends_with("-")).all() and cells.str.contains("^[0-9]+-$").all())


def _of_one_unit(cells: pl.Series) -> pl.Series:
    """Blank the cells in another unit than most: 5 among percentages, or dollars among euros."""
    if not cells.str.contains(_UNIT).any():
        return cells
    units = cells.str.extract(f"({_UNIT})")
    if (units == "%").any():
        units = units.zip_with(units.is_not_null() | ~cells.str.contains("[1-9]"), pl.Series([""]))
    usual = units.drop_nulls().mode().sort()[-1]
    return cells.set((units != usual).fill_null(False), None)


def _read(cells: pl.Series, mark: str) -> pl.Series:
    cells = cells.set(~cells.str.contains(_NUMBER[mark]).fill_null(False), None)
    text = cells.str.replace_all("," if mark == "." else ".", "", literal=True)
    text = text.str.replace(",", ".", literal=True)
    if text.str.contains("[^0-9.eE+-]|[0-9.]-").any():
        cell = pl.first()
        bare = cell.str.replace_all(f"{_UNIT}|{_GROUP}|[()]", "").str.strip_chars("-+−")
        sign = pl.when(cell.str.contains("[(−]|(?:^|[^eE])-")).then(pl.lit("-")).otherwise(pl.lit(""))
        # Moving the exponent gives the double nearest to 0.07 for 7%; dividing by 100 may not.
        scale = pl.when(cell.str.contains("%")).then(pl.lit("e-2")).otherwise(pl.lit(""))
        text = text.to_frame().select(sign + bare + scale).to_series()
    values, whole = text.cast(pl.Float64, strict=False), text.cast(pl.Int64, strict=False)
    return whole if whole.null_count() == values.null_count() else values
