"""Total claims of a Poisson(100) count of lognormal claims on 2^16 points, with each tool's error."""

from collections.abc import Iterator

import numpy as np
from scipy import optimize

import cartera
from benchmarks.measure import Comparison, best_of
from benchmarks.peers import Peer

METHOD = "FFT on a lattice that keeps the mean"
CLAIMS, MEANLOG, SDLOG = 100, 0.0, 1.0
STEP, SIZE, LEVEL = 1 / 32, 2**16, 0.995


PEERS = (
    (Peer("aggregate", "1.11.0", least_python=(3, 12)), "aggregate_total", 3.0),
    (Peer("gemact", "1.3.0"), "gemact_total", None),
)


def ours() -> list[float]:
    gross = cartera.run(
        "aggregate/distribution",
        frequency={"family": "poisson", "mean": CLAIMS},
        severity={"family": "lognormal", "meanlog": MEANLOG, "sdlog": SDLOG},
        grid={"step": STEP, "size": SIZE},
        probabilities=[LEVEL],
    ).model_dump(include={"gross": {"value_at_risk", "tail_value_at_risk"}})["gross"]
    return [*gross["value_at_risk"], *gross["tail_value_at_risk"]]


def reference() -> tuple[float, float]:
    """VaR and TVaR with no lattice: Abate and Whitt's Fourier series for the inverse Laplace transform."""
    period, damping = 4000.0, 20.0
    places = (damping + 2j * np.pi * np.arange(4000)) / period
    # Turned by an eighth of a circle, the integral over the claim's logarithm hardly oscillates.
    scores = np.arange(-12, 12, 0.02) - 1j * np.pi / 4 / SDLOG
    weights = 0.02 * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
    total = np.exp(CLAIMS * (np.expm1(-np.outer(places, np.exp(MEANLOG + SDLOG * scores))) @ weights))
    total[0] /= 2

    def integrated(amount: float, times: int) -> float:
        """The cdf, or its integral. The series repeats it a period later, which is taken out."""
        series = 2 / period * (total * np.exp(places * amount) / places**times).real.sum()
        return float(series - np.exp(-damping) * (amount + period - mean) ** (times - 1))

    mean = CLAIMS * np.exp(MEANLOG + SDLOG**2 / 2)
    threshold = optimize.brentq(lambda amount: integrated(amount, 1) - LEVEL, mean, 3 * mean, xtol=1e-12)
    return threshold, threshold + (mean - threshold + integrated(threshold, 2)) / (1 - LEVEL)


def compare() -> Iterator[Comparison]:
    exact = np.array(reference())

    def errors(figures: list[float]) -> str:
        return "VaR {:.1e}, TVaR {:.1e}".format(*np.abs(figures / exact - 1))

    run = best_of(10, ours)
    for peer, script, target in PEERS:
        theirs = peer.best_of(
            10, script, claims=CLAIMS, meanlog=MEANLOG, sdlog=SDLOG, step=STEP, size=SIZE, level=LEVEL
        )
        yield Comparison(
            task="total of Poisson(100) lognormal claims, 2^16 points",
            ours=run.seconds,
            peer_name=peer.name,
            peer=theirs.seconds,
            target=target,
            note=f"relative error at {LEVEL}: {errors(run.value)}; peer's {errors(theirs.value)}",
        )
