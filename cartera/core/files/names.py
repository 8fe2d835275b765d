"""Make a name for each column from a header of one line or several."""

import itertools
import unicodedata
from collections import Counter
from collections.abc import Sequence

from cartera.core.errors import InputError, quote
from cartera.core.files.header import Row, is_index_name, is_unit
from cartera.core.files.options import Reading

MAX_LEVELS = 3
"""How many lines above a header, or under it, may add to its names."""

_LONGEST_NAME = 256


def make_names(
    above: Sequence[Row], header: Row, under: Sequence[Row], reading: Reading
) -> tuple[list[str], int]:
    """The names, and how many of the lines above the header went into them."""
    names = clean_names(header)
    if len(under) > 1 and is_index_name(under[-1], under[-2]):
        names[0], under = clean_names(under[-1])[0], under[:-1]
    repeated = _repeated(names)
    if not repeated:
        return names, 0
    # Units tell columns apart only if nothing else does.
    units = [row for row in under if any(is_unit(row[at] or "") for at in repeated)]
    levels = [(row, 0) for row in under if row not in units]
    levels += [(row, used) for used, row in enumerate(reversed(above), 1)] + [(row, 0) for row in units]
    longer = names
    for row, used in levels:
        longer = _joined(longer, _groups(row, repeated) if used else _tidy(row), repeated, before=used > 0)
        if not _repeated(longer):
            return tell_apart(names, reading, _named_by(above[-1] if used else row, longer)), used
    return tell_apart(names, reading), 0


def clean_names(cells: Row) -> list[str]:
    """Trimmed names; "" for a column without one."""
    names = _tidy(cells)
    for position, name in enumerate(names, 1):
        if len(name) > _LONGEST_NAME:
            raise InputError(
                f"The name of column {position} is past the limit of {_LONGEST_NAME} characters: "
                f"{quote(name)}. Shorten it."
            )
        if name == "*" or (name.startswith("^") and name.endswith("$")):  # Polars takes these for patterns.
            raise InputError(f"A column cannot be named {quote(name)}. Rename it.")
    return names


def tell_apart(names: list[str], reading: Reading, longer: list[str] | None = None) -> list[str]:
    """Unique names: the `longer` ones or, failing those, with a number after each that is repeated.

    The first gets a number too, so that no request takes it for the only column of that name.
    """
    repeated = _repeated(names)
    if not repeated:
        return names
    if longer is None or _repeated(longer):
        longer, taken = list(names), set(names)
        numbers = {name: itertools.count(1) for name in names}
        for at in repeated:
            candidates = (f"{names[at][: _LONGEST_NAME - 8]}_{number}" for number in numbers[names[at]])
            longer[at] = next(candidate for candidate in candidates if candidate not in taken)
            taken.add(longer[at])
    longer = clean_names(longer)
    shown = ", ".join(quote(longer[at]) for at in repeated[:10]) + (", …" if len(repeated) > 10 else "")
    reading.warn(
        "repeated_names",
        f"Several columns have one name, such as {quote(names[repeated[0]])}. From left to right, they are "
        f"now called {shown}. If the names are in another line, give header_row.",
    )
    return longer


def _tidy(cells: Row) -> list[str]:
    return [" ".join(unicodedata.normalize("NFC", cell or "").replace("\0", "").split()) for cell in cells]


def _repeated(names: list[str]) -> list[int]:
    counts = Counter(names)
    return [at for at, name in enumerate(names) if name and counts[name] > 1]


def _groups(row: Row, repeated: list[int]) -> list[str]:
    """A label holds up to the next one, as a merged cell does once it is saved as CSV.

    If the first of the columns has none, labels are centred or are a title, and would name the wrong columns.
    """
    labels = _tidy(row)
    if repeated[0]:
        labels[0] = ""
    for at in range(1, len(labels)):
        labels[at] = labels[at] or labels[at - 1]
    return labels if labels[repeated[0]] else [""] * len(labels)


def _joined(names: list[str], labels: list[str], repeated: list[int], *, before: bool = False) -> list[str]:
    joined = list(names)
    if len({labels[at] for at in repeated}) > 1:  # A label that all share tells nothing.
        for at in repeated:
            if labels[at] != names[at]:
                joined[at] = (f"{labels[at]} {names[at]}" if before else f"{names[at]} {labels[at]}").strip()
    return joined


def _named_by(row: Row, names: list[str]) -> list[str]:
    """In a header of two lines, a column may have its only name in the other one."""
    return [name or ("" if other in names else other) for name, other in zip(names, _tidy(row), strict=True)]
