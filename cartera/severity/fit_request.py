"""The request of `severity/fit`."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError, model_validator

from cartera.core.criteria import Criterion
from cartera.core.errors import InputError, blame, quote, suggest
from cartera.core.limits import SCENARIOS
from cartera.core.references import MAIN, alternatives
from cartera.core.schema import Input, Name, OpenProbability
from cartera.core.simulation import Seeded
from cartera.core.tables import ColumnName, Table
from cartera.distributions.losses import LOSS_LAWS
from cartera.severity.claims import LEAST_AMOUNT, MOST_AMOUNT, MOST_CLAIMS, Claims, ClaimTerms
from cartera.severity.fitting import Choice
from cartera.severity.mixtures import MOST_COMPONENTS
from cartera.severity.sample import Sample
from cartera.severity.tails import LEAST_TAIL_SHAPE

MOST_BANDS = 1_000
MOST_SIMULATIONS = 10_000

Family = Literal[
    "exponential",
    "gamma",
    "lognormal",
    "shifted_lognormal",
    "weibull",
    "pareto",
    "lomax",
    "burr",
    "dagum",
    "generalized_pareto",
    "pareto_positive_stable",
    "generalized_lognormal",
    "exponential_mixture",
    "spliced",
]
_DEFAULT_FAMILIES: list[Family] = [
    "exponential",
    "gamma",
    "lognormal",
    "weibull",
    "lomax",
    "burr",
    "generalized_lognormal",
    "pareto_positive_stable",
]
_Amount = Annotated[float, Field(ge=0, le=MOST_AMOUNT)]
_ByComponent = Annotated[list[float], Field(min_length=1, max_length=MOST_COMPONENTS)]


class Grouped(Input):
    """Claims counted in bands. A band holds the amounts above its start, up to and including its end."""

    boundaries: list[_Amount | None] = Field(min_length=3, max_length=MOST_BANDS + 1)
    """Rising, one more than the counts. The last may be null for an open band. A first one above 0 acts as a
    deductible; a finite last one says only that no claim exceeded it."""
    counts: list[Annotated[float, Field(ge=0, le=1e12)]] = Field(min_length=2, max_length=MOST_BANDS)
    """The number of claims in each band."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.boundaries) != len(self.counts) + 1:
            raise InputError(
                f"{len(self.counts)} counts need {len(self.counts) + 1} boundaries; there are "
                f"{len(self.boundaries)}.",
                field="boundaries",
            )
        for index, (lower, upper) in enumerate(pairwise(self.boundaries)):
            if lower is None:
                raise InputError("Only the last boundary may be null.", field=("boundaries", index))
            if upper is not None and (upper <= lower or upper < LEAST_AMOUNT):
                raise InputError(
                    f"Boundaries must rise. Give one above {max(lower, LEAST_AMOUNT):g}.",
                    field=("boundaries", index + 1),
                )
        if np.count_nonzero(self.counts) < 2 or sum(self.counts) < 3:
            raise InputError("Give counts of at least 3 claims, in at least 2 bands.", field="counts")
        return self

    def sample(self) -> Sample:
        boundaries = np.array([np.inf if boundary is None else boundary for boundary in self.boundaries])
        return Sample.of_bands(boundaries, np.array(self.counts))


class _Source(Input):
    model_config = alternatives(["losses"], ["data", "column"], ["grouped"])

    losses: Annotated[list[float], Field(min_length=3, max_length=MOST_CLAIMS, fail_fast=True)] | None = None
    """The amount of each claim, above 0. Give this, `data` or `grouped`."""
    data: Table | None = None
    """A table with a row for each claim."""
    column: ColumnName | None = None
    """The column of `data` that holds the amounts."""
    grouped: Grouped | None = None
    """Claims known only by their band."""


