"""The request and the result of `stable/fit`."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from cartera.core.display import Shown
from cartera.core.errors import InputError, LimitError
from cartera.core.goodness import GoodnessOfFit
from cartera.core.intervals import QuantileInterval
from cartera.core.limits import SCENARIOS
from cartera.core.references import alternatives
from cartera.core.schema import Input, OpenProbability, Result, Schema
from cartera.core.simulation import Seeded
from cartera.core.synonyms import Also, same_as
from cartera.core.tables import ColumnName, Table
from cartera.distributions.law import DISTRIBUTION
from cartera.distributions.losses import Normal, Stable
from cartera.distributions.losses.limits import Amount, Scale
from cartera.distributions.losses.stable.law import Parametrization, Skew, TailIndex

LEAST_VALUES = 10
LEAST_DISTINCT = 5
MOST_VALUES = 2_000_000
MOST_SIMULATIONS = 2_000
MOST_SIMULATED_VALUES = 50_000_000


class FixedStableParameters(Input):
    """Parameters that are held at a value and not estimated."""

    tail_index: TailIndex | None = None
    """α, from 0.1 to 2."""
    skew: Skew | None = None
    """β, from −1 to 1. 0 fits a symmetric law."""
    scale: Scale | None = None
    """γ."""
    location: Amount | None = None
    """δ, in the parametrization of the request."""


class StableFitRequest(Seeded):
    model_config = alternatives(["values"], ["data", "column"])

    values: Annotated[list[Amount] | None, Also("losses")] = Field(
        default=None, max_length=MOST_VALUES, fail_fast=True
    )
    """The losses or returns: at least 10, and 5 distinct ones. Or give `data` and `column`."""
    data: Table | None = None
    """A table that holds them."""
    column: ColumnName | None = None
    """Their column in `data`. It may be left out if the table has only one."""
    parametrization: Parametrization = "S0"
    """Of the result, and of a fixed location. S0 is continuous in the tail index; S1 is SciPy's default."""
    fixed: FixedStableParameters = FixedStableParameters()
    """Parameters to hold at a value, as in `{"skew": 0}`."""
    probabilities: list[OpenProbability] = Field(default=[0.01, 0.05, 0.95, 0.99], max_length=1_000)
    """The levels of the quantiles to report."""
    confidence: OpenProbability = 0.95
    """The confidence level of the quantiles' bounds."""
    simulations: Annotated[int, SCENARIOS] = Field(default=0, ge=0, le=MOST_SIMULATIONS)
    """The size of the bootstrap that gives the p-values. Each simulation costs two fits."""

    @model_validator(mode="after")
    def _check_sample(self) -> Self:
        self.exactly_one("values", "data")
        if self.data is None and self.column is not None:
            raise InputError("A column belongs to `data`. Leave it out with `values`.", field="column")
        if self.data is not None and self.column is None and len(self.data.names) != 1:
            raise InputError("Name the column of `data` that holds the values.", field="column")
        size = len(self.values or ()) if self.data is None else self.data.height
        if size < LEAST_VALUES:
            raise InputError(f"There are {size} values. Give at least {LEAST_VALUES}.", field=self.source)
        if size > MOST_VALUES:
            raise LimitError(f"The limit is {MOST_VALUES:,} values; there are {size:,}.", field=self.source)
        if size * self.simulations > MOST_SIMULATED_VALUES:
            raise LimitError(
                f"With {size:,} values the limit is {MOST_SIMULATED_VALUES // size:,} simulations.",
                field="simulations",
            )
        return self

    @property
    def source(self) -> str:
        """The field that holds the values."""
        return "values" if self.data is None else "data"


class StableParameters(Schema):
    """Of a stable law."""

    tail_index: float
    """α. The lower it is, the heavier the tails; 2 is the normal law."""
    skew: float
    """β. Positive if the upper tail is the heavier."""
    scale: float
    """γ, the spread."""
    location: float
    """δ, in the parametrization of the request."""


