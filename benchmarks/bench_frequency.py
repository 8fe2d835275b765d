"""A negative binomial fit of a whole motor portfolio with exposure, against statsmodels."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from statsmodels.discrete.discrete_model import NegativeBinomial

import cartera
from benchmarks.measure import Comparison, best_of, data_file

METHOD = "Equal policies summed, then Newton's method"
POLICIES = 678_013


def portfolio() -> tuple[pl.DataFrame, str]:
    if path := data_file("freMTPL2freq.csv.gz"):
        return pl.read_csv(path, columns=["ClaimNb", "Exposure"], infer_schema_length=None), "freMTPL2"
    generator = np.random.default_rng(2026)
    exposure = np.minimum(generator.integers(1, 135, POLICIES) / 100, 1.0)
    claims = generator.poisson(0.1 * exposure * generator.gamma(0.6, 1 / 0.6, POLICIES))
    return pl.DataFrame({"ClaimNb": claims, "Exposure": exposure}), "simulated"


def compare() -> Iterator[Comparison]:
    frame, source = portfolio()
    claims, exposure = frame["ClaimNb"].to_numpy(), frame["Exposure"].to_numpy()

    def ours() -> tuple[float, ...]:
        result = cartera.run(
            "frequency/fit", data=frame, claims="ClaimNb", exposure="Exposure", families=["negative_binomial"]
        )
        fit = result.fits["negative_binomial"]
        return fit.parameters["mean"], fit.parameters["size"], fit.std_errors["mean"], fit.std_errors["size"]

    def peer() -> tuple[float, ...]:
        model = NegativeBinomial(claims, np.ones((claims.size, 1)), exposure=exposure)
        # From its own start it diverges on freMTPL2, and its other methods stop at three digits.
        fit = model.fit([np.log(claims.sum() / exposure.sum()), 1.0], method="newton", disp=False)
        mean, alpha = np.exp(fit.params[0]), fit.params[1]
        return mean, 1 / alpha, mean * fit.bse[0], fit.bse[1] / alpha**2

    own, other = best_of(5, ours), best_of(2, peer, warm_up=False)
    gaps = np.abs(np.array(own.value) / other.value - 1)
    yield Comparison(
        task=f"Negative binomial fit with exposure and errors, {frame.height:,} policies ({source})",
        ours=own.seconds,
        peer_name="statsmodels (Newton, given a start)",
        peer=other.seconds,
        target=10,
        note=f"estimates agree to {gaps[:2].max():.0e}, standard errors to {gaps[2:].max():.0e}",
    )
