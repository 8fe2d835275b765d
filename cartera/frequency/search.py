"""The free parameters of one family as a point in working scales, and the way back to an estimate."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.errors import CarteraError
from cartera.core.likelihood import Maximum, maximise
from cartera.frequency.estimate import Estimate, Parameters, ends_at_range, law_of
from cartera.frequency.families import FAMILIES, scales
from cartera.frequency.portfolio import Portfolio

_WORST_CONDITION = 1e8
"""Of the information of a beta or confluent mixture, past which its standard errors mean nothing."""
_SET_BY_MEAN = {"mean", "count_mean", "probability"}
_MIRROR = {"size": "shape_b", "shape_b": "size"}


class Search:
    """With `matching_mean`, one parameter is not searched for: it gives the law the observed mean."""

    def __init__(
        self,
        family: str,
        fixed: Parameters,
        portfolio: Portfolio,
        checkpoint: Callable[[], None],
        *,
        matching_mean: bool = False,
    ) -> None:
        self._family, self._fixed, self._portfolio, self._checkpoint = family, fixed, portfolio, checkpoint
        left_out = fixed.keys() | (_SET_BY_MEAN if matching_mean else set())
        self._scales = {
            name: scale for name, scale in scales(family, portfolio).items() if name not in left_out
        }
        self.names = list(self._scales)
        self._refusal: CarteraError | None = None

    def climb(self, starts: Sequence[Parameters], max_steps: int = 200) -> Maximum:
        points = [
            tuple(scale.to_working(scale.clip(start[name])) for name, scale in self._scales.items())
            for start in starts
        ]
        try:
            return maximise(
                self._log_likelihood,
                dict.fromkeys(points),
                lower=[scale.to_working(scale.lowest) for scale in self._scales.values()],
                upper=[scale.to_working(scale.highest) for scale in self._scales.values()],
                max_steps=max_steps,
                checkpoint=self._checkpoint,
            )
        except CarteraError as error:
            raise (self._refusal or error) from None

    def parameters(self, point: Floats) -> Parameters:
        """All of them, in the family's order."""
        values = dict(self._fixed)
        for (name, scale), working in zip(self._scales.items(), point.tolist(), strict=True):
            # A value on a bound is that bound, whatever the rounding on the way back.
            ends = {scale.to_working(end): float(end) for end in (scale.lowest, scale.highest)}
            values[name] = ends.get(working, scale.clip(scale.to_natural(working)))
        by_mean = self._portfolio.mean / values.get("trials", 1) / (1 - values.get("zero_weight", 0))
        return {name: values.get(name, by_mean) for name in FAMILIES[self._family].parameters}

    def estimate(self, top: Maximum, parameters: Parameters | None = None) -> Estimate:
        """`parameters`, if given, are those of the summit without the rounding of the working scales."""
        parameters = parameters or self.parameters(top.point)
        # Without a tilt, size and shape_b are interchangeable; the larger is reported as the size.
        is_symmetric = _MIRROR.keys() <= self._scales.keys() and parameters.get("tilt", 0) == 0
        swaps = _MIRROR if is_symmetric and parameters["size"] < parameters["shape_b"] else {}
        parameters = {name: parameters[swaps.get(name, name)] for name in parameters}
        names = [swaps.get(name, name) for name in self.names]
        errors = top.std_errors(self._natural)
        ends = " and ".join(name for name, on_bound in zip(names, top.on_bound, strict=True) if on_bound)
        identified = self._is_identified(top)
        return Estimate(
            law=law_of(self._family, parameters),
            parameters=parameters,
            free_parameters=len(names),
            log_likelihood=top.log_likelihood,
            std_errors=dict(zip(names, errors, strict=True)) if identified else {},
            converged=top.converged,
            boundary=ends_at_range(ends) if ends else None,
            identified=identified,
        )

    def _natural(self, point: Floats) -> list[float]:
        return [
            scale.to_natural(working) for scale, working in zip(self._scales.values(), point, strict=True)
        ]

    def _log_likelihood(self, point: Floats) -> float:
        try:
            return self._portfolio.log_likelihood(law_of(self._family, self.parameters(point)))
        except CarteraError as error:  # A trial point may be one that the law cannot evaluate.
            self._refusal = error
            return -math.inf

    def _is_identified(self, top: Maximum) -> bool:
        if top.covariance is None or top.on_bound.all() or "shape_a" not in FAMILIES[self._family].parameters:
            return top.covariance is not None
        return bool(np.linalg.cond(top.information[np.ix_(~top.on_bound, ~top.on_bound)]) <= _WORST_CONDITION)
