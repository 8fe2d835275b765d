"""`solvency/fit-copula` on samples whose copula is known."""

from typing import Annotated

import numpy as np
import polars as pl
import pytest
from scipy import stats
from statsmodels.distributions.copula import api as peer

import cartera
from cartera.core.context import Context
from cartera.core.parts import Spread, pack, unpack
from cartera.core.references import OrJob
from cartera.core.schema import Input
from cartera.core.validation import validate
from cartera.solvency.copula_fit.fit import FIT_COPULA
from cartera.solvency.copulas import COPULA, AnyCopula

MATRIX = np.array([[1, 0.6, 0.3], [0.6, 1, -0.2], [0.3, -0.2, 1]])


def fit(sample, **options):
    return cartera.run("solvency/fit-copula", data=pl.DataFrame(sample, orient="row"), **options)


def codes(result):
    return {notice.code for notice in result.warnings}


def normal(rows, columns=3, seed=1):
    return np.random.default_rng(seed).multivariate_normal(np.zeros(3), MATRIX, rows)[:, :columns]


def frailty_sample(family, theta, rows=3_000):
    """By the construction of Marshall and Olkin (1988). Gumbel's is for theta 2, whose frailty is Lévy's."""
    generator = np.random.default_rng(2)
    exponentials = generator.exponential(size=(rows, 3))
    if family == "clayton":
        return (1 + exponentials / generator.gamma(1 / theta, size=(rows, 1))) ** (-1 / theta)
    if family == "gumbel":
        return np.exp(-np.sqrt(exponentials * 2 * generator.normal(size=(rows, 1)) ** 2))
    p = 1 - np.exp(-theta)
    return -np.log1p(-p * np.exp(-exponentials / generator.logseries(p, (rows, 1)))) / theta


@pytest.mark.parametrize("method", ["pseudo_likelihood", "kendall"])
@pytest.mark.parametrize(
    ("family", "theta"),
    [("clayton", 1.5), ("gumbel", 2), ("frank", 5), ("survival_clayton", 1.5), ("survival_gumbel", 2)],
)
def test_an_archimedean_copula_is_recognised_and_recovered(family, theta, method):
    sample = frailty_sample(family.removeprefix("survival_"), theta)
    result = fit(-sample if "survival" in family else sample, method=method)
    best = result.fits[family]
    assert result.best == family
    assert best.copula.theta == pytest.approx(theta, rel=0.07)
    assert (best.upper_tail_dependence[0][1] > 0) == (family in ("gumbel", "survival_clayton"))
    assert (best.lower_tail_dependence[0][1] > 0) == (family in ("clayton", "survival_gumbel"))


def test_a_t_copula_is_recovered_whatever_the_margins():
    sample = stats.multivariate_t(None, MATRIX, 5, seed=1).rvs(5_000)
    result = fit(sample)
    best = result.fits["student_t"]
    assert result.best == "student_t"
    assert best.copula.df == pytest.approx(5, abs=0.7)
    assert np.array(best.copula.correlation) == pytest.approx(MATRIX, abs=0.04)
    assert (best.aic, best.bic) == pytest.approx(np.array([8, 4 * np.log(5_000)]) - 2 * best.log_likelihood)
    assert fit(np.exp(sample)).fits == result.fits


def test_df_is_at_the_peak_of_the_likelihood_in_statsmodels():
    sample = stats.multivariate_t(None, MATRIX, 5, seed=2).rvs(400)
    found = fit(sample, families=["student_t"]).fits["student_t"]
    u = stats.rankdata(sample, axis=0) / 401
    below, at, above = (
        np.log(peer.StudentTCopula(found.copula.correlation, found.copula.df * move, 3).pdf(u)).sum()
        for move in (0.999, 1, 1.001)
    )
    assert at == pytest.approx(found.log_likelihood, abs=1e-9)
    assert at > max(below, above)


@pytest.mark.parametrize("method", ["pseudo_likelihood", "kendall"])
def test_negative_dependence_turns_frank_over_and_leaves_the_others_on_their_bound(method):
    sample = normal(300, 2)
    plain, turned = fit(sample, method=method), fit(sample * [1, -1], method=method)
    assert turned.fits["frank"].copula.theta == pytest.approx(-plain.fits["frank"].copula.theta)
    assert turned.fits["frank"].log_likelihood == pytest.approx(plain.fits["frank"].log_likelihood)
    assert turned.fits["gumbel"].copula.theta == 1
    assert turned.fits["clayton"].at_boundary
    assert "boundary_optimum" in codes(turned)


