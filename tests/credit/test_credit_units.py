"""Default rates and levies typed in percent, and tables under their usual headings."""

import numpy as np
import pytest

import cartera


def codes(result):
    return {each.code for each in result.warnings}


def macro(route="credit/macro-var", scale=1, heading="default_rate", **fields):
    random = np.random.default_rng(1)
    columns = {
        heading: (scale * random.uniform(0.002, 0.006, 60)).tolist(),
        "gdp": random.normal(size=60).tolist(),
    }
    return cartera.run(route, data={"columns": columns}, variables=["gdp"], simulations=200, seed=1, **fields)


def levy(headings=("bank", "deposits"), **fields):
    columns = dict(zip(headings, (["A", "B"], [100, 300]), strict=True)) | {"npl": [0.01, 0.09]}
    indicators = [{"column": "npl", "weight": 1, "riskier": "higher", "thresholds": [0.05]}]
    return cartera.run("credit/deposit-guarantee", data={"columns": columns}, indicators=indicators, **fields)


@pytest.mark.parametrize(
    "fields", [{}, {"route": "credit/stress-test", "exposure": 1, "loss_given_default": 0.4}]
)
def test_default_rates_in_percent_under_one_are_warned_of(fields):
    assert "high_default_rate" in codes(macro(scale=100, **fields))
    assert "high_default_rate" not in codes(macro(scale=20, **fields))


def test_probabilities_in_percent_under_one_are_warned_of():
    for scale in (1, 100):
        columns = {
            "bad": [0, 1, 0, 1],
            "pd": (scale * np.repeat([0.002, 0.006], 2)).tolist(),
            "loans": [9980, 20, 9940, 60],
        }
        result = cartera.run(
            "credit/validate", data={"columns": columns}, outcome="bad", probability="pd", weights="loans"
        )
        assert ("high_default_rate" in codes(result)) == (scale == 100)


def test_a_levy_in_percent_is_warned_of():
    target = {"fund": 0, "years": 5}
    assert codes(levy(rate=0.06)) == codes(levy(target=target | {"ratio": 0.8})) == {"high_rate"}
    assert not codes(levy(rate=0.002)) | codes(levy(target=target))


def test_usual_headings_are_found():
    assert levy(("Institution", "Covered deposits"), total=10) == levy(total=10)
    assert macro(heading="Delinquency rate") == macro()
