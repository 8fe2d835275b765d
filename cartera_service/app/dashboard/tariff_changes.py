"""What differs between two versions of a tariff."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from cartera.pricing.tariff.manual import rule_condition


class Change(NamedTuple):
    where: tuple[str, ...]
    before: Any
    after: Any
    """None on the side that does not have it."""

    @property
    def relative(self) -> float | None:
        """Of a base or a factor. A loading is a share already, and a ratio of shares would mislead."""
        numbers = all(type(side) in (int, float) for side in (self.before, self.after))
        is_price = self.where[0] == "covers" and self.where[-1] not in ("to", "per")
        return self.after / self.before - 1 if numbers and is_price and self.before else None


def changes(before: dict[str, Any], after: dict[str, Any]) -> list[Change]:
    old, new = dict(_entries(before)), dict(_entries(after))
    return [
        Change(path, old.get(path), new.get(path)) for path in new | old if old.get(path) != new.get(path)
    ]


def _entries(document: dict[str, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Bands, rows and rules go by what they say, so that one new band does not change all after it."""
    for name, cover in document["covers"].items():
        yield ("covers", name, "base"), cover.get("base", 1)
        yield ("covers", name, "when"), cover.get("when")
        for label, factor in cover.get("factors", {}).items():
            yield from _leaves(_by_meaning(factor), ("covers", name, label))
    outcomes: dict[str, list[str]] = {}
    for rule in document.get("rules", []):
        condition = " and ".join(rule_condition(**each) for each in rule["when"])
        outcomes.setdefault(condition, []).append(f"{rule['decision']}: {rule['reason']}")
    yield from ((("rules", condition), "; ".join(each)) for condition, each in outcomes.items())
    yield from _leaves({key: value for key, value in document.items() if key not in ("covers", "rules")}, ())


def _by_meaning(factor: dict[str, Any]) -> dict[str, Any]:
    factor = dict(factor)
    for key, word in (("from", "from"), ("from_", "from"), ("points", "at")):
        if key in factor:
            pairs = zip(factor.pop(key), factor.pop("values"), strict=True)
            factor |= {f"{word} {float(point):.15g}": value for point, value in pairs}
    if "table" in factor:
        factor["table"] = {json.dumps(row[:-1], ensure_ascii=False)[1:-1]: row[-1] for row in factor["table"]}
    return factor


def _leaves(node: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(node, dict | list):
        for key, value in node.items() if isinstance(node, dict) else enumerate(node, start=1):
            yield from _leaves(value, (*path, str(key)))
    else:
        yield path, node
