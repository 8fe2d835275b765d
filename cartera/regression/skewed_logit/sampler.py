"""One Markov chain: independence Metropolis-Hastings, with local moves where too little is accepted."""

import math
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.regression.skewed_logit.posterior import Draws, Posterior
from cartera.regression.skewed_logit.proposal import Places, Proposal, residual_log_density

WARM_UP = 200

_PILOT = 1000
_LOWEST_ACCEPTANCE = 0.25
_LOWEST_EFFICIENCY = 0.35
"""Of the importance weights. A few heavy ones hold a chain still, even where much is accepted."""
_LEAPFROG_ACCEPTANCE = 0.8
_MOST_LEAPS = 16


class Chain(NamedTuple):
    """All without the warm-up."""

    draws: Draws
    acceptance: float
    """Of the independent proposals."""
    proposed_log_weights: Floats
    """Posterior over proposal density, at every proposal. The weights' mean estimates the evidence."""
    kept_log_weights: Floats
    """The same at every draw."""


class _Offers(NamedTuple):
    places: Places
    residuals: Floats
    draws: Draws
    log_weights: Floats


def needs_local_moves(
    posterior: Posterior, proposal: Proposal, random: np.random.Generator, context: Context
) -> bool:
    """By a pilot run, so that no chain changes its rule on the strength of its own draws."""
    log_weights = _offers(posterior, proposal, _PILOT, random, context).log_weights
    acceptance = np.mean(_held(log_weights, random) == np.arange(_PILOT))
    weights = np.exp(log_weights - log_weights.max())
    efficiency = weights.mean() ** 2 / (weights**2).mean()
    return bool(acceptance < _LOWEST_ACCEPTANCE or efficiency < _LOWEST_EFFICIENCY)


def independence_chain(
    posterior: Posterior, proposal: Proposal, length: int, random: np.random.Generator, context: Context
) -> Chain:
    offers = _offers(posterior, proposal, WARM_UP + length, random, context)
    held = _held(offers.log_weights, random)[WARM_UP:]
    draws = Draws(offers.draws.coefficients[held], offers.draws.skews[held])
    acceptance = float(np.mean(held == WARM_UP + np.arange(length)))
    return Chain(draws, acceptance, offers.log_weights[WARM_UP:], offers.log_weights[held])


def hamiltonian_chain(
    posterior: Posterior, proposal: Proposal, length: int, random: np.random.Generator, context: Context
) -> Chain:
    """Each independence step is followed by a move of the skew, and a Hamiltonian move of the rest."""
    total = WARM_UP + length
    offers = _offers(posterior, proposal, total, random, context)
    others = proposal.draw_places(total, random)
    walker = _Walker(posterior, proposal, random, offers)
    draws = Draws(np.empty((total, posterior.size)), np.empty(total))
    accepted, log_weights = np.zeros(total), np.empty(total)
    leap = posterior.size**-0.25
    for step in range(total):
        if offers.log_weights[step] - walker.log_weight() > -random.standard_exponential():
            walker.jump(offers, step)
            accepted[step] = 1
        if posterior.skew_prior_scale:
            walker.move_skew(others.cells[step], others.skews[step])
        chance = walker.glide(leap)
        if step < WARM_UP:
            leap = min(leap * math.exp((chance - _LEAPFROG_ACCEPTANCE) / math.sqrt(step + 4)), 1.0)
        draws.coefficients[step], draws.skews[step] = walker.state.coefficients, walker.state.skew
        log_weights[step] = walker.log_weight()
        context.progress(step / total)
    kept = slice(WARM_UP, None)
    draws = Draws(draws.coefficients[kept], draws.skews[kept])
    return Chain(draws, float(accepted[kept].mean()), offers.log_weights[kept], log_weights[kept])


def _offers(
    posterior: Posterior, proposal: Proposal, count: int, random: np.random.Generator, context: Context
) -> _Offers:
    places, residuals = proposal.draw_places(count, random), proposal.draw_residuals(count, random)
    draws = Draws(proposal.coefficients(places, residuals), places.skews)
    proposed = proposal.cell_log_densities()[places.cells] + residual_log_density(residuals)
    return _Offers(places, residuals, draws, posterior.log_densities(draws, context) - proposed)


def _held(log_weights: Floats, random: np.random.Generator) -> Integers:
    """Which proposal the chain holds after each step."""
    bids = log_weights + random.standard_exponential(len(log_weights))
    held, current, weights = [], 0, log_weights.tolist()
    for step, bid in enumerate(bids.tolist()):
        if bid > weights[current]:
            current = step
        held.append(current)
    return np.array(held)


class _State(NamedTuple):
    cell: int
    skew: float
    residual: Floats
    coefficients: Floats
    log_density: float
    """Given the skew."""
    force: Floats
    """Its gradient in the residual."""


class _Walker:
    """Moves in the proposal's coordinates, where a unit mass stands for the cell's information matrix."""

    def __init__(
        self, posterior: Posterior, proposal: Proposal, random: np.random.Generator, offers: _Offers
    ) -> None:
        self._posterior, self._proposal, self._random = posterior, proposal, random
        self._cell_log_densities = proposal.cell_log_densities()
        self.jump(offers, 0)

    def log_weight(self) -> float:
        return self._skew_log_weight(self.state) - float(residual_log_density(self.state.residual))

    def jump(self, offers: _Offers, step: int) -> None:
        self.state = self._at(offers.places.cells[step], offers.places.skews[step], offers.residuals[step])

    def move_skew(self, cell: int, skew: float) -> None:
        """Offer a new skew with the same residual, which carries the coefficients along the ridge."""
        offered = self._at(cell, skew, self.state.residual)
        self._consider(offered, self._skew_log_weight(offered) - self._skew_log_weight(self.state))

    def glide(self, leap: float) -> float:
        """Leapfrog for about a quarter turn, after which a normal is independent. Returns the acceptance."""
        leap *= self._random.uniform(0.7, 1.2)
        end = self.state
        momentum: Floats = self._random.standard_normal(self.state.residual.shape)
        energy = momentum @ momentum / 2 - end.log_density
        for _ in range(min(math.ceil(math.pi / 2 / leap), _MOST_LEAPS)):
            momentum = momentum + leap / 2 * end.force
            end = self._at(end.cell, end.skew, end.residual + leap * momentum)
            momentum = momentum + leap / 2 * end.force
        gain = float(energy - (momentum @ momentum / 2 - end.log_density))
        self._consider(end, gain)
        return math.exp(min(gain, 0.0))

    def _consider(self, offered: _State, log_ratio: float) -> None:
        if log_ratio > -self._random.standard_exponential():
            self.state = offered

    def _skew_log_weight(self, state: _State) -> float:
        prior = self._posterior.log_skew_prior(np.array(state.skew))
        return float(state.log_density + prior - self._cell_log_densities[state.cell])

    def _at(self, cell: int, skew: float, residual: Floats) -> _State:
        coefficients = self._proposal.point(cell, skew, residual)
        value, gradient = self._posterior.ascent(coefficients, skew)
        return _State(cell, skew, residual, coefficients, value, gradient @ self._proposal.roots[cell])
