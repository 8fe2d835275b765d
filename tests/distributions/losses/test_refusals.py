"""Bad laws and bad arguments are refused by name, and nested laws take jobs."""

from types import SimpleNamespace
from typing import Annotated

import numpy as np
import pytest

from cartera.core.errors import InputError
from cartera.core.references import OrJob
from cartera.core.schema import Input, Result
from cartera.core.validation import validate
from cartera.distributions.law import DISTRIBUTION
from cartera.distributions.losses import AnyLossLaw, Gamma, nesting

GAMMA = {"family": "gamma", "shape": 2, "scale": 3}
PARETO = {"family": "pareto", "shape": 2, "minimum": 10}
TAIL = {"family": "spliced", "threshold": 5, "tail_probability": 0.1, "tail_shape": 0.3, "tail_scale": 2}


class Request(Input):
    law: Annotated[AnyLossLaw, OrJob(DISTRIBUTION)]


class Fit(Result):
    law: AnyLossLaw

    def offer(self, kind, view):
        return self.law


def read(law, stored=GAMMA):
    return validate(Request, {"law": law}, SimpleNamespace(result=lambda _: Fit(law=stored))).law


def nested(depth, law=GAMMA):
    for _ in range(depth):
        law = {"family": "truncated", "base": law, "lower": 1, "upper": 9}
    return law


def mixture(*components):
    return {
        "family": "mixture",
        "weights": [1 / len(components)] * len(components),
        "components": [*components],
    }


@pytest.mark.parametrize(
    ("law", "pointer", "words"),
    [
        ({"family": "poisson", "mean": 1}, "/law/family", "number of claims"),
        (mixture(GAMMA, {"family": "binomial"}), "/law/components/1/family", "number of claims"),
        ({"family": "gama"}, "/law/family", "Did you mean 'gamma'"),
        ({**GAMMA, "rate": 1}, "/law/rate", "shape, scale"),
        (nested(1, {**GAMMA, "scale": 0}), "/law/base/scale", "at least"),
        (nested(1, 3), "/law/base", "object"),
        ({"family": "empirical", "values": []}, "/law/values", "at least 1"),
        ({"family": "discrete", "values": [1], "probabilities": [0.9]}, "/law/probabilities", "sum to 0.9"),
        ({"family": "discrete", "values": [1, 2], "probabilities": [1]}, "/law/probabilities", "as many"),
        ({"family": "exponential_mixture", "weights": [1], "means": [1, 2]}, "/law/means", "as many"),
        ({**mixture(GAMMA), "components": []}, "/law/components", "as many"),
        ({**nested(1), "upper": 1}, "/law/upper", "above the lower"),
        (nested(1, PARETO), "/law/upper", "no probability"),
        ({"family": "truncated", "base": GAMMA, "lower": 1e6}, "/law/lower", "no probability"),
        ({**TAIL, "body": PARETO}, "/law/threshold", "no probability"),
        (nested(5), "/law", "4 deep"),
        (nested(3000), "/law", "4 deep"),
        (mixture(*[mixture(*[GAMMA] * 10)] * 10), "/law", "100 other laws"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_laws(law, pointer, words):
    with pytest.raises(InputError, match=words) as caught:
        read(law)
    assert [fault.pointer for fault in caught.value.errors] == [pointer]


def test_nested_laws_take_jobs_and_count_their_depth():
    job = {"job": "fit"}
    assert read(mixture(job, nested(1, job), {**TAIL, "body": job})) == read(
        mixture(GAMMA, nested(1), {**TAIL, "body": GAMMA})
    )
    assert read(nested(4)).raw_moment(1) == pytest.approx(read(nested(1)).raw_moment(1), rel=1e-12)
    with pytest.raises(InputError, match="4 deep"):
        read(nested(2, job), stored=nested(3))


def test_values_are_counted_over_the_whole_law(monkeypatch):
    monkeypatch.setattr(nesting, "MOST_VALUES", 5)
    with pytest.raises(InputError, match="5 values in all"):
        read(mixture(*[{"family": "empirical", "values": [1, 2, 3]}] * 2))


def test_the_schema_of_a_request_lists_jobs_for_nested_laws():
    base = Request.model_json_schema()["$defs"]["Truncated"]["properties"]["base"]
    assert "#/$defs/JobReference" in [choice.get("$ref") for choice in base["anyOf"]]


@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        ("quantile", [1.1]),
        ("inverse_survival", [np.nan]),
        ("cdf", [np.nan]),
        ("limited_mean", [np.nan]),
        ("layer_moments", [0, -1]),
        ("stop_loss", [1e300]),
        ("raw_moment", [-1]),
        ("central_moment", [5]),
    ],
)
def test_bad_arguments(method, arguments):
    with pytest.raises(InputError):
        getattr(Gamma(shape=2, scale=3), method)(*arguments)
