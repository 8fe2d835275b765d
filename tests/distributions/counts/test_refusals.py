"""Bad and extreme input is computed or refused with a reason."""

import itertools
from typing import Annotated

import numpy as np
import pytest

from cartera.core.errors import InputError, LimitError
from cartera.core.references import OrJob
from cartera.core.schema import Input
from cartera.core.validation import validate
from cartera.distributions.counts import (
    COUNT_LAWS,
    AnyCountLaw,
    AnyMixedPoisson,
    Binomial,
    NegativeBinomialBeta,
    Poisson,
    PoissonMixture,
    limits,
)
from cartera.distributions.law import DISTRIBUTION


class Request(Input):
    counts: Annotated[AnyCountLaw, OrJob(DISTRIBUTION)] | None = None
    mixed: Annotated[AnyMixedPoisson, OrJob(DISTRIBUTION)] = Poisson(mean=1)


@pytest.mark.parametrize(
    ("law", "pointer", "words"),
    [
        ({"family": "binomial", "trials": 3, "probability": 0.1}, "family", "not a mixed Poisson"),
        (Binomial(trials=3, probability=0.1), "family", "not a mixed Poisson"),
        ({"family": "hoffman"}, "family", "Did you mean 'hofmann'"),
        ({"mean": 1}, "family", "required"),
        ({"family": "poisson", "mean": 1e-300}, "mean", "at least"),
        ({"family": "poisson", "mean": 1e300}, "mean", "at most"),
        ({"family": "poisson", "mean": 1, "size": 2}, "size", "Unknown field"),
        ({"family": "negative_binomial", "mean": 1}, "size", "required"),
        ({"family": "polya_aeppli", "mean": 1, "dispersion_index": 1}, "dispersion_index", "above 1"),
        ({"family": "zero_inflated_poisson", "zero_weight": 1, "count_mean": 1}, "zero_weight", "below 1"),
        ({"family": "poisson_mixture", "weights": [0.5, 0.6], "means": [1, 2]}, "weights", "sum to 1.1"),
        ({"family": "poisson_mixture", "weights": [1e308, 1e308], "means": [1, 2]}, "weights", "sum to inf"),
        ({"family": "poisson_mixture", "weights": [1], "means": [1, 2]}, "means", "one of each"),
        ({"family": "poisson_mixture", "weights": [1, 0], "means": [0, 2]}, "means", "no claims"),
    ],
)
def test_bad_laws_are_refused_at_their_field(law, pointer, words):
    with pytest.raises(InputError, match=words) as caught:
        validate(Request, {"mixed": law})
    assert caught.value.errors[0].pointer == f"/mixed/{pointer}"


def test_the_unions_pick_by_family_and_describe_every_field():
    given = {"family": "binomial", "trials": 3, "probability": 0.1}
    assert validate(Request, {"counts": given}).counts == Binomial(trials=3, probability=0.1)
    described = Request.model_json_schema()["$defs"]
    for law in COUNT_LAWS.values():
        assert all(field["description"] for field in described[law.__name__]["properties"].values())


def test_mixture_weights_are_rescaled():
    assert PoissonMixture(weights=[0.333333] * 3, means=[1, 2, 3]).weights == pytest.approx(
        [1 / 3] * 3, rel=1e-15
    )


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda law: law.log_probability(1.5), InputError, "whole numbers"),
        (lambda law: law.log_probability(np.nan), InputError, "whole numbers"),
        (lambda law: law.log_at_least(np.inf), LimitError, "1,000,000,000,000"),
        (lambda law: law.log_probability(1, -1), InputError, "negative"),
        (lambda law: law.log_probability(1, np.nan), InputError, "missing"),
        (lambda law: law.moments(1e300), LimitError, "limits"),
        (lambda law: law.log_generating(-0.5, 1e-300), LimitError, "limits"),
        (lambda law: law.log_generating(0.5), InputError, "unit disc"),
        (lambda law: law.mixing_log_density(0), InputError, "above 0"),
        (lambda law: law.sample(np.random.default_rng(0), 100), LimitError, "simulated count"),
    ],
)
def test_bad_arguments_are_refused(call, error, words):
    with pytest.raises(error, match=words):
        call(NegativeBinomialBeta(size=1, shape_a=0.01, shape_b=1))


def test_binomial_takes_no_exposure():
    with pytest.raises(InputError, match="exposure of 1"):
        Binomial(trials=3, probability=0.1).log_probability(1, [1, 0.5])


def test_excessive_work_is_refused():
    law = PoissonMixture(weights=[1e-4] * 10_000, means=list(range(10_000)))
    with pytest.raises(LimitError, match="100,000,000 terms"):
        law.log_probability(np.arange(20_000))


MEANS = [limits.LEAST_MEAN, limits.MOST_MEAN]
SIZES = [limits.LEAST_SIZE, limits.MOST_SIZE]
INDICES = [np.nextafter(1, 2), limits.MOST_DISPERSION_INDEX]
SHAPES = [limits.LEAST_HOFMANN_SHAPE, np.nextafter(1, 0), np.nextafter(1, 2), limits.MOST_HOFMANN_SHAPE]
CONFLUENT = [limits.LEAST_CONFLUENT_PARAMETER, limits.MOST_CONFLUENT_PARAMETER]
RANGES = {
    "hofmann": {"mean": MEANS, "dispersion_index": INDICES, "shape": SHAPES},
    "neyman_type_a": {"mean": MEANS, "dispersion_index": INDICES},
    "poisson_lognormal": {"mean": MEANS, "log_sd": [limits.LEAST_LOG_SD, limits.MOST_LOG_SD]},
    "zero_inflated_negative_binomial": {
        "zero_weight": [1e-300, 1 - 1e-16],
        "count_mean": MEANS,
        "size": SIZES,
    },
    "negative_binomial_confluent": {
        **dict.fromkeys(["size", "shape_a", "shape_b"], CONFLUENT),
        "tilt": [-limits.MOST_TILT, limits.MOST_TILT],
    },
}
CORNERS = [
    COUNT_LAWS[family](**dict(zip(ranges, corner, strict=True)))
    for family, ranges in RANGES.items()
    for corner in itertools.product(*ranges.values())
]


@pytest.mark.parametrize("law", CORNERS, ids=str)
def test_every_corner_of_the_limits_is_computed(law):
    counts = np.array([0, 1, 129, limits.MOST_CLAIMS - 1])[:, None]
    exposures = [limits.LEAST_EXPOSURE, 1, limits.MOST_EXPOSURE]
    logs = law.log_probability(counts, exposures)
    assert np.isfinite(logs).all()
    tails = np.logaddexp(logs, law.log_at_least(counts + 1, exposures))
    allowed = np.maximum(1e-10, 1e-14 * np.sqrt(counts)) * np.maximum(np.abs(tails), 1)
    assert (np.abs(law.log_at_least(counts, exposures) - tails) < allowed).all()
    assert (law.log_generating([-1e-300, 1e-200j, -2, -1 + 1j]).real < 1e-12).all()
    assert law.mixing_nodes().accurate == (law.mixing_moments().mean < np.inf)
