"""Makes the reference from the declarations: a page for each route, and one for the objects they share."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from cartera.catalogue import DOMAINS, by_name
from cartera.core.calculation import AnyCalculation
from cartera.prediction import PREDICT

Schema = dict[str, Any]

INDEX, SHARED = "reference.md", "reference/objects.md"
# An object of this many routes, such as a law, is described once.
SHARED_FROM = 3
ITEMS_SHOWN = 4

_TYPES = {"string": "text", "integer": "whole number", "boolean": "true or false"}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_SIZES = {"Items": "items", "Properties": "entries", "Length": "characters"}


def route(calculation: AnyCalculation) -> str:
    return "POST /v1/" + ("models/{id}/predict" if calculation is PREDICT else calculation.name)


def page_of(name: str) -> str:
    return f"reference/{name.replace('/', '-')}.md"


def prose(text: str) -> str:
    """A docstring as Markdown. Outside code, its signs are mathematics and not markup."""
    pieces = re.split(r"(`[^`]*`)", text)
    pieces[::2] = [re.sub(r"([|*\[])", r"\\\1", piece).replace("<", "&lt;") for piece in pieces[::2]]
    return "".join(pieces)


def code(value: object) -> str:
    return f"`{json.dumps(value, ensure_ascii=False)}`"


def shortened(value: Any, indent: str = "") -> str:
    """JSON with long lists cut, and on one line wherever that fits."""
    inner = indent + "  "
    if isinstance(value, dict):
        ends, parts = "{}", [f"{json.dumps(key)}: {shortened(item, inner)}" for key, item in value.items()]
    elif isinstance(value, list):
        ends, parts = "[]", [shortened(item, inner) for item in value[:ITEMS_SHOWN]]
        parts += [f"… {len(value) - ITEMS_SHOWN:,} more"] * (len(value) > ITEMS_SHOWN)
    else:
        return json.dumps(value, ensure_ascii=False)
    line = ", ".join(parts)
    if len(line) > 80 or "\n" in line:
        line = "\n" + ",\n".join(inner + part for part in parts) + "\n" + indent
    return ends[0] + line + ends[1]


def _choices(schema: Schema) -> list[Schema]:
    return schema.get("anyOf") or schema.get("oneOf") or []


def _members(schema: Schema) -> list[Schema]:
    """The schemas of a list's items or a map's values."""
    found = [*schema.get("prefixItems", []), schema.get("items"), schema.get("additionalProperties")]
    return [each for each in found if each and isinstance(each, dict)]


def _key(schema: Schema) -> str:
    return schema["$ref"].rpartition("/")[2]


def _number(value: float) -> str:
    return f"{int(value):,}" if value == int(value) and abs(value) < 1e13 else f"{value:.12g}"


def bounds(schema: Schema) -> str:
    found = [f"{sign} {_number(schema[word])}" for word, sign in _BOUNDS.items() if word in schema]
    for word, unit in _SIZES.items():
        least, most = schema.get(f"min{word}"), schema.get(f"max{word}")
        if most is not None:
            found.append(f"{least:,} to {most:,} {unit}" if least else f"up to {most:,} {unit}")
        elif least:
            found.append(f"{least:,} or more {unit}")
    if either := dict.fromkeys(filter(None, map(bounds, _choices(schema)))):
        found.append(" or ".join(either))
    found += [f"each {each}" for each in map(bounds, _members(schema)) if each]
    return ", ".join(found)


class Objects:
    """The named schemas of all routes. `shared` ones are on a page of their own."""

    def __init__(self, definitions: dict[str, Schema]) -> None:
        self.definitions = definitions
        self.shared: set[str] = set()

    def within(self, schema: Schema, seen: set[str]) -> Iterator[str]:
        """Every object that a schema holds, at any depth, in reading order."""
        if "$ref" in schema and (key := _key(schema)) not in seen:
            seen.add(key)
            yield key
            yield from self.within(self.definitions[key], seen)
        for part in [*schema.get("properties", {}).values(), *_choices(schema), *_members(schema)]:
            yield from self.within(part, seen)

    def kind(self, schema: Schema) -> str:
        if "$ref" in schema:
            key = _key(schema)
            page = "objects.md" if key in self.shared else ""
            return f"[{self.definitions[key].get('title', key)}]({page}#object-{key})"
        if "const" in schema or "enum" in schema:
            return ", ".join(map(code, schema.get("enum") or [schema["const"]]))
        if choices := _choices(schema):
            return " or ".join(dict.fromkeys(map(self.kind, choices)))
        name = "column name" if schema.get("x-column") else schema.get("type", "any")
        members = [f"({self.kind(each)})" if _choices(each) else self.kind(each) for each in _members(schema)]
        if name == "array":
            return f"list of {', '.join(members)}" if members else "list"
        return f"map to {members[0]}" if members else _TYPES.get(name, name)

    def _row(self, name: str, field: Schema, required: bool) -> str:
        label = f"`{name}`"
        if aliases := field.get("x-aliases"):
            label += "<br>also " + ", ".join(f"`{alias}`" for alias in aliases)
        default = code(field["default"]) if "default" in field else "required" if required else ""
        limits = f"<br>{prose(limits)}" if (limits := bounds(field)) else ""
        meaning = prose(" ".join(field.get("description", "").split()))
        return f"| {label} | {self.kind(field)}{limits} | {default} | {meaning} |"

    def fields(self, key: str, *, given: bool) -> str:
        """The table of an object. Only what is `given` in a request can be required."""
        schema = self.definitions[key]
        lines = [prose(schema.get("description", "")), ""]
        if "properties" not in schema:
            return "\n".join([*lines, self.kind(schema)])
        if ways := schema.get("x-alternatives"):
            listed = "; or ".join(", ".join(f"`{name}`" for name in way) for way in ways)
            lines += [f"Alternative inputs: {listed}.", ""]
        lines += ["| Field | Type and bounds | Default | Meaning |", "|---|---|---|---|"]
        required = schema.get("required", []) if given else []
        lines += [self._row(name, field, name in required) for name, field in schema["properties"].items()]
        return "\n".join(lines)

    def section(self, key: str, *, given: bool) -> str:
        title = self.definitions[key].get("title", key)
        return f"### {title} {{#object-{key}}}\n\n{self.fields(key, given=given)}"


def pages(calculations: Sequence[AnyCalculation]) -> dict[str, str]:
    """Markdown by path."""
    models: list[tuple[Any, JsonSchemaMode]] = [(each.request, "validation") for each in calculations]
    models += [(each.result, "serialization") for each in calculations]
    roots, whole = models_json_schema(models)
    objects = Objects(whole["$defs"])
    held = {}
    for each in calculations:
        seen: set[str] = set()
        held[each.name] = [
            list(objects.within(roots[each.request, "validation"], seen)),
            list(objects.within(roots[each.result, "serialization"], seen)),
        ]
    uses = Counter(key for sides in held.values() for keys in sides for key in keys[1:])
    objects.shared = {key for key, count in uses.items() if count >= SHARED_FROM}

    made = {}
    for each in calculations:
        parts = [f"# {each.name}", f"`{route(each)}`", prose(each.summary)]
        parts += [prose(each.description)] * (each.description != each.summary)
        parts += ["## Example", f"```json\n{shortened(each.example)}\n```"]
        for heading, (root, *nested) in zip(["Request", "Result"], held[each.name], strict=True):
            given = heading == "Request"
            parts += [f"## {heading} {{#object-{root}}}", objects.fields(root, given=given)]
            parts += [objects.section(key, given=given) for key in nested if key not in objects.shared]
        made[page_of(each.name)] = "\n\n".join(parts) + "\n"

    requested = {key for request, _ in held.values() for key in request}
    parts = ["# Shared objects"]
    for heading, keys in [
        ("In requests", objects.shared & requested),
        ("In results", objects.shared - requested),
    ]:
        parts += [f"## {heading}", *(objects.section(key, given=key in requested) for key in sorted(keys))]
    return made | {SHARED: "\n\n".join(parts) + "\n"}


def _groups() -> Iterator[tuple[str, Sequence[AnyCalculation]]]:
    yield from ((domain.name, domain.calculations) for domain in DOMAINS)
    yield "models", [PREDICT]


def contents() -> str:
    lines = []
    for name, calculations in _groups():
        lines += ["", f"## {name}", "", "| Route | Use |", "|---|---|"]
        lines += [f"| [`{route(c)}`]({page_of(c.name)}) | {prose(c.summary)} |" for c in calculations]
    return "\n".join(lines)


def linked(markdown: str) -> str:
    """Wherever a page names a route, it leads to the route's fields."""
    names = "|".join(map(re.escape, by_name()))
    return re.sub(
        rf"(?ms)^```.*?^```|(?<!\[)`(?:POST /v1/)?({names})`",
        lambda found: f"[{found[0]}]({page_of(found[1])})" if found[1] else found[0],
        markdown,
    )


def on_config(config: MkDocsConfig) -> MkDocsConfig:
    section = next(entry["Reference"] for entry in config.nav or [] if "Reference" in entry)
    section += [{name: [page_of(each.name) for each in group]} for name, group in _groups()]
    section.append(SHARED)
    return config


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path, markdown in pages([*by_name().values(), PREDICT]).items():
        files.append(File.generated(config, path, content=markdown))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    if page.file.src_uri == INDEX:
        return markdown + contents()
    return markdown if page.file.src_uri.startswith("reference/") else linked(markdown)
