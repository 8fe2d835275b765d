import numpy as np
import polars as pl
import pytest

import cartera


@pytest.fixture(scope="session")
def claims():
    def simulate(rows=800, seed=1, rhos=(0.3, -0.6)):
        random = np.random.default_rng(seed)
        age, lawyer = random.normal(0.4, 0.5, rows), random.integers(0, 2, rows)
        points = random.gamma(2, 2, rows)
        leaning, *noises = random.standard_normal((3, rows))
        errors = [rho * leaning + np.sqrt(1 - rho**2) * own for rho, own in zip(rhos, noises, strict=True)]
        court = -0.9 + 0.3 * age + 0.05 * points + lawyer + leaning > 0
        settled = 7.5 + 0.2 * age + 0.06 * points + 0.4 * errors[0]
        awarded = 8.2 - 0.1 * age + 0.09 * points + 0.7 * errors[1]
        return pl.DataFrame(
            {
                "court": 1 * court,
                "log_award": np.where(court, awarded, settled),
                "age": age,
                "points": points,
                "lawyer": lawyer,
                "office": random.integers(0, 25, rows),
            }
        )

    return simulate


@pytest.fixture(scope="session")
def fit():
    def run(data, **changes):
        request = {
            "selection_formula": "court ~ age + points + lawyer",
            "formula": "log_award ~ age + points",
        }
        return cartera.run("regression/switching", data=data, **request | changes)

    return run
