"""What counts as the same word: a column's name in another case or padding, and the words for yes and no."""

import unicodedata
from collections.abc import Collection, Iterable

TRUTH_WORDS = dict.fromkeys(("true", "yes", "sí", "si", "verdadero", "oui", "vrai", "ja", "wahr"), True)
TRUTH_WORDS |= dict.fromkeys(("false", "no", "falso", "non", "faux", "nein", "falsch"), False)

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split()).casefold()


def similar_spellings(levels: Iterable[str]) -> list[list[str]]:
    """The groups of levels that differ only in case, in spacing or by characters that do not show."""
    groups: dict[str, list[str]] = {}
    for level in levels:
        groups.setdefault(folded(level.translate(_INVISIBLE)), []).append(level)
    return sorted(sorted(group) for group in groups.values() if len(group) > 1)


def find_name(name: str, names: Collection[str]) -> str | None:
    """That name or, failing that, the only one that differs from it in case or padding."""
    if name in names:
        return name
    wanted = folded(name)
    alike = [own for own in names if folded(str(own)) == wanted]
    return alike[0] if len(alike) == 1 else None


def find_level(level: str, levels: Collection[str]) -> str | None:
    """That level or, failing that, the only one that says the same yes or no.

    A file's column of yes and no is stored as true and false, and must still meet levels written as in the
    file. One side has to be true or false itself: NO and SI are also countries.
    """
    if level in levels:
        return level
    if (truth := TRUTH_WORDS.get(word := level.lower())) is None:
        return None
    own_word = str(truth).lower()
    if word != own_word:
        return own_word if own_word in levels else None
    alike = [own for own in levels if TRUTH_WORDS.get(own.lower()) is truth]
    return alike[0] if len(alike) == 1 else None
