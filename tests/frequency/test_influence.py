import numpy as np
import pytest

import cartera


def warnings_of(result):
    return {warning.code: warning.message for warning in result.warnings}


def test_one_policy_that_decides_the_ranking_is_named():
    counts = [9048, 905, 45, 2]
    assert "few_rows_decide" not in warnings_of(cartera.run("frequency/fit", counts=counts))
    fit = cartera.run("frequency/fit", counts=[*counts, *[0] * 12, 1])
    assert fit.best == "poisson_mixture"
    assert warnings_of(fit)["few_rows_decide"].startswith("One policy gives poisson_mixture all of its lead")
    assert "16 claims" in warnings_of(fit)["few_rows_decide"]


@pytest.mark.parametrize(
    "counts",
    [[103704, 14075, 1766, 255, 45, 6, 2], [3719, 232, 38, 7, 3, 1], [7840, 1317, 239, 42, 14, 4, 4, 1]],
)
def test_the_classical_portfolios_get_no_such_warning(counts):
    fit = cartera.run("frequency/fit", counts=counts)
    claims = np.repeat(np.arange(len(counts)), counts)
    assert (fit.observed_mean, fit.observed_variance) == pytest.approx((claims.mean(), claims.var()))
    assert warnings_of(fit).keys().isdisjoint({"few_rows_decide", "mean_differs"})


def test_claims_on_very_short_exposures_are_pointed_out():
    rows = {
        "ClaimNb": [0, 1, 2, 0, 2],
        "years": [1, 1, 1, 0.01, 0.01],
        "policies": [90480, 9050, 470, 5000, 4],
    }
    families = ["poisson", "poisson_mixture"]
    fit = cartera.run(
        "frequency/fit", data={"columns": rows}, exposure="years", weights="policies", families=families
    )
    assert (fit.exposure, fit.observed_mean) == pytest.approx((100_050.04, 9998 / 100_050.04))
    assert "few_rows_decide" in warnings_of(fit)


def test_a_mean_far_from_the_observed_one_is_pointed_out_here_and_downstream():
    rows = {"claims": [0, 1, 0, 1], "years": [1, 1, 0.05, 0.05], "policies": [9000, 900, 9000, 400]}
    request = {"data": {"columns": rows}, "exposure": "years", "weights": "policies"}
    fit = cartera.run(
        "frequency/fit", **request, families=["poisson", "hofmann"], fixed={"hofmann": {"mean": 0.2}}
    )
    assert fit.observed_mean == pytest.approx(1300 / 10370)
    fit.best = "hofmann"
    premiums = cartera.run("bonus-malus/experience-premiums", distribution=fit)
    assert "59.5% above the observed 0.1254" in warnings_of(premiums)["mean_differs"]
    assert "close is poisson" in warnings_of(premiums)["mean_differs"]


def test_an_open_cell_has_no_observed_mean():
    fit = cartera.run("frequency/fit", counts=[900, 80, 20], last_is_open=True, families=["poisson"])
    assert (fit.observed_mean, fit.observed_variance) == (None, None)
