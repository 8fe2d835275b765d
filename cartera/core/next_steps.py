"""Where a result leads. A type does not say this: a year's total and one claim are both laws of amounts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from cartera.core.errors import Path


@dataclass(frozen=True)
class NextStep:
    """A calculation that goes on from this one, and the part of its request that is known by then."""

    calculation: str
    purpose: str
    """What the user gets there, as the words of a link."""
    into: str | Path | None = None
    """The field that takes the reference to the job. None if the step only shares the inputs."""
    carries: Sequence[str] = ()
    """Fields of the earlier request that mean the same in the later one."""
    adds: Callable[[dict[str, Any], Any], dict[str, Any]] | None = None
    """Further fields, from the earlier request as it is stored and from its result."""
    applies: Callable[[Any], bool] | None = None
    """Whether this result can take the step. It always needs a view that fits the field `into`."""
