"""The result of `credit/macro-var`."""

from typing import Annotated

from cartera.core.display import By, Shown
from cartera.core.schema import Figure, Schema
from cartera.credit.macro.fit_result import MacroFit

Steps = Annotated[list[float], By("Step", first=0)]
BandSteps = Annotated[list[Figure] | None, By("Step", first=0)]


class ImpulseResponse(Schema):
    unit: Steps
    """To one unit of the shocked variable, with the others unmoved in that period."""
    orthogonal: Steps
    """To one standard deviation of the part of the shock that earlier variables do not explain."""
    lower: BandSteps = None
    """The lower end of the orthogonal response's 95% bootstrap band."""
    lower_std_error: BandSteps = None
    """Its simulation error."""
    upper: BandSteps = None
    """The upper end of that band."""
    upper_std_error: BandSteps = None
    """Its simulation error."""
    cumulative: Steps
    """The running sum of the orthogonal response. For a differenced series, the change in its level."""
    generalized: Steps
    """To one standard deviation of the whole shock, with the others moving as they usually do with it. It
    does not depend on the order."""


class ShockEffect(Schema):
    direction: str
    """Whether the shock is a `rise` or a `fall`."""
    size: float
    """One standard deviation of the orthogonal shock, in the transformed units of its variable."""
    peak_response: float
    """The default rate's orthogonal response where it is furthest from 0, in transformed units."""
    peak_step: int
    """How many periods after the shock that is."""
    variance_share: Annotated[float, Shown.PERCENT]
    """The shock's share in the variance of the default rate's forecast error at the horizon."""


class MacroVarResult(MacroFit):
    effects_on_default_rate: Annotated[dict[str, ShockEffect], By("Shock")]
    """What each shock does to the default rate."""
    impulse_responses: Annotated[dict[str, dict[str, ImpulseResponse]], By("Shock", "Response"), Shown.DETAIL]
    """By shock and responding variable, in transformed units, from the period of the shock to the horizon."""
    variance_decomposition: Annotated[
        dict[str, dict[str, list[float]]],
        By("Response", "Shock", "Step", across=True),
        Shown.PERCENT,
        Shown.DETAIL,
    ]
    """Each shock's share in the variance of a variable's forecast error, from 1 step ahead to the horizon."""
    simulations: int
    """How many bootstrap samples the bands rest on."""
