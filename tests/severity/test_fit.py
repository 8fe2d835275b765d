"""`severity/fit` as a user meets it: invariances, diagnostics, the bootstrap, references and refusals."""

from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import cartera
from cartera.core.context import Context, Interrupted
from cartera.core.errors import InputError
from cartera.core.parts import Spread, pack, unpack
from cartera.distributions.law import DISTRIBUTION
from cartera.distributions.losses import Exponential
from cartera.severity.fit import FIT
from cartera.severity.fit_request import Family
from cartera.severity.fit_result import SeverityFit
from cartera.severity.goodness import chi_square
from cartera.severity.sample import Bands

FAMILIES = list(get_args(Family))
LOSSES = 100 + np.random.default_rng(1).lognormal(6, 1.3, 120)
WEIGHTS = np.random.default_rng(2).integers(0, 4, 120)


def run(losses=LOSSES, families=("exponential",), **request):
    return cartera.run("severity/fit", losses=list(losses), families=list(families), **request)


def figures(result, unit=1):
    """All that should not depend on the currency."""
    shift = (result.observations - result.censored) * np.log(unit)
    return {
        family: [
            fit.log_likelihood + shift,
            int(fit.at_boundary),
            *(test.statistic or 0 for _, test in fit.goodness_of_fit),
            *((bound or 0) / unit for row in fit.quantiles for bound in (row.value, row.lower, row.upper)),
        ]
        for family, fit in result.fits.items()
    }


@pytest.fixture(scope="module")
def everything():
    return run(families=FAMILIES, deductible=50, limit=9000, weights=WEIGHTS.tolist())


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_currency_changes_nothing_else(everything, unit):
    other = run(LOSSES * unit, FAMILIES, deductible=50 * unit, limit=9000 * unit, weights=WEIGHTS.tolist())
    assert (other.ranking, other.failed) == (everything.ranking, {})
    for family, expected in figures(everything).items():
        assert figures(other, unit)[family] == pytest.approx(expected, rel=1e-4), family


def test_weights_are_repeated_rows(everything):
    repeated = run(np.repeat(LOSSES, WEIGHTS), FAMILIES, deductible=50, limit=9000)
    assert repeated.diagnostics == everything.diagnostics
    for family, expected in figures(everything).items():
        assert figures(repeated)[family] == pytest.approx(expected, rel=1e-9), family
        assert repeated.fits[family].bic == everything.fits[family].bic


def test_a_result_survives_storage_and_draws_its_charts(everything):
    stored = SeverityFit.model_validate(everything.model_dump(mode="json"))
    assert stored.model_dump() == everything.model_dump()
    names = [chart.name for chart in FIT.charts(stored) if chart.figure()["data"]]
    assert names == ["survival", "quantiles", "mean_excess", "limited_expected_values", "threshold_stability"]
    assert sum(fit.akaike_weight for fit in stored.fits.values()) == pytest.approx(1)


def test_payments_in_columns_are_ground_up_losses_less_the_deductible():
    table = {
        "columns": {"paid": [50, 200, 900, 3000], "excess": [100, 0, 100, 500], "cap": [None, 800, 900, None]}
    }
    terms = {"deductible": "excess", "limit": "cap", "basis": "payment"}
    paid = cartera.run("severity/fit", data=table, column="paid", families=["exponential"], **terms)
    assert (
        paid.fits
        == run([150, 200, 5000, 3500], deductible=[100, 0, 100, 500], limit=[None, 800, 1000, None]).fits
    )
    assert (paid.censored, paid.fits["exponential"].mean) == (1, pytest.approx(4150 / 3))


def test_diagnostics_by_hand():
    # At risk: 3 at 1, as one claim enters at 1.5; then 3 at 2, and one is capped at 3; then 1 at 5.
    data = run([1, 2, 4, 5], deductible=[0, 0, 0, 1.5], limit=[9, 9, 3, 9]).diagnostics
    assert data.amount == [1, 2, 3, 5]
    assert data.empirical_survival == pytest.approx([2 / 3, 4 / 9, 4 / 9, 0])
    assert data.empirical_limited_expected_value == pytest.approx([1, 5 / 3, 19 / 9, 3])
    assert data.mean_excess == pytest.approx([3, 3, 2, None])
    assert data.hill == pytest.approx([np.log(30 / 1.5) / 2, np.log(15 / 4), np.log(5 / 3), None])


