"""The request of `frequency/fit`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from cartera.core.criteria import Criterion
from cartera.core.errors import InputError, blame, quote, suggest
from cartera.core.references import MAIN
from cartera.core.schema import Name, NonNegative
from cartera.core.synonyms import AlsoChoice
from cartera.distributions.counts import COUNT_LAWS
from cartera.frequency.estimate import Parameters, law_of
from cartera.frequency.request import MAX_CLAIMS, CountsRequest

MAX_COMPONENTS = 10

FamilyName = Literal[
    "poisson",
    "binomial",
    "negative_binomial",
    "hofmann",
    "poisson_inverse_gaussian",
    "polya_aeppli",
    "neyman_type_a",
    "poisson_lognormal",
    "poisson_mixture",
    "negative_binomial_confluent",
    "negative_binomial_beta",
    "zero_inflated_poisson",
    "zero_inflated_negative_binomial",
]

DEFAULT_FAMILIES: list[FamilyName] = [
    "poisson",
    "negative_binomial",
    "hofmann",
    "poisson_inverse_gaussian",
    "polya_aeppli",
    "poisson_lognormal",
    "poisson_mixture",
    "zero_inflated_poisson",
    "zero_inflated_negative_binomial",
]

FixedValue = float | Annotated[list[float], Field(min_length=1, max_length=MAX_COMPONENTS)]


class FitRequest(CountsRequest):
    """The claim counts, the laws to fit to them, and how."""

    families: Annotated[list[FamilyName], MAIN] = Field(default=DEFAULT_FAMILIES, min_length=1, max_length=50)
    """The laws to fit."""
    method: Annotated[Literal["ml", "moments"], AlsoChoice("maximum_likelihood", "ml")] = "ml"
    """Maximum likelihood, or the method of moments."""
    criterion: Criterion = "aic"
    """Ranks the fits, and chooses the number of a mixture's components."""
    components: int | None = Field(default=None, ge=1, le=MAX_COMPONENTS)
    """The number of components of `poisson_mixture`. Default: the best from 2 to `max_components`."""
    max_components: int = Field(default=5, ge=2, le=MAX_COMPONENTS)
    """The most components to try."""
    fixed: dict[Name, Annotated[dict[Name, FixedValue], Field(max_length=50)]] = Field(
        default_factory=dict, max_length=50
    )
    """Parameters to hold at given values, some or all, by family: `{"hofmann": {"shape": 0.5}}`. For `ml`."""
    last_is_open: Annotated[bool, MAIN] = False
    """The last item of `counts` stands for that many claims or more. For `ml`."""
    min_expected: NonNegative = 5.0
    """Pearson's test pools counts until a cell expects this many policies."""
    pool_from: int | None = Field(default=None, ge=1, le=MAX_CLAIMS)
    """The first count of the last cell of Pearson's test. Default: as far out as `min_expected` allows."""

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        for field in ("fixed", "last_is_open"):
            if self.method == "moments" and getattr(self, field):
                raise InputError('The method of moments cannot use this. Use the method "ml".', field=field)
        if self.last_is_open:
            self._check_open_cell()
        for family in self.fixed:
            with blame("fixed", family):
                self.held(family)
        return self

    def _check_open_cell(self) -> None:
        if self.counts is None:
            raise InputError("Only `counts` has a last item. Give counts, not data.", field="last_is_open")
        last = len(self.counts) - 1
        if self.counts[last] and not any(self.counts[:last]):
            raise InputError(
                "Every policy is in the open cell, so the frequency has no estimate. Split that cell.",
                field="counts",
            )
        if self.pool_from is not None and self.pool_from > last:
            raise InputError(f"The open cell cannot be split. Give at most {last}.", field="pool_from")

    def held(self, family: str) -> Parameters:
        """The fixed parameters of a family, as its law reads them."""
        given = self.fixed.get(family, {})
        if family not in COUNT_LAWS:
            raise InputError(f"There is no family {quote(family)}. {suggest(family, COUNT_LAWS)}")
        if family not in self.families:
            raise InputError("This family is not among those fitted. Add it to `families`.")
        names = [name for name in COUNT_LAWS[family].model_fields if name != "family"]
        for name in given:
            if name not in names:
                raise InputError(f"Unknown parameter {quote(name)}. {suggest(name, names)}", field=name)
        # The law itself judges the values, with harmless ones in place of those that are left free.
        fillers = self._mixture_fillers(given) if family == "poisson_mixture" else _FILLERS
        parameters = law_of(family, {name: fillers.get(name, 2) for name in names} | given).parameters
        return {name: parameters[name] for name in given}

    def _mixture_fillers(self, given: Parameters) -> dict[str, Any]:
        size = next((len(value) for value in given.values() if isinstance(value, list)), self.components or 1)
        if self.components not in (None, size):
            raise InputError(
                f"There are {size} values, but `components` is {self.components}. Make them agree."
            )
        return {"weights": [1 / size] * size, "means": [1.0] * size}


_FILLERS = {"probability": 0.5, "zero_weight": 0.5}
