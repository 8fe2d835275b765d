"""The calculation as a whole: published figures, boundaries, options and refusals."""

import json
import math
from functools import cache
from typing import get_args

import numpy as np
import pytest
from scipy import stats

import cartera
from cartera import InputError
from cartera.core.context import Context, Interrupted
from cartera.distributions.counts import COUNT_LAWS
from cartera.distributions.law import DISTRIBUTION
from cartera.frequency.fit import FIT
from cartera.frequency.fit_request import DEFAULT_FAMILIES, FamilyName

# Thyrion (1960), Vilar et al. (2004), and Zaire 1974 (Willmot 1987).
THYRION = [7840, 1317, 239, 42, 14, 4, 4, 1]
VILAR = [2196808, 161913, 10976, 882, 90, 11, 2, 1]
ZAIRE = [3719, 232, 38, 7, 3, 1]
UNDERDISPERSED = [300, 400, 200, 50, 5]


def fit(**request):
    return cartera.run("frequency/fit", **request)


def fit_one(family, counts, fixed=None, **options):
    return fit(counts=counts, families=[family], fixed={family: fixed} if fixed else {}, **options).fits[
        family
    ]


def codes(result):
    return {warning.code for warning in result.warnings}


@cache
def vilar():
    return fit(counts=VILAR)


def test_every_count_law_can_be_asked_for():
    assert set(get_args(FamilyName)) == set(COUNT_LAWS)


def test_hofmann_by_moments_matches_vilar_tables_3_and_4():
    got = fit_one("hofmann", VILAR, method="moments")
    form = got.compound_form
    assert [form.cluster_size, form.cluster_scale] == pytest.approx([-0.663819, 0.221236], abs=1e-6)
    assert form.cluster_rate == pytest.approx(0.07618, abs=1e-5)
    assert got.pearson.expected == pytest.approx([2196790, 161975, 10904, 908, 93, 13], abs=0.6)
    # The paper's 1.5429 leaves out the tail beyond the largest count.
    assert got.pearson.statistic == pytest.approx(1.5352, abs=1e-4)
    assert got.pearson.p_value == pytest.approx(math.exp(-got.pearson.statistic / 2))
    assert set(got.std_errors.values()) == {None}


@pytest.mark.parametrize(
    ("family", "parameter", "value", "log_likelihood", "statistic", "freedom"),
    [  # From R's MASS, actuar and pscl, and from SciPy's optimisers.
        ("poisson", "mean", 0.078857, -671356.218, 6776.8, 2),
        ("negative_binomial", "size", 1.09026, -668980.508, 61.326, 2),
        ("polya_aeppli", "dispersion_index", 1.071239, -669003.696, 114.27, 2),
        ("poisson_inverse_gaussian", "dispersion_index", 1.073696, -668954.741, 11.870, 3),
        ("hofmann", "shape", 0.35640, -668949.3915, 0.9945, 2),
        ("poisson_lognormal", "log_sd", 0.81500, -668948.405, 0.0047, 3),
        ("zero_inflated_poisson", "zero_weight", 0.46264, -669146.468, 531.06, 2),
    ],
)
def test_likelihood_fits_of_two_million_policies(
    family, parameter, value, log_likelihood, statistic, freedom
):
    got = vilar().fits[family]
    assert got.parameters[parameter] == pytest.approx(value, rel=1e-5)
    assert got.log_likelihood == pytest.approx(log_likelihood, abs=5e-4)
    assert got.pearson.statistic == pytest.approx(statistic, rel=5e-5, abs=1e-4)
    assert (got.pearson.degrees_of_freedom, got.converged, got.at_boundary) == (freedom, True, False)
    assert sum(got.expected) + got.expected_beyond == pytest.approx(sum(VILAR), rel=1e-12)


def test_the_best_fit_or_a_named_one_is_offered_to_other_calculations():
    assert vilar().offer(DISTRIBUTION, None).family == vilar().best == "poisson_lognormal"
    assert vilar().offer(DISTRIBUTION, "hofmann") == vilar().fits["hofmann"].distribution
    assert vilar().offer("rules", None) is None
    with pytest.raises(InputError, match="Did you mean 'hofmann'"):
        vilar().offer(DISTRIBUTION, "hoffman")


def test_the_criterion_chooses_the_number_of_components():
    assert len(vilar().fits["poisson_mixture"].parameters["means"]) == 3
    by_bic = fit_one("poisson_mixture", VILAR, criterion="bic", max_components=3)
    assert len(by_bic.parameters["means"]) == 2
    assert [tried.components for tried in by_bic.components_tried] == [2, 3]


def test_the_confluent_mixture_beats_the_published_estimate_for_zaire():
    family = "negative_binomial_confluent"
    published = fit_one(family, ZAIRE, {"size": 5.27, "shape_a": 13.45, "shape_b": 0.28, "tilt": -5.02})
    assert (round(published.log_likelihood, 2), published.free_parameters) == (-1183.40, 0)
    assert fit_one(family, ZAIRE).log_likelihood == pytest.approx(-1183.384, abs=5e-4)


