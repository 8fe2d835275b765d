"""The known level that an unknown one was probably meant to be."""

import difflib
import re
import unicodedata
from collections.abc import Collection
from functools import cached_property

from cartera.core.errors import quote

_MAX_COMPARED = 2000
"""Levels that are searched for a slip of the keyboard, which takes a pass over all of them."""
_MAX_LENGTH = 256
_DIGITS = re.compile(r"\d+")
_LEADING_ZEROS = re.compile(r"(?<![\d.,])0+(?=\d)")
# A hyphen or a point before a digit is part of a number, and signs tell the grade A+ from A-.
_SEPARATORS = re.compile(r"[\s_'’]|[-.](?=[^\W\d])")


def _bare(level: str) -> str:
    """Without case, accents, spacing, characters that do not show, or leading zeros."""
    text = unicodedata.normalize("NFKD", level[:_MAX_LENGTH]).casefold()
    if not text.isascii():
        text = "".join(each for each in text if unicodedata.category(each) not in ("Mn", "Cf"))
    return _SEPARATORS.sub("", _LEADING_ZEROS.sub("", text))


class NearLevels:
    def __init__(self, levels: Collection[str]) -> None:
        self._levels = levels

    @cached_property
    def _by_bare(self) -> dict[str, str]:
        return {_bare(level): level for level in self._levels}

    def respelt(self, level: str) -> str | None:
        """The level that is the same word, written another way. It takes one look-up."""
        return self._by_bare.get(_bare(level))

    def nearest(self, level: str) -> str | None:
        """That, or else one that is a slip of the keyboard away. Other digits make another code."""
        if (same := self.respelt(level)) is not None or len(self._levels) > _MAX_COMPARED:
            return same
        bare = _bare(level)
        alike = [own for own in self._by_bare if _DIGITS.findall(own) == _DIGITS.findall(bare)]
        close = difflib.get_close_matches(bare, alike, n=1, cutoff=0.8) if len(bare) > 3 else []
        return self._by_bare[close[0]] if close else None


def did_you_mean(level: str, levels: Collection[str]) -> str:
    """To follow the list of known levels in a refusal. Empty if none is near."""
    near = NearLevels(levels).nearest(level)
    return "" if near is None else f" (did you mean {quote(near)}?)"
