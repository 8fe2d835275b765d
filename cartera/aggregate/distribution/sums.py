"""The compound sums that a request needs, each put on its grids once."""

from collections.abc import Sequence

import numpy as np

from cartera.aggregate.distribution.compound import Compound
from cartera.aggregate.distribution.cover import Outcome
from cartera.aggregate.distribution.grids import (
    NOTABLE_MASS,
    TOLERANCE,
    Needs,
    automatic_ladder,
    given_ladder,
)
from cartera.aggregate.distribution.ladder import Ladder
from cartera.aggregate.distribution.premiums import DISTORTIONS, TILTS
from cartera.aggregate.distribution.request import DistributionRequest
from cartera.aggregate.ramp import Ramp
from cartera.core.context import Context
from cartera.core.errors import InputError, NumericalError

_UNUSABLE_ERROR = 0.05
_NOTABLE_JUMP = 1e-3


class Sums:
    def __init__(self, request: DistributionRequest, views: Sequence[Outcome], context: Context) -> None:
        """`views` are the outcomes that will be read at the request's points and premiums."""
        self._request, self._views, self._context = request, views, context
        self._ladders: dict[Ramp, Ladder] = {}

    def mean(self, outcome: Outcome) -> float:
        total = Compound(self._request.count, outcome.payment)
        if total.is_nil or not outcome.yearly.pieces:
            return 0.0
        if outcome.yearly.is_line:
            return outcome.yearly.final_slope * total.count.mean * total.payment.mean
        return max(self.ladder(outcome).curve.through(outcome.yearly).mean, 0.0)

    def ladder(self, outcome: Outcome) -> Ladder:
        """Outcomes of one sum belong to one treaty, so they bend at the same amounts and can share it."""
        if outcome.payment.ramp not in self._ladders:
            self._ladders[outcome.payment.ramp] = self._build(outcome)
        ladder = self._ladders[outcome.payment.ramp]
        bound = outcome.yearly.bends().max(initial=0.0)
        if bound > ladder.curve.end and not ladder.is_complete:
            raise InputError(
                f"The grid ends at {ladder.curve.end:.6g} with a probability of {ladder.curve.mass_off:.3g} "
                f"off it, but a yearly term of the treaties reaches {bound:.6g}. Let the grid pass that, "
                "or leave it out for an automatic one.",
                field="grid",
            )
        return ladder

    def _build(self, outcome: Outcome) -> Ladder:
        request = self._request
        views = [view.yearly for view in self._views if view.payment.ramp == outcome.payment.ramp]
        points = np.array([yearly.inverse(request.points) for yearly in views]).ravel()
        points = points[np.isfinite(points)]
        from_grid = DISTORTIONS + (() if all(yearly.is_line for yearly in views) else TILTS)
        needs = Needs(
            np.array(request.probabilities),
            np.concatenate([points, *(yearly.bends() for yearly in (outcome.yearly, *views))]),
            whole_tail=bool(views) and any(rule.type in from_grid for rule in request.premium_principles),
        )
        total, recursive = Compound(request.count, outcome.payment), request.method == "panjer"
        if grid := request.grid:
            ladder = given_ladder(total, needs, self._context, grid.step, grid.size, recursive=recursive)
        else:
            ladder = automatic_ladder(total, needs, self._context, recursive=recursive)
        self._warn(ladder)
        if total.payment.law.atoms()[0].size and ladder.jumps_near(points).max(initial=0) > _NOTABLE_JUMP:
            self._context.warn(
                "point_near_atom",
                "A point is within a step of a total that has a probability of its own, and the grid may not "
                "hold that total exactly. The cdf there may count only part of that probability.",
            )
        return ladder

    def _warn(self, ladder: Ladder) -> None:
        request = self._request
        if request.grid and ladder.main.mass_off > NOTABLE_MASS:
            self._context.warn(
                "mass_off_grid",
                f"A probability of {ladder.main.mass_off:.3g} lies beyond the grid. Moments, VaR and TVaR "
                "allow for it; points beyond the grid are null, and the pooled law has it in one value.",
            )
        if ladder.error > _UNUSABLE_ERROR and not request.grid:
            raise NumericalError(
                f"Even on the largest grid, a VaR or TVaR may be off by {ladder.error:.2g} of its size or of "
                "10 standard deviations. Use the method fft, with fewer claims or lower probabilities.",
                field="frequency",
            )
        if ladder.error > TOLERANCE:
            if request.grid:
                remedy = "Use a smaller step, or leave the grid out."
            elif request.method == "panjer":
                remedy = "The method fft can use a finer grid."
            else:
                remedy = "The grid is at its largest size."
            self._context.warn(
                "discretisation_error",
                f"With a step of {ladder.main.step:.6g}, a VaR or TVaR may be off by {ladder.error:.2g} "
                f"of its size or of 10 standard deviations. {remedy}",
            )