def test_without_overdispersion_every_mixture_becomes_poisson():
    result = fit(
        counts=UNDERDISPERSED, families=[*DEFAULT_FAMILIES, "neyman_type_a", "negative_binomial_beta"]
    )
    poisson = result.fits.pop("poisson")
    assert result.best == "poisson"
    assert {"boundary_optimum", "not_overdispersed", "best_fit_rejected"} <= codes(result)
    for got in result.fits.values():
        assert (got.at_boundary, got.converged) == (True, True)
        assert (got.distribution, got.log_likelihood) == (poisson.distribution, poisson.log_likelihood)
    hofmann = result.fits["hofmann"]
    assert hofmann.parameters == {"mean": 970 / 955, "dispersion_index": 1, "shape": None}
    assert hofmann.std_errors["mean"] == pytest.approx(math.sqrt(970) / 955)
    assert (hofmann.free_parameters, hofmann.std_errors["shape"]) == (3, None)


ZERO_INFLATED_BINOMIAL = [800, 200, 300, 200, 50]


@pytest.mark.parametrize(
    ("family", "counts", "limit", "moved"),
    [
        ("zero_inflated_negative_binomial", THYRION, "negative_binomial", {"zero_weight": 0}),
        ("zero_inflated_negative_binomial", ZERO_INFLATED_BINOMIAL, "zero_inflated_poisson", {"size": None}),
        ("hofmann", ZERO_INFLATED_BINOMIAL, "neyman_type_a", {"shape": None}),
        ("binomial", THYRION, "poisson", {"trials": None, "probability": 0}),
    ],
)
def test_a_fit_that_is_no_better_than_its_limit_returns_that_limit(family, counts, limit, moved):
    result = fit(counts=counts, families=[family, limit])
    got = result.fits[family]
    assert (got.at_boundary, got.distribution) == (True, result.fits[limit].distribution)
    assert got.parameters.items() >= moved.items()
    assert result.ranking == [limit, family]


def test_components_that_the_data_cannot_use_are_dropped():
    got = fit_one("poisson_mixture", ZERO_INFLATED_BINOMIAL, components=6)
    inflated = fit_one("zero_inflated_poisson", ZERO_INFLATED_BINOMIAL)
    assert (got.at_boundary, got.free_parameters) == (True, 11)
    assert got.distribution.means == pytest.approx([0, inflated.parameters["count_mean"]])
    assert got.std_errors["means"] == [None, pytest.approx(inflated.std_errors["count_mean"], rel=1e-5)]
    assert got.std_errors["weights"] == pytest.approx([inflated.std_errors["zero_weight"]] * 2, rel=1e-5)


@pytest.mark.parametrize(
    ("family", "fixed", "same"),
    [
        ("hofmann", {"shape": 0.5}, "poisson_inverse_gaussian"),
        ("hofmann", {"shape": 1}, "negative_binomial"),
        ("zero_inflated_negative_binomial", {"zero_weight": 0}, "negative_binomial"),
        ("negative_binomial_confluent", {"tilt": 0}, "negative_binomial_beta"),
    ],
)
def test_fixing_a_parameter_gives_the_smaller_family(family, fixed, same):
    got, smaller = fit_one(family, THYRION, fixed), fit_one(same, THYRION)
    assert got.aic == pytest.approx(smaller.aic, abs=1e-6)
    assert got.parameters.items() >= fixed.items()
    assert [got.std_errors[name] for name in fixed] == [None]


@pytest.mark.parametrize("names", [["weights"], ["means"], ["weights", "means"]])
def test_a_mixture_held_at_its_own_estimates_stays_there(names):
    free = fit_one("poisson_mixture", THYRION, components=3)
    assert free.log_likelihood == pytest.approx(-5340.7036, abs=1e-4)  # Plain EM stalls short of this.
    held = fit_one("poisson_mixture", THYRION, {name: free.parameters[name][::-1] for name in names})
    assert held.parameters["means"] == pytest.approx(free.parameters["means"], rel=1e-4)
    assert held.free_parameters == 5 - 2 * ("weights" in names) - 3 * ("means" in names)


def test_a_limit_keeps_what_is_fixed():
    got = fit_one("negative_binomial", UNDERDISPERSED, {"mean": 1})
    assert got.distribution.model_dump() == {"family": "poisson", "mean": 1}
    assert not fit_one("negative_binomial", UNDERDISPERSED, {"size": 50}).at_boundary


def test_an_open_last_cell_counts_as_a_tail():
    got = fit_one("poisson", [900, 100], last_is_open=True)
    assert got.parameters["mean"] == pytest.approx(-math.log(0.9))
    assert got.std_errors["mean"] == pytest.approx(math.sqrt(0.1 / 0.9 / 1000), rel=1e-6)
    assert got.pearson.expected == pytest.approx([900, 100])
    assert (got.pearson.degrees_of_freedom, got.pearson.p_value) == (0, None)


