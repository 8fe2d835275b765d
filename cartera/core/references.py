"""Fields that take stored things by id: ``{"job": id}`` and ``{"dataset": id}``.

A reference is resolved while the request is validated, by the `Library` that the service supplies. The
calculation only ever sees the value.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Protocol

from pydantic import ConfigDict, GetCoreSchemaHandler, GetJsonSchemaHandler, ValidationInfo
from pydantic_core import CoreSchema, core_schema

from cartera.core.errors import InputError, blame
from cartera.core.schema import Input, Name, Result
from cartera.core.validation import validate

if TYPE_CHECKING:
    import polars as pl

    from cartera.core.arrays import Booleans


@dataclass(frozen=True)
class TableSource:
    """A table whose size is known before any of it is read."""

    names: Sequence[str]
    height: int
    read: "Callable[[str], pl.Series]"
    truth_words: Mapping[str, Mapping[str, str]] | None = None
    """By column, a file's own words for `false` and `true`."""
    omitted: "Callable[[str], Booleans] | None" = None
    """Of typed rows: which of them do not have that column at all."""


@dataclass(frozen=True)
class PublishedTariff:
    version: int
    document: dict[str, Any]
    copies: "Library"
    """The results that the document refers to, as they were copied when it was published."""


class Library(Protocol):
    """Where stored things are found. Each method raises `InputError` for one that cannot be used."""

    def result(self, job_id: str) -> Result: ...

    def table(self, dataset_id: str) -> TableSource: ...

    def tariff(self, name: str, version: int | None) -> PublishedTariff:
        """Without a version, the one in force today."""


def library_of(info: ValidationInfo) -> Library:
    if info.context is None:
        raise InputError("An id can only be looked up by the service. Here, give the value itself.")
    return info.context


@dataclass(frozen=True)
class Hint:
    """Annotation that adds an `x-` keyword to the JSON Schema, which tells a form what to pick from."""

    keyword: str
    value: str | bool = True

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> Any:
        return handler(schema) | {self.keyword: self.value}


MAIN = Hint("x-main")
"""Marks an optional field that changes the answer much. A form shows it beside the required ones."""


def alternatives(*ways: list[str]) -> ConfigDict:
    """The `model_config` of a request that takes one thing in several ways, each a list of its fields.

    A form shows one way at a time, under the name of its first field. The request does its own checking.
    """
    return ConfigDict(json_schema_extra={"x-alternatives": [list(way) for way in ways]})


class JobReference(Input):
    """Stands for what an earlier job produced."""

    job: Name
    """The id of a job that has succeeded."""
    view: Name | None = None
    """Picks among several: a family of a fit, or a method of a design. Default: the job's main answer."""


@dataclass(frozen=True)
class OrJob:
    """Annotation of a field that also takes ``{"job": id}``, or in Python an earlier result.

    `kind` is what is asked of that result's `offer`, in words that fit "gives no …".
    """

    kind: str
    check: Callable[[Result], None] | None = None
    """Warns of a result that has the right type for this field, and another meaning."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        value = handler(source)
        reference = handler.generate_schema(Annotated[JobReference, Hint("x-job", self.kind)])
        either = core_schema.union_schema([value, reference])
        return core_schema.with_info_before_validator_function(
            self._resolve, value, json_schema_input_schema=either
        )

    def _resolve(self, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, Result):
            result, view = given, None
        elif isinstance(given, Mapping) and "job" in given:
            reference = validate(JobReference, given)
            with blame("job"):
                result, view = library_of(info).result(reference.job), reference.view
        else:
            return given
        with blame("view"):
            offered = result.offer(self.kind, view)
        if offered is None:
            raise InputError(f"That job gives no {self.kind}. Refer to one that does, or give the value.")
        if self.check:
            self.check(result)
        # As plain data, so that a law of the wrong family is refused by name like a typed one.
        return offered.model_dump() if isinstance(offered, Input) else offered
