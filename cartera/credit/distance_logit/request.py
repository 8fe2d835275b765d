"""What a distance-based regression is asked, and the checked columns that it learns from."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cartera.core.column import MOST_WEIGHT
from cartera.core.context import Context
from cartera.core.errors import InputError, blame, listed, quote, suggest
from cartera.core.formula.arithmetic import arithmetic
from cartera.core.formula.limits import MOST_TERMS
from cartera.core.references import MAIN
from cartera.core.schema import Input, Name, OpenProbability
from cartera.core.spelling import find_name
from cartera.core.tables import ColumnName
from cartera.credit.classifier.features import MainEffects
from cartera.credit.classifier.options import ClassifierRequest, CostOptions
from cartera.credit.distance_logit.distance import Group, Metric
from cartera.credit.distance_logit.families import Family, Link, Response
from cartera.credit.distance_logit.ranks import MOST_RANK


class PredictorGroup(Input):
    """Predictors that share one weight in the distance."""

    columns: Annotated[list[Name], Field(min_length=1, max_length=MOST_TERMS)]
    """As in the formula, without `C()`."""
    weight: Annotated[float, Field(ge=0, le=MOST_WEIGHT)] = 1
    """Relative to the other groups. Its columns share it equally."""


class DistanceLogitRequest(ClassifierRequest):
    metric: Metric = "gower"
    """`gower` lets each number's effect bend. `euclidean` standardises it, and keeps it straight."""
    groups: Annotated[dict[Name, PredictorGroup], Field(min_length=1, max_length=MOST_TERMS)] | None = None
    """By name. Each predictor must be in exactly one. Default: all predictors weigh the same."""
    rank: Annotated[int, Field(ge=1, le=MOST_RANK)] | Literal["variability", "aic", "bic"] = "variability"
    """How many coordinates to keep: a number, enough for `explained_variability`, or the best AIC or BIC."""
    explained_variability: OpenProbability = 0.95
    """The share of the geometric variability that the coordinates must reach, if `rank` is `variability`."""
    penalty: Annotated[float, Field(ge=0, le=1e15)] = 0
    """Ridge: the log-likelihood loses this times half the sum of the coordinates' squared coefficients."""
    weights: Annotated[ColumnName | None, MAIN] = None
    """The column of how many rows each row stands for."""
    family: Annotated[Family, MAIN] = "binomial"
    """`binomial` for a response of 0 and 1, `poisson` for counts, or `gamma` for amounts."""
    link: Link | None = None
    """`logit` (the default) or `probit` for the binomial family. The others take `log`."""
    exposure: Annotated[ColumnName | None, MAIN] = None
    """The column that multiplies a Poisson or gamma mean."""

    @model_validator(mode="after")
    def _check_family(self) -> Self:
        if self.link is not None and (self.link == "log") == (self.family == "binomial"):
            links = "logit or probit" if self.family == "binomial" else "log"
            raise InputError(f"The link of the {self.family} family is {links}.", field="link")
        if self.family == "binomial":
            if self.exposure is not None:
                raise InputError("Only the poisson and gamma families take an exposure.", field="exposure")
            return self
        for name, field in CostOptions.model_fields.items():
            if getattr(self, name) != field.default:
                raise InputError(
                    f"The {self.family} family accepts and rejects nothing. Remove it.", field=name
                )
        return self

    def groups_of(self, predictors: Sequence[str]) -> list[Group]:
        if self.groups is None:
            return [Group(predictors, 1.0)]
        homes: dict[str, str] = {}
        for title, group in self.groups.items():
            for place, given in enumerate(group.columns):
                bare = given[2:-1] if given.startswith("C(") and given.endswith(")") else given
                name = find_name(given, predictors) or find_name(bare, predictors)
                with blame("groups", title, "columns", place):
                    if name is None:
                        raise InputError(f"{quote(given)} is not a predictor. {suggest(given, predictors)}")
                    if name in homes:
                        raise InputError(f"{quote(name)} is already in {quote(homes[name])}. List it once.")
                homes[name] = title
        if left := [quote(name) for name in predictors if name not in homes]:
            raise InputError(f"Every predictor needs a group. Add {listed(left)} to one.", field="groups")
        return [
            Group([name for name in predictors if homes[name] == title], group.weight)
            for title, group in self.groups.items()
        ]

    def response(self, effects: MainEffects, context: Context) -> Response:
        table, ones = effects.table, np.ones(self.data.height)
        weights = exposures = ones
        if self.weights is not None:
            weights = table.column(self.weights, field="weights").weights()
            if (weights != np.round(weights)).any():
                context.warn(
                    "fractional_weights",
                    "Some weights are not whole. The criteria, errors and tests take them as counts of rows.",
                )
        if self.family == "binomial":
            return Response(self.family, self.link or "logit", effects.outcomes(), weights, ones)
        if self.exposure is not None:
            column = table.column(self.exposure, field="exposure")
            exposures = column.numbers(at_least=0)
            column.refuse_where((exposures == 0) & (weights > 0), "a number above 0")
        expression = arithmetic(effects.response.expression)
        with blame("formula"):
            values, source = expression.values(table), expression.source(table)
            if self.family == "poisson":
                source.refuse_where((values < 0) | (values != np.floor(values)), "a count: 0, 1, 2 and so on")
            else:
                source.refuse_where((values <= 0) & (weights > 0), "an amount above 0")
        return Response(self.family, "log", values, weights, exposures)
