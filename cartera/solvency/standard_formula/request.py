"""The request of `solvency/standard-formula`."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from cartera.core.column_names import Columns
from cartera.core.errors import InputError, LimitError, blame
from cartera.core.interest import NOT_A_PERCENTAGE
from cartera.core.references import MAIN
from cartera.core.schema import Input, Name, NonNegative, Positive
from cartera.core.tables import Table
from cartera.solvency.standard_formula.parameters import LEAST_YEARS, SEGMENTS, Calibration, check_segment

MAX_ROWS = 10_000

Fraction = Annotated[float, Field(gt=0, le=1), NOT_A_PERCENTAGE]
Deviation = Annotated[float, Field(ge=0, le=1), NOT_A_PERCENTAGE]
ExpectedModule = Literal["market", "default", "non_life_catastrophe", "non_life_lapse", "operational"]
"""The charges that nearly every non-life insurer has."""

_COLUMNS = Columns(
    "segment",
    "premium_next",
    "premium_last",
    "reserve",
    optional=("region", "future_existing", "future_new", "future_new_multi_year"),
    usual={
        "segment": ("line", "line of business", "lob", "segmento", "ramo"),
        "premium_next": ("premiums next", "premium next year", "next premium", "next year premium"),
        "premium_last": ("premiums last", "premium last year", "last premium", "last year premium"),
        "reserve": (
            "reserves",
            "claims reserve",
            "claims provision",
            "provision for claims outstanding",
            "pco",
        ),
        "region": ("geographical region", "country", "región", "país"),
    },
)


class AdverseDevelopmentCover(Input):
    """Reinsurance against the run-off of a segment's reserve."""

    nominal_reserve: Positive
    """The undiscounted best estimate of the claims covered."""
    attachment: NonNegative
    """Where the cover starts to pay: at most one standard deviation above the nominal reserve."""
    limit: Positive
    """The width of the layer."""
    share: Annotated[Fraction, MAIN] = 1.0
    """The part of the layer that is ceded."""
    additional_premium: NonNegative = 0.0
    """The further premium due if the cover pays."""


class SegmentOptions(Input):
    """Departures from a segment's standard parameters."""

    np_adjustment: Fraction | None = None
    """Multiplies the standard premium sd, for non-proportional reinsurance. Default: 0.8 for motor_liability,
    fire_property and general_liability under `delegated_2015_35`, or with `non_proportional_cover`;
    otherwise 1."""
    premium_sd: Annotated[Deviation | None, MAIN] = None
    """The undertaking's own standard deviation of premium risk, net of reinsurance, as a fraction."""
    reserve_sd: Annotated[Deviation | None, MAIN] = None
    """The undertaking's own standard deviation of reserve risk, as a fraction."""
    years: Annotated[int | None, MAIN] = Field(default=None, ge=LEAST_YEARS, le=200)
    """The years of data behind the own figures, which set their credibility. Default: full credibility."""
    non_proportional_cover: bool | None = None
    """`delegated_2027` only: whether non-proportional reinsurance is in place. Default: it is not."""
    adverse_development_cover: AdverseDevelopmentCover | None = None
    """`delegated_2027` only: a cover that lowers the standard reserve sd."""

    @property
    def has_own_sd(self) -> bool:
        return self.premium_sd is not None or self.reserve_sd is not None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.years is not None and not self.has_own_sd:
            raise InputError(
                "The years weigh an own standard deviation. Add premium_sd or reserve_sd, or leave them out.",
                field="years",
            )
        if self.adverse_development_cover is not None and self.reserve_sd is not None:
            raise InputError(
                "The cover adjusts the standard reserve sd only. Leave out either it or reserve_sd.",
                field="adverse_development_cover",
            )
        return self


class MarketCharges(Input):
    """The sub-modules of market risk."""

    interest: Annotated[NonNegative, MAIN] = 0.0
    """Interest rate risk, in the scenario that `interest_scenario` names."""
    equity: Annotated[NonNegative, MAIN] = 0.0
    """Equity risk."""
    property: Annotated[NonNegative, MAIN] = 0.0
    """Property risk."""
    spread: Annotated[NonNegative, MAIN] = 0.0
    """Spread risk."""
    concentration: Annotated[NonNegative, MAIN] = 0.0
    """Market risk concentrations."""
    currency: Annotated[NonNegative, MAIN] = 0.0
    """Currency risk."""


class LifeCharges(Input):
    """The sub-modules of life underwriting risk."""

    mortality: Annotated[NonNegative, MAIN] = 0.0
    """Mortality risk."""
    longevity: Annotated[NonNegative, MAIN] = 0.0
    """Longevity risk."""
    disability: Annotated[NonNegative, MAIN] = 0.0
    """Disability and morbidity risk."""
    expense: Annotated[NonNegative, MAIN] = 0.0
    """Life expense risk."""
    revision: Annotated[NonNegative, MAIN] = 0.0
    """Revision risk."""
    lapse: Annotated[NonNegative, MAIN] = 0.0
    """Life lapse risk."""
    catastrophe: Annotated[NonNegative, MAIN] = 0.0
    """Life catastrophe risk."""