def test_fitted_curves_are_of_reported_claims():
    result = run([110, 130, 180, 260], deductible=100)
    curves, excess = result.diagnostics.fitted["exponential"], np.array([10, 30, 80, 160])
    assert curves.survival == pytest.approx(np.exp(-excess / 70))
    assert curves.limited_expected_value == pytest.approx(170 - 70 * np.exp(-excess / 70))
    assert curves.quantile == pytest.approx(100 - 70 * np.log([7 / 8, 5 / 8, 3 / 8, 1 / 8]))


def test_a_tail_above_a_threshold_is_not_ranked():
    result = run(families=["generalized_pareto", "exponential"], threshold=1000, simulations=3, seed=1)
    tail, above = result.fits["generalized_pareto"], LOSSES[LOSSES > 1000]
    assert (result.ranking, tail.akaike_weight) == (["exponential"], None)
    assert "tail_only" in {notice.code for notice in result.warnings}
    peer = stats.genpareto(tail.parameters["shape"], 1000, tail.parameters["scale"])
    assert tail.log_likelihood == pytest.approx(peer.logpdf(above).sum())
    assert tail.goodness_of_fit.kolmogorov_smirnov.statistic == pytest.approx(
        stats.kstest(above, peer.cdf).statistic
    )
    assert result.diagnostics.fitted["generalized_pareto"].survival[-1] == pytest.approx(
        above.size / LOSSES.size * peer.sf(above.max())
    )


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.floats(0.01, 2), min_size=2, max_size=12), st.integers(1, 40))
def test_pooled_bands_expect_five_claims_each(widths, count):
    edges = np.append(0, np.cumsum(widths))
    test = chi_square(Exponential(mean=1), Bands(edges[:-1], edges[1:], np.full(len(widths), count * 1.0)), 1)
    assert sum(test.expected) == pytest.approx(count * len(widths)) == sum(test.observed)
    assert min(test.expected) >= 5 or len(test.expected) == 1


def test_bootstrap_allows_for_the_estimated_mean():
    losses = stats.weibull_min.ppf((np.arange(50) + 0.5) / 50, 1.3)
    peer = stats.goodness_of_fit(stats.expon, losses, known_params={"loc": 0}, statistic="cvm", rng=1)
    result = run(losses + 3, deductible=3, simulations=400, seed=1)
    test = result.fits["exponential"].goodness_of_fit.cramer_von_mises
    assert test.statistic == pytest.approx(peer.statistic)
    assert test.p_value == pytest.approx(peer.pvalue, abs=3 * test.p_value_std_error)
    assert test.p_value < stats.cramervonmises(losses, "expon", (0, losses.mean())).pvalue / 2


def test_bootstrap_is_the_same_when_stored_and_run_in_parts():
    class Stored(Context):
        def spread(self, parts, make_plan):
            plan = make_plan()
            self.warnings.clear()  # The run that merges the parts is another.
            shared = unpack(pack(plan.shared))
            return Spread(shared, [unpack(pack(parts(shared).compute(i, self))) for i in range(plan.parts)])

    request = {
        "families": ["lomax", "pareto", "exponential_mixture"],
        "limit": 9000,
        "simulations": 5,
        "seed": 3,
    }
    direct = run(np.repeat(LOSSES, WEIGHTS), **request)
    stored = FIT.execute(FIT.parse(request | {"losses": list(LOSSES), "weights": WEIGHTS.tolist()}), Stored())
    assert (stored.warnings, stored.seed) == (direct.warnings, 3)
    for family, fit in direct.fits.items():
        assert fit.goodness_of_fit.cramer_von_mises.p_value is not None
        assert [test.p_value for _, test in stored.fits[family].goodness_of_fit] == [
            test.p_value for _, test in fit.goodness_of_fit
        ]


