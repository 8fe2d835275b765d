"""The route for employee options: reference figures, holdings, sweeps, refusals and warnings."""

import math

import pytest

import cartera
from cartera.market.employee_options.charts import charts

GRANT = {"strike": 1, "maturity": 10, "vesting": 3}
MARKET = {"spot": 1, "volatility": 0.3, "rate": 0.05, "dividend_yield": 0.02}
BEHAVIOUR = {"exercise_multiple": 2, "barrier_decay": 0.02, "exit_rate": 0.16}


def run(grant=None, **changes):
    request = MARKET | BEHAVIOUR | {"grants": [GRANT | (grant or {})]} | changes
    return cartera.run("market/employee-options", **request)


def table(**columns):
    return {"grants": None, "data": {"columns": {"strike": [1, 1], "maturity": [10, 10]} | columns}}


def test_the_setting_of_alvarez_baixauli_and_belda():
    # By double quadrature of the barrier formulas, and for the American value by QuantLib.
    result = run()
    grant = result.grants[0]
    assert [grant.value, grant.delta, grant.vega] == pytest.approx([0.196894, 0.393296, 0.407752], abs=1e-6)
    assert list(dict(grant.components).values()) == pytest.approx(
        [0.06572, 0.11034, 0.018721, 0.002113], abs=1e-6
    )
    assert list(dict(grant.black_scholes).values()) == pytest.approx([0.377868, 0.643033, 0.755673], abs=1e-6)
    assert [grant.gamma, grant.value_if_vested] == pytest.approx([0.259495, 0.318196], abs=1e-6)
    assert [grant.expected_life, grant.equivalent_term] == pytest.approx([6.0696, 6.2428], abs=1e-4)
    assert grant.american_value == pytest.approx(0.38781, rel=1e-4)
    assert result.warnings == []


@pytest.mark.parametrize("multiple", [2, None])
def test_vesting_at_maturity_is_a_european_call_that_may_be_forfeited(multiple):
    grant = run({"vesting": 10}, exercise_multiple=multiple).grants[0]
    assert grant.value == pytest.approx(math.exp(-1.6) * 0.3778678421)
    assert [grant.expected_life, grant.equivalent_term] == pytest.approx([10, 10])
    nearly = run({"vesting": 10 - 1e-10}, exercise_multiple=multiple).grants[0]
    assert dict(grant.components) == pytest.approx(dict(nearly.components), abs=1e-5)


def test_a_vested_grant_above_its_barrier_is_exercised_today():
    grant = run({"vesting": 0}, spot=2.5).grants[0]
    assert (grant.value, grant.components.at_vesting, grant.delta, grant.vega) == (1.5, 1.5, 1, 0)
    assert (grant.expected_life, grant.equivalent_term) == (0, 0)


def test_totals_weigh_grants_and_count_shares_only_in_the_price_sensitivity():
    grant = run().grants[0]
    total = run(spot=50, shares=7, grants=[GRANT | {"strike": 50, "quantity": n} for n in (10, 0, 20)]).total
    assert total.value == pytest.approx(30 * 50 * grant.value)
    assert total.price_sensitivity == pytest.approx(0.5 * (7 + 30 * grant.delta))
    assert total.volatility_sensitivity == pytest.approx(0.5 * 30 * grant.vega)


def test_a_grant_overrides_the_request_even_with_null_or_zero():
    grant = run({"exercise_multiple": None, "exit_rate": 0}).grants[0]
    assert grant.value == pytest.approx(grant.black_scholes.value)
    assert run({"exit_rate": 0.5}).grants[0].vesting_probability == pytest.approx(math.exp(-1.5))
    assert run({"exit_rate": 0.5}, exit_rate_before_vesting=0).grants[0].vesting_probability == 1