class HealthCharges(Input):
    """The sub-modules of health underwriting risk."""

    non_similar_to_life: Annotated[NonNegative, MAIN] = 0.0
    """Health business run on non-life techniques (NSLT)."""
    similar_to_life: Annotated[NonNegative, MAIN] = 0.0
    """Health business run on life techniques (SLT)."""
    catastrophe: Annotated[NonNegative, MAIN] = 0.0
    """Health catastrophe risk."""


class ModuleCharges(Input):
    """Capital charges worked out elsewhere, in the currency unit of the volumes."""

    non_life_catastrophe: Annotated[NonNegative, MAIN] = 0.0
    """Non-life catastrophe risk."""
    non_life_lapse: Annotated[NonNegative, MAIN] = 0.0
    """Non-life lapse risk."""
    default: Annotated[NonNegative, MAIN] = 0.0
    """Counterparty default risk."""
    intangible: NonNegative = 0.0
    """Intangible asset risk, which does not diversify."""
    market: Annotated[NonNegative | MarketCharges, MAIN] = 0.0
    """Market risk: one charge, or its sub-modules."""
    life: Annotated[NonNegative | LifeCharges, MAIN] = 0.0
    """Life underwriting risk: one charge, or its sub-modules."""
    health: Annotated[NonNegative | HealthCharges, MAIN] = 0.0
    """Health underwriting risk: one charge, or its sub-modules."""


class StandardFormulaRequest(Input):
    """Volumes by segment, and the charges of the other modules."""

    calibration: Annotated[Calibration, MAIN] = "delegated_2015_35"
    """The rules: Regulation 2015/35 as amended in 2019, the QIS5 study of 2010, or the amendments of 2027."""
    data: Annotated[Table, _COLUMNS]
    """A row per segment and region, net of reinsurance. Columns: `segment`; `premium_next` and
    `premium_last`, earned in the next and last 12 months (for `qis5` written, and next year the larger of
    written and earned); `reserve`, the best estimate of claims. Optional: `region`, and the present values of
    later premiums `future_existing`, `future_new` (new contracts of up to a year) and
    `future_new_multi_year`, where an empty cell is 0."""
    segments: Annotated[dict[Name, SegmentOptions], MAIN] = Field(
        default_factory=dict, max_length=len(SEGMENTS)
    )
    """Options, by the name of a segment in `data`."""
    modules: Annotated[ModuleCharges, MAIN] = ModuleCharges()
    """The other charges of the basic SCR. Each is 0 unless given."""
    interest_scenario: Annotated[Literal["up", "down"] | None, MAIN] = None
    """The move of interest rates that gives the charge `modules.market.interest`."""
    operational: Annotated[NonNegative, MAIN] = 0.0
    """The charge for operational risk."""
    loss_absorbency: Annotated[NonNegative, MAIN] = 0.0
    """What technical provisions and deferred taxes absorb, as a positive amount."""
    own_funds: Annotated[float | None, MAIN] = None
    """Eligible own funds, for the solvency ratio."""
    not_applicable: Annotated[list[ExpectedModule], MAIN] = Field(default=[], max_length=20)
    """Charges that the undertaking does not have, so that they are not reported as missing."""

    @property
    def missing_modules(self) -> list[ExpectedModule]:
        """Those at 0 that the undertaking has not said it is without."""
        charges = self.modules.model_dump() | {"operational": self.operational}
        if isinstance(self.modules.market, MarketCharges):
            charges["market"] = sum(self.modules.market.model_dump().values())
        given = [name for name, charge in charges.items() if charge]
        return [name for name in get_args(ExpectedModule) if name not in {*given, *self.not_applicable}]

    @model_validator(mode="after")
    def _check_data_size(self) -> Self:
        if self.data.height > MAX_ROWS:
            raise LimitError(
                f"The limit is {MAX_ROWS:,} rows; there are {self.data.height:,}. "
                "Add them up to one row per segment and region.",
                field="data",
            )
        return self

    @model_validator(mode="after")
    def _check_segments(self) -> Self:
        for name, options in self.segments.items():
            with blame("segments", name):
                check_segment(name)
            for option in ("non_proportional_cover", "adverse_development_cover"):
                if getattr(options, option) is not None and self.calibration != "delegated_2027":
                    raise InputError(
                        "This option needs the calibration delegated_2027. Choose that, or leave it out.",
                        field=("segments", name, option),
                    )
        return self

    @model_validator(mode="after")
    def _check_modules(self) -> Self:
        for name, charges in self.modules:
            if isinstance(charges, Input) and self.calibration == "qis5":
                raise InputError(
                    "Sub-modules are combined under the Regulation only. With qis5, give one charge.",
                    field=("modules", name),
                )
        market = self.modules.market
        if isinstance(market, MarketCharges) and market.interest > 0 and self.interest_scenario is None:
            raise InputError(
                "The correlations of interest rate risk depend on the scenario behind its charge. "
                "Give up or down.",
                field="interest_scenario",
            )
        return self
