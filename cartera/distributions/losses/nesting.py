"""The limits on laws that hold other laws."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

from pydantic import ModelWrapValidatorHandler, model_validator

from cartera.core.errors import LimitError
from cartera.distributions.losses.base import LossLaw
from cartera.distributions.losses.limits import MOST_COMPONENTS, MOST_DEPTH, MOST_VALUES

if TYPE_CHECKING:
    # At run time the package supplies this name: the union of every family, or a job.
    NestedLaw = LossLaw

_HOLDERS = ("base", "body", "components")


class NestingLaw(LossLaw):
    @model_validator(mode="wrap")
    @classmethod
    def _check_nesting(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        # Before, so that a deep request is not descended; after, for the laws that jobs gave.
        _check_size(given)
        law = validate(given)
        _check_size(law)
        return law


def _check_size(law: Any) -> None:
    level, laws, values = [law], 0, 0
    for _ in range(MOST_DEPTH + 1):
        values += sum(len(listed) for law in level if isinstance(listed := _fields(law).get("values"), list))
        level = [inner for law in level for inner in _inner_laws(law)]
        if (laws := laws + len(level)) > MOST_COMPONENTS:
            raise LimitError(f"A law may hold {MOST_COMPONENTS} other laws in all. Give fewer.")
    if level:
        raise LimitError(f"Laws may be nested {MOST_DEPTH} deep. Merge mixtures or truncations that meet.")
    if values > MOST_VALUES:
        raise LimitError(f"The laws within a law may list {MOST_VALUES:,} values in all. Give fewer.")


def _fields(law: Any) -> Mapping[str, Any]:
    if isinstance(law, LossLaw):
        return vars(law)
    return law if isinstance(law, Mapping) else {}


def _inner_laws(law: Any) -> Iterator[Any]:
    for name in _HOLDERS:
        if (held := _fields(law).get(name)) is not None:
            yield from held if isinstance(held, list | tuple) else [held]