def test_a_table_is_a_list_whose_empty_cells_take_the_defaults():
    columns = {"name": [2024, None], "vesting": [3, None], "exercise_multiple": [None, 3]}
    listed = [GRANT | {"name": "2024"}, GRANT | {"vesting": 0, "exercise_multiple": 3}]
    assert run(**table(**columns)).model_dump() == run(grants=listed).model_dump()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *{"spot": 1.3, "volatility": 0.5, "rate": 0, "dividend_yield": 0, "exercise_multiple": None}.items(),
        ("barrier_decay", 0),
        ("exit_rate", 0.3),
        ("elapsed", 4),
    ],
)
def test_a_sweep_is_the_request_with_one_input_changed(name, value):
    result = run({"quantity": 3}, sweeps={name: [value]})
    alone = (run({"maturity": 6, "vesting": 0}) if name == "elapsed" else run(**{name: value})).grants[0]
    figures = {key: getattr(alone, key) for key in ("value", "delta", "vega")}
    figures |= {f"black_scholes_{key}": figure for key, figure in alone.black_scholes}
    for key, figure in figures.items():
        assert getattr(result.sweeps[name], key) == pytest.approx([3 * figure])
    assert len([chart.figure() for chart in charts(result)]) == 5


def test_charts_keep_grants_of_one_name_apart_and_sort_a_sweep():
    values, _, by_spot, *_ = charts(run(grants=[GRANT | {"name": "A"}] * 21, sweeps={"spot": [2, 1]}))
    assert len(set(values.series[0].x)) == 20
    assert by_spot.series[0].x == [1, 2]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"spot": 0}, "^spot"),
        ({"volatility": 0}, "^volatility"),
        ({"exit_rate": -0.1}, "^exit_rate"),
        ({"exercise_multiple": 1}, "^exercise_multiple"),
        ({"grant": {"quantity": -1}}, "^grants/0/quantity"),
        ({"grant": {"vesting": 11}}, "^grants/0/vesting: Grant 1 vests in 11"),
        ({"grant": {"strike": 1e-13}}, "^grants/0/strike"),
        ({"barrier_decay": 0.1}, "^barrier_decay: .* below 0.09902"),
        ({"grant": {"barrier_decay": 0.1}}, "^grants/0/barrier_decay"),
        ({"rate": -2}, "^rate: .*Give a fraction"),
        ({"sweeps": {"exercise_multiple": [2, 1.1]}}, "^sweeps/exercise_multiple/1: .*above the strike"),
        ({"sweeps": {"elapsed": [10]}}, "^sweeps/elapsed/0: .*expired"),
        ({"sweeps": {"volatilty": [0.2]}}, "Did you mean 'volatility'"),
        ({"grants": None}, "exactly one of grants, data"),
        (table(vesting=[0, 11]), "^data: Row 2 vests"),
        (table(strike=[1, None]), "'strike', row 2, is missing"),
        (table(strike=[1] * 10_001, maturity=[1] * 10_001), "limit is 10,000"),
        ({"grants": [GRANT] * 50, "sweeps": {"spot": [1] * 1000}}, "50,050 valuations"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(cartera.InputError, match=message):
        run(**changes)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"volatility": 30}, "high_volatility"),
        ({"sweeps": {"rate": [5]}}, "high_rate"),
        ({"rate": -0.6}, "high_rate"),
        ({"dividend_yield": 2}, "high_dividend_yield"),
        ({"exit_rate_before_vesting": 16}, "high_exit_rate"),
        ({"grant": {"vesting": 0}, "spot": 2}, "above_barrier"),
        (
            {"grant": {"vesting": 0}, "dividend_yield": 0.1, "exercise_multiple": 1.5, "exit_rate": 0},
            "no_equivalent_term",
        ),
        ({"exercise_multiple": None}, "decay_unused"),
        ({"grant": {"exit_rate": 0}, "sweeps": {"exit_rate": [0.1]}}, "sweep_overridden"),
        (table(vests=[3, 3]), "unused_columns"),
        ({"volatility": 1e-5}, "rough_sensitivities"),
        ({"rate": -0.05, "dividend_yield": -0.01, "volatility": 0.05}, "rough_american_value"),
    ],
)
def test_warnings(changes, code):
    assert code in [notice.code for notice in run(**changes).warnings]
