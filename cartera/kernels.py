"""The modules of compiled loops. `python -m cartera.kernels MODULE…` compiles them into numba's cache."""

import sys
from importlib import import_module

MODULES = (
    "cartera.market.garch.kernels",
    "cartera.distributions.losses.stable.kernel",
    "cartera.credit.rules.lists.kernels",
    "cartera.solvency.simulation.kernels",
    "cartera.regression.skewed_logit.kernels",
    "cartera.market.hedge.kernels",
    "cartera.credit.rules.rough.kernels",
    "cartera.solvency.copula_fit.concordance",
    "cartera.credit.distance_logit.kernels",
)
"""The slowest to compile come first. Each has `SAMPLES`."""


def prepare(module: str) -> None:
    """Load its loops from the cache, or else compile them."""
    from numba import typeof

    for loop, arguments in import_module(module).SAMPLES.items():
        loop.compile(tuple(map(typeof, arguments)))


if __name__ == "__main__":
    for name in sys.argv[1:]:
        prepare(name)
