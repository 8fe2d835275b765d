"""The result of `solvency/standard-formula`."""

from typing import Annotated

from pydantic import Field

from cartera.core.display import Shown
from cartera.core.schema import Result, Schema
from cartera.solvency.standard_formula.parameters import Calibration


class PremiumReserveRisk(Schema):
    """Non-life premium and reserve risk, over all segments."""

    scr: float
    """The capital charge."""
    volume: float
    """The sum of the segments' volumes."""
    sd: Annotated[float, Shown.PERCENT]
    """The standard deviation per unit of volume."""
    scr_independent: float
    """The charge if the segments were uncorrelated."""
    scr_comonotone: float
    """The charge if the segments were perfectly correlated."""


class SegmentRisk(Schema):
    """Premium and reserve risk of one segment."""

    premium_volume: float
    """The larger of next year's and last year's premiums, plus later premiums."""
    reserve_volume: float
    """The best estimate of claims, or 0 if that is negative."""
    geographic_factor: float
    """The sum of the squared shares of the regions; 1 gives no credit for geographical spread."""
    volume: float
    """Premium and reserve volume, after that credit."""
    premium_sd: Annotated[float, Shown.PERCENT]
    """The standard deviation of premium risk, as finally used."""
    reserve_sd: Annotated[float, Shown.PERCENT]
    """The standard deviation of reserve risk, as finally used."""
    sd: Annotated[float, Shown.PERCENT]
    """The two combined, per unit of volume."""
    standalone_scr: float
    """The charge of this segment on its own."""
    contribution: float
    """Its part of `premium_reserve.scr`, by Euler's principle. The parts add up."""


class ModuleRisk(Schema):
    """One module of the basic SCR."""

    scr: float
    """The module's charge."""
    contribution: float
    """Its part of the basic SCR. The parts add up to `basic_scr` less the charge for intangible assets."""


class StandardFormula(Result):
    """The solvency capital requirement (SCR), and where it comes from."""

    calibration: Calibration
    """The rules applied."""
    premium_reserve: PremiumReserveRisk
    """Non-life premium and reserve risk."""
    segments: dict[str, SegmentRisk]
    """The segments of the data, in their order of first appearance."""
    modules: Annotated[dict[str, ModuleRisk], Shown.WORDS]
    """`market`, `default`, `life`, `health` and `non_life`."""
    basic_scr: float
    """The modules combined, plus the charge for intangible assets."""
    scr: float
    """The basic SCR, plus operational risk, less loss absorbency."""
    solvency_ratio: Annotated[float | None, Shown.PERCENT]
    """Own funds over the SCR. Null without `own_funds`, or if the SCR is 0."""
    missing_modules: Annotated[list[str], Shown.WORDS] = Field(default_factory=list)
    """The usual charges that are 0 and not listed in `not_applicable`. They understate the SCR."""
