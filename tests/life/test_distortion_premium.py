"""Loaded premiums, against the incomplete gamma function and Choquet's integral over single deaths."""

import mpmath
import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import cartera
from tests.life.lives import SHORT, WHOLE_LIFE, codes, deaths, discount, present_values, refusal

MIXED = [
    {"type": "death", "amount": 4, "term": 2},
    {"type": "annuity", "amount": 2, "deferral": 3, "frequency": 4},
]
ON_SHORT = {"mortality": SHORT, "age": 60.5, "benefits": MIXED}
DISTORTIONS = {
    "proportional_hazard": (1.7, lambda u: u ** (1 / 1.7)),
    "dual_power": (2.5, lambda u: 1 - (1 - u) ** 2.5),
    "wang": (0.4, lambda u: ndtr(ndtri(u) + 0.4)),
    "tail_value_at_risk": (0.6, lambda u: min(1, u / 0.4)),
}


def loaded(kind, parameter=None, **changes):
    distortion = {"type": kind, "parameter": parameter}
    return cartera.run("life/distortion-premium", **WHOLE_LIFE | changes, distortion=distortion)


def makeham_annuity(age, k):
    log_c = mpmath.log(1.124)
    m, s = k * 2.7e-6 * 1.124**age / log_c, (k * 0.00022 + mpmath.log(1.05)) / log_c
    return float(mpmath.exp(m) * m**s * mpmath.gammainc(-s, m) / log_c)


@pytest.mark.parametrize(
    ("kind", "parameter", "tolerance"), [("mortality_hazard", 1.25, 1e-10), ("dual_power", 1.25, 1e-6)]
)
def test_whole_life_under_makehams_law(kind, parameter, tolerance):
    continuous = {"frequency": "continuous"}
    result = loaded(kind, parameter, age=40, benefits=[{"type": "death"} | continuous], premium=continuous)
    annuity = makeham_annuity(40, 1.25)
    cover = 1 - np.log(1.05) * annuity
    figures = [result.loaded_single_premium, result.loaded_premium, result.equivalent_hazard_multiplier]
    assert figures == pytest.approx([cover, cover / annuity, 1.25], rel=tolerance)
    assert result.net_single_premium == pytest.approx(0.12403855, rel=1e-7)
    assert (result.coherent, codes(result)) == (True, [])


@pytest.mark.parametrize(("kind", "parameter"), [("mortality_hazard", 0.8), ("proportional_hazard", 1.25)])
def test_an_annuity_under_makehams_law(kind, parameter):
    result = loaded(kind, parameter, benefits=[{"type": "annuity", "frequency": "continuous"}])
    assert result.loaded_single_premium == pytest.approx(makeham_annuity(65, 0.8), rel=1e-7)
    assert result.loading == pytest.approx(makeham_annuity(65, 0.8) - makeham_annuity(65, 1), rel=1e-6)
    assert result.coherent


@pytest.mark.parametrize("kind", DISTORTIONS)
def test_a_contract_that_is_not_monotone_in_the_lifetime(kind):
    (parameter, distort), (times, chances), v = DISTORTIONS[kind], deaths(60.5), discount([0.05])

    def choquet(values):
        steps = np.unique(values)
        tails = [distort(min(chances[values > step].sum(), 1)) for step in steps[:-1]]
        return steps[0] + np.diff(steps) @ tails

    result = loaded(kind, parameter, **ON_SHORT, premium={"term": 3})
    z, y = (present_values(each, times, v) for each in (MIXED, [{"type": "annuity", "term": 3}]))
    assert result.loaded_single_premium == pytest.approx(choquet(z), rel=1e-10)
    assert choquet(z - result.loaded_premium * y) == pytest.approx(0, abs=1e-10)
    solved = loaded(kind, **ON_SHORT, target_premium=choquet(z))
    assert solved.parameter == pytest.approx(parameter, rel=1e-8)


def test_a_price_gives_back_its_mortality_margin():
    benefits = [{"type": "annuity", "frequency": "continuous"}]
    result = loaded("mortality_hazard", benefits=benefits, target_premium=makeham_annuity(65, 0.6))
    assert [result.parameter, result.equivalent_hazard_multiplier] == pytest.approx([0.6, 0.6], rel=1e-9)


@pytest.mark.parametrize(
    ("parameter", "changes", "expected"),
    [
        (1, ON_SHORT, []),
        (0.8, {}, ["not_coherent", "negative_loading"]),
        (0.8, ON_SHORT, ["not_coherent"]),
        (1.2, {"interest_rate": -0.01}, ["not_coherent", "negative_loading"]),
        (0.8, {"interest_rate": -0.01}, []),
    ],
)
def test_a_mortality_margin_is_coherent_only_on_the_adverse_side(parameter, changes, expected):
    result = loaded("mortality_hazard", parameter, **changes)
    assert (result.coherent, codes(result)) == (not expected, expected)


def test_a_far_tail_of_continuous_cover():
    """The worst outcomes are the deaths of the first 0.00002 years, which are uniform."""
    cover = [{"type": "death", "frequency": "continuous"}]
    result = loaded("tail_value_at_risk", 1 - 1e-6, mortality=SHORT, age=60, benefits=cover)
    assert result.loaded_single_premium == pytest.approx(1.05**-1e-5, rel=1e-7)


def test_a_price_that_no_mortality_margin_reaches():
    result = loaded("tail_value_at_risk", 0.999)
    assert result.loaded_single_premium == pytest.approx(1 / 1.05)
    assert (result.equivalent_hazard_multiplier, codes(result)) == (None, ["no_equivalent_multiplier"])


@pytest.mark.parametrize(
    ("kind", "parameter", "target", "words"),
    [
        ("mortality_hazard", 0, None, "above 0"),
        ("dual_power", 0.9, None, "at least 1"),
        ("wang", -0.1, None, "at least 0"),
        ("tail_value_at_risk", 95, None, "such as 0.95"),
        ("wang", None, None, "neither"),
        ("wang", 1, 0.5, "both"),
        ("wang", None, 0.3, "from 0.3547719 to 0.95238095"),
        ("mortality_hazard", None, 0.96, "to 0.95238095"),
    ],
)
def test_refusals(kind, parameter, target, words):
    assert words in refusal(loaded, kind, parameter, target_premium=target)
