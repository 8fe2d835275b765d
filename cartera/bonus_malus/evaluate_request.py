"""What the audit of a bonus-malus system is asked."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cartera.bonus_malus.design_result import SCALE
from cartera.bonus_malus.inputs import MOST_CLASSES, MOST_YEARS, Frequency, Money, SystemRequest
from cartera.core.errors import InputError
from cartera.core.references import OrJob
from cartera.core.schema import OpenProbability

_Level = Annotated[float, Field(gt=0, le=1e18)]


class EvaluateRequest(SystemRequest):
    """A system with its scale."""

    scale: Annotated[list[_Level], Field(max_length=MOST_CLASSES), OrJob(SCALE)]
    """The premium level of each class, where 1.0 is 100% of the base premium; or a `bonus-malus/design` job,
    with the method as its `view`."""
    years: Annotated[int, Field(ge=1, le=MOST_YEARS)] = 40
    """For how many years to report a cohort."""
    base_premium: Money | None = None
    """The premium charged at level 1.0. Only `surplus` uses it. Default: the stationary base premium."""
    frequencies: Annotated[list[Frequency], Field(max_length=1000)] | None = None
    """Claim frequencies of policies to look at one by one. Default: 0.25, 0.5, 1, 2 and 4 times the mean."""
    stationarity_tolerance: OpenProbability = 0.01
    """The `distance_to_stationary` below which a cohort counts as settled."""
    discretisation_points: Annotated[int, Field(ge=1, le=10)] | None = None
    """Ask for the discrete law of this many points that best stands for the mixing law."""

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        if len(self.scale) != self.classes:
            raise InputError(
                f"There are {self.classes} classes and {len(self.scale)} levels. Give one for each class.",
                field="scale",
            )
        return self