def test_a_fit_can_be_stopped_within_a_family():
    calls = iter(range(50))

    def stop(_):
        if next(calls, None) is None:
            raise Interrupted

    with pytest.raises(Interrupted):
        FIT.execute(FIT.parse({"losses": list(LOSSES), "families": ["burr"]}), Context(stop))


def test_views(everything):
    best, gamma = everything.fits[everything.best], everything.fits["gamma"]
    assert everything.offer(DISTRIBUTION, None) == best.distribution
    assert everything.offer(DISTRIBUTION, "gamma") == gamma.distribution
    assert everything.offer(DISTRIBUTION, "above_deductible").base == best.distribution
    above = everything.offer(DISTRIBUTION, "gamma.above_deductible")
    assert (above.base, above.lower) == (gamma.distribution, 50)
    assert run().offer(DISTRIBUTION, "above_deductible").family == "exponential"
    with pytest.raises(InputError, match="Did you mean 'gamma'"):
        everything.offer(DISTRIBUTION, "gama")
    with pytest.raises(InputError, match="deductibles differ"):
        run([1, 2, 3], deductible=[0, 0, 1]).offer(DISTRIBUTION, "above_deductible")


def test_one_failing_family_leaves_the_others():
    result = run(
        [1, 2, 9, 9], ["burr", "spliced", "gamma", "pareto"], limit=9, fixed={"pareto": {"minimum": 2}}
    )
    assert (result.ranking, list(result.failed)) == (["gamma"], ["burr", "spliced", "pareto"])


@pytest.mark.parametrize(
    ("request_", "code"),
    [
        ({"losses": [1, 2, 3]}, "small_sample"),
        ({"losses": np.minimum(LOSSES, 3000)}, "tied_at_maximum"),
        ({"losses": LOSSES + 5000, "deductible": 5000}, "extrapolated_below_deductible"),
        ({"losses": LOSSES**3, "families": ["lomax"]}, "infinite_mean"),
        ({"families": ["lomax"], "fixed": {"lomax": {"shape": 1.5}}}, "infinite_variance"),
        ({"losses": range(50, 99), "families": ["lomax"]}, "boundary_optimum"),
    ],
)
def test_warnings(request_, code):
    assert code in {notice.code for notice in run(**request_).warnings}
    assert not run().warnings


BANDS = {"boundaries": [0, 1, 2, None], "counts": [5, 3, 2]}


@pytest.mark.parametrize(
    ("request_", "pointer"),
    [
        ({"losses": [0, 1, 2]}, "/losses"),
        ({"losses": [1, 1, 2]}, "/losses"),
        ({"deductible": 2}, "/deductible"),
        ({"deductible": [0, 0]}, "/deductible"),
        ({"deductible": [1, 2, 3]}, "/deductible"),
        ({"deductible": "excess"}, "/deductible"),
        ({"deductible": 1, "limit": 1}, "/limit"),
        ({"limit": 0.5}, "/limit"),
        ({"weights": [1, -1, 1]}, "/weights"),
        ({"weights": 1.5, "simulations": 9}, "/weights"),
        ({"weights": 1e9, "simulations": 9}, "/simulations"),
        ({"families": ["normal"]}, "/families/0"),
        ({"families": ["spliced"]}, "/families"),
        ({"fixed": {"gamma": {"sape": 1}}}, "/fixed/gamma/sape"),
        ({"fixed": {"gamma": {"shape": -1}}}, "/fixed/gamma/shape"),
        ({"fixed": {"dagum": {"shape": 1}}}, "/fixed/dagum"),
        ({"mixture_method": "moments", "components": 3}, "/mixture_method"),
        ({"grouped": BANDS}, "/losses"),
        ({"losses": None, "grouped": BANDS, "limit": 5}, "/limit"),
        ({"losses": None, "grouped": BANDS | {"boundaries": [0, 2, 1, 3]}}, "/grouped/boundaries/2"),
        ({"losses": None, "grouped": BANDS | {"counts": [9, 0, 0]}}, "/grouped/counts"),
    ],
)
def test_refusals(request_, pointer):
    with pytest.raises(InputError) as refusal:
        cartera.run("severity/fit", **{"losses": [1, 2, 3]} | request_)
    assert refusal.value.errors[0].pointer == pointer
