"""The GARCH fit against arch, and its derivatives against differences."""

import math
from functools import cache

import numpy as np
import pytest
from arch import arch_model
from arch.data import sp500

from cartera import InputError
from cartera.core.differences import jacobian
from cartera.market.garch.fit import fit_garch
from cartera.market.garch.model import Garch, filter_variances, forecast_variances
from cartera.market.garch.surface import Surface

FORMS = pytest.mark.parametrize(
    "form", [{"asymmetric": a, "student": s} for a in (False, True) for s in (False, True)], ids=str
)


@cache
def percent_returns():
    return 100 * np.diff(np.log(sp500.load()["Close"].to_numpy()))[-1200:]


@FORMS
def test_the_fit_its_errors_and_its_forecast_are_those_of_arch(form):
    returns = percent_returns()
    ours = fit_garch(returns, with_mean=True, **form)
    peer = arch_model(returns, o=int(form["asymmetric"]), dist="t" if form["student"] else "normal")
    theirs = peer.fit(disp="off", backcast=returns.var(), tol=1e-12)
    assert ours.converged
    assert ours.log_likelihood == pytest.approx(theirs.loglikelihood, abs=1e-5)
    estimates = [getattr(ours.model, name) for name in ours.std_errors]
    assert estimates == pytest.approx(theirs.params.to_numpy(), rel=1e-3, abs=1e-5)
    if not ours.on_bound:  # arch gives errors as though no constraint held.
        assert list(ours.std_errors.values()) == pytest.approx(theirs.std_err.to_numpy(), rel=5e-3)
    path = filter_variances(returns, ours.model, ours.start)
    assert np.sqrt(path[:-1]) == pytest.approx(theirs.conditional_volatility, rel=1e-3)
    ahead = theirs.forecast(horizon=6).variance.to_numpy()[-1]
    assert forecast_variances(ours.model, path[-1], 6) == pytest.approx(ahead, rel=1e-3)


@FORMS
def test_the_derivatives_are_exact(form):
    surface = Surface(percent_returns()[:300], with_mean=True, **form)
    point = surface.point_of(Garch(0.05, 0.1, 0.8, asymmetry=0.05, mean=0.1, degrees_of_freedom=6))
    gradient, hessian = surface.derivatives(point)
    steps = np.full(len(point), 1e-6)
    slopes = jacobian(lambda at: np.array([surface.height(at)]), point, steps)[0]
    assert gradient == pytest.approx(slopes, abs=1e-5)
    assert hessian == pytest.approx(jacobian(lambda at: surface.derivatives(at)[0], point, steps), abs=1e-4)


@pytest.mark.parametrize("unit", [0.01, 1e-8, 1e6])
def test_returns_in_percent_in_fractions_or_in_any_unit_give_one_model(unit):
    base, other = (fit_garch(percent_returns() * each, with_mean=True, student=True) for each in (1, unit))
    scaled = base.model._replace(mean=base.model.mean * unit, constant=base.model.constant * unit**2)
    assert other.model == pytest.approx(scaled, rel=1e-8, abs=0)
    assert other.std_errors["constant"] / unit**2 == pytest.approx(base.std_errors["constant"])
    assert other.log_likelihood == pytest.approx(base.log_likelihood - 1200 * math.log(unit))


@pytest.mark.parametrize("warm", [Garch(0.04, 0.2, 0.75), Garch(5, 0, 0), Garch(1e-9, 0, 1), Garch(1, 1, 0)])
def test_any_warm_start_reaches_the_same_maximum(warm):
    cold = fit_garch(percent_returns())
    assert fit_garch(percent_returns(), warm=warm).model == pytest.approx(cold.model, rel=1e-6)


def test_an_exploding_variance_stops_at_persistence_one():
    fit = fit_garch(np.random.default_rng(1).normal(size=400) * np.exp(np.arange(400) / 60))
    assert (fit.model.persistence, fit.on_bound, fit.converged) == (1, ("memory",), True)
    assert math.isnan(fit.std_errors["memory"])
    assert forecast_variances(fit.model, 2, 3) == pytest.approx(2 + fit.model.constant * np.arange(3))


def test_a_constant_series_is_refused():
    with pytest.raises(InputError, match="does not vary"):
        fit_garch(np.full(200, 0.1), with_mean=True)
