"""What fitting one family gives, by any method."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cartera.core.validation import validate
from cartera.distributions.counts import COUNT_LAWS, CountLaw

Parameters = Mapping[str, Any]
"""By name: a number, a list of numbers for a mixture, or None for what is infinite or has no meaning."""


@dataclass(frozen=True, kw_only=True)
class Estimate:
    law: CountLaw
    """On a boundary, this is of the limiting family."""
    parameters: Parameters
    free_parameters: int
    log_likelihood: float
    std_errors: Parameters = field(default_factory=dict)
    """Those that do not exist are NaN, or left out."""
    converged: bool = True
    boundary: str | None = None
    """Completes "The fit …", if it is on a boundary."""
    identified: bool = True
    """False if the information matrix is too near singular to give standard errors."""


def law_of(family: str, parameters: Parameters) -> CountLaw:
    return validate(COUNT_LAWS[family], {"family": family, **parameters})


def ends_at_range(what: str) -> str:
    return f"has {what} at the end of the range that is searched"


def becomes(limit: CountLaw) -> str:
    return f"is no better than its limit, the {limit.family} law, which is returned as its distribution"
