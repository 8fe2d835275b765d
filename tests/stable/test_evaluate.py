import numpy as np
import pytest

import cartera

LOSS = {"family": "stable", "tail_index": 1.7, "skew": 0.8, "scale": 2, "location": 10}
MIXING = {"family": "tempered_stable", "tail_index": 0.6638189181, "mean": 0.078857, "sd": 0.076583}
# By mpmath: the root of the distribution function, and tail means from the characteristic function.
VAR, TVAR, MEAN = 30.682701649929857, 58.13283391885528, 10.815240719191086


def evaluate(distribution, **fields):
    return cartera.run("stable/evaluate", distribution=distribution, **fields)


def codes(result):
    return {warning.code for warning in result.warnings}


def test_capital_for_one_loss():
    result = evaluate(LOSS, probabilities=[0.01, 0.995])
    assert result.quantile == result.value_at_risk == pytest.approx([3.889502565259443, VAR], rel=1e-10)
    assert result.tail_value_at_risk == pytest.approx([10.926348284532205, TVAR], rel=1e-9)
    assert result.lower_tail_mean == pytest.approx([-0.18440824957963123, 10.577463868941518], rel=1e-9)
    assert result.mean == result.location_s1 == pytest.approx(MEAN, rel=1e-13)
    assert result.draws is result.seed is None
    assert not result.warnings


def test_pooling_losses_without_a_mean():
    law = {"family": "stable", "tail_index": 0.8, "skew": 1, "scale": 3, "location": 10}
    result = evaluate(law, probabilities=[0.995], points=[19, 700], copies=25)
    assert result.quantile == pytest.approx([82936.49355770843], rel=1e-10)  # By mpmath.
    assert (result.mean, result.tail_value_at_risk) == (None, [None])
    assert (result.log_density[0], result.density[0], result.cdf[0]) == (None, 0, 0)
    assert codes(result) == {"infinite_mean", "infinite_tail_mean", "pooling_raises_risk", "outside_support"}


def test_the_mixing_law_of_vilar():
    """Against the inverse Laplace transform, by mpmath."""
    month = MIXING | {"mean": MIXING["mean"] / 12, "sd": MIXING["sd"] / 12**0.5}
    result = evaluate(month, points=[0.5, 0.02], copies=12)
    assert result.density == pytest.approx([0.03332655442255498, 8.348103385477602], rel=1e-10)
    assert result.cdf == pytest.approx([0.9954678492209063, 0.027482909230752205], rel=1e-10)
    assert result.location_s0 is result.location_s1 is None


@pytest.mark.parametrize("law", [LOSS | {"tail_index": 1.0000001}, MIXING])
def test_draws_repeat_and_agree_with_the_cdf(law):
    points = evaluate(law, probabilities=[0.001, 0.4, 0.99]).quantile
    result = evaluate(law, points=points, simulations=600_000, seed=4)
    assert len(result.draws) == 100_000
    assert (
        np.abs(np.subtract(result.simulated_cdf, result.cdf)) < 4 * np.array(result.simulated_cdf_std_error)
    ).all()
    assert evaluate(law, simulations=600_000, seed=4).draws == result.draws


def test_s1_near_a_tail_index_of_one_is_warned_of():
    assert codes(evaluate(LOSS | {"tail_index": 1.005, "parametrization": "S1"})) == {
        "unstable_parametrization"
    }
    assert not codes(evaluate(LOSS | {"tail_index": 1.005}))


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"distribution": LOSS | {"tail_index": 2.1}}, "/distribution/tail_index"),
        ({"distribution": LOSS | {"tail_index": True}}, "/distribution/tail_index"),
        ({"distribution": {"family": "stable", "alpha": 1.5}}, "/distribution/tail_index"),
        ({"distribution": MIXING | {"tail_index": 1}}, "/distribution/tail_index"),
        ({"distribution": MIXING | {"sd": 1e6}}, "/distribution/sd"),
        ({"distribution": {"family": "gamma", "shape": 1, "scale": 1}}, "/distribution/family"),
        ({"probabilities": [0.5, 1]}, "/probabilities/1"),
        ({"points": [float("inf")]}, "/points/0"),
        ({"distribution": LOSS | {"tail_index": 0.1}, "copies": 1e9}, "/copies"),
        ({"distribution": LOSS | {"tail_index": 0.1}, "probabilities": [1e-40]}, "/probabilities"),
    ],
)
def test_refusals(fields, pointer):
    with pytest.raises(cartera.InputError) as caught:
        cartera.run("stable/evaluate", **{"distribution": LOSS} | fields)
    assert caught.value.errors[0].pointer == pointer


@pytest.mark.parametrize("law", [LOSS, MIXING])
def test_as_margins_of_a_capital_simulation(law):
    """Independent copies add up within the family, so the capital of the total is known."""
    exact = evaluate(law, probabilities=[0.995], copies=2)
    result = cartera.run(
        "solvency/simulate",
        risks=[{"name": name, "distribution": evaluate(law)} for name in "ab"],
        copula={"family": "gaussian", "correlation": 0},
        simulations=400_000,
        seed=1,
    )
    found = result.value_at_risk
    assert found.estimate == pytest.approx(exact.quantile[0], abs=4 * found.std_error)
    assert found.std_error < 0.02 * found.estimate