@pytest.mark.parametrize(
    ("options", "starts"),
    [
        ({}, [0, 2, 3, 4, 5, 6, 7]),  # Expected: 1.3, 5.1, 10.3, 13.7, 13.7, 10.9, 7.3, then 7.7 in the tail.
        ({"min_expected": 12}, [0, 3, 4, 5]),  # The cell of 5 is unfinished, so it joins the last.
        ({"min_expected": 0}, [0, 1, 2, 3, 4, 5]),
        ({"pool_from": 3}, [0, 2, 3]),
        ({"min_expected": 1000}, [0]),
    ],
)
def test_pearson_pools_on_expected_numbers_and_keeps_the_whole_tail(options, starts):
    counts = [2, 4, 10, 14, 15, 25]
    got = fit_one("poisson", counts, {"mean": 4}, **options).pearson
    expected = -70 * np.diff(stats.poisson.sf(np.array(starts) - 1, 4), append=0)
    observed = [sum(counts[start:end]) for start, end in zip(starts, [*starts[1:], None], strict=True)]
    assert (got.cell_starts, got.observed, got.degrees_of_freedom) == (starts, observed, len(starts) - 1)
    assert got.statistic == pytest.approx(np.sum((observed - expected) ** 2 / expected))


def test_a_family_that_fails_leaves_the_others_standing():
    data = {"columns": {"claims": [0, 1, 3], "years": [1, 0.5, 1]}}
    result = fit(data=data, exposure="years", families=["binomial", "poisson", "poisson"])
    assert (result.ranking, list(result.failed)) == (["poisson"], ["binomial"])
    assert result.fits["poisson"].parameters == {"mean": 4 / 2.5}


def test_an_infinite_variance_is_null_with_a_warning():
    family = "negative_binomial_beta"
    result = fit(counts=ZAIRE, families=[family], fixed={family: {"shape_a": 1.5}})
    assert result.fits[family].variance is None
    assert "infinite_variance" in codes(result)


@pytest.mark.parametrize(
    "make",
    [vilar, lambda: fit(counts=[0, 0, 50], families=["binomial", "poisson_mixture"])],
    ids=["motor", "flat"],
)
def test_a_stored_result_is_unchanged_and_draws(make):
    text = json.dumps(make().model_dump(mode="json"), allow_nan=False)
    stored = FIT.result.model_validate(json.loads(text))
    assert json.dumps(stored.model_dump(mode="json")) == text
    figures = json.loads(json.dumps([chart.figure() for chart in FIT.charts(stored)], allow_nan=False))
    assert [trace["name"] for trace in figures[0]["data"][:2]] == ["observed", stored.best]


def test_a_fit_can_be_cancelled_inside_a_family():
    calls = iter(range(20))

    def stop_soon(fraction):
        if next(calls, None) is None:
            raise Interrupted

    with pytest.raises(Interrupted):
        FIT.execute(FIT.parse({"counts": VILAR, "families": ["hofmann"]}), Context(stop_soon))


@pytest.mark.parametrize(
    ("options", "pointer", "words"),
    [
        ({"families": []}, "/families", "at least 1"),
        ({"families": ["poison"]}, "/families/0", "Did you mean 'poisson'"),
        ({"method": "bayes"}, "/method", "ml, moments"),
        ({"components": 11}, "/components", "at most 10"),
        ({"fixed": {"hoffman": {}}}, "/fixed/hoffman", "Did you mean 'hofmann'"),
        ({"fixed": {"binomial": {"trials": 9}}}, "/fixed/binomial", "not among"),
        ({"fixed": {"hofmann": {"size": 1}}}, "/fixed/hofmann/size", "Unknown parameter"),
        ({"fixed": {"hofmann": {"dispersion_index": 1}}}, "/fixed/hofmann/dispersion_index", "above 1"),
        ({"fixed": {"poisson_mixture": {"weights": [0.5, 0.6]}}}, "/fixed/poisson_mixture/weights", "sum to"),
        (
            {"fixed": {"poisson_mixture": {"means": [1, 2]}}, "components": 3},
            "/fixed/poisson_mixture",
            "agree",
        ),
        ({"fixed": {"poisson": {"mean": 1}}, "method": "moments"}, "/fixed", "moments"),
        ({"last_is_open": True, "method": "moments"}, "/last_is_open", "moments"),
        (
            {"last_is_open": True, "counts": None, "data": {"rows": [{"claims": 1}]}},
            "/last_is_open",
            "counts",
        ),
        ({"last_is_open": True, "counts": [0, 9]}, "/counts", "open cell"),
        ({"last_is_open": True, "pool_from": 6}, "/pool_from", "at most 5"),
        ({"families": ["binomial"], "fixed": {"binomial": {"trials": 3}}}, "/families", "at least that many"),
        ({"families": ["hofmann"], "method": "moments", "counts": [9, 1]}, "/families", "hofmann failed"),
    ],
)
def test_bad_options_are_refused_at_their_field(options, pointer, words):
    with pytest.raises(InputError, match=words) as refusal:
        fit(**{"counts": ZAIRE} | options)
    assert refusal.value.errors[0].pointer == pointer
