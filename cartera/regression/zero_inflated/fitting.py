"""Fit the models of one portfolio. Each starts from the simpler ones within it, and may end as one."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from cartera.core.arrays import Booleans, Floats
from cartera.core.likelihood import Maximum, as_good, maximise
from cartera.distributions.counts.kernels import LOG_ROOT_TWO_PI
from cartera.regression.zero_inflated.derivatives import COUNT
from cartera.regression.zero_inflated.laws import Form, Zeros
from cartera.regression.zero_inflated.likelihood import Evaluation, Likelihood, Portfolio

LEAST_THETA, MOST_THETA = 1e-6, 1e6
NEGLIGIBLE = 1e-6
"""A probability below this is on its way to 0."""

_CHEAP_STEPS = 5
_TAU_STARTS = (-5.0, -1.0, 0.0, 1.0, 5.0)
_FEW_CLAIMANTS = 2_000
"""With fewer, a zero part with regressors often has several summits, and a further start costs little."""


@dataclass(frozen=True)
class Fit:
    """On a boundary, the likelihood is that of the simpler model which the one asked for turned into."""

    likelihood: Likelihood
    maximum: Maximum

    @property
    def rows(self) -> Evaluation:
        return self.likelihood.at(self.maximum.point)

    def part(self, index: int) -> Floats:
        return self.maximum.point[self.likelihood.places[index]]


class Fitter:
    def __init__(self, portfolio: Portfolio, checkpoint: Callable[[], None] = lambda: None) -> None:
        self._portfolio, self._checkpoint = portfolio, checkpoint
        self._fits: dict[Form, Fit] = {}

    def fit(self, form: Form) -> Fit:
        if form not in self._fits:
            found = self._climb(form)
            self._fits[form] = self._simpler(found) or found
        return self._fits[form]

    def _climb(self, form: Form) -> Fit:
        likelihood = Likelihood(self._portfolio, form)
        lower, upper = np.full(likelihood.size, -np.inf), np.full(likelihood.size, np.inf)
        if form.dispersed:
            lower[-1], upper[-1] = math.log(LEAST_THETA), math.log(MOST_THETA)
        maximum = maximise(
            likelihood.value,
            self._dispersed_starts(form.zeros) if form.dispersed else self._poisson_starts(form.zeros),
            lower=lower,
            upper=upper,
            derivatives=likelihood.derivatives,
            checkpoint=self._checkpoint,
        )
        return Fit(likelihood, maximum)

    def _simpler(self, found: Fit) -> Fit | None:
        """The model on a boundary of this one, if nothing better was found inside."""
        form, height = found.likelihood.form, found.maximum.log_likelihood
        edges = []
        if form.zeros in ("inflated", "tau"):
            plain = self.fit(Form("plain", form.dispersed))
            if found.rows.laws.chance.max() < NEGLIGIBLE or (
                as_good(plain.maximum.log_likelihood, height) and self._nests(form.zeros, plain)
            ):
                edges.append(plain)
        if form.dispersed:
            twin = self.fit(Form(form.zeros, dispersed=False))
            if found.maximum.point[-1] >= math.log(MOST_THETA) or as_good(
                twin.maximum.log_likelihood, height
            ):
                edges.append(twin)
        return max(edges, key=lambda edge: edge.maximum.log_likelihood, default=None)

    def _nests(self, zeros: Zeros, plain: Fit) -> bool:
        """Whether every chance of an extra zero can fall to 0 at once."""
        if zeros == "tau":
            return bool((plain.rows.predictor > 0).all() or (plain.rows.predictor < 0).all())
        design = self._portfolio.zero_design
        return bool((design @ self._portfolio.projection(design, 1.0) > 0).all())

    def _poisson_starts(self, zeros: Zeros) -> Iterator[Floats]:
        rows = self._portfolio
        if zeros == "plain":
            yield self._plain_start()
            return
        plain = self.fit(Form("plain", dispersed=False))
        if zeros == "hurdle":
            yield np.append(plain.part(COUNT), self._binary_start(rows.counts > 0))
            return
        # Under a constant chance q of an extra zero, E y(y - 1) is the squared mean over 1 - q.
        squares = float(rows.weights @ plain.rows.laws.count_mean**2)
        pairs = float(rows.weights @ (rows.counts * (rows.counts - 1)))
        yield from self._inflated_starts(zeros, plain, min(1 - squares / max(pairs, squares / 0.9), 0.99))

    def _plain_start(self) -> Floats:
        """Steps from the constant rate, as if the design were orthogonal under the means too.

        Each costs a third of a Newton step. They are taken while they gain.
        """
        rows = self._portfolio
        total = rows.weights @ rows.counts
        point = rows.projection(rows.count_design, np.log(total / (rows.weights @ np.exp(rows.offset))))
        best, height = point, -math.inf
        for _ in range(_CHEAP_STEPS):
            logs = rows.count_design @ point + rows.offset
            means = np.exp(logs)
            if not (value := float(rows.weights @ (rows.counts * logs - means))) > height:
                break
            best, height = point, value
            point = point + (rows.weights * (rows.counts - means)) @ rows.count_design / total
        return best

    def _dispersed_starts(self, zeros: Zeros) -> Iterator[Floats]:
        twin = self.fit(Form(zeros, dispersed=False))
        if twin.likelihood.form.zeros == zeros:
            yield np.append(twin.maximum.point, 1.0)
        if zeros in ("inflated", "tau"):
            plain = self.fit(Form("plain", dispersed=True))
            log_theta = math.log(min(2 * (plain.rows.laws.theta or math.inf), 20.0))
            yield from (np.append(start, log_theta) for start in self._inflated_starts(zeros, plain, 0.2))

    def _inflated_starts(self, zeros: Zeros, plain: Fit, chance: float) -> Iterator[Floats]:
        rows, count = self._portfolio, plain.part(COUNT)
        if zeros == "tau":
            yield from (np.append(count, tau) for tau in _TAU_STARTS)
            return
        raised = count + rows.projection(rows.count_design, -math.log1p(-chance))
        yield np.append(raised, rows.projection(rows.zero_design, self._index_of(chance)))
        if rows.zero_design.shape[1] > 1 and rows.weights @ (rows.counts > 0) < _FEW_CLAIMANTS:
            yield np.append(count, self._binary_start(rows.counts == 0))

    def _binary_start(self, happened: Booleans) -> Floats:
        """One Newton step of the binary regression, from the constant chance."""
        rows = self._portfolio
        share = float(np.clip(np.average(happened, weights=rows.weights), NEGLIGIBLE, 1 - NEGLIGIBLE))
        index = self._index_of(share)
        density = share * (1 - share) if rows.link == "logit" else math.exp(-(index**2) / 2 - LOG_ROOT_TWO_PI)
        return rows.projection(rows.zero_design, index + (happened - share) / max(density, 0.05))

    def _index_of(self, chance: float) -> float:
        return float(special.logit(chance) if self._portfolio.link == "logit" else special.ndtri(chance))
