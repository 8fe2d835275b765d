"""Which fields of which calculations can take a result by reference, judged by the declarations alone."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from functools import cache
from typing import Any

from pydantic import BaseModel

from cartera import InputError
from cartera.core.calculation import AnyCalculation
from cartera.core.errors import Path
from cartera.core.models import MODEL
from cartera.core.schema import Result
from cartera.prediction import PREDICT

JsonSchema = dict[str, Any]
_MOST_LISTED_VIEWS = 50


class Within(Enum):
    LIST = "list"
    MAP = "map"


@dataclass(frozen=True)
class Offer:
    """One thing that a reference to a result can stand for."""

    view: str | None
    family: str | None
    preferred: bool = False


@dataclass(frozen=True)
class Slot:
    """A place in a request that takes a job."""

    path: tuple[str | Within, ...]
    kind: str
    families: frozenset[str]
    """Empty if it takes all of its kind."""

    def first_fit(self, offers: list[Offer]) -> Offer | None:
        fitting = [each for each in offers if not self.families or each.family in self.families]
        return max(fitting, key=lambda offer: offer.preferred, default=None)


request_schema: Callable[[type[BaseModel]], JsonSchema] = cache(lambda model: model.model_json_schema())
"""Its answer is shared between callers: do not change it."""


def branches(node: JsonSchema, root: JsonSchema) -> list[JsonSchema]:
    """The forms that a value can take, with references followed and unions flattened."""
    if "$ref" in node:
        beside = {key: value for key, value in node.items() if key != "$ref"}
        return branches(root["$defs"][node["$ref"].rpartition("/")[2]] | beside, root)
    if members := node.get("anyOf") or node.get("oneOf"):
        return [form for member in members for form in branches(member, root)]
    return [node]


@cache
def slots(model: type[BaseModel]) -> list[Slot]:
    """The shallowest first."""
    root = request_schema(model)

    def walk(node: JsonSchema, path: tuple[str | Within, ...], above: list[JsonSchema]) -> Iterator[Slot]:
        forms = branches(node, root)
        if kind := next((form["x-job"] for form in forms if "x-job" in form), None):
            tags = (form.get("properties", {}).get("family", {}).get("const") for form in forms)
            yield Slot(path, kind, frozenset(filter(None, tags)))
            return
        for form in (each for each in forms if each not in above):
            inner: dict[str | Within, Any] = dict(form.get("properties", {}))
            inner |= {Within.LIST: form.get("items"), Within.MAP: form.get("additionalProperties")}
            for step, part in inner.items():
                if isinstance(part, dict):
                    yield from walk(part, (*path, step), [*above, form])

    return sorted(walk(root, (), []), key=lambda slot: len(slot.path))


def slot_at(model: type[BaseModel], path: Path) -> Slot:
    """The field that a declared step fills."""
    if model is PREDICT.request:  # Its model has no JSON Schema, as the address names it.
        return Slot(("model",), MODEL, frozenset())
    return next(
        slot
        for slot in slots(model)
        if len(slot.path) == len(path)
        and all(isinstance(own, Within) or own == step for own, step in zip(slot.path, path, strict=True))
    )


def can_offer(calculation: AnyCalculation) -> bool:
    return calculation.result.offer is not Result.offer


def offers(result: Result, kind: str) -> list[Offer]:
    """The main answer first, if there is one."""

    preferred = result.preferred_view(kind)

    def attempt(view: str | None) -> Offer | None:
        with suppress(InputError):
            if (offered := result.offer(kind, view)) is not None:
                return Offer(view, getattr(offered, "family", None), view is not None and view == preferred)
        return None

    # A result that takes any view at all has just one answer.
    views = [] if attempt("?") else list(_possible_views(result, kind))
    return [offer for view in dict.fromkeys((None, preferred, *views)) if (offer := attempt(view))]


def _possible_views(result: Result, kind: str) -> Iterator[str]:
    """A view is named after a part of the result: a field, a key or a place. `offer` says which are real."""
    for name, value in result:
        yield name
        if isinstance(value, list):  # A ranking of names comes before the fits that it ranks.
            items = enumerate(value[:_MOST_LISTED_VIEWS])
            yield from (item if isinstance(item, str) else str(place) for place, item in items)
        elif isinstance(value, dict):
            for key, part in list(value.items())[:_MOST_LISTED_VIEWS]:
                yield str(key)
                for field, variant in part if isinstance(part, BaseModel) else ():
                    if field.startswith(f"{kind}_") and variant is not None:
                        yield f"{key}.{field.removeprefix(f'{kind}_')}"
