"""The present value and level premium of 100,000 life policies of five products, on one table."""

from collections.abc import Iterator

import numpy as np
import polars as pl

import cartera
from benchmarks.measure import Comparison, best_of
from benchmarks.peers import Peer
from cartera.life.mortality import Mortality
from cartera.life.valuation.policies import PRODUCTS

METHOD = "Policies of one age and shape share their sums"
POLICIES, INTEREST_RATE, TARGET = 100_000, 0.025, 20.0
MORTALITY = {"name": "pasem2020_general", "sex": "unisex"}

PEERS = (
    (Peer("actuarialmath", "1.1.0", undeclared=("ipython",)), "actuarialmath_values", 1),
    (Peer("pyliferisk", "1.12.0"), "pyliferisk_values", 5),
)


def portfolio() -> pl.DataFrame:
    """Whole ages and yearly payments, which all three tools value exactly."""
    random = np.random.default_rng(1)
    terms = random.integers(5, 31, POLICIES)
    return pl.DataFrame(
        {
            "product": random.choice(PRODUCTS, POLICIES),
            "age": random.integers(20, 71, POLICIES),
            "amount": 1000.0 * random.integers(10, 500, POLICIES),
            "term": terms,
            "premium_term": random.integers(1, terms + 1),
        }
    ).with_columns(term=pl.when(pl.col("product") != "whole_life").then("term"))


def compare() -> Iterator[Comparison]:
    data, table = portfolio(), Mortality.model_validate(MORTALITY).table()
    run = best_of(
        10, lambda: cartera.run("life/portfolio", data=data, mortality=MORTALITY, interest_rate=INTEREST_RATE)
    )
    ours = run.value.table.select("present_value", "net_premium").to_numpy().T
    q, policies = table.q(np.arange(table.end_age)).tolist(), data.to_dict(as_series=False)
    for peer, script, repeats in PEERS:
        theirs = peer.best_of(repeats, script, q=q, interest_rate=INTEREST_RATE, policies=policies)
        yield Comparison(
            task=f"value and level premium of {POLICIES:,} life policies",
            ours=run.seconds,
            peer_name=peer.name,
            peer=theirs.seconds,
            target=TARGET,
            note=f"largest relative gap in a policy {np.abs(theirs.value / ours - 1).max():.1e}",
        )
