"""A family as a surface over working parameters, and the search for its highest point."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cartera.core.arrays import Floats
from cartera.core.errors import InputError, NumericalError
from cartera.core.likelihood import Maximum, maximise
from cartera.distributions.losses import LossLaw
from cartera.severity.sample import Sample

Values = Mapping[str, float]
"""Parameters by name, as the law has them."""


class Coordinate(NamedTuple):
    """A working parameter. It may be measured from the parameters before it, which straightens a ridge."""

    lower: float
    upper: float
    value: Callable[[float, Values], float]
    working: Callable[[float, Values], float]
    limits: tuple[str | None, str | None] = (None, None)
    """The simpler law that the family tends to at each bound."""


def logarithmic(
    least: float, most: float, unit: float = 1.0, limits: tuple[str | None, str | None] = (None, None)
) -> Coordinate:
    """A positive parameter, between two multiples of its unit."""
    return Coordinate(
        math.log(least),
        math.log(most),
        lambda working, _: unit * math.exp(working),
        lambda value, _: math.log(value / unit),
        limits,
    )


def linear(
    lower: float,
    upper: float,
    origin: Callable[[Values], float] = lambda _: 0.0,
    limits: tuple[str | None, str | None] = (None, None),
) -> Coordinate:
    return Coordinate(
        lower,
        upper,
        lambda working, known: origin(known) + working,
        lambda value, known: value - origin(known),
        limits,
    )


@dataclass(frozen=True)
class Model:
    build: Callable[..., LossLaw]
    coordinates: Mapping[str, Coordinate]
    starts: Sequence[Values]
    held: Values = field(default_factory=dict)
    placed: int = 0
    """How many of the held values a rule took from the data. They count as estimated."""
    boundary: str | None = None
    """What to tell the user, if that rule only applies for want of a maximum."""

    @cached_property
    def free(self) -> dict[str, Coordinate]:
        return {name: coordinate for name, coordinate in self.coordinates.items() if name not in self.held}

    def holding(self, values: Values) -> "Model":
        return replace(self, held={**self.held, **values})

    def values(self, point: Floats) -> dict[str, float]:
        known = dict(self.held)
        for (name, coordinate), working in zip(self.free.items(), point.tolist(), strict=True):
            known[name] = coordinate.value(working, known)
        return known

    def point(self, values: Values) -> Floats:
        known = {**values, **self.held}
        return np.array([coordinate.working(known[name], known) for name, coordinate in self.free.items()])

    def law(self, point: Floats) -> LossLaw:
        return self.build(**self.values(point))


@dataclass(frozen=True, kw_only=True)
class Estimate:
    law: LossLaw
    log_likelihood: float
    estimated: int
    converged: bool = True
    boundary: str | None = None
    """Why the estimate is not an ordinary maximum, in a sentence."""
    surface: tuple[Maximum, Callable[[Floats], LossLaw]] | None = None
    """The maximum, and the law at the points around it."""

    @property
    def has_std_errors(self) -> bool:
        return self.surface is not None and self.surface[0].covariance is not None

    def std_errors(self, figures: Callable[[LossLaw], ArrayLike]) -> Floats:
        """NaN for a figure that has none."""
        if self.surface is None:
            return np.full(np.shape(figures(self.law)), np.nan)
        maximum, law_at = self.surface
        return maximum.std_errors(lambda point: figures(law_at(point)))


@dataclass(frozen=True)
class Search:
    sample: Sample
    checkpoint: Callable[[], None] = lambda: None

    def explore(self, model: Model, points: Iterable[Floats] | None = None, max_steps: int = 200) -> Maximum:
        """The highest summit on the coarsest sketch, from the model's starts unless points are given."""
        points = map(model.point, model.starts) if points is None else points
        return self._climb(model, self.sample.stages[0], points, max_steps)

    def estimate(self, model: Model) -> Estimate:
        maximum = self.explore(model)
        for stage in self.sample.stages[1:]:
            maximum = self._climb(model, stage, [maximum.point], steps_for(stage))
        boundary = model.boundary or _describe_bounds(model, maximum)
        return Estimate(
            law=model.law(maximum.point),
            log_likelihood=maximum.log_likelihood + self.sample.unit_term,
            estimated=len(model.free) + model.placed,
            converged=maximum.converged,
            boundary=boundary,
            surface=(maximum, model.law) if model.free and not boundary else None,
        )

    def check_room(self, parameters: int) -> None:
        if parameters > (most := self.sample.most_parameters):
            what = "one less than the bands" if self.sample.is_grouped else "the different uncensored amounts"
            raise InputError(
                f"It has {parameters} parameters to estimate, and the data allow {most}: {what}. "
                "Give more data, or hold a parameter with `fixed`."
            )

    def _climb(self, model: Model, sample: Sample, points: Iterable[Floats], max_steps: int) -> Maximum:
        def height(point: Floats) -> float:
            try:
                return sample.log_likelihood(model.law(point))
            except (ArithmeticError, ValueError):  # The point gives no law that doubles can hold.
                return -math.inf

        if not model.free:
            return _lone_point(height(np.empty(0)))
        return maximise(
            height,
            points,
            lower=[coordinate.lower for coordinate in model.free.values()],
            upper=[coordinate.upper for coordinate in model.free.values()],
            max_steps=max_steps,
            checkpoint=self.checkpoint,
        )


def steps_for(stage: Sample) -> int:
    """A large sample starts from the maximum of a fine sketch, and a long walk from there would be futile."""
    return 200 if stage.exact.values.size + stage.deductibles.values.size < 50_000 else 20


def _lone_point(log_likelihood: float) -> Maximum:
    if not math.isfinite(log_likelihood):
        raise NumericalError("The fixed parameters give some claims no probability. Check their unit.")
    return Maximum(
        point=np.empty(0),
        log_likelihood=log_likelihood,
        converged=True,
        on_bound=np.empty(0, dtype=bool),
        information=np.empty((0, 0)),
        covariance=None,
    )


def _describe_bounds(model: Model, maximum: Maximum) -> str | None:
    reached = {
        name: coordinate.limits[int(working >= coordinate.upper)]
        for (name, coordinate), working in zip(model.free.items(), maximum.point, strict=True)
        if not coordinate.lower < working < coordinate.upper
    }
    if not reached:
        return None
    simpler = next(filter(None, reached.values()), None)
    limit = f", where the law tends to the simpler {simpler} law" if simpler else ""
    return f"The likelihood is highest at the end of the range of {' and '.join(reached)}{limit}."
