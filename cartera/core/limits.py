"""The limits that an operator can set, and the annotations by which a request comes under them.

They hold for the whole process. The service sets them as each of its processes starts.
"""

from dataclasses import dataclass
from typing import Any

from pydantic import ValidatorFunctionWrapHandler, WrapValidator

from cartera.core.errors import LimitError, Path


@dataclass(frozen=True)
class Limits:
    """Each is the setting of the same name."""

    max_rows: int = 20_000_000
    max_columns: int = 2_000
    max_inflated_bytes: int = 4 * 2**30
    max_nesting: int = 64
    max_json_objects: int = 5_000_000
    max_grid_points: int = 2**22
    max_scenarios: int = 10**8


_in_force = Limits()


def limits() -> Limits:
    return _in_force


def set_limits(new: Limits) -> None:
    global _in_force
    _in_force = new


def past(name: str, limit: int, things: str, remedy: str, field: str | Path = ()) -> LimitError:
    """The refusal, which names the setting."""
    return LimitError(f"The limit is {limit:,} {things} (CARTERA_{name.upper()}). {remedy}", field=field)


def check_rows(count: int) -> None:
    if count > (limit := limits().max_rows):
        raise past("max_rows", limit, "rows", f"There are {count:,}; split the table.")


def check_columns(count: int) -> None:
    if count > (limit := limits().max_columns):
        raise past("max_columns", limit, "columns", f"There are {count:,}; leave out those not needed.")


def check_scenarios(count: float) -> None:
    if count > (limit := limits().max_scenarios):
        raise past("max_scenarios", limit, "scenarios", "Ask for fewer.")


def check_grid(points: float) -> None:
    """Call it before laying out a grid that the calculation chose for itself."""
    if points > (limit := limits().max_grid_points):
        raise past("max_grid_points", limit, "points on a grid", "Use a coarser grid, or raise the setting.")


def _under(check: Any) -> WrapValidator:
    def validator(given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        # Before the field's own bound too, so that a count past both is told of the setting.
        if isinstance(given, int | float):
            check(given)
        if (count := validate(given)) is not None:
            check(count)
        return count

    return WrapValidator(validator)


SCENARIOS = _under(check_scenarios)
"""Annotation of a field that counts scenarios, draws or resamples. Put it after the field's own bounds."""

GRID_POINTS = _under(check_grid)
"""Annotation of a field that counts the points of a grid."""
