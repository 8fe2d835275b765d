"""The declaration of a calculation: all that the routes, workers, command line and docs know of it."""

import copy
import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from pydantic import ValidationError
from pydantic_core import to_json

from cartera.core.charts import Chart
from cartera.core.context import Context, collecting
from cartera.core.display import Headline
from cartera.core.errors import NumericalError, listed
from cartera.core.next_steps import NextStep
from cartera.core.parts import Parts
from cartera.core.references import Library
from cartera.core.schema import Input, Result, Schema, as_declared
from cartera.core.simulation import Seeded
from cartera.core.validation import validate

RequestT = TypeVar("RequestT", bound=Input)
ResultT = TypeVar("ResultT", bound=Result)


class CatalogueEntry(Schema):
    """One calculation of the catalogue."""

    name: str
    """`<domain>/<name>`. The route is `POST /v1/<domain>/<name>`."""
    summary: str
    """What it is for."""
    example: dict[str, Any]
    """A request that runs as it stands."""


@dataclass(frozen=True, kw_only=True)
class Calculation(Generic[RequestT, ResultT]):
    name: str
    summary: str
    request: type[RequestT]
    result: type[ResultT]
    function: Callable[[RequestT, Context], ResultT]
    """Its docstring is the route's description."""
    example: dict[str, Any]
    charts: Callable[[ResultT], Sequence[Chart]]
    is_heavy: Callable[[RequestT], bool]
    """False only if the request takes tens of milliseconds. Judge by sizes: read no column."""
    headlines: Callable[[ResultT], Sequence[Headline]] | None = None
    """The few figures that a result's page shows first. Default: the result's first plain figures."""
    parts: Sequence[type[Parts]] = ()
    """What the function may give to `Context.spread`, so that another worker can find it by name."""
    next_steps: Sequence[NextStep] = ()
    """Where its result leads, the most natural first. Every model also leads to a prediction and a tariff."""

    @property
    def description(self) -> str:
        return inspect.getdoc(self.function) or self.summary

    def entry(self) -> CatalogueEntry:
        return CatalogueEntry(name=self.name, summary=self.summary, example=copy.deepcopy(self.example))

    def parse(self, given: object, library: Library | None = None) -> RequestT:
        """Check a request and resolve its references."""
        with collecting(parsing := Context()):
            request = validate(self.request, given, library)
        object.__setattr__(request, "_parsing", parsing)
        return request

    def execute(self, request: RequestT, context: Context | None = None) -> ResultT:
        """Run the function. The result is strict JSON and carries the warnings."""
        context = context or Context()
        parsing = getattr(request, "_parsing", None) or Context()
        for warning in parsing.warnings:
            context.warn(warning.code, warning.message)
        with guarded_arithmetic(), collecting(context):
            result = self.function(request, context)
            for check in parsing.last_checks:
                check()
        figures = result.model_dump()
        if _may_be_undefined(figures) and (undefined := list(_null_undefined(figures))):
            context.warn("undefined_figure", f"Undefined or infinite, so null: {listed(undefined)}.")
            result = self.result.model_validate(figures)
        result.warnings = list(context.warnings)
        return result


AnyCalculation = Calculation[Any, Any]

_CHECK_UNITS = "Look for an input that is extremely large or small, or in the wrong unit."


@contextmanager
def guarded_arithmetic() -> Iterator[None]:
    """Turn a breakdown of floating point into a refusal. NumPy's own warnings would never reach a caller."""
    try:
        with np.errstate(all="ignore"):
            yield
    except ValidationError as error:
        where = ".".join(map(str, error.errors()[0]["loc"])) or error.title
        raise NumericalError(f"The figure {where} is out of range. {_CHECK_UNITS}") from error
    except (OverflowError, ZeroDivisionError, FloatingPointError, np.linalg.LinAlgError) as error:
        raise NumericalError(f"The arithmetic broke down ({error}). {_CHECK_UNITS}") from error


def repeatable(given: dict[str, Any], request: Input) -> dict[str, Any]:
    """The request as it was given, with the seed and the versions that parsing chose for it."""
    given = request.pin(as_declared(given, request))
    return given | {"seed": request.seed} if isinstance(request, Seeded) else given


def _may_be_undefined(figures: dict[str, Any]) -> bool:
    """Writing them out takes a tenth of the time of a walk through many rows."""
    try:
        text = to_json(figures, inf_nan_mode="constants")
    except ValueError:
        return True
    return b"NaN" in text or b"Infinity" in text


def _null_undefined(node: dict[Any, Any] | list[Any], path: str = "") -> Iterator[str]:
    """Replace NaN and infinity by None, in place, and yield where they were."""
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(value, float) and not math.isfinite(value):
            node[key] = None
            yield f"{path}{key}"
        elif isinstance(value, dict) or (isinstance(value, list) and not _all_finite(value)):
            yield from _null_undefined(value, f"{path}{key}.")


def _all_finite(values: list[Any]) -> bool:
    """Spares a long list of plain figures the walk. A finite sum has no NaN or infinity in it."""
    try:
        return math.isfinite(sum(values))
    except (TypeError, OverflowError):
        return False


@dataclass(frozen=True, kw_only=True)
class Domain:
    name: str
    summary: str
    calculations: Sequence[AnyCalculation]
