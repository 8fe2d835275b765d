"""A fitted matrix must reach each risk by its name, whatever the order of the risks."""

import numpy as np
import polars as pl
import pytest

import cartera


@pytest.fixture(scope="module")
def fit():
    matrix = [[1, 0.8, 0.1], [0.8, 1, -0.3], [0.1, -0.3, 1]]
    losses = np.random.default_rng(1).multivariate_normal(np.zeros(3), matrix, 300)
    data = pl.DataFrame(losses, schema=["motor", "fire", "marine"])
    return cartera.run("solvency/fit-copula", data=data, families=["gaussian"])


def simulate(names, copula):
    risks = [{"name": name, "distribution": {"family": "normal", "mean": 0, "sd": 1}} for name in names]
    return cartera.run("solvency/simulate", risks=risks, copula=copula, simulations=10_000)


def internal_model(names, copula):
    rows = [{"line": name, "component": "claims", "forecast": 100, "cv": 0.1} for name in names]
    return cartera.run("solvency/internal-model", input="forecasts", data={"rows": rows}, copula=copula)


@pytest.mark.parametrize("run", [simulate, internal_model])
def test_risks_are_matched_by_name_or_else_by_position_with_a_warning(fit, run):
    fitted = fit.fits["gaussian"].copula.correlation
    by_name = run(["marine", "motor", "fire"], fit)
    assert by_name.correlation[0] == [1, fitted[2][0], fitted[2][1]]
    assert "matched_by_position" not in [warning.code for warning in by_name.warnings]

    by_position = run(["a", "b", "c"], fit)
    assert by_position.correlation == fitted
    assert any("'fire' as 'b'" in warning.message for warning in by_position.warnings)

    with pytest.raises(cartera.InputError, match=r"copula/names: .*Did you mean 'marine'"):
        run(["marina", "motor", "fire"], fit)
    assert run(["Marine", "Motor", "Fire"], fit).correlation == by_name.correlation
    with pytest.raises(cartera.InputError, match="copula/names: Give one name for each row"):
        run(["a", "b"], {"family": "gaussian", "correlation": 0.5, "names": ["a", "b"]})
