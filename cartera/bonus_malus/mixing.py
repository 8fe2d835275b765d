"""A mixing law in the terms of a bonus-malus system."""

import numpy as np

from cartera.bonus_malus.portfolio import Risks
from cartera.distributions.counts import MixedPoisson, Poisson, PoissonMixture, ZeroInflatedPoisson

_BELOW_THE_NODES = 1e-6


def is_finite_law(law: MixedPoisson) -> bool:
    """Whether the nodes are the law itself, with no tail cut off."""
    return isinstance(law, Poisson | PoissonMixture | ZeroInflatedPoisson)


def risks_of(law: MixedPoisson) -> Risks:
    mean, variance, _ = law.mixing_moments()
    frequencies, weights, accurate = law.mixing_nodes()
    never = law.mixing_zero_mass()
    if frequencies[0] == 0 and weights[0] > never * (1 + 1e-12):
        # The node at 0 also holds policies whose claims are only very rare. They must not be counted as
        # never claiming: in the long run they too leave the classes that a claim makes one leave for good.
        frequencies = np.insert(frequencies, 1, _BELOW_THE_NODES * min(frequencies[1], 1e-10))
        weights = np.r_[never, weights[0] - never, weights[1:]]
    held = weights > 0
    return Risks(
        frequencies[held] / mean, weights[held], variance / mean / mean, accurate, is_finite_law(law)
    )
