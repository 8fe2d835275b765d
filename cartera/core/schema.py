"""Base classes and field types of requests and results. A field's docstring is its description."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Self

from pydantic import (
    AliasChoices,
    AllowInfNan,
    BaseModel,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    model_validator,
)

from cartera.core.docstrings import field_docstrings
from cartera.core.errors import Fault, InputError, Path, quote, suggest
from cartera.core.synonyms import Also, AlsoChoice

MOST_FAULTS = 10
"""How many faults one error lists: a long list of bad items must not come back as a longer answer."""

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Probability = Annotated[float, Field(ge=0, le=1)]
OpenProbability = Annotated[float, Field(gt=0, lt=1)]
Name = Annotated[str, Field(min_length=1, max_length=256)]
CellText = Annotated[str, Field(max_length=32_767)]
"""As long as a spreadsheet's cell may be."""

Figure = Annotated[float, AllowInfNan()] | None
"""A result that may not exist. NaN and infinity become null, with a warning that names the figure.

Give None to word that warning yourself. In a plain ``float`` result, NaN or infinity refuses the request.
"""


def finite_or_none(value: float | None) -> float | None:
    """For a null whose warning the caller gives."""
    return float(value) if value is not None and math.isfinite(value) else None


class Schema(BaseModel):
    """Any part of a request or a result."""

    model_config = ConfigDict(
        allow_inf_nan=False,
        defer_build=True,  # Of hundreds of models, a process uses few.
        validate_by_name=True,
        serialize_by_alias=True,
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        for name, text in field_docstrings(cls).items():
            if name in cls.model_fields and cls.model_fields[name].description is None:
                cls.model_fields[name].description = _with_synonyms(text, cls.model_fields[name].metadata)
        for name, field in cls.model_fields.items():
            if others := [mark.name for mark in field.metadata if isinstance(mark, Also)]:
                field.validation_alias = AliasChoices(name, *others)


def _with_synonyms(description: str, marks: list[Any]) -> str:
    for mark in marks:
        if isinstance(mark, Also):
            description += f" May also be given as `{mark.name}`."
        elif isinstance(mark, AlsoChoice):
            description += f" `{mark.common}` is read as `{mark.declared}`."
    return description


class Input(Schema):
    """A request, or a part of one. A validator that raises `InputError` has it placed under its field."""

    model_config = ConfigDict(extra="forbid", frozen=True)
    # The context of parsing, until the request runs. A private attribute would slow every validation.
    __slots__ = ("_parsing",)

    @model_validator(mode="wrap")
    @classmethod
    def _refuse_slips(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(given, Mapping):
            return validate(given)
        fields = _fields_by_key(cls)
        if unknown := [str(key) for key in given if key not in fields][:MOST_FAULTS]:
            known = [field.alias or name for name, field in cls.model_fields.items()]
            raise InputError.of(
                [Fault((key[:80],), f"Unknown field {quote(key)}. {suggest(key, known)}") for key in unknown]
            )
        for other, name in _synonyms(cls).items():
            if other in given and name in given:
                raise InputError(f"{other} is another name for {name}. Give only one of them.", field=other)
        model = validate(given)
        for key, value in given.items():
            _refuse_truth_as_number(value, getattr(model, fields[key]), (key,))
        return model

    def pin(self, given: dict[str, Any]) -> dict[str, Any]:
        """The request as it was given, with whatever parsing chose that a later run might choose anew."""
        return given

    def exactly_one(self, *names: str) -> None:
        """Refuse the request unless one of these fields, and only one, is given."""
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) != 1:
            found = f"{' and '.join(given)} were given" if given else "none was given"
            raise InputError(f"Give exactly one of {', '.join(names)}; {found}.", field=(given or names)[0])


@cache
def _synonyms(model: type[Input]) -> dict[str, str]:
    marks = ((mark, name) for name, field in model.model_fields.items() for mark in field.metadata)
    return {mark.name: name for mark, name in marks if isinstance(mark, Also)}


@cache
def _fields_by_key(model: type[Input]) -> dict[str, str]:
    keys = {key: name for name, field in model.model_fields.items() for key in (name, field.alias) if key}
    return keys | _synonyms(model)


def declared_name(model: type[Input], key: str) -> str | None:
    """The field that a request's key stands for, under any of its names."""
    return _fields_by_key(model).get(key)


def as_declared(given: Any, parsed: Any) -> Any:
    """A request without synonyms, so that forms and comparisons meet one name for each field."""
    if isinstance(parsed, Input) and isinstance(given, dict):
        model, declared = type(parsed), {}
        for key, value in given.items():
            if (name := _fields_by_key(model).get(key)) is not None:  # A reference has keys of its own.
                if any(isinstance(mark, AlsoChoice) for mark in model.model_fields[name].metadata):
                    value = getattr(parsed, name)
                value = as_declared(value, getattr(parsed, name))
            declared[_synonyms(model).get(key, key)] = value
        return declared
    if isinstance(given, dict) and isinstance(parsed, dict):
        return {key: as_declared(value, parsed.get(key)) for key, value in given.items()}
    if isinstance(given, list) and isinstance(parsed, list) and len(given) == len(parsed) > 0:
        return list(map(as_declared, given, parsed)) if isinstance(parsed[0], Input) else given
    return given


def _refuse_truth_as_number(given: Any, parsed: Any, path: Path) -> None:
    # Pydantic's strict mode would catch this, but it also refuses 1e6 as a count and NumPy arrays as lists.
    if isinstance(given, bool) and not isinstance(parsed, bool):
        raise InputError(f"Give a number, not {str(given).lower()}.", field=path)
    if isinstance(given, list) and isinstance(parsed, list | tuple):
        if not {bool, list}.isdisjoint(map(type, given)):
            for index, (item, parsed_item) in enumerate(zip(given, parsed, strict=False)):
                _refuse_truth_as_number(item, parsed_item, (*path, index))
    elif isinstance(given, dict) and isinstance(parsed, dict):
        for key in given.keys() & parsed.keys():
            _refuse_truth_as_number(given[key], parsed[key], (*path, key))


class Notice(Schema):
    """A warning: the result stands, but read this before using it."""

    code: str
    """A stable name for programs, such as `boundary_optimum`."""
    message: str
    """What happened and what it means for the figures."""


class Result(Schema):
    """The top of a calculation's result."""

    warnings: list[Notice] = Field(default_factory=list, exclude=True)
    """Filled from the context. Over HTTP they stand on the job, beside the result."""

    def offer(self, kind: str, view: str | None) -> Any:
        """What a reference to this result stands for in a field that takes `kind`; None if nothing.

        `view` picks among several, such as one family of a fit. An unknown view is an `InputError`.
        """
        return None

    def preferred_view(self, kind: str) -> str | None:
        """The view that a form picks first, where the main answer would mislead most who take it."""
        return None
