"""One name for one idea. Where a route has a name of its own, the common one works too."""

from dataclasses import dataclass
from typing import Any

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, computed_field
from pydantic_core import CoreSchema, core_schema


@dataclass(frozen=True)
class Also:
    """Annotation of a request's field that may be given under this name instead."""

    name: str

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> Any:
        return handler(schema) | {"x-aliases": [self.name]}


@dataclass(frozen=True)
class AlsoChoice:
    """Annotation of a choice, one of whose values may be given as `common` instead."""

    common: str
    declared: str

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(self.as_declared, handler(source))

    def as_declared(self, given: Any) -> Any:
        return self.declared if isinstance(given, str) and given == self.common else given


def same_as(field: str, kind: Any) -> Any:
    """A result's field that repeats another under the common name. Pages and files show it once."""
    declare = computed_field(return_type=kind, description=f"The same as `{field}`.", repr=False)
    return declare(property(lambda result: getattr(result, field)))
