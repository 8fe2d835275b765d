"""Fraud, and the effect of a reform on claims."""

import numpy as np
import polars as pl

from benchmarks.growth.case import Case, Growth, Random, Request, example
from benchmarks.growth.samples import autoregression, labels


def loss_history(size: int, random: Random) -> Request:
    losses = random.uniform(0, 3_000, size) * (random.random(size) < 0.5)
    return example("claims/fraud-incentive") | {"losses": losses.tolist(), "audit_probabilities": 0.2}


def experiment(size: int, random: Random) -> Request:
    participant = np.repeat(np.arange(size), 5)
    loss = random.uniform(100, 1_500, participant.size)
    claim = loss + random.uniform(0, 500, loss.size) * (random.random(loss.size) < 0.3)
    columns = {
        "participant": participant,
        "group": labels("form", participant % 3),
        "loss": loss,
        "claim": claim,
    }
    return {"data": pl.DataFrame(columns), "max_loss": 2_000, "control": "form0", "seed": 1}


def monthly_claims(size: int, random: Random) -> Request:
    month, start = np.arange(size), 2 * size // 3
    mean = (
        900 + 60 * np.sin(month * np.pi / 6) - 80 * (month >= start) + 15 * autoregression(size, 0.5, random)
    )
    months = (np.datetime64("1920-01") + month).astype(str)
    data = pl.DataFrame({"month": months, "claims": random.poisson(mean)})
    reform = {"name": "reform", "start": str(months[start])}
    return example("claims/intervention") | {"data": data, "interventions": [reform]}


def arima(size: int, random: Random) -> Request:
    return monthly_claims(size, random) | {"model": "arima", "order": [1, 0, 1]}


CASES = (
    Case("claims/fraud-incentive", loss_history, 40, "periods"),
    Case("claims/fraud-experiment", experiment, 300, "participants", Growth.N_LOG_N),
    Case("claims/intervention", monthly_claims, 120, "months", warm_up=60),
    Case("claims/intervention", arima, 120, "months", variant="arima", warm_up=60),
)
