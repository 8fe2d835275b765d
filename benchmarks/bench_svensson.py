"""A Svensson curve beside QuantLib's. Both minimise the same weighted price errors."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq

import cartera
from benchmarks.measure import Comparison, best_of
from benchmarks.peers import Peer

METHOD = "A grid of decays, then variable projection"
QUANTLIB = Peer("QuantLib", "1.44")


def market(count: int) -> tuple[list[dict], np.ndarray]:
    """Bonds on a humped curve, with 3 basis points of noise in yield, and their price-to-yield weights."""
    generator = np.random.default_rng(count)
    bonds, weights = [], []
    for months in np.sort(generator.choice(np.arange(6, 361), count, replace=False)):
        times, coupon = np.arange(months, 0, -12) / 12, generator.integers(4, 24) / 400
        amounts = 100 * (coupon + (times == times[0]))
        curve = 0.036 - 0.012 * np.exp(-times / 4) - 0.01 * times * np.exp(-times / 1.5)
        price = amounts @ np.exp(-times * (curve + generator.normal(0, 3e-4)))
        own = brentq(lambda rate, a=amounts, t=times, p=price: a @ np.exp(-rate * t) - p, -1, 1)
        bonds.append({"maturity": times[0], "coupon_rate": coupon, "price": price})
        weights.append(1 / (times * amounts @ np.exp(-own * times)))
    return bonds, np.array(weights)


def svensson(count: int) -> Comparison:
    bonds, weights = market(count)
    own = best_of(5, lambda: cartera.run("market/yield-curve", method="svensson", instruments=bonds))
    other = QUANTLIB.best_of(2, "quantlib_svensson", bonds=bonds, weights=weights.tolist())
    ours, theirs = (
        1e4 * np.sqrt(np.mean((weights * np.subtract(fitted, [bond["price"] for bond in bonds])) ** 2))
        for fitted in ([each.fitted_price for each in own.value.instruments], other.value)
    )
    return Comparison(
        task=f"Svensson curve through {count} bonds",
        ours=own.seconds,
        peer_name=QUANTLIB.name,
        peer=other.seconds,
        note=f"root mean square yield error {ours:.4f} basis points, the peer's {theirs:.4f}",
    )


def compare() -> Iterator[Comparison]:
    yield svensson(40)
    yield svensson(200)
