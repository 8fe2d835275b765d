import numpy as np
import polars as pl
import pytest

import cartera
from cartera.severity.regression.families import FAMILIES


@pytest.mark.parametrize("family", FAMILIES)
def test_a_stored_model_gives_each_row_the_figures_of_its_law_alone_or_in_a_batch(family):
    generator = np.random.default_rng(5)
    x = generator.random(300)
    claims = pl.DataFrame({"x": x, "loss": 100 * np.exp(generator.weibull(1.8, 300) * (0.3 + 0.2 * x))})
    rows = [{"x": value} for value in x[:20]]
    fit = cartera.run(
        "severity/regression", data=claims, formula="loss ~ x", family=family, predict=rows[7:8]
    )
    restored = type(fit).model_validate_json(fit.model_dump_json())

    [alone] = cartera.run("models/predict", model=restored, data={"rows": rows[7:8]}).predictions
    assert alone == cartera.run("models/predict", model=fit, data={"rows": rows}).predictions[7]
    law = fit.predictions[0].distribution
    assert alone["mean"] == pytest.approx(law.raw_moment(1), rel=1e-10)
    assert alone["quantiles"] == pytest.approx(law.quantile([0.9, 0.99, 0.995]), rel=1e-10)
