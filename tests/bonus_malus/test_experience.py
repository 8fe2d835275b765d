import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cartera
from cartera.catalogue import find

GAMMA = {"family": "negative_binomial", "mean": 0.1, "size": 1.6}
NO_VARIANCE = {"family": "negative_binomial_beta", "size": 0.5, "shape_a": 1.5, "shape_b": 1.0}


def rate(distribution, **request):
    return cartera.run("bonus-malus/experience-premiums", distribution=distribution, **request)


@given(st.floats(0.05, 50), st.integers(0, 1_000_000), st.floats(0.5, 2), st.floats(0, 1))
def test_gamma_frequencies_give_the_conjugate_premium_for_fleets_of_any_size(size, claims, luck, loading):
    exposure = (claims + 1) * 10 * luck
    history = {"claims": [claims, 0], "exposures": [exposure / 2] * 2, "next_exposure": 30}
    result = rate(GAMMA | {"size": size}, histories=[history], variance_loading=loading, mean_claim_cost=900)
    mean = (size + claims) / (10 * size + exposure)
    variance = mean / (10 * size + exposure)
    premium = 900 * (mean + loading * (mean + variance))
    assert result.initial_premium == pytest.approx(900 * (0.1 + loading * (0.1 + 0.01 / size)))
    assert result.histories[0].premium == pytest.approx(30 * premium, rel=1e-11)
    assert result.histories[0].relativity == pytest.approx(premium / result.initial_premium, rel=1e-11)
    assert result.histories[0].frequency_std == pytest.approx(variance**0.5, rel=1e-6)


def test_credibility_is_exact_for_gamma_frequencies():
    table = rate(GAMMA, years=100, max_claims=100).table
    assert (table[0].relativities, table[0].probabilities, table[0].credibility) == ([1], [1], 0)
    for row in table[1:]:
        expected = (1.6 + np.arange(101)) / (1.6 + 0.1 * row.year)
        np.testing.assert_allclose([row.relativities, row.linear_relativities], [expected] * 2, rtol=1e-11)
    assert table[16].credibility == pytest.approx(0.5)


@pytest.mark.parametrize("claims", [0, 3, 400])
def test_inverse_gaussian_frequencies_give_a_ratio_of_bessel_functions(claims):
    law = {"family": "poisson_inverse_gaussian", "mean": 0.1, "dispersion_index": 1.2}
    exposure = 2.5 + 8 * claims
    root = mpmath.sqrt(1 + 0.4 * exposure)
    expected = 0.1 / root * mpmath.besselk(claims + 0.5, root / 2) / mpmath.besselk(claims - 0.5, root / 2)
    rated = rate(law, histories=[{"claims": [claims], "exposures": [exposure]}]).histories[0]
    assert rated.frequency == pytest.approx(float(expected), rel=1e-10)


def test_a_long_record_singles_out_one_group_without_losing_the_doubt_left():
    law = {"family": "poisson_mixture", "weights": [0.5, 0.5], "means": [0.1, 0.2]}
    result = rate(law, histories=[{"claims": [400], "exposures": [2000]}])
    odds = np.exp(200 - 400 * np.log(2))
    assert result.histories[0].frequency_std == pytest.approx(0.1 * odds**0.5, rel=1e-10, abs=0)
    assert not result.warnings


def test_a_standard_deviation_lost_in_rounding_is_pointed_out():
    result = rate(GAMMA | {"size": 1e12}, histories=[{"claims": [3]}])
    assert [warning.code for warning in result.warnings] == ["rough_frequency_std"]


def test_alike_policies_keep_their_premium():
    result = rate({"family": "poisson", "mean": 0.1}, histories=[{"claims": [50, 70]}])
    assert result.table[3].relativities == [1] * 5
    assert (result.histories[0].frequency, result.histories[0].frequency_std) == (0.1, 0)


@pytest.mark.parametrize(("law", "lines"), [(GAMMA, 10), (NO_VARIANCE, 5)])
def test_the_linear_figures_need_a_variance(law, lines):
    result = rate(law, histories=[{"claims": []}])
    restored = type(result).model_validate(result.model_dump(mode="json"))
    assert len(find("bonus-malus/experience-premiums").charts(restored)[0].figure()["data"]) == lines
    assert result.histories[0].relativity == 1
    assert (
        (result.table[1].credibility is None) == (result.histories[0].frequency_std is None) == (lines == 5)
    )


@pytest.mark.parametrize(
    ("law", "changes", "field"),
    [
        (NO_VARIANCE, {"variance_loading": 0.1}, "variance_loading"),
        (GAMMA, {"histories": [{"claims": [1, 2], "exposures": [1]}]}, "histories/0/exposures"),
        (GAMMA, {"histories": [{"claims": [1, -2]}]}, "histories/0/claims/1"),
    ],
)
def test_bad_input_is_refused_by_name(law, changes, field):
    with pytest.raises(cartera.InputError, match=f"^{field}: "):
        rate(law, **changes)
