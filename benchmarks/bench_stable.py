"""The stable density and fit, against SciPy's `levy_stable`. SciPy's fit takes minutes, and comes last."""

from collections.abc import Iterator

import mpmath as mp
import numpy as np
from scipy.stats import levy_stable

import cartera
from benchmarks.measure import Comparison, best_of
from cartera.distributions.losses import Stable

METHOD = "Nolan's integral on a shared lattice, compiled; Chebyshev tables for many points"
SKEW = 0.5
PEER = "scipy.stats.levy_stable"


def draws(alpha: float, size: int) -> np.ndarray:
    return levy_stable.rvs(alpha, SKEW, size=size, random_state=np.random.default_rng(2026))


def law(alpha: float, skew: float = SKEW, location: float = 0.0, scale: float = 1.0) -> Stable:
    return Stable(tail_index=alpha, skew=skew, location=location, scale=scale, parametrization="S1")


@mp.workdps(25)
def exact_density(alpha: float, point: float) -> float:
    """Nolan's integral as published, cut around the peak of its integrand."""
    a, y = mp.mpf(alpha), abs(mp.mpf(point))
    start = mp.atan(np.sign(point) * SKEW * mp.tan(mp.pi * a / 2)) / a

    def g(angle: mp.mpf) -> mp.mpf:
        ratio = y * mp.cos(angle) / mp.sin(a * (start + angle))
        rest = mp.cos(a * start + (a - 1) * angle) / mp.cos(angle)
        return mp.cos(a * start) ** (1 / (a - 1)) * abs(ratio) ** (a / (a - 1)) * abs(rest)

    def where(height: float) -> mp.mpf:
        low, high = -start, mp.pi / 2
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if (g(middle) < height) == (a < 1) else (low, middle)
        return middle

    cuts = sorted(where(height) for height in (1e-30, 1e-12, 1e-6, 1e-3, 1, 10, 100))
    return float(a / (mp.pi * abs(a - 1) * y) * mp.quad(lambda t: (h := g(t)) * mp.exp(-h), cuts))


def density(alpha: float, size: int, target: float | None) -> Comparison:
    points = draws(alpha, size)
    # A new law each time: its lattice and its table are built within the timed call.
    own = best_of(7, lambda: np.exp(law(alpha).log_density(points)))
    other = best_of(1, lambda: levy_stable.pdf(points, alpha, SKEW), warm_up=False)
    disputed = np.abs(other.value / own.value - 1).argsort()[-3:]
    checked = np.union1d(disputed, points.argsort()[np.linspace(0, size - 1, 7).astype(int)])
    exact = np.array([exact_density(alpha, point) for point in points[checked]])
    ours, theirs = (np.abs(run.value[checked] / exact - 1).max() for run in (own, other))
    return Comparison(
        task=f"Stable density, tail index {alpha}, skew {SKEW}, {size:,} points",
        ours=own.seconds,
        peer_name=PEER,
        peer=other.seconds,
        target=target,
        note=f"worst relative error against mpmath {ours:.0e}, SciPy's {theirs:.0e}",
    )


def fit() -> Comparison:
    values = draws(1.5, 1000)
    own = best_of(3, lambda: cartera.run("stable/fit", values=values.tolist(), parametrization="S1"))
    other = best_of(1, lambda: levy_stable.fit(values), warm_up=False)
    # One density judges both, since the error of SciPy's is larger than the gap between the two maxima.
    theirs = law(*other.value).log_density(values).sum()
    return Comparison(
        task="Stable fit, 1,000 points (ours with errors, quantiles and goodness of fit)",
        ours=own.seconds,
        peer_name=f"{PEER}.fit",
        peer=other.seconds,
        target=100,
        note=f"log-likelihood {own.value.log_likelihood:.5f}; at SciPy's estimates {theirs:.5f}",
    )


def compare() -> Iterator[Comparison]:
    yield density(1.5, 1000, 100)
    yield density(1.5, 10_000, 500)
    yield density(0.7, 1000, None)
    yield density(1.01, 1000, None)
    yield fit()
