"""Rules that hold for every calculation, whatever its domain."""

import copy
import json

import pytest

import cartera
from cartera import catalogue

SLIPS = {
    int: [0, -1, 10**30],
    float: [0, -1, 1e-300, 1e300],
    str: ["", "none such"],
}


def slips(node, path=()):
    """Each way to spoil one value of a request. Of a list's items, the last stands for all."""
    if isinstance(node, dict):
        for key, value in node.items():
            yield (*path, key), None
            yield from slips(value, (*path, key))
    elif isinstance(node, list):
        yield from ((path, spoilt) for spoilt in ([], node[:1], node[:1] * len(node)))
        yield from slips(node[-1], (*path, len(node) - 1))
    else:
        yield from ((path, spoilt) for spoilt in SLIPS.get(type(node), []))


def replaced(request, path, value):
    request = node = copy.deepcopy(request)
    for step in path[:-1]:
        node = node[step]
    node[path[-1]] = value
    return request


@pytest.mark.parametrize("entry", cartera.calculations(), ids=lambda entry: entry.name)
def test_a_spoilt_example_gives_a_result_that_can_be_stored_or_a_refusal(entry):
    calculation, refusals = catalogue.find(entry.name), 0
    for path, value in slips(entry.example):
        print(path, value)  # Shown for the slip that fails.
        try:
            result = cartera.run(entry.name, **replaced(entry.example, path, value))
        except (cartera.InputError, cartera.NumericalError):
            refusals += 1
            continue
        stored = json.loads(json.dumps(result.model_dump(mode="json"), allow_nan=False))
        restored = calculation.result.model_validate(stored)
        assert restored.model_dump(mode="json") == stored
        json.dumps([chart.figure() for chart in calculation.charts(restored)], allow_nan=False)
    assert refusals
