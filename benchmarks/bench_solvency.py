"""Capital for twelve risks under a t copula: against two peers, bare random numbers and plain sampling."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from statsmodels.distributions.copula.api import CopulaDistribution, StudentTCopula

import cartera
from benchmarks.measure import Comparison, best_of
from benchmarks.peers import Peer

METHOD = "Compiled loops over cached batches, tabulated quantiles, and only the tail kept"
PROTEUS = Peer("proteusllp-actuarial-library", "0.3.1")

SCENARIOS, LEVEL, DF = 10**6, 0.995, 4
LAWS = [{"family": "lognormal", "meanlog": 4 + k / 5, "sdlog": 0.3 + k / 20} for k in range(6)] + [
    {"family": "gamma", "shape": 2 + 2 * k, "scale": 20} for k in range(6)
]
CORRELATION = (0.25 + 0.75 * np.eye(len(LAWS))).tolist()
SAMPLERS = {
    "Sobol points": {"sampler": "sobol"},
    "importance sampling": {"importance_sampling": True},
    "Sobol points and importance sampling": {"sampler": "sobol", "importance_sampling": True},
}


def simulate(simulations: int = SCENARIOS, **options: Any) -> Any:
    return cartera.run(
        "solvency/simulate",
        risks=[{"name": f"risk {index}", "distribution": law} for index, law in enumerate(LAWS)],
        copula={"family": "student_t", "df": DF, "correlation": CORRELATION},
        level=LEVEL,
        simulations=simulations,
        seed=1,
        **options,
    ).value_at_risk


def with_statsmodels() -> float:
    margins = [
        stats.lognorm(law["sdlog"], scale=np.exp(law["meanlog"]))
        if law["family"] == "lognormal"
        else stats.gamma(law["shape"], scale=law["scale"])
        for law in LAWS
    ]
    joint = CopulaDistribution(StudentTCopula(np.array(CORRELATION), DF, len(LAWS)), margins)
    return float(np.quantile(joint.rvs(SCENARIOS, None, None, 1).sum(axis=1), LEVEL))


def against_peers() -> Iterator[Comparison]:
    ours = best_of(5, simulate)
    row = partial(Comparison, task="capital of 12 risks, t copula, 10^6 scenarios", ours=ours.seconds)
    note = f"VaR {ours.value.estimate:.1f} ± {ours.value.std_error:.1f}"
    peer = best_of(1, with_statsmodels, warm_up=False)
    yield row(peer_name="statsmodels", peer=peer.seconds, target=20, note=f"{note}, peer's {peer.value:.1f}")
    peer = PROTEUS.best_of(
        1, "proteus_capital", laws=LAWS, correlation=CORRELATION, df=DF, scenarios=SCENARIOS, level=LEVEL
    )
    yield row(peer_name=PROTEUS.name, peer=peer.seconds, target=10, note=f"{note}, peer's {peer.value:.1f}")
    draws = best_of(5, lambda: np.random.default_rng().standard_normal(len(LAWS) * SCENARIOS).size)
    yield row(peer_name="NumPy, the normal draws alone", peer=draws.seconds, target=0.4, note=note)


def to_the_same_error(goal: float = 1.0) -> Iterator[Comparison]:
    def first_run_within_goal(**options: Any) -> tuple[float, str]:
        simulations = 2**14
        while simulate(simulations, **options).std_error > goal:
            simulations *= 2
        run = best_of(2, lambda: simulate(simulations, **options), warm_up=False)
        return run.seconds, f"{run.value.estimate:.1f} ± {run.value.std_error:.2f} from {simulations:,}"

    plain_seconds, plain = first_run_within_goal()
    for name, options in SAMPLERS.items():
        seconds, found = first_run_within_goal(**options)
        yield Comparison(
            task=f"that VaR to a standard error of {goal:g}, {name}",
            ours=seconds,
            peer_name="Cartera, plain sampling",
            peer=plain_seconds,
            note=f"{found}; plain {plain}",
        )


def compare() -> Iterator[Comparison]:
    yield from against_peers()
    yield from to_the_same_error()
