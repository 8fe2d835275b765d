"""The copulas of a request: their parameters, refusals and tail dependence."""

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cartera import InputError
from cartera.core.schema import Input
from cartera.core.validation import validate
from cartera.solvency.copulas import AnyCopula, ClaytonCopula, FrankCopula, GumbelCopula, StudentTCopula


class Request(Input):
    copula: AnyCopula


@pytest.mark.parametrize("theta", [1e-5, 0.19, 0.21, 5.0, -5.0, 800.0])
def test_franks_tau_matches_the_debye_integral(theta):
    with mpmath.workdps(40):
        debye = mpmath.quad(lambda t: t / mpmath.expm1(t), [0, theta / 20, theta]) / theta
        expected = float(1 - 4 * (1 - debye) / theta)
    assert FrankCopula.tau_of(theta) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(("kind", "theta"), [(ClaytonCopula, 2), (GumbelCopula, 2), (FrankCopula, 5.736283)])
def test_theta_at_a_tau_of_one_half(kind, theta):
    assert kind(kendall_tau=0.5).parameter == pytest.approx(theta, rel=1e-6)


@given(st.sampled_from([ClaytonCopula, GumbelCopula, FrankCopula]), st.floats(1e-6, 0.999))
def test_theta_gives_back_its_tau(kind, tau):
    assert kind.tau_of(kind(kendall_tau=tau).parameter) == pytest.approx(tau, rel=1e-9)


@pytest.mark.parametrize(
    ("copula", "pointer"),
    [
        ({"family": "gumbel"}, "/theta"),
        ({"family": "gumbel", "theta": 2, "kendall_tau": 0.5}, "/theta"),
        ({"family": "gumbel", "theta": 0.9}, "/theta"),
        ({"family": "gumbel", "kendall_tau": -0.1}, "/kendall_tau"),
        ({"family": "clayton", "theta": 0}, "/theta"),
        ({"family": "clayton", "kendall_tau": 1}, "/kendall_tau"),
        ({"family": "frank", "kendall_tau": 0}, "/kendall_tau"),
        ({"family": "student_t", "correlation": 0.5, "df": 0}, "/df"),
        ({"family": "gaussian", "correlation": [[1, 0.2], [0.3, 1]]}, "/correlation/0/1"),
        ({"family": "normal"}, "/family"),
    ],
)
def test_a_bad_parameter_is_refused_by_name(copula, pointer):
    with pytest.raises(InputError) as caught:
        validate(Request, {"copula": copula})
    assert [fault.pointer for fault in caught.value.errors] == ["/copula" + pointer]


def test_negative_frank_dependence_is_for_two_risks_only():
    FrankCopula(theta=-3).check_risks(2)
    with pytest.raises(InputError, match="two risks only"):
        FrankCopula(theta=-3).check_risks(3)


@pytest.mark.parametrize("rho", [-0.9, 0, 0.5, 1])
def test_t_tail_dependence_matches_its_usual_form(rho):
    expected = 2 * stats.t.cdf(-((5 * (1 - rho) / (1 + rho)) ** 0.5), 5)
    lower, upper = StudentTCopula(correlation=rho, df=4).tail_dependence(2)
    assert lower[0, 1] == upper[1, 0] == pytest.approx(expected, rel=1e-12)


def test_archimedean_tail_dependence_is_the_limit_on_the_diagonal_and_survival_swaps_it():
    u = 1e-8
    clayton = (2 * u**-3 - 1) ** (-1 / 3) / u
    gumbel = (2 * u - 1 + (1 - u) ** 2 ** (1 / 3)) / u
    assert [tail[0, 1] for tail in ClaytonCopula(theta=3).tail_dependence(2)] == pytest.approx([clayton, 0])
    turned = GumbelCopula(theta=3, survival=True).tail_dependence(2)
    assert [tail[0, 1] for tail in turned] == pytest.approx([gumbel, 0])
