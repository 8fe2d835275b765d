"""What a change of the surface would break. Additions break nothing, new enum values in answers included."""

import math

_LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
_RULES = ("pattern", "format", "multipleOf", "uniqueItems", "allOf", "not")


def breaks(old, new):
    found = [f"{part}: {name} is gone" for part in old for name in old[part] if name not in new[part]]
    found += _parameters(
        "settings:", {}, {k: v for k, v in new["settings"].items() if k not in old["settings"]}
    )
    for part in ("commands", "python"):
        for name in old[part].keys() & new[part].keys():
            found += _parameters(name, old[part][name], new[part][name])
    requests, answers = (_Schemas(old["schemas"], new["schemas"], sent) for sent in (True, False))
    for name in old["operations"].keys() & new["operations"].keys():
        found += _operation(name, old["operations"][name], new["operations"][name], requests, answers)
    return sorted({*found, *requests.named(), *answers.named()})


def _parameters(where, old, new):
    yield from (f"{where} {name} is gone" for name in old if name not in new)
    for name, now in new.items():
        before = old.get(name, {})
        if now.get("required") and not before.get("required"):
            yield f"{where} {name} is now required"
        if before and before.get("default") != now.get("default"):
            yield f"{where} {name} has another default"
        if now.get("choices") and before and not set(before["choices"] or [None]) <= set(now["choices"]):
            yield f"{where} {name} has fewer choices"


def _operation(where, old, new, requests, answers):
    if old["operationId"] != new["operationId"]:
        yield f"{where} has another operation id"
    yield from _parameters(where, old["parameters"], new["parameters"])
    for name in old["parameters"].keys() & new["parameters"].keys():
        schemas = (each["parameters"][name]["schema"] for each in (old, new))
        yield from requests.compare(f"{where} {name}", *schemas)
    old_body, new_body = old.get("requestBody", {}), new.get("requestBody", {})
    if new_body.get("required") and not old_body.get("required"):
        yield f"{where} body is now required"
    yield from _content(f"{where} body", old_body, new_body, requests)
    for status, before in old["responses"].items():
        if (now := new["responses"].get(status)) is None:
            yield f"{where} {status} is gone"
            continue
        yield from (
            f"{where} {status} {name} is gone" for name in set(before["headers"]) - set(now["headers"])
        )
        yield from _content(f"{where} {status}", before, now, answers)


def _content(where, old, new, schemas):
    for kind, before in old.get("content", {}).items():
        if (now := new.get("content", {}).get(kind)) is None:
            yield f"{where} {kind} is gone"
        else:
            yield from schemas.compare(where, before.get("schema", {}), now.get("schema", {}))


class _Schemas:
    """Compares schemas in one direction: what clients send may only widen, and what they read only narrow."""

    def __init__(self, old, new, sent):
        self.old, self.new, self.sent = old, new, sent
        self._met = []

    def named(self):
        """The breaks in each named schema that was met, and in those that it leads to."""
        for name in self._met:
            yield from self.compare(name, self.old[name], self.new[name])

    def compare(self, where, old, new):
        if self.sent and isinstance(old, dict) and isinstance(new, dict) and _default_changed(old, new):
            yield f"{where} has another default"
        before, now = _alternatives(old), _alternatives(new)
        for each in before:
            yield from self._kept(where, each, now)
        if not self.sent:
            kinds = {_kind(each, self.old) for each in before}
            for kind in {_kind(each, self.new) for each in now}:
                if not any(_holds(known, kind) for known in kinds):
                    yield f"{where} may now be {kind}"

    def _kept(self, where, old, alternatives):
        if name := old.get("$ref"):
            if not any(each.get("$ref") == name for each in alternatives):
                return [f"{where} is no longer {name}"]
            if name not in self._met and name in self.new:
                self._met.append(name)
            return []
        kind, heirs = _kind(old, self.old), []
        for each in alternatives:
            other = _kind(each, self.new)
            if _holds(other, kind) if self.sent else _holds(kind, other):
                heirs += _alternatives(self.new[each["$ref"]]) if "$ref" in each else [each]
        if not heirs:
            return [f"{where} can no longer be {kind}"] if self.sent or _values(old) else []
        return min((list(self._alike(where, old, heir)) for heir in heirs), key=len)

    def _alike(self, where, old, new):
        before, now = _values(old), _values(new)
        if before and now:
            yield from (f"{where} has lost the value {value!r}" for value in before if value not in now)
        elif now if self.sent else before:
            yield f"{where} is {'now' if now else 'no longer'} one of a list of values"
        if self.sent:
            yield from (f"{where} is narrowed by {rule}" for rule in _narrowed(old, new))
        elif old.get("format") not in (None, new.get("format")):
            yield f"{where} has another format"
        yield from self._members(where, old, new)

    def _members(self, where, old, new):
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.compare(f"{where}.{name}", field, new["properties"][name])
            else:
                yield f"{where}.{name} is gone"
        before, now = set(old.get("required", [])), set(new.get("required", []))
        for name in now - before if self.sent else (before - now) & set(new.get("properties", {})):
            yield f"{where}.{name} is now {'required' if self.sent else 'optional'}"
        for key in ("items", "additionalProperties", "propertyNames"):
            if (key in old or key in new) and old.get(key) is not False:
                yield from self.compare(f"{where}[]", old.get(key, True), new.get(key, True))
        for pattern, each in old.get("patternProperties", {}).items():
            yield from self.compare(f"{where}[]", each, new.get("patternProperties", {}).get(pattern, False))
        for index, pair in enumerate(
            zip(old.get("prefixItems", []), new.get("prefixItems", []), strict=False)
        ):
            yield from self.compare(f"{where}[{index}]", *pair)


def _default_changed(old, new):
    before, now = old.get("default"), new.get("default")
    if isinstance(before, dict) and isinstance(now, dict):  # The object may have gained a field.
        return not before.items() <= now.items()
    return "default" in old and before != now


def _alternatives(schema):
    if isinstance(schema, bool):
        return [{}] if schema else []
    rest = {key: value for key, value in schema.items() if key not in ("anyOf", "oneOf", "default")}
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return [rest | each for option in options for each in _alternatives(option)]
    if isinstance(schema.get("type"), list):
        return [rest | {"type": kind} for kind in schema["type"]]
    return [rest]


def _kind(schema, named):
    return (named.get(schema["$ref"], {}) if "$ref" in schema else schema).get("type", "anything")


def _holds(wide, narrow):
    return wide in (narrow, "anything") or (wide, narrow) == ("number", "integer")


def _values(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum")


def _narrowed(old, new):
    for sign, rules in ((1, _LOWER), (-1, _UPPER)):
        closed, strict = rules[:2]
        for rule in set(rules) & set(new):
            earlier = (closed, strict) if rule in (closed, strict) else (rule,)
            bounds = [(sign * old[each], each == strict) for each in earlier if each in old]
            if (sign * new[rule], rule == strict) > max(bounds, default=(-math.inf, False)):
                yield rule
    yield from (rule for rule in _RULES if rule in new and new[rule] != old.get(rule))