class StableErrors(Schema):
    """From the observed information. Null for a parameter that is fixed or on a bound, and for all if the
    fit did not converge."""

    tail_index: float | None
    """Of α."""
    skew: float | None
    """Of β."""
    scale: float | None
    """Of γ."""
    location: float | None
    """Of δ."""


class NormalFit(Schema):
    """The normal law fitted to the same values, with both its parameters free."""

    mean: float
    """The mean of the values."""
    sd: float
    """Their standard deviation, with divisor n."""
    log_likelihood: float
    """The log-likelihood at its maximum."""
    aic: float
    """Akaike's criterion. Lower is better."""
    bic: float
    """Schwarz's criterion. Lower is better."""
    quantiles: list[QuantileInterval]
    """At the same levels as those of the stable law."""
    likelihood_ratio: float
    """Twice the log-likelihood that the stable law gains. It can be negative only with fixed parameters."""
    p_value: float | None
    """The share of normal samples with as large a ratio. Null without simulations: the ratio is not
    chi-square, since the normal law lies on a bound of the tail index."""
    p_value_std_error: float | None
    """The simulation error of the p-value."""


class StableDiagnostics(Schema):
    """Plot data at up to 200 ranks, which lie densest in the tails."""

    value: list[float]
    """The value of each rank, rising."""
    empirical_cdf: list[float]
    """(rank − ½)/n, so that neither tail reaches 0 on a logarithmic axis."""
    stable_cdf: list[float]
    """The stable law's probability of an amount up to the value."""
    normal_cdf: list[float]
    """The same under the normal law."""
    stable_quantile: list[float]
    """The stable law's quantile at `empirical_cdf`."""
    normal_quantile: list[float]
    """The same under the normal law."""


class DensityBands(Schema):
    """Densities over equal bands that span the body of the values."""

    value: list[float]
    """The middle of each band."""
    empirical_density: list[float]
    """The share of all values that lie in the band, divided by its width."""
    stable_density: list[float]
    """The stable law's density at the middle."""
    normal_density: list[float]
    """The normal law's density there."""


class StableFit(Result):
    observations: int
    """The number of values."""
    parameters: StableParameters
    """The maximum-likelihood estimates, and the fixed values."""
    std_errors: StableErrors
    """Their standard errors."""
    start: StableParameters
    """Where the search began: estimates from the empirical characteristic function."""
    distribution: Annotated[Stable, Shown.DETAIL]
    """The fitted law. A reference to this job stands for it, or with the view `normal` for the normal law."""
    log_likelihood: float
    """The log-likelihood at the estimates."""
    aic: float
    """Akaike's criterion. Lower is better."""
    bic: float
    """Schwarz's criterion. Lower is better."""
    estimated_parameters: int
    """4 less the number fixed."""
    parameter_count: ClassVar = same_as("estimated_parameters", int)
    converged: bool
    """Whether the estimates are at a maximum. If not, they are the best point found."""
    at_boundary: bool
    """Whether an estimated parameter lies on a bound of its range."""
    goodness_of_fit: GoodnessOfFit
    """Distances between the fitted law and the values."""
    quantiles: list[QuantileInterval]
    """Of the fitted law, with confidence bounds."""
    normal: NormalFit
    """The normal law, for comparison."""
    best: Literal["stable", "normal"]
    """The law with the lower AIC."""
    diagnostics: Annotated[StableDiagnostics, Shown.DETAIL]
    """The data of the tail and quantile plots."""
    histogram: Annotated[DensityBands, Shown.DETAIL]
    """The data of the density plot."""
    seed: int | None
    """The seed of the bootstrap. Null without simulations."""

    def offer(self, kind: str, view: str | None) -> Any:
        if kind != DISTRIBUTION:
            return None
        if view not in (None, "stable", "normal"):
            raise InputError("A stable fit has the views stable and normal. Give one of them, or none.")
        return Normal(mean=self.normal.mean, sd=self.normal.sd) if view == "normal" else self.distribution
