"""The one family of errors. Each says which field is at fault, why, and what to do."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import ClassVar, NamedTuple, Self

Path = tuple[str | int, ...]
"""The way from the top of a request to one of its values, as in ``("histories", 2, "claims")``."""

_LONGEST_QUOTE = 60
_MOST_CHOICES_SHOWN = 30


class Fault(NamedTuple):
    path: Path
    detail: str

    @property
    def pointer(self) -> str:
        """The path as a JSON Pointer (RFC 6901)."""
        return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in self.path)

    def __str__(self) -> str:
        return f"{self.pointer[1:]}: {self.detail}" if self.path else self.detail


class CarteraError(Exception):
    """Base of every error that Cartera raises on purpose. ``errors`` lists the faults."""

    code: ClassVar[str] = "error"
    title: ClassVar[str] = "The request failed"

    def __init__(self, detail: str, *, field: str | Path = ()) -> None:
        super().__init__(detail)
        self.errors = [Fault(as_path(field), detail)]

    @classmethod
    def of(cls, faults: Sequence[Fault]) -> Self:
        error = cls(faults[0].detail)
        error.errors = list(faults)
        return error

    def __str__(self) -> str:
        return " ".join(map(str, self.errors))


class InputError(CarteraError, ValueError):
    """The request or its data cannot be used as given."""

    code = "invalid_input"
    title = "The input is not valid"


class LimitError(InputError):
    """A size is past its stated limit."""

    code = "limit_exceeded"
    title = "The input is too large"


class MissingReferenceError(InputError):
    """The request names a job, dataset or tariff that the caller does not have."""

    code = "not_found"
    title = "Not found"


class UnknownCalculationError(CarteraError, LookupError):
    """No calculation has that name."""

    code = "unknown_calculation"
    title = "No such calculation"


class NumericalError(CarteraError, ArithmeticError):
    """The input is well formed, but the method cannot give a figure for it that can be trusted."""

    code = "not_computable"
    title = "The result cannot be computed"


def as_path(field: str | Path) -> Path:
    return (field,) if isinstance(field, str) else field


@contextmanager
def blame(*field: str | int) -> Iterator[None]:
    """Place the errors of mathematics, which knows nothing of requests, under a field of the request."""
    try:
        yield
    except CarteraError as error:
        error.errors = [Fault(field + fault.path, fault.detail) for fault in error.errors]
        raise


def quote(value: object) -> str:
    """A user's value for a message: short, and with control characters escaped."""
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 1] + "…"


def listed(names: Sequence[str], most: int = 8) -> str:
    """The first few of a list, for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def suggest(name: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest valid one, and the list to choose from."""
    choices = list(choices)
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(name[:200].casefold(), by_folded, n=1)
    shown = listed([choice[:_LONGEST_QUOTE] for choice in choices], _MOST_CHOICES_SHOWN)
    guess = f"Did you mean {quote(by_folded[nearest[0]])}? " if nearest else ""
    return f"{guess}Choose from: {shown}."
