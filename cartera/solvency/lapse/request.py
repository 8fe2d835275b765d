"""What a lapse study asks for."""

from typing import Annotated

from pydantic import Field

from cartera.core.column_names import Columns
from cartera.core.interest import NOT_A_PERCENTAGE
from cartera.core.references import MAIN
from cartera.core.schema import Input, Name, Probability
from cartera.core.tables import Table

MOST_SEGMENTS = 2_000
MOST_POLICIES = 1e9

_Share = Annotated[Probability, NOT_A_PERCENTAGE]
_COLUMNS = Columns(
    "period",
    "policies",
    ("lapses", "lapse_rate"),
    optional=("segment", "weight"),
    usual={
        "period": ("year", "quarter", "month", "date", "periodo", "período", "año", "ejercicio"),
        "policies": ("in force", "policies in force", "opening policies"),
        "lapses": ("lapsed", "lapse count", "surrenders", "cancellations", "anulaciones", "caídas"),
        "lapse_rate": ("lapse ratio", "surrender rate", "cancellation rate", "tasa de caída"),
        "segment": ("product", "line", "line of business", "lob", "ramo"),
    },
)


class LapseExposure(Input):
    """What is at stake in one segment in the coming period."""

    policies_next: Annotated[Annotated[float, Field(gt=0, le=MOST_POLICIES)] | None, MAIN] = None
    """The policies in force at its start. Default: those of the last period."""
    loss_per_lapse: Annotated[Annotated[float, Field(ge=-1e15, le=1e15)] | None, MAIN] = None
    """The own funds lost with one extra lapse; negative where a lapse is a gain. Default: 0."""


class LapseRequest(Input):
    """A lapse history by segment, and the shocks to set it against."""

    data: Annotated[Table, _COLUMNS]
    """A row for each segment and period: `period`, `policies` in force at its start, and either `lapses` or
    `lapse_rate`. `segment` and `weight` are optional. Rates are per period, and are not annualised."""
    level: Annotated[float, Field(gt=0.5, lt=1)] = 0.995
    """The one-sided level of each scenario, down and up."""
    standard_up: Annotated[float, Field(ge=0, le=100)] = 0.5
    """The standard formula's relative rise in the rate."""
    standard_down: _Share = 0.5
    """Its relative fall."""
    standard_down_cap: _Share = 0.2
    """The most that this fall takes off the rate: 0.2 is 20 percentage points."""
    mass_lapse: _Share = 0.4
    """The share of policies that leave at once, in the segments where a lapse is a loss."""
    segments: Annotated[
        Annotated[dict[Name, LapseExposure], Field(max_length=MOST_SEGMENTS)] | None, MAIN
    ] = None
    """By the name of a segment. Capital is computed if any of them has a `loss_per_lapse`."""