def test_the_bootstrap_finds_the_known_error_of_a_gaussian_correlation():
    errors = fit(normal(2_000, 2), families=["gaussian"], bootstrap=300, seed=1).fits["gaussian"].std_errors
    # Klaassen and Wellner (1997): (1 − ρ²)/√n. The inverse Hessian would give 14% less.
    assert errors.correlation[0][1] == pytest.approx(0.64 / 2_000**0.5, rel=0.1)


def test_resamples_give_the_same_figures_in_any_order_on_other_workers():
    class Scattered(Context):
        def spread(self, parts, make_plan):
            plan = make_plan()
            shared = pack(plan.shared)
            outputs = [parts(unpack(shared)).compute(index, self) for index in reversed(range(plan.parts))]
            return Spread(plan.shared, [unpack(pack(output)) for output in reversed(outputs)])

    request = FIT_COPULA.parse({"data": pl.DataFrame(normal(80)), "bootstrap": 5, "seed": 9})
    result = FIT_COPULA.execute(request)
    assert result == FIT_COPULA.execute(request, Scattered())
    assert result.fits["student_t"].std_errors.df > 0
    assert result.fits["frank"].std_errors.theta > 0


def test_resamples_that_lose_a_rare_value_are_counted_out():
    sample = np.column_stack([np.arange(20), np.arange(20) == 13])
    assert "resamples_failed" in codes(fit(sample, families=["gumbel"], bootstrap=20, seed=1))


def test_more_columns_than_rows_leave_the_archimedean_fits_or_a_repaired_matrix():
    sample = np.random.default_rng(1).normal(size=(12, 20)).cumsum(axis=1) + 3 * normal(12, 1, seed=2)
    sample += np.random.default_rng(3).normal(0, 3, (12, 20))
    assert set(fit(sample).failed) == {"gaussian", "student_t"}
    repaired = fit(sample, method="kendall")
    assert "correlation_repaired" in codes(repaired)
    assert np.linalg.eigvalsh(repaired.fits["gaussian"].copula.correlation)[0] > 0


def test_a_likelihood_without_a_maximum_is_not_passed_off_as_a_fit():
    ranks = np.arange(200.0)
    swapped = np.r_[1, 0, ranks[2:]]
    assert "without limit" in fit(np.column_stack([ranks, swapped])).failed["student_t"]


def test_gaps_ties_and_short_samples_are_warned_of():
    sample = normal(40).round(1)
    sample[3, 1] = np.nan
    result = fit(sample)
    assert result.observations == 39
    assert {"rows_dropped", "many_ties", "few_observations"} <= codes(result)


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"a": range(12)}, {}, "at least two columns"),
        ({"a": range(12), "b": [1] * 12}, {}, "'b' is constant"),
        ({"a": range(12), "b": ["x"] * 12}, {}, "must be a number"),
        ({"a": range(12), "b": [None] * 3 + [1, 5, 2] * 3}, {}, "there are 9.*'b'"),
        ({"a": [1, 2, 3] * 4, "b": [9, 5, 0] * 4}, {}, "'a' and 'b' have a Kendall's tau of 1 or -1"),
        ({"a": range(12), "b": [1, 2] * 6}, {"columns": ["a", "a"]}, "'a' and 'a'"),
        ({"a": range(12), "b": [1, 2] * 6}, {"bootstrap": 1}, "One resample"),
        ({str(name): range(12) for name in range(51)}, {}, "limit is 50 columns"),
    ],
)
def test_unusable_data_are_refused(columns, options, words):
    data = {"columns": {name: list(cells) for name, cells in columns.items()}}
    with pytest.raises(cartera.InputError, match=words):
        cartera.run("solvency/fit-copula", data=data, **options)


def test_a_fit_stands_for_its_copula_in_another_request():
    class Request(Input):
        copula: Annotated[AnyCopula, OrJob(COPULA)]

    result = fit(normal(200))
    assert validate(Request, {"copula": result}).copula == result.fits[result.best].copula
    assert result.offer(COPULA, "survival_gumbel").survival
    assert result.offer("distribution", None) is None
    with pytest.raises(cartera.InputError, match="Did you mean 'gumbel'"):
        result.offer(COPULA, "gumble")
