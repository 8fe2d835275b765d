"""Make the OpenAPI document fit for client generators, which drop a route over any one flaw."""

import json
import re
from typing import Any

_LINK = re.compile(r'(?<="#/components/schemas/)[^"]+')


def for_generators(document: dict[str, Any]) -> dict[str, Any]:
    """A generator names its classes by title, and cannot take an object as a default."""
    names = {key: _class_name(key) for key in document["components"]["schemas"]}
    assert len(set(names.values())) == len(names), "Two schemas have one name. Rename a class."
    document = json.loads(_LINK.sub(lambda link: names[link[0]], json.dumps(document)))
    schemas = {names[key]: schema for key, schema in document["components"]["schemas"].items()}
    for name, schema in schemas.items():
        schema["title"] = name
        for field in schema.get("properties", {}).values():
            if isinstance(field.get("default"), dict) and (default := field.pop("default")):
                given = {key: value for key, value in default.items() if value is not None}
                field["description"] = f"{field.get('description', '')} Default: `{json.dumps(given)}`."
    document["components"]["schemas"] = dict(sorted(schemas.items()))
    return document


def _class_name(key: str) -> str:
    """Pydantic tells two classes of one name apart by their modules. Their folders are enough."""
    *module, name = key.split("__")
    folders = module[1:-1] if len(module) > 2 and module[1] != "core" else module[-1:]
    return "".join(folder.title().replace("_", "") for folder in folders) + name.replace("-", "")
