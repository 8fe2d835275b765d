"""Lapse scenarios, against the tables of Ayuso, Guillén and Pérez-Marín (2011), SciPy and mpmath."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import cartera
from cartera.solvency.lapse import beta_binomial, moments
from cartera.solvency.lapse.history import History

MOTOR = {"policies": [31334.5] * 4, "lapse_rate": [0.1251, 0.1479, 0.1341, 0.1348]}
OTHER = {"policies": [21410.25] * 4, "lapse_rate": [0.0835, 0.0842, 0.0796, 0.0893]}
HEALTH = {"policies": [9186.5] * 4, "lapse_rate": [0.3107, 0.1056, 0.0945, 0.0784]}
COUNTS = {"policies": [900, 1200, 1100, 1500, 800], "lapses": [70, 150, 85, 190, 60]}


def study(columns, **options):
    periods = {"period": list(range(len(columns["policies"])))}
    return cartera.run("solvency/lapse", data={"columns": periods | columns}, **options)


def segment(columns, **options):
    return study(columns, **options).segments["all"]


def codes(result):
    return {notice.code for notice in result.warnings} - {"narrow_scenarios", "few_periods"}


@pytest.mark.parametrize(
    ("columns", "contagion", "printed"),
    [(OTHER, 0.00011, [0.0841, 0.0920, 0.0698, 0.0984]), (MOTOR, 0.00054, [0.1355, 0.1435, 0.1018, 0.1692])],
)
def test_the_published_tables(columns, contagion, printed):
    found = segment(columns)
    independent, together = found.scenarios["independent"], found.scenarios["contagion"]
    assert [found.best_estimate, independent.up, together.down, together.up] == pytest.approx(
        printed, abs=2e-4
    )
    assert found.contagion == pytest.approx(contagion, abs=1e-5)


def test_prediction_and_independence_match_scipy():
    found, lapses, policies = segment(COUNTS), np.array(COUNTS["lapses"]), np.array(COUNTS["policies"])
    logits = special.logit((lapses + 0.5) / (policies + 1))
    limits = special.expit(stats.t.interval(0.99, 4, logits.mean(), logits.std(ddof=1) * math.sqrt(1.2)))
    assert [found.scenarios["prediction"].down, found.scenarios["prediction"].up] == pytest.approx(limits)
    test = stats.chi2_contingency([lapses, policies - lapses])
    ours = found.independence_test
    assert [ours.statistic, ours.df, ours.p_value] == pytest.approx(
        [test.statistic, test.dof, test.pvalue], rel=1e-9, abs=0
    )
    history = History(list("abcde"), policies, lapses / policies, np.full(5, 0.2))
    assert moments.trend_p_value(history) == pytest.approx(stats.linregress(range(5), logits).pvalue)


def test_weights_count_in_the_moments_but_not_in_the_likelihood():
    weights, rates = np.array([1, 1, 2, 3, 5]), np.divide(COUNTS["lapses"], COUNTS["policies"])
    found = segment(COUNTS | {"weight": weights.tolist()})
    mean, variance = np.average(rates, weights=weights), np.cov(rates, aweights=weights, ddof=0)
    assert found.scenarios["contagion"].up == pytest.approx(
        mean + stats.t.ppf(0.995, 4) * (variance / 2) ** 0.5
    )
    logits = np.log(
        (np.array(COUNTS["lapses"]) + 0.5) / (np.subtract(COUNTS["policies"], COUNTS["lapses"]) + 0.5)
    )
    spread = math.sqrt(np.cov(logits, aweights=weights) * (1 + 40 / 144))
    up = special.expit(stats.t.ppf(0.995, 4, np.average(logits, weights=weights), spread))
    assert found.scenarios["prediction"].up == pytest.approx(up)
    assert found.beta_binomial.contagion == pytest.approx(segment(COUNTS).beta_binomial.contagion, rel=1e-5)


def test_the_warning_gives_the_true_coverage_of_the_published_limit():
    rates = np.random.default_rng(1).standard_normal((5, 200_000))
    limits = rates[:4].mean(axis=0) + stats.t.ppf(0.995, 3) * np.sqrt(rates[:4].var(axis=0) / 2)
    assert moments.published_coverage(4, 0.995) == pytest.approx(np.mean(rates[4] <= limits), abs=1e-3)
    assert "97.53%" in study(MOTOR).warnings[-1].message


@pytest.mark.parametrize("contagion", [1e-9, 1e-4, 0.3, 1 - 1e-9])
@pytest.mark.parametrize(
    ("lapses", "policies"), [(0, 50), (50, 50), (0.3, 2.5), (4245.8, 31334.5), (1.3e8, 1e9)]
)
def test_the_log_probability_keeps_its_digits(lapses, policies, contagion):
    with mpmath.workdps(50):
        y, n, mean, size = (
            mpmath.mpf(lapses),
            mpmath.mpf(policies),
            mpmath.mpf(0.13),
            1 / mpmath.mpf(contagion) - 1,
        )
        a, b = mean * size, (1 - mean) * size
        exact = mpmath.log(mpmath.binomial(n, y) * mpmath.beta(y + a, n - y + b) / mpmath.beta(a, b))
    found = beta_binomial.log_probability(np.array([lapses], dtype=float), policies, 0.13, contagion)
    assert found[0] == pytest.approx(float(exact), rel=1e-11)


@pytest.mark.parametrize(
    "columns",  # In the second, two large periods agree exactly, and make a lower summit at r = 0.
    [COUNTS, {"policies": [10**5, 10**5, 40, 40, 40], "lapses": [10**4, 10**4, 30, 0, 22]}],
)
def test_the_fit_is_the_maximum_of_scipys_likelihood(columns):
    def loss(point):
        return -stats.betabinom.logpmf(columns["lapses"], columns["policies"], *np.exp(point)).sum()

    best = optimize.minimize(loss, [1, 2], method="Nelder-Mead", options={"xatol": 1e-6})
    (a, b), fit = np.exp(best.x), segment(columns).beta_binomial
    assert [fit.mean, fit.contagion] == pytest.approx([a / (a + b), 1 / (a + b + 1)], rel=1e-4)
    assert [fit.aic, fit.bic] == pytest.approx([4 + 2 * best.fun, 2 * math.log(5) + 2 * best.fun])
    assert fit.converged


@settings(max_examples=20)
@given(
    st.sampled_from([1, 7, 900, 70_000]),
    st.floats(0.001, 0.999),
    st.sampled_from([1e-5, 0.003, 0.2, 0.9]),
    st.sampled_from([0.6123, 0.9951, 0.99991]),
)
def test_quantiles_are_the_least_counts_that_reach_the_level(policies, mean, contagion, level):
    size = 1 / contagion - 1
    cdf = stats.betabinom.pmf(np.arange(policies + 1), policies, mean * size, (1 - mean) * size).cumsum()
    found = beta_binomial.quantiles(policies, mean, contagion, level, lambda _: None)
    assert list(found) == np.searchsorted(cdf, [1 - level, level]).tolist()


def test_a_level_that_is_met_exactly_takes_the_lower_count():
    assert beta_binomial.quantiles(2, 0.5, 0, 0.75, lambda _: None) == (0, 1)


@pytest.mark.parametrize("policies", [1000, 10**9])
def test_steady_rates_give_the_binomial(policies):
    result = study(
        {"policies": [1000] * 3, "lapses": [100, 101, 99]}, segments={"all": {"policies_next": policies}}
    )
    found = result.segments["all"]
    assert (found.contagion, found.variance_inflation, found.beta_binomial.contagion) == (0, 1, 0)
    exact = found.scenarios["beta_binomial"]
    assert [exact.down, exact.up] == (stats.binom.ppf([0.005, 0.995], policies, 0.1) / policies).tolist()
    assert codes(result) == {"negative_contagion"}
    assert result.capital is result.mass_lapse_loss is None


def test_capital_by_hand():
    columns = {"segment": list("aabbcc"), "policies": [100] * 6, "lapse_rate": [0.1, 0.3, 0.5, 0.7, 0.1, 0.2]}
    stakes = {"a": {"loss_per_lapse": 10, "policies_next": 200}, "b": {"loss_per_lapse": -30}}
    result = study(columns, segments=stakes)
    # Up: 200 × 10 × 0.1. Down: 100 × 30 × 0.2, the cap. Mass: 0.4 × 200 × 10.
    assert result.capital["standard"].model_dump() == pytest.approx({"up": 200, "down": 600, "charge": 800})
    assert result.capital["contagion"].model_dump() == pytest.approx(
        {"up": 1600, "down": 1800, "charge": 1800}
    )


@pytest.mark.parametrize(
    ("periods", "is_guessed"),
    [
        ([9, 10, 11], False),
        (["9", "10", "11"], False),
        (["31/12/2023", "30/06/2024", "31/12/2024"], False),
        (["M9", "M10", "M11"], True),
        (["dic 2023", "Feb 2024", "abril 2024"], True),
        (["H2 2023", "H1 2024", "H2 2024"], True),
    ],
)
def test_periods_are_put_in_order_of_time(periods, is_guessed):
    result = study({"period": periods[::-1], "policies": [300, 200, 100], "lapses": [20, 40, 9]})
    assert [each.period for each in result.segments["all"].history] == list(map(str, periods))
    assert result.segments["all"].policies_next == 300
    assert ("periods_reordered" in codes(result)) == is_guessed


@pytest.mark.parametrize(("rate", "code"), [(0, "no_lapses"), (1, "only_lapses")])
def test_all_or_none_has_no_contagion(rate, code):
    result = study({"policies": [10, 20, 30], "lapse_rate": [rate] * 3, "weight": [0.1, 0.7, 0.3]})
    found = result.segments["all"]
    assert found.contagion is found.independence_test is found.beta_binomial is None
    assert found.scenarios["contagion"].down == found.scenarios["independent"].up == rate
    assert code in codes(result)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (MOTOR, set()),
        (HEALTH, {"rate_clipped"}),
        ({"policies": [9000] * 5, "lapses": [900, 1010, 1090, 1220, 1300]}, {"trend"}),
        ({"policies": [50] * 4, "lapses": [0, 50, 50, 0]}, {"rate_clipped", "boundary_optimum"}),
    ],
)
def test_warnings(columns, expected):
    assert codes(study(columns)) == expected


def test_eight_periods_are_enough():
    for periods in (7, 8):
        result = study({name: (cells * 2)[:periods] for name, cells in MOTOR.items()})
        assert any(notice.code == "few_periods" for notice in result.warnings) == (periods == 7)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"segment": list("aaaab")}, "'b' has one period"),
        ({"segment": ["a", "a", " ", "a", "a"]}, "row 3"),
        ({"period": [1, 2, 3, 2, 5]}, "Rows 2 and 4"),
        ({"lapse_rate": [0.1] * 5}, "has both"),
        ({"lapses": None}, "has neither"),
        ({"lapses": [1, -1, 1, 1, 1]}, "row 2.*at least 0"),
        ({"lapses": [901, 1, 1, 1, 1]}, "row 1.*no more than"),
        ({"lapses": [1, 1, None, 1, 1]}, "row 3, is missing"),
        ({"lapses": None, "lapse_rate": [8] * 5}, "rates are fractions"),
        ({"policies": [1] * 5, "lapses": [0] * 5}, "averages 1 policies"),
        ({"weight": [1, 0, 1, 1, 1]}, "above 0"),
        ({"segment": list(range(2001)), "policies": [9] * 2001, "lapses": [1] * 2001}, "2,000 segments"),
        ({"segment": list(range(6)) * 2, "policies": [1e9] * 12, "lapses": [1] * 12}, "over all segments"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(cartera.InputError, match=message):
        study({name: cells for name, cells in (COUNTS | changes).items() if cells})


def test_an_unknown_segment_is_refused():
    with pytest.raises(cartera.InputError, match=r"segments/al: .*Did you mean 'all'"):
        study(COUNTS, segments={"al": {}})


def test_two_spellings_of_a_segment_are_one_history():
    spelt = COUNTS | {"segment": ["Motor", "Motor", "motor", "Motor ", "motor"]}
    result = study(spelt, segments={"motor": {"loss_per_lapse": 10}})
    assert result.capital == study(COUNTS, segments={"all": {"loss_per_lapse": 10}}).capital
    assert (list(result.segments), codes(result)) == (["Motor"], {"levels_merged"})
    with pytest.raises(cartera.InputError, match="given twice"):
        study(spelt, segments={"motor": {"loss_per_lapse": 10}, "Motor": {"loss_per_lapse": 20}})


def test_spellings_with_the_same_periods_stay_apart():
    result = study(MOTOR | {"segment": ["a", "a", "A", "A"], "period": [1, 2, 1, 2]})
    assert list(result.segments) == ["a", "A"]
    assert "similar_levels" in codes(result)


@pytest.mark.parametrize(
    ("rates", "periods", "flagged"),
    [
        ([0.62, 0.7, 0.55, 0.81], [2021, 2022, 2023, 2024], True),
        ([0.32, 0.35, 0.28, 0.3], [2021, 2022, 2023, 2024], False),
        ([0.32, 0.35, 0.28, 0.3], [202401, 202402, 202403, 202404], True),
    ],
)
def test_rates_in_percent_are_flagged(rates, periods, flagged):
    columns = {"Period": periods, "In force": [5000] * 4, "Lapse rate": rates}
    assert ("high_rate" in codes(cartera.run("solvency/lapse", data={"columns": columns}))) == flagged


def test_a_shock_in_percent_is_flagged():
    assert "high_rate" in codes(study(COUNTS, standard_up=50))
