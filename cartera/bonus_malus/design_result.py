"""The result of a design."""

from typing import Annotated, Literal

from pydantic import Field

from cartera.bonus_malus.appraisal import Appraisal
from cartera.core.display import By, Shown
from cartera.core.errors import InputError, quote, suggest
from cartera.core.schema import Result, Schema

SCALE = "scale"
"""What a field that takes a scale asks of a referenced job."""

Method = Literal["bayes", "linear", "constrained", "goal_programming"]


class Binding(Schema):
    """A constraint that the scale meets with equality."""

    constraint: str
    """Its field in `constraints`, or `non_negative` for a relativity held at 0."""
    class_: int = Field(alias="class")
    """Where it binds: the lower class of a step, and the last class for `max_spread`."""


class DesignedScale(Appraisal):
    """The scale of one method. Its measures take the relativities as they stand, whatever their income."""

    relativities: Annotated[list[float | None], By("Class", across=True)]
    """The premium of each class over the mean risk premium. The Bayes scale has null for an empty class."""
    scale: Annotated[list[float | None] | None, By("Class", across=True)]
    """The relativities over that of the entry class, ready for `evaluate`. Null unless that is above 0."""
    premiums: Annotated[list[float | None], By("Class", across=True)]
    """The relativities times the mean risk premium."""
    income_ratio: float
    """Premiums over expected claims. With tariff cells, `bayes` and `linear` usually earn more than 1."""
    monotone: bool
    """Whether no class is cheaper than one below it."""
    intercept: float | None = None
    """`linear` only: the relativity of class j is intercept + slope·j, with j from 1."""
    slope: float | None = None
    """`linear` only: the rise of the relativity from one class to the next."""
    binding: list[Binding] | None = None
    """The constrained methods only: what holds the scale back, beside the income ratio."""


class Design(Result):
    """Scales for given rules."""

    transitions: Annotated[list[list[int]], By("Class", "Claims", first=(1, 0))]
    """The rules as a table: for each class, the next one after 0, 1, … claims."""
    basis: Literal["stationary", "open"]
    """Whether the scales are for a closed portfolio in the long run, or for one with newcomers."""
    probabilities: Annotated[list[float], By("Class"), Shown.PERCENT]
    """The shares of the policies by class."""
    class_prior_frequencies: Annotated[list[float | None] | None, By("Class")]
    """The mean tariff frequency of the policies in each class. Null without `a_priori_classes`."""
    scales: dict[Method, DesignedScale]
    """A scale for each method asked for."""

    def offer(self, kind: str, view: str | None) -> list[float | None] | None:
        if kind != SCALE:
            return None
        scales = {str(method): designed.scale for method, designed in self.scales.items()}
        if view is None and len(scales) > 1:
            raise InputError(f"That design has several scales. Name one as the view: {', '.join(scales)}.")
        method = view or next(iter(scales))
        if method not in scales:
            raise InputError(f"That design has no scale {quote(method)}. {suggest(method, scales)}")
        scale = scales[method]
        if scale is None or any(level is None or level <= 0 for level in scale):
            raise InputError(
                f"The {method} scale of that design does not give every class a level above 0. "
                "Design one with the constrained method and a min_level."
            )
        return scale
