"""All that users build on: the API, the command line, the settings and the Python names.

`make snapshot` runs this module, which rewrites snapshot.json.
"""

import inspect
import json
import re
from pathlib import Path

import typer.main

import cartera
from cartera_service.app.cli import cli
from cartera_service.settings import Settings
from tests.service.contract.compatibility import breaks

SNAPSHOT = Path(__file__).with_name("snapshot.json")

_PROSE = {"description", "title", "summary", "example", "examples", "tags", "discriminator"}
_BY_NAME = {"properties", "patternProperties", "headers"}
_LITERAL = {"default", "const", "enum"}


def surface(document):
    operations = {
        f"{method.upper()} {path}": _operation(operation)
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    }
    return {
        "operations": operations,
        "schemas": {name: _bare(schema) for name, schema in document["components"]["schemas"].items()},
        "commands": dict(_commands("cartera", typer.main.get_command(cli))),
        "settings": {
            f"CARTERA_{name.upper()}": {"required": field.is_required()}
            for name, field in Settings.model_fields.items()
        },
        "python": {name: _parameters(getattr(cartera, name)) for name in cartera.__all__},
    }


def _operation(operation):
    bare = _bare(operation)
    parameters = {f"{each.pop('in')} {each.pop('name')}": each for each in bare.get("parameters", [])}
    for response in bare["responses"].values():
        response["headers"] = sorted(response.get("headers", {}))
    return bare | {"parameters": parameters}


def _bare(node):
    """Without the words for people. A field may be called `title`, and then it stays."""
    if isinstance(node, list):
        return [_bare(item) for item in node]
    if not isinstance(node, dict):
        return node
    bare = {}
    for key, value in node.items():
        if key in _BY_NAME:
            bare[key] = {name: _bare(item) for name, item in value.items()}
        elif key == "$ref":
            bare[key] = value.rsplit("/", 1)[1]
        elif key not in _PROSE and not key.startswith("x-"):
            bare[key] = value if key in _LITERAL else _bare(value)
    # For the sake of client generators, the document gives an object's default in words.
    if stated := re.search(r"Default: `(\{.*\})`\.$", node.get("description", "")):
        bare["default"] = json.loads(stated[1])
    return bare


def _commands(name, command):
    parameters, position = {}, 0
    for each in command.params:
        is_argument = each.param_type_name == "argument"
        position += is_argument
        for spelling in [f"argument {position}"] if is_argument else [*each.opts, *each.secondary_opts]:
            parameters[spelling] = {
                "required": each.required,
                "default": json.loads(json.dumps(each.default, default=str)),
                "choices": [str(choice) for choice in getattr(each.type, "choices", [])],
            }
    yield name, parameters
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", subcommand)


def _parameters(value):
    if not inspect.isfunction(value):
        return {}
    return {
        name: {"required": each.default is each.empty and not each.kind.name.startswith("VAR_")}
        for name, each in inspect.signature(value).parameters.items()
    }


def _text(present):
    """An entry a line, so that a diff shows what changed."""

    def lines(entries):
        return ",\n".join(
            f"{json.dumps(name)}:{json.dumps(entry, sort_keys=True, separators=(',', ':'))}"
            for name, entry in sorted(entries.items())
        )

    return "{\n" + ",\n".join(f'"{part}":{{\n{lines(each)}\n}}' for part, each in present.items()) + "\n}\n"


if __name__ == "__main__":
    from cartera_service.app.server import create_app

    present = surface(create_app().openapi())
    for found in breaks(json.loads(SNAPSHOT.read_text()), present) if SNAPSHOT.exists() else []:
        print(f"Now accepted, though it breaks clients: {found}")
    SNAPSHOT.write_text(_text(present))
