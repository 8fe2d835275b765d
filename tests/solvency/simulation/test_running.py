"""Parts, reruns, cancelling, warnings and refusals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cartera
from cartera.core.context import Context, Interrupted
from cartera.core.parts import Spread, pack, unpack
from cartera.solvency.simulation import margins, pilot
from cartera.solvency.simulation.calculation import SIMULATE

NORMAL = {"family": "normal", "mean": 100, "sd": 10}
EMPIRICAL = {"family": "empirical", "values": [1, 2, 2, 9]}
IMPOSSIBLE = {"family": "gaussian", "correlation": [[1, 1, 0], [1, 1, 1], [0, 1, 1]]}


class Scattered(Context):
    """As many workers would do it: backwards, each part from its own copy of the stored plan."""

    def spread(self, parts, make_plan):
        plan = make_plan()
        stored = pack(plan.shared)
        outputs = [parts(unpack(stored)).compute(index, Context()) for index in reversed(range(plan.parts))]
        return Spread(unpack(stored), [unpack(pack(output)) for output in reversed(outputs)])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sampler": "sobol", "importance_sampling": True},
        {"copula": {"family": "frank", "kendall_tau": 0.4, "survival": True}},
    ],
)
def test_any_division_of_the_work_gives_the_same_bits(options):
    risks = [*SIMULATE.example["risks"], {"name": "listed", "distribution": EMPIRICAL}]
    request = SIMULATE.parse(SIMULATE.example | options | {"risks": risks})
    assert SIMULATE.execute(request, Scattered()) == SIMULATE.execute(request)


@pytest.mark.parametrize("error", [-40, 40])
def test_a_pilot_that_misses_the_value_at_risk_costs_only_a_second_pass(simulate, monkeypatch, error):
    expected, place = simulate([NORMAL] * 2, "independence"), pilot._edges
    monkeypatch.setattr(pilot, "_edges", lambda *given: place(*given) + error)
    result = simulate([NORMAL] * 2, "independence")
    assert result.scr.estimate == pytest.approx(expected.scr.estimate, abs=expected.scr.std_error / 2)
    assert result.tail_value_at_risk.estimate == pytest.approx(expected.tail_value_at_risk.estimate, rel=1e-4)


def test_a_long_run_reports_often_and_can_be_stopped():
    reports = []

    def stop_early(fraction):
        reports.append(fraction)
        if fraction > 0.001:
            raise Interrupted

    with pytest.raises(Interrupted):
        SIMULATE.execute(SIMULATE.parse(SIMULATE.example | {"simulations": 10**8}), Context(stop_early))
    assert reports[-1] < 0.0011


@pytest.mark.parametrize(("sampler", "used"), [("random", 10_016), ("sobol", 16_384)])
def test_simulations_are_rounded_up(simulate, sampler, used):
    result = simulate([NORMAL], "independence", simulations=10_001, sampler=sampler)
    assert (result.simulations, result.capital_level, result.correlation) == (used, None, None)


def test_a_repaired_matrix_is_the_one_used(simulate):
    result = simulate([NORMAL] * 3, IMPOSSIBLE, repair_correlation=True, sampler="sobol")
    assert result.correlation[0][1:] == pytest.approx([0.7607, 0.1573], abs=1e-4)  # Higham (2002).
    assert result.sd == pytest.approx(10 * np.sum(result.correlation) ** 0.5, rel=1e-3)
    assert [warning.code for warning in result.warnings] == ["correlation_repaired"]


@pytest.mark.parametrize(
    ("law", "copula", "options", "codes"),
    [
        (NORMAL, "independence", {}, []),
        (NORMAL, "independence", {"simulations": 10_000}, ["few_tail_scenarios"]),
        (NORMAL, "independence", {"simulations": 10_000, "importance_sampling": True}, []),
        (NORMAL, "independence", {"capital": 1e6}, ["capital_out_of_range"]),
        (NORMAL, "independence", {"capital": -1e6, "importance_sampling": True}, ["capital_out_of_range"]),
        (NORMAL, {"family": "clayton", "theta": 2}, {}, ["no_tail_dependence"]),
        (NORMAL, {"family": "clayton", "theta": 2, "survival": True}, {}, []),
        (NORMAL, {"family": "frank", "theta": 2}, {}, ["no_tail_dependence"]),
        (EMPIRICAL, "independence", {}, ["short_sample"]),
        (
            {"family": "student_t", "location": 0, "scale": 1, "df": 2},
            "comonotone",
            {},
            ["infinite_variance"],
        ),
        ({"family": "lognormal", "meanlog": 0, "sdlog": 4}, "independence", {}, ["heavy_tail"]),
        ({"family": "lognormal", "meanlog": 0, "sdlog": 1}, "independence", {}, []),
    ],
)
def test_warnings(simulate, law, copula, options, codes):
    result = simulate([law, NORMAL], copula, **options)
    assert [warning.code for warning in result.warnings] == codes
    assert (result.sd is None) == (codes == ["infinite_variance"])


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"risks": [{"name": "a", "distribution": NORMAL}] * 2}, "/risks/1/name"),
        (
            {
                "risks": [
                    {"name": "a", "distribution": {"family": "student_t", "location": 0, "scale": 1, "df": 1}}
                ]
            },
            "/risks/0/distribution",
        ),
        ({"copula": IMPOSSIBLE}, "/copula/correlation"),
        ({"copula": {"family": "gaussian", "correlation": [[1]]}}, "/copula/correlation"),
        ({"copula": {"family": "frank", "theta": -1}}, "/copula/theta"),
        ({"copula": {"family": "gumbel", "theta": 2}, "importance_sampling": True}, "/importance_sampling"),
        ({"level": 0.99999}, "/simulations"),
        ({"simulations": 10**8 + 1}, "/simulations"),
    ],
)
def test_refusals_name_their_field(change, pointer):
    with pytest.raises(cartera.InputError) as refusal:
        SIMULATE.parse(SIMULATE.example | change)
    assert refusal.value.errors[0].pointer == pointer


def test_too_many_atoms_are_refused(simulate, monkeypatch):
    monkeypatch.setattr(margins, "MOST_ATOMS", 5)
    with pytest.raises(cartera.InputError, match="distinct amounts"):
        simulate([EMPIRICAL] * 2, "independence")


@given(
    samples=st.lists(st.lists(st.integers(-5, 50), min_size=1, max_size=30), min_size=1, max_size=4),
    level=st.floats(0.51, 0.998),
    rho=st.floats(0, 1),
    importance=st.booleans(),
)
def test_whole_losses_give_a_whole_value_at_risk_and_parts_that_add_up(
    simulate, samples, level, rho, importance
):
    laws = [{"family": "empirical", "values": values} for values in samples]
    copula = {"family": "gaussian", "correlation": rho}
    result = simulate(laws, copula, level=level, simulations=10_000, importance_sampling=importance)
    assert result.value_at_risk.estimate.is_integer()
    assert (
        result.value_at_risk.estimate <= result.tail_value_at_risk.estimate <= sum(map(max, samples)) + 1e-9
    )
    assert sum(risk.scr_contribution.estimate for risk in result.risks.values()) == pytest.approx(
        result.scr.estimate, abs=1e-9
    )