class FitRequest(Seeded, ClaimTerms, _Source):
    """Claims, the terms under which they were recorded, and the laws to fit."""

    families: Annotated[list[Family], MAIN] = Field(default=_DEFAULT_FAMILIES, min_length=1, max_length=50)
    """The laws to fit and rank."""
    components: Annotated[int, Field(ge=1, le=MOST_COMPONENTS)] | Literal["auto"] = 2
    """Of `exponential_mixture`. `auto` takes the number with the lowest BIC, up to 6."""
    mixture_method: Literal["maximum_likelihood", "moments"] = "maximum_likelihood"
    """`moments` needs two components, and claims without deductibles, limits or bands."""
    threshold: _Amount | None = None
    """From the ground up: where the tail of `spliced` starts (default: the 0.9 quantile of the claims), and
    where `generalized_pareto` starts (default: 0). With `grouped`, the start of a band."""
    body: Literal["lognormal", "gamma", "weibull", "exponential", "burr"] = "lognormal"
    """The law of `spliced` up to the threshold."""
    fixed: dict[Family, Annotated[dict[Name, float | _ByComponent], Field(max_length=50)]] = Field(
        default_factory=dict, max_length=50
    )
    """Values that are not estimated, by family and parameter: `{"pareto": {"minimum": 1000}}`. `spliced` also
    takes its body's parameters. `exponential_mixture` takes whole lists, which set its components."""
    criterion: Criterion = "aic"
    """What ranks the fits."""
    probabilities: list[OpenProbability] = Field(default=[0.9, 0.99, 0.995], max_length=100)
    """At which to report each law's quantiles."""
    confidence: OpenProbability = 0.95
    """Of the quantiles' intervals."""
    simulations: Annotated[int, SCENARIOS] = Field(default=0, ge=0, le=MOST_SIMULATIONS)
    """Samples drawn from each fitted law and fitted again, for the p-values of the distances. 0 for none."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        self.exactly_one("losses", "data", "grouped")
        if (self.data is None) != (self.column is None):
            raise InputError("Give `data` and the `column` of its amounts together.", field="column")
        if self.grouped is not None:
            for name in ("deductible", "limit", "weights"):
                if getattr(self, name) is not None:
                    raise InputError(
                        f"Bands take no {name}. Their first boundary is the deductible, an open last band "
                        "holds capped claims, and their counts are the weights.",
                        field=name,
                    )
        if self.mixture_method == "moments" and (self.components != 2 or "exponential_mixture" in self.fixed):
            raise InputError(
                "Moments fit exactly two components, with nothing fixed. Use maximum likelihood.",
                field="mixture_method",
            )
        return self

    @model_validator(mode="after")
    def _check_fixed(self) -> Self:
        for family, values in self.fixed.items():
            with blame("fixed", family):
                if family not in self.families:
                    raise InputError(f"{family} is not among `families`. Add it there, or remove it here.")
                for name, value in values.items():
                    with blame(name):
                        self._check_value(family, name, value)
                if len({len(value) for value in values.values() if isinstance(value, list)}) > 1:
                    raise InputError("Give as many weights as means.")
        return self

    def _check_value(self, family: str, name: str, value: Any) -> None:
        laws = [LOSS_LAWS[family], *([LOSS_LAWS[self.body]] if family == "spliced" else [])]
        fields = {key: field for law in laws for key, field in law.model_fields.items()}
        fields = {key: field for key, field in fields.items() if key not in ("family", "body")}
        if name not in fields:
            raise InputError(f"{family} has no parameter {quote(name)}. {suggest(name, fields)}")
        try:
            TypeAdapter(fields[name].rebuild_annotation()).validate_python(value)
        except ValidationError as error:
            raise InputError(f"{error.errors()[0]['msg']}.") from error
        is_tail_shape = (family, name) in (("generalized_pareto", "shape"), ("spliced", "tail_shape"))
        if is_tail_shape and value < LEAST_TAIL_SHAPE:
            raise InputError("The likelihood has no maximum at such a shape. Give one above -1.")

    def single_claims(self) -> Claims | None:
        """In rising order. None for bands."""
        if self.data is not None and self.column is not None:
            field, amounts = "column", self.data.column(self.column, field="column").numbers(above=0)
        elif self.losses is not None:
            field, amounts = "losses", np.array(self.losses)
        else:
            return None
        claims = self.claims(amounts, self.data, field=field, drop_weightless=True)
        return claims.select(np.argsort(claims.amounts))

    def choice(self, family: Family, sample: Sample) -> Choice:
        fixed: dict[str, Any] = dict(self.fixed.get(family, {}))
        threshold = fixed.pop("threshold", self.threshold)
        if threshold is None:
            threshold = sample.quantile(0.9) if family == "spliced" else 0.0
        components = None if self.components == "auto" else self.components
        return Choice(family, fixed, threshold, self.body, components, self.mixture_method == "moments")
